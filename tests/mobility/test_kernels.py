"""Each way of storing a matrix gives SciPy's products."""

import numpy as np
import pytest
from scipy import sparse

from geoepi.mobility.kernels.diagonals import diagonals_of
from geoepi.mobility.kernels.panels import Panels
from geoepi.mobility.kernels.sparse import Product
from geoepi.mobility.local_mixing import local_mixing
from geoepi.space.lattice import Lattice

RNG = np.random.default_rng(0)


def with_entries(counts, columns=700):
    starts = np.cumsum([0, *counts])
    entries = RNG.random(starts[-1]), RNG.integers(0, columns, starts[-1]), starts
    return sparse.csr_array(entries, shape=(len(counts), columns))


def blur(axis):
    """Of a lattice with holes, over several blocks of cells."""
    return local_mixing(Lattice.from_array(1.0 * (RNG.random((50, 90)) > 0.01), 5), 5)[1][axis]


MATRICES = {
    "one entry a row": (with_entries([1] * 2500), False),
    "two": (with_entries([2] * 2500), False),
    "any number": (with_entries(RNG.integers(0, 9, 2500)), False),
    "a few long rows": (with_entries([600] * 3), False),
    "no entries": (with_entries([0] * 5), False),
    "identity": (sparse.eye_array(3000, format="csr"), True),
    "blur down": (blur(0), True),
    "blur across, backwards": (sparse.csr_array(blur(1).T), True),
}


@pytest.mark.parametrize(("matrix", "has_diagonals"), MATRICES.values(), ids=MATRICES)
def test_a_product_is_the_matrixs_whatever_other_vectors_come_with_it(matrix, has_diagonals):
    assert (diagonals_of(matrix) is not None) == has_diagonals
    product, vectors = Product(matrix), np.random.default_rng(1).random((3, matrix.shape[1]))
    found, expected = product(vectors), vectors @ matrix.T
    np.testing.assert_allclose(found, expected, rtol=1e-13)
    np.testing.assert_allclose(product(vectors, np.ones(found.shape)), 1 + expected, rtol=1e-13)
    np.testing.assert_array_equal(product(vectors[1:2])[0], found[1])


@pytest.mark.parametrize("size", [1, 7, 8, 50, 4200])
def test_panels_multiply_as_the_matrix_does(size):
    rng = np.random.default_rng(size)
    matrix = sparse.random_array(
        (size, size), density=min(10 / size, 1), random_state=rng, dtype="float32"
    )
    panels = Panels(sparse.csr_array(matrix))
    # In a panel, any of the vectors may have nobody.
    vectors = rng.random((5, size)) * (rng.random((5, size)) < 0.3)
    for product, expected in [(panels.average, matrix.T), (panels.carry, matrix)]:
        np.testing.assert_allclose(product(vectors), vectors @ expected, rtol=1e-12)
        np.testing.assert_array_equal(product(vectors[3:4])[0], product(vectors)[3])
