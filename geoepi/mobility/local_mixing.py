"""Everyday contact near home, stated in kilometres.

People spend the day at a site drawn from a Gaussian round their home. Sites form a grid whose
spacing follows the mixing distance, not the cell size, so finer cells add little work and give the
same epidemic. Cells are first shared among the four nearest nodes, and nodes are then blurred.
"""

import numpy as np
from scipy import sparse, special

from geoepi.compiled import Floats, Ints
from geoepi.space.lattice import Lattice

NODE_SPACING = 0.8  # of the mixing distance
_LEAST_WEIGHT = 1e-4


def local_mixing(
    lattice: Lattice, mixing_km: float
) -> tuple[sparse.csr_array, list[sparse.sparray]]:
    """The matrix from cells to nodes, and those that lead on from nodes to sites.

    `mixing_km` is the standard deviation, along each axis, of the distance between the homes of
    two people who meet. Both move, so each has half of that variance.
    """
    position = list(lattice.fixed_indices)
    sharing, blurs, variances = [], [], []
    for axis, cell_km in enumerate(lattice.cell_km):
        cells = max(1, int(NODE_SPACING * mixing_km / cell_km + 1e-9))
        node, beyond = np.divmod(2 * position[axis] + 1 - cells, 2 * cells)
        # In 1024ths, so that single precision holds each share exactly and nobody is lost.
        beyond = (np.round(beyond * (1024 / (2 * cells))) / 1024).astype(np.float32)
        # Sharing between two nodes has already spread people a little.
        spread = np.average(beyond * (1 - beyond), weights=lattice.population)
        variances.append(mixing_km**2 / 2 / (cells * cell_km) ** 2 - spread)
        position[axis] = node
        sharing.append(np.column_stack([1 - beyond, beyond]) if cells > 1 else None)
    to_nodes, position = _spread(position, sharing)
    for axis, variance in enumerate(variances):
        if variance > 0:
            weights = _discrete_gaussian(variance)
            position[axis] = position[axis] - weights.size // 2
            blur, position = _spread(position, [weights if axis == a else None for a in (0, 1)])
            blurs.append(blur)
    return to_nodes, blurs


def _discrete_gaussian(variance: float) -> Floats:
    """Unlike a sampled bell curve, this keeps its variance when cells are wider than it is."""
    reach = int(5 * np.sqrt(variance)) + 2
    weights = special.ive(np.arange(-reach, reach + 1), variance)
    weights = weights[weights >= min(_LEAST_WEIGHT, variance / 4)]
    return np.asarray(weights / weights.sum())


def _spread(
    position: list[Ints], weights: list[Floats | None]
) -> tuple[sparse.csr_array, list[Ints]]:
    """Share each point among those at and after it along each axis; also gives the new points."""
    count = position[0].size
    down, right = (np.ones((1, 1), np.float32) if w is None else np.atleast_2d(w) for w in weights)
    top, left = position[0].min(), position[1].min()
    width = position[1].max() - left + right.shape[1]
    steps = (np.arange(down.shape[1])[:, None] * width + np.arange(right.shape[1])).ravel()
    at = ((position[0] - top) * width + position[1] - left).astype(np.int32)[:, None]
    at = at + steps.astype(np.int32)
    used = np.zeros(at.max() + 1, dtype=bool)
    used[at] = True
    shares = np.empty((count, down.shape[1], right.shape[1]), np.result_type(down, right))
    np.multiply(down[:, :, None], right[:, None, :], out=shares)
    columns = (np.cumsum(used, dtype=np.int32) - 1)[at]
    starts = np.arange(count + 1, dtype=np.int32) * steps.size
    rows, cols = np.divmod(np.flatnonzero(used), width)
    matrix = sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape=(count, rows.size))
    return matrix, [rows + top, cols + left]
