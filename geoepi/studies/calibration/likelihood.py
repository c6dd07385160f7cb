"""How likely counts are under a model, and how well they pin its parameters down."""

import numpy as np
from scipy import optimize, special

from geoepi.compiled import Floats, Ints

# A model that expects nobody must still allow a stray case.
BACKGROUND = 0.05
_SIZE_BOUNDS = (0.05, 1e6)


def negative_log_likelihood(
    cases: Floats, expected: Floats, *, poisson: bool
) -> tuple[float, float]:
    """The negative log-likelihood, and the negative binomial's size k at which it is least.

    The variance of a count is mean + mean^2 / k.
    """
    mean = expected + BACKGROUND
    constant = special.gammaln(cases + 1).sum()
    if poisson:
        return float(constant + (mean - cases * np.log(mean)).sum()), np.inf

    def at(log_size: float) -> float:
        size = np.exp(log_size)
        terms = special.gammaln(cases + size) - special.gammaln(size)
        terms += cases * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
        return float(constant - terms.sum())

    best = optimize.minimize_scalar(at, bounds=np.log(_SIZE_BOUNDS), method="bounded")
    return float(best.fun), float(np.exp(best.x))


def covariance(
    cases: Floats,
    expected: Floats,
    slopes: Floats,
    size: Floats | float,
    day: Ints,
    other_runs: Floats,
) -> Floats:
    """Of parameters near their estimates. `slopes[count, parameter]` is d log(mean) / d parameter.

    Reporting noise gives the larger of the likelihood's own error and a Newey-West sandwich, which
    allows for errors that last. A random model adds the spread of the estimates that its
    `other_runs` would give, since one outbreak's chance events shift every count after it together.
    """
    mean = expected + BACKGROUND
    weight = 1 / (1 + mean / size)
    # The ridge leaves a parameter that the counts say nothing of as wide as its bounds.
    inverse = np.linalg.inv((slopes.T * (weight * mean)) @ slopes + np.eye(slopes.shape[1]))
    influence = (slopes * weight[:, None]) @ inverse

    dates, at = np.unique(day, return_inverse=True)
    pulls = np.zeros((dates.size, slopes.shape[1]))
    np.add.at(pulls, at, influence * (cases - mean)[:, None])
    lags = int(np.sqrt(dates.size))
    lasting = pulls.T @ pulls
    for lag in range(1, lags + 1):
        lagged = pulls[lag:].T @ pulls[:-lag]
        lasting += (1 - lag / (lags + 1)) * (lagged + lagged.T)
    found = _larger_of(np.asarray(inverse, np.float64), lasting)
    if len(other_runs) > 1:
        found = found + np.cov(other_runs @ influence, rowvar=False)
    return found


def _larger_of(one: Floats, other: Floats) -> Floats:
    """Each parameter's larger variance, with the correlations of the larger in every direction."""
    root = np.linalg.cholesky((one + one.T) / 2)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, other).T))
    wider = (root @ axes * np.maximum(ratios, 1)) @ (root @ axes).T
    scale = np.sqrt(np.maximum(np.diag(one), np.diag(other)) / np.diag(wider))
    return np.asarray(wider * np.outer(scale, scale))
