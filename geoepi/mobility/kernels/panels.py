"""A sparse matrix whose neighbouring rows use nearly the same columns, as commuting's do.

A panel is four rows, stored as dense tiles of four columns wherever any of them has an entry.
Products then run in vector instructions, and one copy serves the matrix and its transpose. A panel
is read from memory once and serves every vector, two at a time.
"""

from typing import Any

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints, in_order, inlined, threaded
from geoepi.mobility.kernels.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    load,
    prefetch,
    repeated,
    store,
    summed,
)

_ROWS = 4
_TILE = _ROWS * LANES
# The transpose is summed in a part for each so many rows, whatever the threads, so that they change
# no result.
_ROWS_IN_PART, _MOST_PARTS = 2048, 8
# How many weights ahead of its work a thread asks for them.
_AHEAD = 512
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
        count = min(1 << (self.size // _ROWS_IN_PART).bit_length(), _MOST_PARTS)
        # The first panel of each part. Parts have about as many tiles each.
        self._parts = np.searchsorted(
            self._edges, np.arange(count + 1) * tiles.indices.size / count
        )
        self._parts[-1] = self._edges.size - 1

    def average(self, values: Floats) -> Floats:
        """The matrix times each row of an array."""
        values = self._pad(values)
        out = np.empty(values.shape)
        _average(self._edges, self._columns, self._weights, self._parts, values, out)
        return np.ascontiguousarray(out[:, : self.size])

    def carry(self, people: Floats) -> Floats:
        """Its transpose times each row of an array."""
        parts = aligned_zeros(self._parts.size - 1, len(people), self._padded)
        _carry(self._edges, self._columns, self._weights, self._parts, self._pad(people), parts)
        for part in parts[1:]:
            parts[0] += part
        return np.ascontiguousarray(parts[0, :, : self.size])

    def entries(self, least: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and weights of those entries that are above their row's `least`."""
        panel = np.repeat(np.arange(self._edges.size - 1), np.diff(self._edges))
        least = self._pad(least[None]).reshape(-1, _ROWS, 1).astype(np.float32)
        tile, row, column = np.nonzero(self._weights > least[panel])
        shares = self._weights[tile, row, column].astype(np.float64)
        return _ROWS * panel[tile] + row, self._columns[tile] + column, shares

    def _pad(self, vectors: Floats) -> Floats:
        padded = aligned_zeros(len(vectors), self._padded)
        padded[:, : self.size] = vectors
        return padded


@threaded
def _average(
    edges: _Indices, columns: _Indices, weights: _Weights, parts: Ints, values: Floats, out: Floats
) -> None:
    for part in prange(parts.size - 1):
        for panel in range(parts[part], parts[part + 1]):
            for first in range(0, len(values), 2):
                second = min(first + 1, len(values) - 1)
                sums = _average_panel(edges, columns, weights, panel, values[first], values[second])
                for row in range(_ROWS):
                    out[first, _ROWS * panel + row] = sums[row]
                    out[second, _ROWS * panel + row] = sums[_ROWS + row]


@in_order
def _average_panel(
    edges: _Indices, columns: _Indices, weights: _Weights, panel: int, first: Floats, second: Floats
) -> tuple[float, ...]:
    # A sum for each row of each vector, named so that all stay in registers.
    a = b = c = d = e = f = g = h = repeated(0.0)
    for tile in range(np.uint64(edges[panel]), np.uint64(edges[panel + 1])):
        one, other = load(first, columns[tile]), load(second, columns[tile])
        w, x, y, z = _rows_of(weights, tile)
        a, b = add_product(a, one, w), add_product(b, one, x)
        c, d = add_product(c, one, y), add_product(d, one, z)
        e, f = add_product(e, other, w), add_product(f, other, x)
        g, h = add_product(g, other, y), add_product(h, other, z)
    return summed(a), summed(b), summed(c), summed(d), summed(e), summed(f), summed(g), summed(h)


@inlined
def _rows_of(weights: _Weights, tile: int) -> tuple[Any, ...]:
    at = _TILE * np.intp(tile)
    prefetch(weights, at + _AHEAD)
    return (
        load(weights, at),
        load(weights, at + LANES),
        load(weights, at + 2 * LANES),
        load(weights, at + 3 * LANES),
    )


@threaded
def _carry(
    edges: _Indices, columns: _Indices, weights: _Weights, parts: Ints, people: Floats, out: Floats
) -> None:
    for part in prange(parts.size - 1):
        for panel in range(parts[part], parts[part + 1]):
            _carry_panel(edges, columns, weights, panel, people, out[part])


@in_order
def _carry_panel(
    edges: _Indices, columns: _Indices, weights: _Weights, panel: int, people: Floats, out: Floats
) -> None:
    """Vectors that have nobody in the panel's rows are passed over."""
    waiting, at = -1, _ROWS * panel
    for vector in range(len(people)):
        own = people[vector]
        if not (own[at] or own[at + 1] or own[at + 2] or own[at + 3]):
            continue
        if waiting >= 0:
            pair = people[waiting], own, out[waiting], out[vector]
            _carry_two(edges, columns, weights, panel, *pair)
        waiting = vector if waiting < 0 else -1
    if waiting >= 0:
        pair = people[waiting], people[waiting], out[waiting], out[waiting]
        _carry_two(edges, columns, weights, panel, *pair)


@in_order
def _carry_two(
    edges: _Indices,
    columns: _Indices,
    weights: _Weights,
    panel: int,
    first: Floats,
    second: Floats,
    out: Floats,
    other_out: Floats,
) -> None:
    """The two vectors may be the same one."""
    at = _ROWS * panel
    a, b = repeated(first[at]), repeated(first[at + 1])
    c, d = repeated(first[at + 2]), repeated(first[at + 3])
    e, f = repeated(second[at]), repeated(second[at + 1])
    g, h = repeated(second[at + 2]), repeated(second[at + 3])
    for tile in range(np.uint64(edges[panel]), np.uint64(edges[panel + 1])):
        (w, x, y, z), there = _rows_of(weights, tile), columns[tile]
        one = add_product(add_product(load(out, there), a, w), b, x)
        other = add_product(add_product(load(other_out, there), e, w), f, x)
        store(out, there, add_product(add_product(one, c, y), d, z))
        store(other_out, there, add_product(add_product(other, g, y), h, z))
