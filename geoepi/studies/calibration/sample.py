"""A joint sample of a calibration's estimates."""

import numpy as np
from scipy import special
from scipy.stats import qmc

from geoepi.compiled import Floats

SAMPLE_ROWS = 100
_CANDIDATES = 2**14


def joint_points(best: Floats, covariance: Floats, rng: np.random.Generator) -> Floats:
    """[row, parameter] in the unit cube: `best`, and then draws from the normal law round it.

    Draws outside the cube are dropped, since moving them to its faces would break their
    correlations. Sobol's points keep even the first few rows spread evenly.
    """
    even = qmc.Sobol(best.size, seed=int(rng.integers(2**31))).random(_CANDIDATES)
    variances, axes = np.linalg.eigh(covariance)
    normal = special.ndtri(even.clip(1e-9, 1 - 1e-9))
    points = best + (normal * np.sqrt(np.maximum(variances, 0))) @ axes.T
    outside = np.abs(points - points.clip(0, 1)).sum(axis=1)
    # Only if too few lie inside are the nearest of the others taken.
    chosen = np.argsort(outside, kind="stable")[: SAMPLE_ROWS - 1]
    return np.vstack([best, points[chosen].clip(0, 1)])
