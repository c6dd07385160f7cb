"""A sparse matrix whose neighbouring rows use nearly the same columns, as commuting's do.

A panel is eight rows, stored as dense tiles of four columns wherever any of them has an entry.
Products then run in vector instructions, and one copy serves the matrix and its transpose. A panel
is read from memory once, and serves every vector.
"""

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints, in_order, threaded
from geoepi.mobility.kernels.lanes import LANES, add_product, load, repeated, store, summed

_ROWS = 8
_TILE = _ROWS * LANES
# The transpose is summed in a part for each so many rows, whatever the threads, so that they change
# no result.
_ROWS_IN_PART, _MOST_PARTS = 2048, 8
_Indices = NDArray[np.int32]
_Weights = NDArray[np.float32]


class Panels:
    """Square. Weights are rounded to single precision, so take row sums from here."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.size = matrix.shape[0]
        self._padded = size = -(-self.size // _ROWS) * _ROWS
        starts = np.pad(matrix.indptr, (0, size - self.size), "edge")
        entries = matrix.data.astype(np.float32, copy=False), matrix.indices, starts
        tiles = sparse.csr_array(entries, shape=(size, size)).tobsr((_ROWS, LANES))
        # Where each panel's tiles start, each tile's first column, and [tile, row, column].
        self._edges = tiles.indptr.astype(np.int32, copy=False)
        self._columns = LANES * tiles.indices.astype(np.int32, copy=False)
        self._weights = np.ascontiguousarray(tiles.data)

    def average(self, values: Floats) -> Floats:
        """The matrix times each row of an array."""
        out = np.empty((len(values), self._padded))
        _average(self._edges, self._columns, self._weights, self._pad(values), out)
        return np.ascontiguousarray(out[:, : self.size])

    def carry(self, people: Floats) -> Floats:
        """Its transpose times each row of an array."""
        count = min(1 << (self.size // _ROWS_IN_PART).bit_length(), _MOST_PARTS)
        parts = np.zeros((count, len(people), self._padded))
        _carry(self._edges, self._columns, self._weights, self._pad(people), parts)
        return np.asarray(parts[..., : self.size].sum(axis=0))

    def entries(self, least: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and weights of those entries that are above their row's `least`."""
        panel = np.repeat(np.arange(self._edges.size - 1), np.diff(self._edges))
        least = self._pad(least[None]).reshape(-1, _ROWS, 1).astype(np.float32)
        tile, row, column = np.nonzero(self._weights > least[panel])
        shares = self._weights[tile, row, column].astype(np.float64)
        return _ROWS * panel[tile] + row, self._columns[tile] + column, shares

    def _pad(self, vectors: Floats) -> Floats:
        padded = np.zeros((len(vectors), self._padded))
        padded[:, : self.size] = vectors
        return padded


@threaded
def _average(
    edges: _Indices, columns: _Indices, weights: _Weights, values: Floats, out: Floats
) -> None:
    for panel in prange(edges.size - 1):
        _average_panel(edges, columns, weights, values, out, panel)


@in_order
def _average_panel(
    edges: _Indices, columns: _Indices, weights: _Weights, values: Floats, out: Floats, panel: int
) -> None:
    for vector in range(len(values)):
        # A sum for each row, named so that all stay in registers.
        a = b = c = d = e = f = g = h = repeated(0.0)
        for tile in range(np.uint64(edges[panel]), np.uint64(edges[panel + 1])):
            near, at = load(values, vector * values.shape[1] + columns[tile]), _TILE * np.intp(tile)
            a = add_product(a, near, load(weights, at))
            b = add_product(b, near, load(weights, at + LANES))
            c = add_product(c, near, load(weights, at + 2 * LANES))
            d = add_product(d, near, load(weights, at + 3 * LANES))
            e = add_product(e, near, load(weights, at + 4 * LANES))
            f = add_product(f, near, load(weights, at + 5 * LANES))
            g = add_product(g, near, load(weights, at + 6 * LANES))
            h = add_product(h, near, load(weights, at + 7 * LANES))
        sums = (
            summed(a),
            summed(b),
            summed(c),
            summed(d),
            summed(e),
            summed(f),
            summed(g),
            summed(h),
        )
        for row in range(_ROWS):
            out[vector, _ROWS * np.intp(panel) + row] = sums[row]


@threaded
def _carry(
    edges: _Indices, columns: _Indices, weights: _Weights, people: Floats, parts: Floats
) -> None:
    panels, count = edges.size - 1, len(parts)
    for part in prange(count):
        for panel in range(np.intp(part) * panels // count, np.intp(part + 1) * panels // count):
            _carry_panel(edges, columns, weights, people, parts[part], panel)


@in_order
def _carry_panel(
    edges: _Indices, columns: _Indices, weights: _Weights, people: Floats, out: Floats, panel: int
) -> None:
    for vector in range(len(people)):
        first, anybody = _ROWS * panel, False
        for row in range(first, first + _ROWS):
            anybody |= people[vector, row] != 0
        if not anybody:
            continue
        a, b = repeated(people[vector, first]), repeated(people[vector, first + 1])
        c, d = repeated(people[vector, first + 2]), repeated(people[vector, first + 3])
        e, f = repeated(people[vector, first + 4]), repeated(people[vector, first + 5])
        g, h = repeated(people[vector, first + 6]), repeated(people[vector, first + 7])
        for tile in range(np.uint64(edges[panel]), np.uint64(edges[panel + 1])):
            there, at = vector * out.shape[1] + columns[tile], _TILE * np.intp(tile)
            present = add_product(load(out, there), a, load(weights, at))
            present = add_product(present, b, load(weights, at + LANES))
            present = add_product(present, c, load(weights, at + 2 * LANES))
            present = add_product(present, d, load(weights, at + 3 * LANES))
            present = add_product(present, e, load(weights, at + 4 * LANES))
            present = add_product(present, f, load(weights, at + 5 * LANES))
            present = add_product(present, g, load(weights, at + 6 * LANES))
            store(out, there, add_product(present, h, load(weights, at + 7 * LANES)))
