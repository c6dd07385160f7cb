"""How transmission drifts from week to week, in the whole region and in each zone.

Its parts add up to about an epidemic's growth in a week, so one set of sizes serves slow diseases
and fast ones. The manual says how the sizes were chosen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Floats
from geoepi.studies.forecast.kalman import KalmanUpdate, standard_normal


class Part(NamedTuple):
    """A value that keeps a share of itself each week, and takes a random step."""

    kept: float
    step: float
    # Its standard deviation before any counts.
    at_first: float


SLOW, FAST = range(2)
NATIONAL = Part(0.97, 0.045, 0.25), Part(0.6, 0.1, 0.75)
LOCAL = Part(0.94, 0.04, 0.08), Part(0.6, 0.1, 0.4)
# Growth from chance alone, which lasts one week: a least amount, and that for a count of one.
CHANCE_LEAST, CHANCE_OF_ONE = 0.06, 0.6
# Transmission is divided by 1 + response * recent, where `recent` is the share of the susceptible
# who were infected lately. The most exposed are infected first, and people take care, the more so
# the more of those round them die.
RESPONSE, RESPONSE_TO_DEATHS, RESPONSE_SPREAD, RECENT_KEPT = 4.0, 400.0, 0.7, 0.8
# How much of earlier years' growth at this time of year is expected again, and over what weeks.
SEASON_WEIGHT, SEASON_WEEKS = 0.7, 1.5
# How fast the national steps grow when counts surprise the filter, and shrink when they do not.
ADAPTING = 0.05
# A zone whose counts miss on one side week after week has changed. Its slow part moves that way, by
# about so much for each standard deviation, past the first, of a running sum of those misses.
CHANGE_STEP, MISSES_KEPT = 0.06, 0.6
GENERATION_POWER = 0.75
_YEAR_WEEKS = 365.25 / 7


@dataclass
class Drift:
    """Arrays end in the axes [member] or [member, zone]."""

    # The log of the reproduction number that one unit of growth stands for.
    scale: float
    usual_log_response: float
    national: Floats
    local: Floats
    log_response: Floats
    log_recent: Floats
    # [zone]: the running sum of its own misses, whose standard deviation would be 1 by chance.
    misses: Floats
    # [week]: the national growth so far, and how much the counts said of it, from 0 to 1.
    growth: Floats
    known: Floats
    volatility: float = 1.0

    @classmethod
    def at_first(
        cls,
        rng: np.random.Generator,
        members: int,
        zones: int,
        weeks: int,
        generation_days: float,
        deaths: float,
    ) -> "Drift":
        """`deaths` is the share of everybody who would die if all the susceptible were infected."""
        response = np.log(RESPONSE + RESPONSE_TO_DEATHS * deaths)
        national = np.array([part.at_first * standard_normal(rng, members) for part in NATIONAL])
        # Counts usually begin because they are rising.
        national[FAST] += 0.2
        return cls(
            (generation_days / 7) ** GENERATION_POWER,
            response,
            national,
            np.array([part.at_first * standard_normal(rng, members, zones) for part in LOCAL]),
            response + RESPONSE_SPREAD * standard_normal(rng, members),
            np.full((members, zones), -30.0),
            np.zeros(zones),
            *np.zeros((2, weeks)),
        )

    def step(self, rng: np.random.Generator) -> None:
        """Go on to the next week."""
        changed = CHANGE_STEP * np.clip(np.abs(self.misses) - 1, 0, 2)
        steps = [self.volatility * part.step for part in NATIONAL]
        steps += [np.hypot(LOCAL[SLOW].step, changed), LOCAL[FAST].step]
        for part, step, own in zip(
            NATIONAL + LOCAL, steps, [*self.national, *self.local], strict=True
        ):
            own *= part.kept
            own += step * standard_normal(rng, *own.shape)
        self.local[SLOW] += np.sign(self.misses) * changed
        self.misses *= MISSES_KEPT
        self.log_response += 0.005 * (self.usual_log_response - self.log_response)
        self.log_response += 0.1 * RESPONSE_SPREAD * standard_normal(rng, len(self.log_response))

    def log_number(self, week: int) -> Floats:
        """The log of the reproduction number, but for immunity and the scenario's own controls."""
        growth = self.national.sum(axis=0)[:, None] + self.season(week) + self.local.sum(axis=0)
        response = np.logaddexp(0, self.log_response[:, None] + self.log_recent)
        return np.asarray(np.clip(self.scale * growth, -3, 3) - response)

    def chance(self, rng: np.random.Generator, counts: Floats) -> Floats:
        """What chance adds to that for a week, which leaves the mean number as it is.

        `counts[zone]` were expected the week before.
        """
        growth = np.minimum(np.sqrt(CHANCE_LEAST**2 + CHANCE_OF_ONE**2 / (counts + 0.2)), 1)
        spread = np.minimum(self.scale * growth, 1)
        return np.asarray(spread * standard_normal(rng, *self.log_recent.shape) - spread**2 / 2)

    def add_infections(self, share: Floats) -> None:
        self.log_recent = np.log(RECENT_KEPT * np.exp(self.log_recent) + share + 1e-30)

    def season(self, week: int) -> float:
        """What earlier years' growth at this time of year suggests, over its mean."""
        earlier = np.arange(max(week - 26, 0))
        known, growth = self.known[earlier], self.growth[earlier]
        if np.count_nonzero(known) < 20:
            return 0.0
        apart = (week - earlier + _YEAR_WEEKS / 2) % _YEAR_WEEKS - _YEAR_WEEKS / 2
        weights = known * np.exp(-0.5 * (apart / SEASON_WEEKS) ** 2) / (2.5 * SEASON_WEEKS)
        above = growth - np.average(growth, weights=known)
        return float(SEASON_WEIGHT * (weights @ above) / (weights.sum() + 0.5))

    def correct(self, update: KalmanUpdate, week: int) -> None:
        for values in (*self.national, self.log_response):
            values += update.of_nation(values)
        self.local += update.of_zones(self.local)
        self.log_recent = np.minimum(self.log_recent + update.of_zones(self.log_recent), 0)
        if update.own_misses.size == self.misses.size:
            self.misses += np.sqrt(1 - MISSES_KEPT**2) * update.own_misses
        self.growth[week] = self.national.sum(axis=0).mean() + self.season(week)
        self.known[week] = min(self.known[week] + update.information, 1)
        if update.information > 0.3:
            excess = min(update.surprise, 9) - update.information
            self.volatility = float(
                np.clip(self.volatility**0.98 * np.exp(ADAPTING * excess), 0.3, 3)
            )
