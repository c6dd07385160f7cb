"""Each cell's populated neighbours and nearest dense cell: V* and d(ij) in Holko et al."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoepi.compiled import Ints
from geoepi.space.lattice import Lattice

DENSE_PEOPLE = 50_000
MOORE = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
_PAIRS_AT_ONCE = 1_000_000


def populated_neighbours(lattice: Lattice) -> NDArray[np.int32]:
    """V*: for each of the eight directions and each cell, the neighbour's index or -1."""
    index = np.full((lattice.shape[0] + 2, lattice.shape[1] + 2), -1, dtype=np.int32)
    at = (lattice.rows + 1) * index.shape[1] + lattice.cols + 1
    index.flat[at] = np.arange(lattice.size)
    neighbours = np.empty((len(MOORE), lattice.size), dtype=np.int32)
    for found, (down, right) in zip(neighbours, MOORE, strict=True):
        index.take(at + down * index.shape[1] + right, out=found)
    return neighbours


def nearest_dense(lattice: Lattice, dense_people: float = DENSE_PEOPLE) -> Ints:
    """Each cell's nearest dense cell at a Moore distance above 1, or -1 if it has none.

    Ties go to the shorter straight line, then to the first in row-major order.
    """
    dense = np.flatnonzero(lattice.population > dense_people)
    found = np.full(lattice.size, -1)
    if dense.size == 0:
        return found
    points = np.column_stack([lattice.rows, lattice.cols])
    tree = KDTree(points[dense])
    unsettled, candidates = np.arange(lattice.size), 2
    while unsettled.size:
        candidates = min(candidates, dense.size)
        again = []
        for cells in np.array_split(unsettled, 1 + unsettled.size * candidates // _PAIRS_AT_ONCE):
            moore, near = tree.query(points[cells], range(1, candidates + 1), p=np.inf, workers=-1)
            near = dense[near]
            best = np.where(moore > 1, moore, np.inf).min(axis=1, keepdims=True)
            straight = sum((axis[near] - axis[cells, None]) ** 2 for axis in points.T)
            tied = np.where(moore == best, straight, np.inf)
            first = np.where(tied == tied.min(axis=1, keepdims=True), near, lattice.size)
            found[cells] = np.where(np.isfinite(best[:, 0]), first.min(axis=1), -1)
            # A candidate not yet seen may tie while the furthest one seen still does.
            again.append(cells[(moore[:, -1] <= best[:, 0]) & (candidates < dense.size)])
        unsettled, candidates = np.concatenate(again), candidates * 3
    return found
