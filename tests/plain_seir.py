"""Equations 10 to 23 of Holko et al. in plain NumPy and SciPy: the check on the compiled step.

It shares no code with geoepi. The benchmarks time it too.
"""

import numpy as np
from scipy import sparse

HEALTHY, SICK, FAR = 0.055, 0.013, 0.23
BIRTH, DEATH, DISEASE_DEATH = 2.77e-5, 2.7e-5, 4.3e-5


def nearest_dense(rows, cols, dense):
    """By trying every dense cell in row-major order."""
    found = np.full(rows.size, -1)
    best = np.full(rows.size, np.inf)
    for cell in np.flatnonzero(dense):
        down, right = rows - rows[cell], cols - cols[cell]
        moore = np.maximum(abs(down), abs(right))
        rank = np.where(moore > 1, moore * 1e9 + down**2 + right**2, np.inf)
        found[rank < best] = cell
        best = np.minimum(rank, best)
    return found


def commuting(grid, dense_people=50_000):
    """Row i holds where the commuters of populated cell i go. It adds up to 1 or less."""
    rows, cols = np.nonzero(grid)
    cells = np.arange(rows.size)
    index = np.full(np.add(grid.shape, 2), -1)
    index[rows + 1, cols + 1] = cells
    steps = [(down, right) for down in range(3) for right in range(3) if (down, right) != (1, 1)]
    around = np.array([index[rows + down, cols + right] for down, right in steps])
    dense = nearest_dense(rows, cols, grid[rows, cols] > dense_people)
    near = np.where(dense >= 0, 1 - FAR, 1) / np.maximum((around >= 0).sum(axis=0), 1)
    targets = np.vstack([around, dense])
    shares = np.vstack([np.tile(near, (8, 1)), np.full(rows.size, FAR)])
    way, origin = np.nonzero(targets >= 0)
    entries = shares[way, origin], (origin, targets[way, origin])
    return sparse.csr_array(entries, shape=(rows.size, rows.size))


def simulate(people, weights, seeds, beta, days, latent=2, infectious=4, floor=False):
    """Daily totals of S, E, I and R, and each cell's infections."""
    arriving, leaving = weights.T.tocsr(), weights.sum(axis=1)
    susceptible, recovered, infections = people - seeds, np.zeros(people.size), seeds.copy()
    stages = np.zeros((latent + infectious, people.size))
    stages[latent] = seeds
    growth, totals = 1 + BIRTH - DEATH, []
    for day in range(days + 1):
        exposed, ill = stages[:latent].sum(axis=0), stages[latent:].sum(axis=0)
        totals.append([susceptible.sum(), exposed.sum(), ill.sum(), recovered.sum()])
        if day == days:
            break
        movers = HEALTHY * (susceptible + recovered) + SICK * (exposed + ill)
        present = susceptible + recovered + exposed + ill - leaving * movers + arriving @ movers
        ill_present = ill - leaving * SICK * ill + arriving @ (SICK * ill)
        chance = -np.expm1(-beta * ill_present / present)
        new = (
            growth * susceptible * ((1 - HEALTHY * leaving) * chance + HEALTHY * (weights @ chance))
        )
        new = np.floor(new) if floor else new
        stages *= growth - DISEASE_DEATH
        recovered = growth * recovered + stages[-1]
        stages[1:] = stages[:-1]
        stages[0] = new
        susceptible = growth * susceptible - new
        infections += new
    return np.array(totals), infections
