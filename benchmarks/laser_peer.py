"""Time laser-measles on a square lattice. Run by speed.py, in an environment of its own.

Its documented mixers are dense matrices, which 100,000 cells rule out, so it gets a sparse one.
"""

import sys
import time

import numpy as np
import polars
from laser.measles import compartmental, create_component
from laser.measles.compartmental import components
from laser.measles.mixing.base import BaseMixing
from scipy import sparse

side, people, days, seed_every, seeds = map(int, sys.argv[1:])
cells = np.arange(side * side)
row, col = np.divmod(cells, side)


class EightNeighbours(BaseMixing):
    def get_migration_matrix(self):
        down, right = np.divmod(np.delete(np.arange(9), 4), 3)
        rows, cols = row[:, None] + down - 1, col[:, None] + right - 1
        on_grid = (np.minimum(rows, cols) >= 0) & (np.maximum(rows, cols) < side)
        origins = np.nonzero(on_grid)[0]
        shares = 0.055 / on_grid.sum(axis=1)[origins]
        return sparse.csr_array((shares, (origins, (rows * side + cols)[on_grid])))

    def get_mixing_matrix(self):
        return sparse.csr_array(self.get_migration_matrix() + 0.945 * sparse.eye_array(cells.size))


def seconds():
    patches = polars.DataFrame({"id": cells.astype(str), "lat": row / 100, "lon": col / 100})
    patches = patches.with_columns(pop=polars.lit(people, polars.Int64), mcv1=polars.lit(0.0))
    settings = compartmental.CompartmentalParams(num_ticks=days, show_progress=False)
    model = compartmental.CompartmentalModel(patches, settings)
    mixer = EightNeighbours(patches, None)
    disease = components.InfectionParams(beta=0.5, exp_mu=5.0, inf_mu=5.0, mixer=mixer)
    totals = components.StateTrackerParams(aggregation_level=-1)
    model.add_component(create_component(components.InfectionProcess, disease))
    model.add_component(create_component(components.StateTracker, totals))
    state = model.patches.states
    state.S[::seed_every] -= seeds
    state.I[::seed_every] += seeds
    assert mixer.mixing_matrix.nnz  # built on first use, and so kept out of the timing
    began = time.perf_counter()
    model.run()
    return time.perf_counter() - began, 1 - state.S.sum() / (people * cells.size)


print(*min(seconds() for _ in range(5)))
