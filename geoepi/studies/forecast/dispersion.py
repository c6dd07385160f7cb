"""How counts scatter round what the model expects: negative binomial, by a learnt amount."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from geoepi.compiled import Floats

# The candidates for the two parts of the extra variance, and how likely the first is beforehand.
_RELATIVE = np.array([0.002, 0.01, 0.03, 0.1, 0.3])
_CLUSTERED = np.array([0.0, 0.25, 0.7, 2.0, 6.0])
_LOG_PRIOR = -0.5 * np.log(_RELATIVE / 0.05)[:, None] ** 2
# The weight that earlier weeks keep each week, and that of a count, as counts are not independent.
_MEMORY, _WEIGHT = 0.95, 0.3
# A week with fewer cases than this says nothing of their scatter.
_FEWEST = 5


class Peak(NamedTuple):
    """The likeliest log of an expected count, given the count and a normal prior on that log."""

    mode: Floats
    # Of the count's log likelihood there.
    curvature: Floats
    log_evidence: Floats


def peak_of(counts: Floats, mean: Floats, variance: Floats, extra: Floats) -> Peak:
    """Laplace's approximation. A count's variance is its mean, plus `extra` times its square."""
    size, own = 1 / extra, counts / (1 + counts * extra)
    mode = (mean / variance + own * np.log(np.maximum(counts, 1e-9))) / (1 / variance + own)
    for _ in range(5):
        chance = special.expit(mode - np.log(size))
        slope = counts - (counts + size) * chance - (mode - mean) / variance
        curvature = (counts + size) * chance * (1 - chance)
        mode = mode + np.clip(slope / (curvature + 1 / variance), -1, 1)
    odds = mode - np.log(size)
    evidence = special.gammaln(counts + size) - special.gammaln(size) + counts * odds
    evidence -= (counts + size) * np.logaddexp(0, odds)
    evidence -= (mode - mean) ** 2 / (2 * variance) + np.log1p(variance * curvature) / 2
    return Peak(mode, np.maximum(curvature, 1e-4), evidence)


@dataclass
class Dispersion:
    """The extra variance has a part that is relative to a count, and one from clusters of cases."""

    relative: float = 0.05
    clustered: float = 1.0
    _evidence: Floats = field(default_factory=lambda: np.zeros((_RELATIVE.size, _CLUSTERED.size)))

    def extra(self, expected: Floats) -> Floats:
        return self.relative + self.clustered / (1 + expected)

    def learn(self, counts: Floats, mean: Floats, variance: Floats) -> None:
        """Weigh the candidates by a week's counts, whose expected logs had this prior."""
        if counts.sum() > _FEWEST:
            telling = (counts > 0) | (mean > -1.2)
            counts, mean, variance = counts[telling], mean[telling], variance[telling]
            extra = _RELATIVE[:, None, None] + _CLUSTERED[:, None] / (1 + np.exp(mean))
            # One wild count, such as a backlog, must not decide for all the others.
            wild = peak_of(counts, mean, variance + 2, np.ones(1)).log_evidence - 4
            found = np.maximum(peak_of(counts, mean, variance, extra).log_evidence, wild)
            self._evidence = _MEMORY * self._evidence + found.sum(axis=-1)
        weights = special.softmax(_WEIGHT * (self._evidence + _LOG_PRIOR))
        self.relative = float(np.exp(weights.sum(axis=1) @ np.log(_RELATIVE)))
        self.clustered = float(weights.sum(axis=0) @ _CLUSTERED)

    def draw(self, rng: np.random.Generator, expected: Floats, each: int) -> Floats:
        """[draw, place]: so many counts for each member's `expected[member, place]`."""
        extra, means = self.extra(np.median(expected, axis=0)), np.tile(expected, (each, 1))
        rates = means * extra * rng.standard_gamma(1 / extra, means.shape)
        return np.asarray(rng.poisson(np.minimum(rates, 1e12)), dtype=np.float64)
