"""The ensemble Kalman update for one week's counts of one series.

It works on logs. Zones vary together only through a few national factors, and otherwise each by
itself, so a few hundred members serve any number of zones with no chance links between them.
"""

import numpy as np

from geoepi.compiled import Floats
from geoepi.studies.forecast.dispersion import Dispersion, peak_of

# A count that is over so many standard deviations off is given less weight.
_SURPRISE = 3.0
# Zones respond alike to a factor unless they differ by this many times the variance of chance.
_DIFFERENT = 2.0


def standard_normal(rng: np.random.Generator, members: int, *zones: int) -> Floats:
    """Draws whose mean and variance over the members, the first axis, are exactly 0 and 1."""
    draws = rng.standard_normal((members, *zones))
    draws -= draws.mean(axis=0)
    return np.asarray(draws / np.sqrt((draws**2).mean(axis=0)))


class KalmanUpdate:
    """What a week's `counts[place]` say of any value that the members have.

    `expected` is [member, place], and `factors` is [factor, member]. A count may be NaN.
    """

    def __init__(
        self,
        counts: Floats,
        expected: Floats,
        factors: Floats,
        dispersion: Dispersion,
        rng: np.random.Generator,
    ) -> None:
        known, counts = ~np.isnan(counts), np.nan_to_num(counts)
        logs, members = np.log(np.maximum(expected, 1e-30)), len(expected)
        mean = logs.mean(axis=0)
        logs -= mean
        variance = (logs**2).mean(axis=0) + 1e-6
        weight = known / (variance + dispersion.extra(np.exp(mean)) + np.exp(-mean))
        weight /= weight.sum()
        common = np.column_stack([logs @ weight, factors.T - factors.mean(axis=1)])
        self._factors = np.linalg.qr(common)[0].T * np.sqrt(members)
        loadings = self._loadings(logs, weight)
        self._residuals = logs - self._factors.T @ loadings
        own = (self._residuals**2).mean(axis=0) + 1e-6

        # The second pass sees each count in the light of what all say of the factors.
        centre = mean
        for _ in range(2):
            observed, noise = _as_normal(counts, centre, variance, dispersion)
            precision = known / (own + noise)
            left = np.linalg.inv(np.eye(len(loadings)) + (loadings * precision) @ loadings.T)
            shift = left @ (loadings @ (precision * (observed - mean)))
            centre, variance = (
                mean + shift @ loadings,
                own + (left @ loadings * loadings).sum(axis=0),
            )
        dispersion.learn(counts[known], centre[known], variance[known])
        # How many factors' worth was learnt, and the squared shift, which should be about as large.
        self.information = float(len(left) - np.trace(left))
        self.surprise = float(shift @ shift)

        misses = observed - mean - logs + np.sqrt(noise) * standard_normal(rng, *logs.shape)
        self._shifts = (misses * precision) @ loadings.T @ left
        self._pulls = precision * (misses - self._shifts @ loadings)
        # [place]: how far each count is from what the factors explain, in standard deviations.
        self.own_misses = np.clip(self._pulls.mean(axis=0) * np.sqrt(own + noise), -3, 3)

    def of_nation(self, values: Floats) -> Floats:
        """The change to `values[member]`."""
        return np.asarray(self._shifts @ (self._factors @ values) / len(values))

    def of_zones(self, values: Floats) -> Floats:
        """The change to `values[..., member, zone]`."""
        members, zones = values.shape[-2:]
        values = values - values.mean(axis=-2, keepdims=True)
        slopes = self._factors @ values / members
        change = self._shifts @ slopes
        if self._residuals.shape[1] == zones:
            shared = slopes * (self._factors @ self._residuals / members)
            covariance = np.einsum("...mz,mz->...z", values, self._residuals) / members
            change += (covariance - shared.sum(axis=-2))[..., None, :] * self._pulls
        return np.asarray(change)

    def _loadings(self, logs: Floats, weight: Floats) -> Floats:
        """[factor, place]. Left as they fell, their errors would add up to false information."""
        loadings = self._factors @ logs / len(logs)
        chance = ((logs - self._factors.T @ loadings) ** 2).mean(axis=0) / len(logs) + 1e-9
        usual = (loadings @ weight)[:, None]
        spread = ((loadings - usual) ** 2 / chance).mean(axis=1, keepdims=True)
        kept = 1 - _DIFFERENT / np.maximum(spread, _DIFFERENT)
        return np.asarray(usual + kept * (loadings - usual))


def _as_normal(
    counts: Floats, mean: Floats, variance: Floats, dispersion: Dispersion
) -> tuple[Floats, Floats]:
    """A normal observation of each log, and its variance, that would teach what the count does."""
    mode, curvature, _ = peak_of(counts, mean, variance, dispersion.extra(np.exp(mean)))
    observed, spread = mode + (mode - mean) / (variance * curvature), variance + 1 / curvature
    excess = np.abs(observed - mean) / (_SURPRISE * np.sqrt(spread))
    return observed, spread * np.maximum(excess, 1) - variance
