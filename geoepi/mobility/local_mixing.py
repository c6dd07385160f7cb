"""Everyday contact near home, stated in kilometres.

People spend the day at a site drawn from a Gaussian round their home. Sites form a grid whose
spacing follows the mixing distance, not the cell size, so finer cells add little work and give the
same epidemic. Cells are first shared among the four nearest nodes, and nodes are then blurred.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from geoepi.compiled import Floats, Ints
from geoepi.mobility.trips import each_alone
from geoepi.space.lattice import Lattice

NODE_SPACING = 0.8  # of the mixing distance
_LEAST_WEIGHT = 1e-4


def local_mixing(
    lattice: Lattice, mixing_km: float
) -> tuple[list[sparse.csr_array], list[sparse.csr_array]]:
    """The matrices from cells to nodes, and those that lead on from nodes to sites.

    `mixing_km` is the standard deviation, along each axis, of the distance between the homes of
    two people who meet. Both move, so each has half of that variance.
    """
    position = list(lattice.fixed_indices)
    spacings = [max(1, int(NODE_SPACING * mixing_km / km + 1e-9)) for km in lattice.cell_km]
    variances = []
    for index, cells, cell_km in zip(position, spacings, lattice.cell_km, strict=True):
        # Sharing between two nodes has already spread people a little.
        beyond = _between_nodes(index, cells)[1]
        spread = np.average(beyond * (1 - beyond), weights=lattice.population)
        variances.append(mixing_km**2 / 2 / (cells * cell_km) ** 2 - spread)
    to_nodes, blurs = list[sparse.csr_array](), list[sparse.csr_array]()
    # One axis at a time takes a third less work and memory than both at once.
    for axis in [axis for axis in (1, 0) if spacings[axis] > 1]:
        position[axis], beyond = _between_nodes(position[axis], spacings[axis])
        step, position = _spread(position, np.column_stack([1 - beyond, beyond]), axis)
        to_nodes.append(step)
    for axis, variance in enumerate(variances):
        if variance > 0:
            weights = _discrete_gaussian(variance)
            position[axis] = position[axis] - weights.size // 2
            blur, position = _spread(position, weights, axis)
            blurs.append(blur)
    return to_nodes or [each_alone(lattice.size)], blurs


def _between_nodes(index: Ints, cells: int) -> tuple[Ints, NDArray[np.float32]]:
    """The node before each row or column, at so many cells to a node, and the next one's share."""
    node, beyond = np.divmod(2 * index + 1 - cells, 2 * cells)
    # In 1024ths, so that single precision holds each share exactly and nobody is lost.
    return node, (np.round(beyond * (1024 / (2 * cells))) / 1024).astype(np.float32)


def _discrete_gaussian(variance: float) -> Floats:
    """Unlike a sampled bell curve, this keeps its variance when cells are wider than it is."""
    reach = int(5 * np.sqrt(variance)) + 2
    weights = special.ive(np.arange(-reach, reach + 1), variance)
    weights = weights[weights >= min(_LEAST_WEIGHT, variance / 4)]
    return np.asarray(weights / weights.sum())


def _spread(
    position: list[Ints], weights: NDArray[np.floating], axis: int
) -> tuple[sparse.csr_array, list[Ints]]:
    """Share each point among those at and after it along an axis; also gives the new points."""
    count, reach = position[0].size, weights.shape[-1]
    top, left = position[0].min(), position[1].min()
    width = position[1].max() - left + (reach if axis else 1)
    steps = np.arange(reach) * (1 if axis else width)
    at = ((position[0] - top) * width + position[1] - left).astype(np.int32)[:, None]
    at = at + steps.astype(np.int32)
    used = np.zeros(at.max() + 1, dtype=bool)
    used[at] = True
    shares = np.broadcast_to(weights, at.shape).copy()
    columns = (np.cumsum(used, dtype=np.int32) - 1)[at]
    starts = np.arange(count + 1, dtype=np.int32) * steps.size
    rows, cols = np.divmod(np.flatnonzero(used), width)
    matrix = sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape=(count, rows.size))
    return matrix, [rows + top, cols + left]
