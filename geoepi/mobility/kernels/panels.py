"""A sparse matrix whose neighbouring rows use nearly the same columns, as commuting's do.

A panel is four rows, stored as dense tiles of four columns wherever any of them has an entry.
Products then run in vector instructions, and one copy serves the matrix and its transpose. A panel
is read from memory once and serves every vector, two at a time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints, add, in_order, inlined
from geoepi.cores import on_all_cores, threaded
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


class _Tiles(NamedTuple):
    # The first panel of each part. Parts have about as many tiles each.
    parts: Ints
    # Where each panel's tiles start, each tile's first column, and [tile, row, column].
    edges: NDArray[np.int32]
    columns: NDArray[np.int32]
    weights: NDArray[np.float32]


class Panels:
    """Square. Weights are rounded to single precision, so take row sums from here."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.size = matrix.shape[0]
        self._padded = size = -(-self.size // _ROWS) * _ROWS
        starts = np.pad(matrix.indptr, (0, size - self.size), "edge")
        entries = matrix.data.astype(np.float32, copy=False), matrix.indices, starts
        tiles = sparse.csr_array(entries, shape=(size, size)).tobsr((_ROWS, LANES))
        edges = tiles.indptr.astype(np.int32, copy=False)
        count = min(1 << (self.size // _ROWS_IN_PART).bit_length(), _MOST_PARTS)
        parts = np.searchsorted(edges, np.arange(count) * edges[-1] / count)
        self._tiles = _Tiles(
            np.append(parts, edges.size - 1),
            edges,
            LANES * tiles.indices.astype(np.int32, copy=False),
            np.ascontiguousarray(tiles.data),
        )

    def average(self, values: Floats) -> Floats:
        """The matrix times each row of an array."""
        values = self._pad(values)
        out = np.empty(values.shape)
        _average(self._tiles, values, out)
        return np.ascontiguousarray(out[:, : self.size])

    def carry(self, people: Floats) -> Floats:
        """Its transpose times each row of an array."""
        parts = aligned_zeros(self._tiles.parts.size - 1, len(people), self._padded)
        _carry(self._tiles, self._pad(people), parts)
        return np.ascontiguousarray(parts[0, :, : self.size])

    def entries(self, least: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and weights of those entries that are above their row's `least`."""
        _, edges, columns, weights = self._tiles
        panel = np.repeat(np.arange(edges.size - 1), np.diff(edges))
        least = self._pad(least[None]).reshape(-1, _ROWS, 1).astype(np.float32)
        tile, row, column = np.nonzero(weights > least[panel])
        shares = weights[tile, row, column].astype(np.float64)
        return _ROWS * panel[tile] + row, columns[tile] + column, shares

    def _pad(self, vectors: Floats) -> Floats:
        padded = aligned_zeros(len(vectors), self._padded)
        padded[:, : self.size] = vectors
        return padded


@threaded
def _average(tiles: _Tiles, values: Floats, out: Floats) -> None:
    on_all_cores(_average_part, tiles.parts.size - 1, (tiles, values, out))


@in_order
def _average_part(part: int, tiles: _Tiles, values: Floats, out: Floats) -> None:
    """From the last part back, since `_carry` has just left the last ones in the cache."""
    for panel in range(tiles.parts[-2 - part], tiles.parts[-1 - part]):
        for first in range(0, len(values), 2):
            second = min(first + 1, len(values) - 1)
            sums = _average_two(tiles, panel, values[first], values[second])
            for row in range(_ROWS):
                out[first, _ROWS * panel + row] = sums[row]
                out[second, _ROWS * panel + row] = sums[_ROWS + row]


@in_order
def _average_two(tiles: _Tiles, panel: int, first: Floats, second: Floats) -> tuple[float, ...]:
    _, edges, columns, weights = tiles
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
def _rows_of(weights: NDArray[np.float32], tile: int) -> tuple[Any, ...]:
    at = _TILE * np.intp(tile)
    prefetch(weights, at + _AHEAD)
    return (
        load(weights, at),
        load(weights, at + LANES),
        load(weights, at + 2 * LANES),
        load(weights, at + 3 * LANES),
    )


@threaded
def _carry(tiles: _Tiles, people: Floats, parts: Floats) -> None:
    """Leaves the whole in the first of the parts."""
    on_all_cores(_carry_part, len(parts), (tiles, people, parts))
    for part in range(1, len(parts)):
        for vector in range(len(people)):
            add(parts[part, vector], parts[0, vector])


@in_order
def _carry_part(part: int, tiles: _Tiles, people: Floats, parts: Floats) -> None:
    """Vectors that have nobody in a panel's rows are passed over."""
    out = parts[part]
    for panel in range(tiles.parts[part], tiles.parts[part + 1]):
        waiting, at = -1, _ROWS * panel
        for vector in range(len(people)):
            own = people[vector]
            if not (own[at] or own[at + 1] or own[at + 2] or own[at + 3]):
                continue
            if waiting >= 0:
                _carry_two(tiles, panel, people[waiting], own, out[waiting], out[vector])
            waiting = vector if waiting < 0 else -1
        if waiting >= 0:
            _carry_two(tiles, panel, people[waiting], people[waiting], out[waiting], out[waiting])


@in_order
def _carry_two(
    tiles: _Tiles, panel: int, first: Floats, second: Floats, out: Floats, other_out: Floats
) -> None:
    """The two vectors may be the same one."""
    _, edges, columns, weights = tiles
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
