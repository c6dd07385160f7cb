"""Lay a region's people out on a full lattice of sites, near where they live."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, kernel
from geoepi.models.base import World

Indices = NDArray[np.int32]

# Steps of the R2 sequence, which spreads any number of points evenly over a cell.
_SPREAD = (0.7548776662466927, 0.5698402909980532)
# On a thinner lattice, too many sites would lie on an edge.
_MOST_ELONGATED = 4.0


@dataclass(frozen=True)
class Cartogram:
    """Sites in rows of `width`, from the north-west. Only the last row can be short."""

    width: int
    cell: Indices
    people: Indices


_latest: dict[bytes, Cartogram] = {}


def cartogram_of(world: World, people_per_site: int) -> Cartogram:
    """A cell's last site takes the remainder, so its sites hold exactly its people.

    The layout has no luck in it, and the latest is kept for the next run.
    """
    assert world.rows is not None and world.cols is not None
    cells = np.array([world.rows, world.cols, np.rint(world.population)], dtype=np.int64)
    key = hashlib.sha256(cells).digest() + str(people_per_site).encode()
    if key not in _latest:
        _latest.clear()
        _latest[key] = _lay_out(cells[0], cells[1], cells[2], people_per_site)
    return _latest[key]


def _lay_out(rows: Ints, cols: Ints, population: Ints, people_per_site: int) -> Cartogram:
    sites = -(-population // people_per_site)
    cell = np.repeat(np.arange(population.size, dtype=np.int32), sites)
    people = np.full(cell.size, people_per_site, dtype=np.int32)
    people[np.cumsum(sites)[sites > 0] - 1] -= (sites * people_per_site - population)[sites > 0]
    width = int(np.ptp(cols)) + 1
    if (sites == 1).all() and cell.size == width * (np.ptp(rows) + 1):
        order = np.lexsort((cols, rows))
        return Cartogram(width, cell[order], people[order])
    ranked, spans = np.empty((2, cell.size), dtype=np.int32), []
    for axis, corner in enumerate((rows, cols)):
        position: Floats = corner[cell] + np.arange(cell.size) * _SPREAD[axis] % 1
        ranked[axis] = np.argsort(position)
        spans.append(position.std() + 1e-9)
    shape = min(max(spans[1] / spans[0], 1 / _MOST_ELONGATED), _MOST_ELONGATED)
    width = min(max(round(math.sqrt(cell.size * shape)), 1), cell.size)
    order = _halve(ranked, width)
    return Cartogram(width, cell[order], people[order])


@kernel
def _halve(ranked: Indices, width: int) -> Indices:
    """The point at each site, given the points from north to south and from west to east.

    The lattice is cut across its longer side, the points are cut the same way into as many as
    each part has sites, and so on down to single sites.
    """
    size = ranked.shape[1]
    at_site, spare = np.empty(size, dtype=np.int32), np.empty(size, dtype=np.int32)
    is_first = np.empty(size, dtype=np.bool_)
    waiting = [(0, size, 0, (size + width - 1) // width, 0, width)]
    while waiting:
        start, end, top, bottom, left, right = waiting.pop()
        if end == start:
            continue
        if bottom - top == 1 and right - left == 1:
            at_site[top * width + left] = ranked[0, start]
            continue
        axis = 0 if bottom - top > right - left else 1
        row = bottom if axis else (top + bottom) // 2
        col = (left + right) // 2 if axis else right
        missing = min(max((row - 1) * width + col - size, 0), col - left)
        middle = start + (row - top) * (col - left) - missing
        for i in range(start, end):
            is_first[ranked[axis, i]] = i < middle
        first, second = start, middle
        for i in range(start, end):
            point = ranked[1 - axis, i]
            spare[first if is_first[point] else second] = point
            first += is_first[point]
            second += not is_first[point]
        for i in range(start, end):
            ranked[1 - axis, i] = spare[i]
        waiting.append((start, middle, top, row, left, col))
        waiting.append((middle, end, top if axis else row, bottom, col if axis else left, right))
    return at_site
