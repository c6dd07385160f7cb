"""Sparse matrices whose products run on all cores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import BLOCK, Floats, in_order
from geoepi.cores import on_all_cores, threaded
from geoepi.mobility.kernels.diagonals import diagonals_of, multiply_diagonals

Indices = NDArray[np.uint32]
Weights = NDArray[np.floating]
# Smaller matrices' weights are all kept in double precision, so that one kernel serves them.
_MANY_ENTRIES = 2_000_000
_FEWEST_BLOCKS = 16


class Product:
    """Multiplies each row of an array by one matrix."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csr_array(matrix)
        self._size, self._diagonals = matrix.shape[0], diagonals_of(matrix)
        if self._diagonals:
            return
        # Unsigned indices spare Numba a test for negative ones in the inner loop.
        starts, columns = (
            x.astype(np.int32, copy=False).view(np.uint32) for x in (matrix.indptr, matrix.indices)
        )
        counts, weights = np.diff(starts), matrix.data
        if not (weights.dtype == np.float32 and weights.size > _MANY_ENTRIES):
            weights = weights.astype(np.float64, copy=False)
        width = next((width for width in (1, 2) if (counts == width).all()), 0)
        self._rows = _Rows(width, starts[:0].copy() if width else starts, columns, weights)

    def __call__(self, vectors: Floats, add_to: Floats | None = None) -> Floats:
        result = np.empty((len(vectors), self._size)) if add_to is None else add_to
        if self._diagonals:
            multiply_diagonals(self._diagonals, vectors, result, add_to is not None)
        else:
            _multiply(self._rows, vectors, result, add_to is not None)
        return result


class _Rows(NamedTuple):
    # The entries of every row, if that is 1 or 2. Otherwise 0, and `starts` says where each begins.
    width: int
    starts: Indices
    columns: Indices
    weights: Weights


class Chain:
    """A product of matrices that is cheaper to apply one by one than to multiply out."""

    def __init__(self, *matrices: sparse.sparray) -> None:
        self._back = [Product(matrix) for matrix in reversed(matrices)]
        self._forth = [Product(matrix.T) for matrix in matrices]

    def carry(self, people: Floats, add_to: Floats | None = None) -> Floats:
        """Move people from the first matrix's rows to the last one's columns."""
        return _in_turn(self._forth, people, add_to)

    def average(self, values: Floats, add_to: Floats | None = None) -> Floats:
        """Bring values back the other way."""
        return _in_turn(self._back, values, add_to)


def _in_turn(products: list[Product], vectors: Floats, add_to: Floats | None) -> Floats:
    for product in products:
        vectors = product(vectors, add_to if product is products[-1] else None)
    return vectors


def scale_rows(matrix: sparse.sparray, factors: Floats) -> sparse.csr_array:
    scaled = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    scaled.data *= factors.repeat(np.diff(scaled.indptr))
    return scaled


def rows_summing_to_one(matrix: sparse.sparray) -> sparse.csr_array:
    """Empty rows stay empty."""
    sums = matrix.sum(axis=1)
    return scale_rows(matrix, 1 / np.where(sums > 0, sums, 1))


@threaded
def _multiply(matrix: _Rows, vectors: Floats, out: Floats, add: bool) -> None:
    """A block of the matrix is read from memory once, and serves every vector."""
    # Few rows may be long ones, as those of large clusters are.
    step = min(out.shape[1] // _FEWEST_BLOCKS + 1, BLOCK)
    on_all_cores(_multiply_block, -(-out.shape[1] // step), (step, matrix, vectors, out, add))


@in_order
def _multiply_block(
    block: int, step: int, matrix: _Rows, vectors: Floats, out: Floats, add: bool
) -> None:
    at = slice(block * step, (block + 1) * step)
    for row in range(0, len(out), 1 if matrix.width else 2):
        if matrix.width:
            _multiply_narrow(matrix, at.start, vectors[row], out[row][at], add)
        else:
            other = min(row + 1, len(out) - 1)
            pair = vectors[row], vectors[other], out[row][at], out[other][at]
            _multiply_two(matrix, at.start, *pair, add)


@in_order
def _multiply_narrow(matrix: _Rows, first: int, values: Floats, out: Floats, add: bool) -> None:
    start = matrix.width * first
    columns, weights = matrix.columns[start:], matrix.weights[start:]
    for row in range(out.size if matrix.width == 1 else 0):
        out[row] = (out[row] if add else 0.0) + weights[row] * values[columns[row]]
    for row in range(out.size if matrix.width == 2 else 0):
        one = (out[row] if add else 0.0) + weights[2 * row] * values[columns[2 * row]]
        out[row] = one + weights[2 * row + 1] * values[columns[2 * row + 1]]


@in_order
def _multiply_two(
    matrix: _Rows,
    start: int,
    first: Floats,
    second: Floats,
    out: Floats,
    other_out: Floats,
    add: bool,
) -> None:
    """Two vectors cost little more than one. They may be the same one."""
    edges, columns, weights = matrix.starts[start:], matrix.columns, matrix.weights
    for row in range(out.size):
        one, other = (out[row], other_out[row]) if add else (0.0, 0.0)
        for entry in range(np.uint64(edges[row]), np.uint64(edges[row + 1])):
            one += weights[entry] * first[columns[entry]]
            other += weights[entry] * second[columns[entry]]
        out[row], other_out[row] = one, other
