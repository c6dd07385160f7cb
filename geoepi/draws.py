"""Counter-based random draws.

A draw is a hash of its key (seed, run, purpose, day) and its cell, not the next value of a
sequence. So threads may visit cells in any order, and two scenarios that share a seed meet the
same luck in the same cell on the same day.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from geoepi.compiled import Floats, kernel

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Below this mean, walking up the distribution is quicker than rejection.
_INVERSION_MEAN = 20.0


@dataclass(frozen=True)
class Draws:
    """The luck of one run."""

    seed: int
    run: int = 0

    def key(self, purpose: str, step: int = 0) -> Key:
        text = f"{self.seed}/{self.run}/{purpose}/{step}".encode()
        return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little"))

    def generator(self, purpose: str, step: int = 0) -> np.random.Generator:
        """For draws made outside kernels, such as choosing cells."""
        return np.random.Generator(np.random.Philox(key=int(self.key(purpose, step))))


@kernel
def branch(key: Key, index: int) -> Key:
    """An independent key for each index: the SplitMix64 output at that position."""
    bits = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: Key, index: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(branch(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def normal(key: Key, index: int) -> float:
    own = branch(key, index)
    return math.sqrt(-2 * math.log(uniform(own, 0))) * math.cos(2 * math.pi * uniform(own, 1))


@kernel
def binomial(key: Key, index: int, trials: float, chance: float) -> float:
    """An exact binomial draw. `trials` is a whole number."""
    luck = uniform(key, index)
    # No success has a chance of at least 1 - mean, so most rare events need no more work.
    if luck > trials * chance:
        return 0.0
    return _binomial(branch(key, index), 1 - luck, trials, chance)


@kernel
def draw_shares(key: Key, people: Floats, share: Floats) -> Floats:
    """A binomial draw for each cell."""
    drawn = np.empty(people.size)
    for cell in range(people.size):
        drawn[cell] = binomial(key, cell, people[cell], share[cell])
    return drawn


@kernel
def _binomial(key: Key, quantile: float, trials: float, chance: float) -> float:
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer >= _INVERSION_MEAN:
        count = _by_rejection(key, trials, rarer)
    else:
        count = _by_inversion(quantile if chance <= 0.5 else 1 - quantile, trials, rarer)
    return count if chance <= 0.5 else trials - count


@kernel
def _by_inversion(quantile: float, trials: float, chance: float) -> float:
    odds = chance / (1 - chance)
    mass = math.exp(trials * math.log1p(-chance))
    count = 0.0
    while quantile > mass and count < trials and mass > 1e-18:
        quantile -= mass
        count += 1
        mass *= odds * (trials - count + 1) / count
    return count


@kernel
def _by_rejection(key: Key, trials: float, chance: float) -> float:
    """Transformed rejection with squeeze (Hörmann 1993, BTRS), for a chance up to a half."""
    spread = math.sqrt(trials * chance * (1 - chance))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    mode = math.floor((trials + 1) * chance)
    attempt = 0
    while True:
        u, v = uniform(key, attempt) - 0.5, uniform(key, attempt + 1)
        attempt += 2
        rest = 0.5 - abs(u)
        count = float(math.floor((2 * a / rest + b) * u + trials * chance + 0.5))
        if count < 0 or count > trials:
            continue
        if rest >= 0.07 and v <= 0.92 - 4.2 / b:
            return count
        against_mode = (
            math.lgamma(mode + 1)
            + math.lgamma(trials - mode + 1)
            - math.lgamma(count + 1)
            - math.lgamma(trials - count + 1)
            + (count - mode) * math.log(chance / (1 - chance))
        )
        if math.log(v * (2.83 + 5.1 / b) * spread / (a / (rest * rest) + b)) <= against_mode:
            return count
