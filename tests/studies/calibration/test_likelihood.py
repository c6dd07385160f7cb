import numpy as np
import pytest

from geoepi.studies.calibration.likelihood import covariance


@pytest.mark.parametrize("size", [np.inf, 5])
def test_the_error_of_a_level_is_that_of_theory(size):
    """For n counts of mean m, the log of the mean has a variance of (1 / m + 1 / size) / n."""
    level, slopes = np.full(100, 400.0), np.ones((100, 1))
    found = covariance(level, level, slopes, size, np.arange(100), np.empty((0, 100)))
    assert found[0, 0] == pytest.approx((1 / 400 + 1 / size) / 100, rel=0.004)
