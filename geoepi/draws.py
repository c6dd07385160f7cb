"""Counter-based random draws.

A draw is a hash of its key (seed, run, purpose, day) and its cell, not the next value of a
sequence. So threads may visit cells in any order, and two scenarios that share a seed get the
same draws in the same cell on the same day.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from geoepi.compiled import BLOCK, Floats, filled, inlined, kernel

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Below this mean, walking up the distribution is quicker than rejection.
_INVERSION_MEAN = 20.0
_STEPS_TOGETHER, _FEW = 12, 32
_RECIPROCALS = 1 / np.arange(1.0, 101)
_ONE = np.float64(1).view(np.uint64)


@dataclass(frozen=True)
class RandomStreams:
    """Random streams for one run, keyed by purpose and day."""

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


@inlined
def uniform(key: Key, index: int) -> float:
    """Strictly between 0 and 1."""
    from_one_to_two = np.uint64(branch(key, index) >> np.uint64(12) | _ONE).view(np.float64)
    return float(from_one_to_two - (1 - 2.0**-53))


@kernel
def normal(key: Key, index: int) -> float:
    own = branch(key, index)
    return math.sqrt(-2 * math.log(uniform(own, 0))) * math.cos(2 * math.pi * uniform(own, 1))


@inlined
def binomial(key: Key, index: int, trials: float, chance: float) -> float:
    """An exact binomial draw. `trials` is a whole number."""
    draw = uniform(key, index)
    # No success has a chance of at least 1 - mean, so most rare events need no more work.
    if draw > trials * chance:
        return 0.0
    none = math.exp(trials * math.log1p(-min(chance, 1 - chance)))
    return _binomial(branch(key, index), 1 - draw, trials, chance, none)


@kernel
def draw_shares(key: Key, people: Floats, share: Floats) -> Floats:
    """A binomial draw for each cell."""
    drawn = np.empty(people.size)
    for first in range(0, people.size, BLOCK):
        at = slice(first, first + BLOCK)
        binomials(key, first, people[at], share[at], drawn[at])
    return drawn


@kernel
def binomials(key: Key, first: int, trials: Floats, chance: Floats, out: Floats) -> None:
    """The draws of `binomial` for a block of indices, but faster.

    Those that need work are gathered, and take their first steps up the
    distribution together, in vector instructions.
    """
    possible = 0
    for i in range(out.size):
        possible += trials[i] * chance[i] > 0
    if not possible:
        filled(out, 0.0)
        return
    busy, count, needing = np.empty(out.size, dtype=np.uint32), 0, 0
    for i in range(out.size):
        out[i] = uniform(key, first + i)
        needing += out[i] <= trials[i] * chance[i]
    for i in range(out.size):
        # Where few need work, a branch is well predicted. Elsewhere it is quicker to have none.
        if needing * _FEW > out.size or out[i] <= trials[i] * chance[i]:
            busy[np.uint64(count)] = i
            count += out[i] <= trials[i] * chance[i]
    work = np.empty((5, count))
    draw, size, odds, mass, found = work[0], work[1], work[2], work[3], work[4]
    for at in range(count):
        draw[at], size[at], odds[at] = out[busy[at]], trials[busy[at]], chance[busy[at]]
    for at in range(count):
        mass[at] = _chance_of_none(size[at], odds[at])
    for at in range(count):
        found[at] = _first_steps(1 - draw[at], size[at], odds[at], mass[at])
    filled(out, 0.0)
    for at in range(count):
        if found[at] < 0:
            own = branch(key, first + busy[at])
            found[at] = _binomial(own, 1 - draw[at], size[at], odds[at], mass[at])
        out[busy[at]] = found[at]


@inlined
def _first_steps(quantile: float, trials: float, chance: float, mass: float) -> float:
    """`_by_inversion` with no branch, or -1 where that does not apply or needs more steps."""
    odds, count = chance / (1 - chance), 0.0
    for step in range(_STEPS_TOGETHER):
        quantile -= mass
        count += 1.0 if quantile > 0 else 0.0
        mass *= (odds * _RECIPROCALS[step]) * (trials - step)
    usual = (chance <= 0.5) & (trials * chance < _INVERSION_MEAN)
    return count if usual & (count < _STEPS_TOGETHER) else -1.0


@inlined
def _chance_of_none(trials: float, chance: float) -> float:
    """Of the rarer outcome, to 13 digits where inversion needs it, in plain arithmetic."""
    rarer = min(chance, 1 - chance)
    z = rarer / (2 - rarer)
    series = 0.0
    for term in range(15):
        series = series * (z * z) + _RECIPROCALS[28 - 2 * term]
    x = min(2 * z * series * trials, 32.0) / 64
    power = 1.0
    for term in range(14):
        power = 1 - power * (x * _RECIPROCALS[13 - term])
    for _ in range(6):
        power *= power
    return power


@kernel
def _binomial(key: Key, quantile: float, trials: float, chance: float, none: float) -> float:
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer >= _INVERSION_MEAN:
        count = _by_rejection(key, trials, rarer)
    else:
        count = _by_inversion(quantile if chance <= 0.5 else 1 - quantile, trials, rarer, none)
    return count if chance <= 0.5 else trials - count


@kernel
def _by_inversion(quantile: float, trials: float, chance: float, mass: float) -> float:
    odds, count = chance / (1 - chance), 0
    while quantile > mass and count < min(trials, _RECIPROCALS.size):
        quantile -= mass
        mass *= odds * (trials - count) * _RECIPROCALS[count]
        count += 1
    return float(count)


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
