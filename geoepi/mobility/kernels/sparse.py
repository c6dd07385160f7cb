"""Sparse matrices whose products run on all cores."""

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, block_count, block_of, in_order, threaded

Indices = NDArray[np.uint32]
Weights = NDArray[np.floating]


class Product:
    """Multiplies each row of an array by one matrix."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csr_array(matrix)
        # Unsigned indices spare Numba a test for negative ones in the inner loop.
        starts, columns = (
            x.astype(np.int32, copy=False).view(np.uint32) for x in (matrix.indptr, matrix.indices)
        )
        weights = (
            matrix.data
            if matrix.dtype == np.float32
            else matrix.data.astype(np.float64, copy=False)
        )
        self._matrix = starts, columns, weights
        self._size = matrix.shape[0]

    def __call__(self, vectors: Floats, add_to: Floats | None = None) -> Floats:
        result = np.empty((len(vectors), self._size)) if add_to is None else add_to
        _multiply(*self._matrix, vectors, result, add_to is not None)
        return result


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
def _multiply(
    starts: Indices, columns: Indices, weights: Weights, vectors: Floats, out: Floats, add: bool
) -> None:
    """A block of the matrix is read from memory once, and serves every vector."""
    for block in prange(block_count(out.shape[1])):
        at = block_of(block)
        edges = starts[at.start : at.stop + 1]
        for row in range(0, len(out) - 1, 2):
            pair = vectors[row], vectors[row + 1], out[row][at], out[row + 1][at]
            _multiply_two(edges, columns, weights, *pair, add)
        if len(out) % 2:
            _multiply_one(edges, columns, weights, vectors[-1], out[-1][at], add)


@in_order
def _multiply_one(
    edges: Indices, columns: Indices, weights: Weights, values: Floats, out: Floats, add: bool
) -> None:
    for row in range(out.size):
        result = out[row] if add else 0.0
        for entry in range(np.uint64(edges[row]), np.uint64(edges[row + 1])):
            result += weights[entry] * values[columns[entry]]
        out[row] = result


@in_order
def _multiply_two(
    edges: Indices,
    columns: Indices,
    weights: Weights,
    first: Floats,
    second: Floats,
    out: Floats,
    other_out: Floats,
    add: bool,
) -> None:
    """The very sums of `_multiply_one`, for little more than its cost."""
    for row in range(out.size):
        one, other = (out[row], other_out[row]) if add else (0.0, 0.0)
        for entry in range(np.uint64(edges[row]), np.uint64(edges[row + 1])):
            one += weights[entry] * first[columns[entry]]
            other += weights[entry] * second[columns[entry]]
        out[row], other_out[row] = one, other
