"""A sparse matrix whose neighbouring rows use nearly the same columns, as commuting's do.

A few rows at a time are stored densely, over just the columns that any of them uses. Products then
run in vector instructions, and one copy serves the matrix and its transpose.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints, kernel, threaded

_ROWS = 8
# The transpose is summed in this many parts, whatever the threads, so that they change no result.
_PARTS = 8


class _Stored(NamedTuple):
    edges: Ints  # of each panel's columns
    columns: NDArray[np.uint32]
    weights: NDArray[np.float32]


class Panels:
    """Square. Weights are rounded to single precision, so take row sums from here."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.size = matrix.shape[0]
        self._stored = _Stored(*_pack(matrix.indptr, matrix.indices, matrix.data))

    def average(self, values: Floats) -> Floats:
        """The matrix times each row of an array."""
        out = np.empty((len(values), self.size))
        _average(self._stored, values, out)
        return out

    def carry(self, people: Floats) -> Floats:
        """Its transpose times each row of an array."""
        parts = np.zeros((_PARTS, len(people), self.size))
        _carry(self._stored, people, parts)
        return np.asarray(parts.sum(axis=0))

    def entries(self, least: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and weights of those entries that are above their row's `least`."""
        edges, columns, weights = self._stored
        least, found = np.pad(least, (0, _ROWS)), []
        for panel, (start, stop) in enumerate(pairwise(edges)):
            dense = weights[_ROWS * start : _ROWS * stop].reshape(_ROWS, stop - start)
            row, at = np.nonzero(dense > least[_ROWS * panel : _ROWS * (panel + 1), None])
            found.append(
                (row + _ROWS * panel, columns[start + at].astype(np.int64), dense[row, at])
            )
        rows, cols, shares = map(np.concatenate, zip(*found, strict=True))
        return rows, cols, shares.astype(np.float64)


@kernel
def _pack(
    starts: NDArray[np.integer], indices: NDArray[np.integer], data: NDArray[np.floating]
) -> tuple[Ints, NDArray[np.uint32], NDArray[np.float32]]:
    size = starts.size - 1
    edges = np.zeros((size + _ROWS - 1) // _ROWS + 1, dtype=np.int64)
    # Where each column was last stored. Anywhere before the present panel means not yet.
    slot, used = np.full(size, -1), [np.uint32(0)][:0]
    for panel in range(edges.size - 1):
        for entry in range(starts[panel * _ROWS], starts[min((panel + 1) * _ROWS, size)]):
            if slot[indices[entry]] < edges[panel]:
                slot[indices[entry]] = len(used)
                used.append(np.uint32(indices[entry]))
        edges[panel + 1] = len(used)
    columns, weights = np.array(used), np.zeros(_ROWS * len(used), dtype=np.float32)
    for panel in range(edges.size - 1):
        width = edges[panel + 1] - edges[panel]
        for at in range(width):
            slot[columns[edges[panel] + at]] = at
        for row in range(panel * _ROWS, min((panel + 1) * _ROWS, size)):
            first = _ROWS * edges[panel] + (row % _ROWS) * width
            for entry in range(starts[row], starts[row + 1]):
                weights[first + slot[indices[entry]]] += data[entry]
    return edges, columns, weights


@threaded
def _average(stored: _Stored, values: Floats, out: Floats) -> None:
    edges, columns, weights = stored
    for panel in prange(edges.size - 1):
        own, rows = columns[edges[panel] : edges[panel + 1]], _rows_of(panel)
        _average_panel(own, weights[_ROWS * edges[panel] :], values, out, rows)


@kernel
def _rows_of(panel: int) -> slice:
    return slice(panel * _ROWS, (panel + 1) * _ROWS)


@kernel
def _average_panel(
    columns: NDArray[np.uint32],
    weights: NDArray[np.float32],
    vectors: Floats,
    results: Floats,
    rows: slice,
) -> None:
    near = np.empty(columns.size)
    for vector in range(len(vectors)):
        values, out = vectors[vector], results[vector][rows]
        for at in range(near.size):
            near[at] = values[columns[at]]
        for row in range(out.size):
            own, result = weights[row * near.size :], 0.0
            for at in range(near.size):
                result += own[at] * near[at]
            out[row] = result


@threaded
def _carry(stored: _Stored, people: Floats, parts: Floats) -> None:
    edges, columns, weights = stored
    panels = edges.size - 1
    for part in prange(_PARTS):
        for panel in range(part * panels // _PARTS, (part + 1) * panels // _PARTS):
            own, rows = columns[edges[panel] : edges[panel + 1]], _rows_of(panel)
            _carry_panel(own, weights[_ROWS * edges[panel] :], people, parts[part], rows)


@kernel
def _carry_panel(
    columns: NDArray[np.uint32],
    weights: NDArray[np.float32],
    vectors: Floats,
    results: Floats,
    rows: slice,
) -> None:
    dense = weights[: _ROWS * columns.size].reshape(_ROWS, columns.size)
    sent, arriving = np.zeros(_ROWS), np.empty(columns.size)
    for vector in range(len(vectors)):
        people, out = vectors[vector][rows], results[vector]
        for row in range(people.size):
            sent[row] = people[row]
        for at in range(arriving.size):
            result = 0.0
            for row in range(_ROWS):
                result += dense[row, at] * sent[row]
            arriving[at] = result
        for at in range(arriving.size):
            out[columns[at]] += arriving[at]
