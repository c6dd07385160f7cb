"""Daily totals by zone, taken a block of cells at a time while the block is in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import BLOCK, Floats, Ints, block_count, kernel


class Pieces(NamedTuple):
    """A piece is one zone's part of one block. Each `_edges` array starts and ends its items."""

    block_edges: Ints
    piece_edges: NDArray[np.uint32]
    cells: NDArray[np.uint32]
    shares: Floats
    sums: Floats


class ZoneSums:
    def __init__(self, shares: sparse.csr_array, columns: int) -> None:
        zones, entries = max(shares.shape[0], 1), shares.tocoo()
        keys = entries.col.astype(np.int64) // BLOCK * zones + entries.row
        order = np.argsort(keys, kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        self.pieces = Pieces(
            np.searchsorted(keys // zones, np.arange(block_count(shares.shape[1]) + 1)),
            np.append(starts, order.size).astype(np.uint32),
            entries.col[order].astype(np.uint32),
            entries.data[order].astype(np.float64),
            np.zeros((keys.size, columns)),
        )
        owners = np.ones(keys.size), (keys % zones, np.arange(keys.size))
        self._owners = sparse.csr_array(owners, shape=(zones, keys.size))

    def totals(self) -> Floats:
        return np.asarray(self._owners @ self.pieces.sums)


@kernel
def sum_block(pieces: Pieces, block: int, counts: Floats, new: Floats, deaths: Floats) -> None:
    rows = counts.shape[0]
    if pieces.block_edges[block] == pieces.block_edges[block + 1]:
        return
    for row in range(0, rows, 2):
        other = min(row + 1, rows - 1)
        _sum_two(pieces, block, counts[row], row, counts[other], other)
    _sum_two(pieces, block, new, rows, deaths, rows + 1)


@kernel
def _sum_two(pieces: Pieces, block: int, first: Floats, a: int, second: Floats, b: int) -> None:
    block_edges, edges, cells, shares, sums = pieces
    for piece in range(block_edges[block], block_edges[block + 1]):
        one = other = 0.0
        for entry in range(np.uint64(edges[piece]), np.uint64(edges[piece + 1])):
            one += shares[entry] * first[cells[entry]]
            other += shares[entry] * second[cells[entry]]
        sums[piece, a], sums[piece, b] = one, other
