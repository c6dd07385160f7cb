"""A sparse matrix that is made of stretches of diagonals with one weight each, as a blur's is.

A product is then a few passes along each row of the lattice, in vector instructions.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoepi.compiled import BLOCK, Floats, Ints, block_count, block_of, fill, in_order
from geoepi.cores import on_all_cores, threaded

# Where stretches are shorter than this on average, going row by row is as quick.
_LEAST_LENGTH = 8


class Diagonals(NamedTuple):
    """Each stretch lies in one block of rows. `edges` says where each block's start and end."""

    edges: Ints
    rows: Ints
    columns: Ints
    lengths: Ints
    weights: Floats


def diagonals_of(matrix: sparse.csr_array) -> Diagonals | None:
    """None if the matrix is not of that kind."""
    middle = matrix.shape[0] // 2
    # A large matrix is judged by a part of it, since all of it would take long to sort.
    for part in (matrix[max(middle - 2 * BLOCK, 0) : middle + 2 * BLOCK], matrix):
        found = _stretches(part.tocoo())
        if not 0 < _LEAST_LENGTH * found.rows.size <= part.nnz:
            return None
    return found


def _stretches(entries: sparse.coo_array) -> Diagonals:
    rows = entries.row.astype(np.int64)
    diagonal = rows // BLOCK * sum(entries.shape) + entries.col - rows % BLOCK
    order = np.argsort(diagonal, kind="stable")
    rows, weights = rows[order], entries.data[order].astype(np.float64)
    is_new = np.ones(rows.size, dtype=bool)
    is_new[1:] = (np.diff(diagonal[order]) != 0) | (np.diff(rows) != 1) | (np.diff(weights) != 0)
    first = np.flatnonzero(is_new)
    edges = np.searchsorted(rows[first] // BLOCK, np.arange(-(-entries.shape[0] // BLOCK) + 1))
    columns, lengths = entries.col[order[first]].astype(np.int64), np.diff(first, append=rows.size)
    return Diagonals(edges, rows[first], columns, lengths, weights[first])


@threaded
def multiply_diagonals(matrix: Diagonals, vectors: Floats, out: Floats, add: bool) -> None:
    on_all_cores(_multiply_block, block_count(out.shape[1]), (matrix, vectors, out, add))


@in_order
def _multiply_block(block: int, matrix: Diagonals, vectors: Floats, out: Floats, add: bool) -> None:
    for vector in range(len(out)):
        values, into = vectors[vector], out[vector]
        if not add:
            fill(into[block_of(block)], 0.0)
        for stretch in range(matrix.edges[block], matrix.edges[block + 1]):
            row, column = np.uint64(matrix.rows[stretch]), np.uint64(matrix.columns[stretch])
            weight = matrix.weights[stretch]
            for i in range(np.uint64(matrix.lengths[stretch])):
                into[row + i] += weight * values[column + i]
