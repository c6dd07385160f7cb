"""Sparse matrices whose products run on all cores."""

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, threaded


class Product:
    """Multiplies by one matrix, into a buffer that the next call reuses."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csr_array(matrix)
        # Unsigned indices spare Numba a test for negative ones in the inner loop.
        self._starts = matrix.indptr.astype(np.uint64)
        self._columns = matrix.indices.astype(np.uint32)
        self._weights = matrix.data.astype(np.float64, copy=False)
        self._out = np.empty(matrix.shape[0])

    def __call__(self, values: Floats) -> Floats:
        _multiply(self._starts, self._columns, self._weights, values, self._out)
        return self._out


class Chain:
    """A product of matrices that is cheaper to apply one by one than to multiply out."""

    def __init__(self, *matrices: sparse.sparray) -> None:
        self._back = [Product(matrix) for matrix in reversed(matrices)]
        self._forth = [Product(matrix.T) for matrix in matrices]

    def carry(self, values: Floats) -> Floats:
        """Move people from the first matrix's rows to the last one's columns."""
        for product in self._forth:
            values = product(values)
        return values

    def average(self, values: Floats) -> Floats:
        """Bring values back the other way."""
        for product in self._back:
            values = product(values)
        return values


def scale_rows(matrix: sparse.sparray, factors: Floats) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(factors) @ matrix)


def rows_summing_to_one(matrix: sparse.sparray) -> sparse.csr_array:
    """Empty rows stay empty."""
    sums = matrix.sum(axis=1)
    return scale_rows(matrix, 1 / np.where(sums > 0, sums, 1))


@threaded
def _multiply(
    starts: NDArray[np.uint64],
    columns: NDArray[np.uint32],
    weights: Floats,
    values: Floats,
    out: Floats,
) -> None:
    for row in prange(out.size):
        result = 0.0
        for entry in range(starts[row], starts[row + 1]):
            result += weights[entry] * values[columns[entry]]
        out[row] = result
