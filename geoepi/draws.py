"""Counter-based random draws.

A draw is a hash of its key (seed, run, purpose, day) and its cell, not the next value of a
sequence. So threads may visit cells in any order, and two scenarios that share a seed get the
same draws in the same cell on the same day.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import BLOCK, Floats, block_kernel, fill, inlined, kernel, scratch

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Below this mean, walking up the distribution is quicker than rejection.
_INVERSION_MEAN = 20.0
# So many draws take so many steps up the distribution before each test for their end.
_DRAWS_TOGETHER, _STEPS_TOGETHER = 32, 4
_RECIPROCALS = 1 / np.arange(1.0, 101)
_OVER_FACTORIAL = np.cumprod([1.0, *_RECIPROCALS[:13]])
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
    return _second_half(_first_half(_position(key, index)))


@inlined
def _position(key: Key, index: int) -> Key:
    return np.uint64(key) + (np.uint64(index) + np.uint64(1)) * _GOLDEN


@inlined
def _first_half(bits: Key) -> Key:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return bits ^ (bits >> np.uint64(27))


@inlined
def _second_half(bits: Key) -> Key:
    bits = bits * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _as_share(bits: Key) -> float:
    from_one_to_two = np.uint64(bits >> np.uint64(12) | _ONE).view(np.float64)
    return float(from_one_to_two - (1 - 2.0**-53))


@inlined
def uniform(key: Key, index: int) -> float:
    """Strictly between 0 and 1."""
    return _as_share(branch(key, index))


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
    return _binomial(branch(key, index), 1 - draw, trials, chance)


@kernel
def draw_shares(key: Key, people: Floats, share: Floats) -> Floats:
    """A binomial draw for each cell."""
    drawn = np.empty(people.size)
    for first in range(0, people.size, BLOCK):
        at = slice(first, first + BLOCK)
        binomials(key, first, people[at], share[at], drawn[at])
    return drawn


@block_kernel
def binomials(key: Key, first: int, trials: Floats, chance: Floats, out: Floats) -> None:
    """The draws of `binomial` for a block of indices, but faster.

    Those that need work are gathered, and go up the distribution together, in vector instructions.
    """
    means, possible = scratch(out.size, np.float64), 0.0
    for i in range(out.size):
        means[i], out[i] = trials[i] * chance[i], 0.0
        possible += means[i]
    if not possible:
        return
    # `uniform` in two short loops, which let the processor overlap cells.
    bits, position = scratch(out.size, np.uint64), _position(key, first)
    for i in range(out.size):
        bits[i] = _first_half(position)
        position += _GOLDEN
    draws, needs_work = scratch(out.size, np.float64), scratch(out.size, np.uint8)
    for i in range(out.size):
        draws[i] = _as_share(_second_half(bits[i]))
    for i in range(out.size):
        needs_work[i] = draws[i] <= means[i]
    busy = scratch(out.size, np.uint32)
    count = positions_of(needs_work, busy)
    left, size = scratch(count, np.float64), scratch(count, np.float64)
    odds, mass = scratch(count, np.float64), scratch(count, np.float64)
    for at in range(count):
        left[at], size[at], odds[at] = 1 - draws[busy[at]], trials[busy[at]], chance[busy[at]]
    _chances_of_none(size, odds, mass)
    for at in range(count):
        left[at] *= _is_inverted(size[at], odds[at])
        odds[at] /= 1 - min(odds[at], 0.5)
    found = scratch(count, np.float64)
    _invert(left, size, odds, mass, found)
    for at in range(count):
        i = busy[at]
        out[i] = min(found[at], size[at])
        if not _is_inverted(size[at], chance[i]):
            out[i] = binomial(key, first + i, size[at], chance[i])


@block_kernel
def positions_of(flags: NDArray[np.uint8], out: NDArray[np.uint32]) -> int:
    """Write where a block's flags are 1, with no branch to mispredict, and give how many are."""
    count = np.uint64(0)
    for i in range(flags.size):
        out[count] = i
        count += flags[i]
    return np.intp(count)  # type: ignore[return-value]


@inlined
def _is_inverted(trials: float, chance: float) -> bool:
    return (chance <= 0.5) & (trials * chance < _INVERSION_MEAN)


@block_kernel
def _invert(left: Floats, trials: Floats, odds: Floats, mass: Floats, found: Floats) -> None:
    """`_by_inversion` for many quantiles, which are used up."""
    fill(found, 0.0)
    for first in range(0, left.size, _DRAWS_TOGETHER):
        together = range(np.uint64(first), np.uint64(min(first + _DRAWS_TOGETHER, left.size)))
        for done in range(0, _RECIPROCALS.size, _STEPS_TOGETHER):
            going_on = 0
            for i in together:
                quantile, here, count = left[i], mass[i], found[i]
                for step in range(_STEPS_TOGETHER):
                    quantile -= here
                    count += 1.0 if quantile > 0 else 0.0
                    here *= (odds[i] * _RECIPROCALS[done + step]) * (trials[i] - (done + step))
                left[i], mass[i], found[i] = quantile, here, count
                going_on += quantile > here
            if not going_on:
                break


@block_kernel
def _chances_of_none(trials: Floats, chance: Floats, out: Floats) -> None:
    """To 13 digits where inversion needs them. Short loops let the processor overlap cells."""
    for i in range(out.size):
        out[i] = chance[i] / (2 - chance[i])
    for i in range(out.size):
        square = out[i] * out[i]
        even = odd = 0.0
        for term in range(8):
            even = even * (square * square) + _RECIPROCALS[28 - 4 * term]
            odd = odd * (square * square) + _RECIPROCALS[30 - 4 * term]
        out[i] = min(2 * out[i] * (even + square * odd) * trials[i], 32.0) / 64
    for i in range(out.size):
        even = odd = 0.0
        for term in range(7):
            even = even * (out[i] * out[i]) + _OVER_FACTORIAL[12 - 2 * term]
            odd = odd * (out[i] * out[i]) + _OVER_FACTORIAL[13 - 2 * term]
        out[i] = even - out[i] * odd
    for i in range(out.size):
        for _ in range(6):
            out[i] *= out[i]


@block_kernel
def _binomial(key: Key, quantile: float, trials: float, chance: float) -> float:
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer >= _INVERSION_MEAN:
        count = _by_rejection(key, trials, rarer)
    else:
        count = _by_inversion(quantile if chance <= 0.5 else 1 - quantile, trials, rarer)
    return count if chance <= 0.5 else trials - count


@block_kernel
def _by_inversion(quantile: float, trials: float, chance: float) -> float:
    odds, mass, count = chance / (1 - chance), math.exp(trials * math.log1p(-chance)), 0
    while quantile > mass and count < min(trials, _RECIPROCALS.size):
        quantile -= mass
        mass *= odds * (trials - count) * _RECIPROCALS[count]
        count += 1
    return float(count)


@block_kernel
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
