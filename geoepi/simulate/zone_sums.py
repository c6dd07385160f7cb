"""Daily totals by zone, taken a block of cells at a time while the block is in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import (
    BLOCK,
    Floats,
    Ints,
    add,
    block_count,
    block_of,
    copy,
    fill,
    in_order,
    scratch,
)
from geoepi.models.census import CountedRows


class Pieces(NamedTuple):
    """A piece is one zone's part of one block. Each `_edges` array starts and ends its items."""

    block_edges: Ints
    piece_edges: NDArray[np.uint32]
    cells: NDArray[np.uint32]  # counted from the start of the block
    shares: Floats
    # The zone of each piece, counted from 1.
    places: Ints
    # [piece, column].
    sums: Floats


class ZoneSums:
    """`shares[zone, cell]` may have no rows. The sums are of compartments and flows."""

    def __init__(self, shares: sparse.csr_array, columns: int) -> None:
        self.places, self._shares = 1 + shares.shape[0], shares
        zones, entries = max(shares.shape[0], 1), shares.tocoo()
        keys = entries.col.astype(np.int64) // BLOCK * zones + entries.row
        order = np.argsort(keys, kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        self.pieces = Pieces(
            np.searchsorted(keys // zones, np.arange(block_count(shares.shape[1]) + 1)),
            np.append(starts, order.size).astype(np.uint32),
            (entries.col[order] % BLOCK).astype(np.uint32),
            entries.data[order].astype(np.float64),
            1 + keys % zones,
            np.zeros((keys.size, columns)),
        )

    def sums(self, values: Floats) -> Floats:
        """[place, row] from [row, cell]. The first place is the whole region."""
        return np.column_stack([np.append(row.sum(), self._shares @ row) for row in values])

    def sparse_sums(self, values: sparse.csr_array) -> Floats:
        """The same from a sparse array."""
        return np.vstack([values.sum(axis=1), (self._shares @ values.T).toarray()])

    def means(self, values: Floats, population: Floats) -> Floats:
        """By place, weighted by people."""
        weighted, people = self.sums(np.array([values * population, population])).T
        return np.asarray(weighted / np.where(people > 0, people, np.nan))


@in_order
def add_up(pieces: Pieces, blocks: Floats, out: Floats) -> None:
    """[place, column] from the pieces' sums, and for the whole region from [block, column]."""
    for place in range(len(out)):
        fill(out[place], 0.0)
    for block in range(len(blocks)):
        for column in range(out.shape[1]):
            out[0, column] += blocks[block, column]
    for piece, place in enumerate(pieces.places):
        for column in range(out.shape[1]):
            out[place, column] += pieces.sums[piece, column]


@in_order
def sum_block(
    pieces: Pieces,
    block: int,
    people: Floats,
    counted: CountedRows,
    new: Floats,
    deaths: Floats,
    totals: Floats,
) -> None:
    """The sums of a block's pieces. `totals` are the block's own, and show which are 0."""
    first, last = pieces.block_edges[block], pieces.block_edges[block + 1]
    at, size = block_of(block), new[block_of(block)].size
    one, other, waiting = scratch(size, new.dtype), scratch(size, new.dtype), -1
    for column in range(totals.size if last > first else 0):
        if not totals[column]:
            for piece in range(first, last):
                pieces.sums[piece, column] = 0.0
            continue
        into = one if waiting < 0 else other
        if column >= totals.size - 2:
            copy(new[at] if column == totals.size - 2 else deaths[at], into)
        else:
            fill(into, 0.0)
        for index, row in enumerate(counted.rows):
            if counted.compartments[index] == column:
                add(people[row][at], into)
        if waiting >= 0:
            _sum_two(pieces, block, one, waiting, other, column)
        waiting = column if waiting < 0 else -1
    if waiting >= 0:
        _sum_two(pieces, block, one, waiting, one, waiting)


@in_order
def _sum_two(pieces: Pieces, block: int, first: Floats, a: int, second: Floats, b: int) -> None:
    block_edges, edges, cells, shares, _, sums = pieces
    for piece in range(block_edges[block], block_edges[block + 1]):
        one = other = 0.0
        for entry in range(np.uint64(edges[piece]), np.uint64(edges[piece + 1])):
            one += shares[entry] * first[cells[entry]]
            other += shares[entry] * second[cells[entry]]
        sums[piece, a], sums[piece, b] = one, other
