"""Sparse matrices whose products run on all cores."""

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, threaded

Indices = NDArray[np.uint32]
Weights = NDArray[np.floating]


class Product:
    """Multiplies by one matrix, into a buffer that the next call reuses."""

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
        self._out = np.empty((2, matrix.shape[0]))

    def __call__(self, values: Floats, out: Floats | None = None) -> Floats:
        result: Floats = self._out[0] if out is None else out
        _multiply(*self._matrix, values, result)
        return result

    def pair(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Two products for little more than the cost of one, since the matrix is read once."""
        _multiply_pair(*self._matrix, first, second, self._out)
        return self._out[0], self._out[1]


class Chain:
    """A product of matrices that is cheaper to apply one by one than to multiply out."""

    def __init__(self, *matrices: sparse.sparray) -> None:
        self._back = [Product(matrix) for matrix in reversed(matrices)]
        self._forth = [Product(matrix.T) for matrix in matrices]

    def carry(self, people: Floats, infectious: Floats) -> tuple[Floats, Floats]:
        """Move people from the first matrix's rows to the last one's columns."""
        for product in self._forth:
            people, infectious = product.pair(people, infectious)
        return people, infectious

    def average(self, values: Floats, out: Floats | None = None) -> Floats:
        """Bring values back the other way."""
        for product in self._back:
            values = product(values, out if product is self._back[-1] else None)
        return values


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
    starts: Indices, columns: Indices, weights: Weights, values: Floats, out: Floats
) -> None:
    for row in prange(out.size):
        result = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            result += weights[entry] * values[columns[entry]]
        out[row] = result


@threaded
def _multiply_pair(
    starts: Indices, columns: Indices, weights: Weights, first: Floats, second: Floats, out: Floats
) -> None:
    for row in prange(out.shape[1]):
        one = other = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            one += weights[entry] * first[columns[entry]]
            other += weights[entry] * second[columns[entry]]
        out[0, row], out[1, row] = one, other
