"""Daily totals by zone, taken a block of cells at a time while the block is in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import BLOCK, Floats, Ints, block_count, block_of, filled, in_order, kernel


class Pieces(NamedTuple):
    """A piece is one zone's part of one block. Each `_edges` array starts and ends its items."""

    block_edges: Ints
    piece_edges: NDArray[np.uint32]
    cells: NDArray[np.uint32]  # counted from the start of the block
    shares: Floats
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
            np.zeros((keys.size, columns)),
        )
        owners = np.ones(keys.size), (keys % zones, np.arange(keys.size))
        self._owners = sparse.csr_array(owners, shape=(zones, keys.size))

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

    def with_region(self, blocks: Floats, pieces: Floats) -> Floats:
        """[place, day, column] from [day, block, column] and [day, piece, column]."""
        # In order, so that a day's sum does not depend on the days that come with it.
        region = blocks.cumsum(axis=1)[None, :, -1]
        if self.places == 1:
            return region
        by_piece = np.swapaxes(pieces, 0, 1).reshape(pieces.shape[1], -1)
        return np.concatenate([region, (self._owners @ by_piece).reshape(-1, *region.shape[1:])])


@kernel
def sum_block(
    pieces: Pieces,
    block: int,
    people: Floats,
    rows: Ints,
    compartment_of_row: Ints,
    new: Floats,
    deaths: Floats,
) -> None:
    if pieces.block_edges[block] == pieces.block_edges[block + 1]:
        return
    at, count = block_of(block), pieces.sums.shape[1] - 2
    counts = np.empty((count, new[at].size))
    for column in range(count):
        filled(counts[column], 0.0)
    for index, row in enumerate(rows):
        stage, into = people[row][at], counts[compartment_of_row[index]]
        for i in range(stage.size):
            into[i] += stage[i]
    for column in range(0, count, 2):
        other = min(column + 1, count - 1)
        _sum_two(pieces, block, counts[column], column, counts[other], other)
    _sum_two(pieces, block, new[at], count, deaths[at], count + 1)


@in_order
def _sum_two(pieces: Pieces, block: int, first: Floats, a: int, second: Floats, b: int) -> None:
    block_edges, edges, cells, shares, sums = pieces
    for piece in range(block_edges[block], block_edges[block + 1]):
        one = other = 0.0
        for entry in range(np.uint64(edges[piece]), np.uint64(edges[piece + 1])):
            one += shares[entry] * first[cells[entry]]
            other += shares[entry] * second[cells[entry]]
        sums[piece, a], sums[piece, b] = one, other
