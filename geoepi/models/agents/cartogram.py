"""Lay a region's people out on a full lattice of agents, near where they live."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, kernel
from geoepi.models.base import ModelInputs

Indices = NDArray[np.int32]

# Steps of the R2 sequence, which spreads any number of points evenly over a cell.
_SPREAD = (0.7548776662466927, 0.5698402909980532)
# On a thinner lattice, too many agents would lie on an edge.
_MOST_ELONGATED = 4.0
# A region is long when its people's spread in one direction is this many times that in another.
_LONG = 1.25
# The flow that evens the points out: its finest mesh, its passes, and how far each one goes.
_MESH_SIDE, _PASSES, _PACE = 256, 40, 0.8


@dataclass(frozen=True)
class Cartogram:
    """Agents in rows of `width`. Only the last row can be short."""

    width: int
    cell: Indices
    people: Indices


_latest: dict[bytes, Cartogram] = {}


def cartogram_of(inputs: ModelInputs, people_per_site: int) -> Cartogram:
    """A cell's last agent takes the remainder, so its agents hold exactly its people.

    The layout is not random, and the latest is kept for the next run.
    """
    assert inputs.rows is not None and inputs.cols is not None
    cells = np.array([inputs.rows, inputs.cols, np.rint(inputs.population)], dtype=np.int64)
    key = hashlib.sha256(cells.tobytes()).digest() + str(people_per_site).encode()
    if (found := _latest.get(key)) is None:
        _latest.clear()
        found = _latest[key] = _lay_out(cells[0], cells[1], cells[2], people_per_site)
    return found


def _lay_out(rows: Ints, cols: Ints, population: Ints, people_per_site: int) -> Cartogram:
    agents = -(-population // people_per_site)
    cell = np.repeat(np.arange(population.size, dtype=np.int32), agents)
    people = np.full(cell.size, people_per_site, dtype=np.int32)
    people[np.cumsum(agents)[agents > 0] - 1] -= (agents * people_per_site - population)[agents > 0]
    width = int(np.ptp(cols)) + 1
    if (agents == 1).all() and cell.size == width * (np.ptp(rows) + 1):
        order = np.lexsort((cols, rows))
        return Cartogram(width, cell[order], people[order])
    points = np.array([rows[cell], cols[cell]], dtype=np.float64)
    for position, step in zip(points, _SPREAD, strict=True):
        position += np.arange(cell.size) * step % 1
    points = _along_main_axis(points)
    shape = (points[1].std() + 1e-9) / (points[0].std() + 1e-9)
    shape = min(max(shape, 1 / _MOST_ELONGATED), _MOST_ELONGATED)
    width = min(max(round(math.sqrt(cell.size * shape)), 1), cell.size)
    _even_out(points, shape)
    at_position = _halve(np.argsort(points, axis=1).astype(np.int32), width)
    return Cartogram(width, cell[at_position], people[at_position])


def _along_main_axis(points: Floats) -> Floats:
    """Turn a long region to lie along the rows. Left aslant, it would be stretched to fit."""
    points -= points.mean(axis=1, keepdims=True)
    # Not np.cov, whose sums could depend on the number of threads.
    (across, along), axes = np.linalg.eigh(np.einsum("ik,jk->ij", points, points))
    return np.einsum("ij,ik->jk", axes, points) if along > _LONG**2 * across else points


def _even_out(points: Floats, shape: float) -> None:
    """Let the points flow from dense to sparse places, until they fill a rectangle evenly.

    Cutting uneven points straight into agents would shear the map along every cut, and an
    outbreak would race along those seams.
    """
    from scipy.fft import dctn, idctn

    side = min(max(math.sqrt(points.shape[1]) / 4, 4), _MESH_SIDE)
    mesh = round(side / math.sqrt(shape)), round(side * math.sqrt(shape))
    for position, length in zip(points, mesh, strict=True):
        position -= position.min()
        position *= length / (position.max() + 1e-9)
    down, right = (np.pi * np.arange(length) / length for length in mesh)
    waves = down[:, None] ** 2 + right**2
    flow = np.zeros((2, mesh[0] + 2, mesh[1] + 2))
    for blur in np.geomspace(side / 8, 0.7, _PASSES):
        spectrum = dctn(_drift(points, flow)) * np.exp(-waves * blur**2 / 2)
        density = np.pad(idctn(spectrum), 1, mode="edge")
        spectrum[0, 0] = 0
        potential = np.pad(idctn(-spectrum / np.maximum(waves, 1e-12)), 1, mode="edge")
        flow = np.array(np.gradient(potential)) * _PACE / (1 + np.maximum(density, 0))
        # Mirrored outside the edges, so that nothing flows across them.
        flow[0, [0, -1]], flow[1][:, [0, -1]] = -flow[0, [1, -2]], -flow[1][:, [1, -2]]


@kernel
def _drift(points: Floats, flow: Floats) -> Floats:
    """Move the points by a flow with a margin of one. Gives their density, against the mean."""
    height, width = flow.shape[1] - 2, flow.shape[2] - 2
    density, each = np.zeros((height, width)), height * width / points.shape[1]
    for i in range(points.shape[1]):
        row, col = int(points[0, i] + 0.5), int(points[1, i] + 0.5)
        y, x = points[0, i] + 0.5 - row, points[1, i] + 0.5 - col
        for axis in range(2):
            above = flow[axis, row, col] * (1 - x) + flow[axis, row, col + 1] * x
            below = flow[axis, row + 1, col] * (1 - x) + flow[axis, row + 1, col + 1] * x
            moved = points[axis, i] + above * (1 - y) + below * y
            points[axis, i] = min(max(moved, 0), (width if axis else height) - 1e-9)
        density[int(points[0, i]), int(points[1, i])] += each
    return density


@kernel
def _halve(ranked: Indices, width: int) -> Indices:
    """The point at each agent, given the points from top to bottom and from left to right.

    The lattice is cut across its longer side, the points are cut the same way into as many as
    each part has agents, and so on down to single agents.
    """
    size = ranked.shape[1]
    at_position, spare = np.empty(size, dtype=np.int32), np.empty(size, dtype=np.int32)
    is_first = np.empty(size, dtype=np.bool_)
    waiting = [(0, size, 0, (size + width - 1) // width, 0, width)]
    while waiting:
        start, end, top, bottom, left, right = waiting.pop()
        if end == start:
            continue
        if bottom - top == 1 and right - left == 1:
            at_position[top * width + left] = ranked[0, start]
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
    return at_position
