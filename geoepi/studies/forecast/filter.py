"""The ensemble filter: runs of a scenario that go on by weeks, and are corrected by the counts."""

import copy
import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import linalg

from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.scenario import Scenario
from geoepi.simulate.stacked import Snapshot, StackedRuns
from geoepi.studies.forecast.dispersion import Dispersion
from geoepi.studies.forecast.drift import Drift, Part
from geoepi.studies.forecast.kalman import KalmanUpdate, standard_normal
from geoepi.studies.forecast.series import Reporting, mean_generation_days, outcome_of, settings_of
from geoepi.studies.forecast.weeks import WeeklyCounts

# Of the log of a zone's reported share, against the region's.
ZONE_SHARE = Part(0.98, 0.06, 0.3)
# The spread of the log of what all zones report in one week, such as a holiday's.
WEEK_NOISE = 0.06
# Cases a week from outside in a zone of the mean size, so that an epidemic can always return.
IMPORTED = 0.01
# The share of the depleted who are susceptible again after a week, by birth or loss of immunity.
RENEWED = 1 / 52
# Counts change the estimates of this many weeks.
CORRECTED_WEEKS = 5
# A year's cases cannot stand for infections of more than this share of the susceptible.
_MOST_INFECTED = 0.6
_WEEKS_FOR_A_YEAR = 40


@dataclass
class _Series:
    """What the members hold of how one series is reported."""

    log_share: Floats
    log_zone_share: Floats
    week_noise: Floats
    dispersion: Dispersion = field(default_factory=Dispersion)

    @property
    def share(self) -> Floats:
        return np.asarray(np.exp(self.log_share[:, None] + self.log_zone_share))


@dataclass
class _Estimates:
    """All that the members hold besides their people."""

    first_week: int
    drift: Drift
    series: list[_Series]
    # [week, member, zone]: the logs of the latest reproduction numbers, the last week's first.
    log_numbers: Floats
    # [week, mean or standard deviation, place]: the same for every week.
    past_numbers: Floats
    # [series, week]: the counts of all places.
    totals: Floats


class Checkpoint(NamedTuple):
    """A filter after so many weeks. It has no estimates before the first case."""

    weeks: int
    people: Snapshot
    estimates: _Estimates | None


class Filter:
    """Week 0 is the scenario's days 1 to 7. Place 0 is the whole region, and the zones follow."""

    def __init__(
        self, scenario: Scenario, runs: StackedRuns, reporting: Sequence[Reporting]
    ) -> None:
        self.runs, self.reporting, self._scenario = runs, reporting, scenario
        self._attack_rate = settings_of(scenario).yearly_attack_rate
        self._people = np.maximum(runs.people_by_age.sum(axis=0), 1e-9)
        # The series whose share is best known ties the counts to a number of infections.
        self._anchor = int(np.argmin([each.spread for each in reporting]))
        self.weeks = 0
        self._estimates: _Estimates | None = None

    @property
    def weeks_followed(self) -> int:
        """Those since the first with a case."""
        return 0 if self._estimates is None else self.weeks - self._estimates.first_week

    @property
    def assumes_attack_rate(self) -> bool:
        """Whether the reported shares rest on forecast.yearly_attack_rate."""
        is_free = not self.reporting[self._anchor].is_stated
        return bool(self._attack_rate) and is_free and self.weeks_followed >= _WEEKS_FOR_A_YEAR

    @property
    def _now(self) -> _Estimates:
        assert self._estimates is not None
        return self._estimates

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.weeks, self.runs.snapshot(), copy.deepcopy(self._estimates))

    def restore(self, checkpoint: Checkpoint) -> None:
        self.weeks, self._estimates = checkpoint.weeks, copy.deepcopy(checkpoint.estimates)
        self.runs.restore(checkpoint.people)

    def follow(self, counts: Sequence[WeeklyCounts]) -> None:
        """Go on for a week, and correct the members by that week's counts of each series."""
        week, rng = self.weeks, self._rng("follow")
        totals = [np.nansum(each.counts[week]) for each in counts]
        if self._estimates is None:
            if not any(totals):
                self.weeks += 1
                return
            largest = int(np.argmax(totals))
            self._begin(rng, largest, counts[largest])
        self._now.totals[:, week] = totals
        self._keep_share_believable(rng)
        self._advance(rng)
        for index, own in enumerate(counts):
            if not np.isnan(own.counts[week]).all():
                self._correct(rng, index, own.counts[week], own.weights[week])
        self._record_numbers()

    def predict(self, weeks: int, draws: int) -> Floats:
        """[series, week, draw, zone]: the coming counts, with so many draws for each member."""
        today, rng, found = self.checkpoint(), self._rng("predict"), []
        for _ in range(weeks):
            self._advance(rng)
            found.append(
                [
                    series.dispersion.draw(rng, self._expected(index, np.ones((1, 7))), draws)
                    for index, series in enumerate(self._now.series)
                ]
            )
        self.restore(today)
        return np.swapaxes(found, 0, 1)

    def log_numbers(self) -> Floats:
        """[week, mean or standard deviation, place]: the logs of the reproduction numbers."""
        return self._now.past_numbers[: self.weeks]

    def transmission(self) -> Floats:
        """[member, zone]: today's factor on the scenario's own transmission."""
        return np.exp(self._now.drift.log_number(self.weeks - 1)) / self.runs.usual_r

    def log_shares(self, series: int) -> Floats:
        """[member]: the log of the share of infections that a series counts."""
        return self._now.series[series].log_share

    def _rng(self, purpose: str) -> np.random.Generator:
        date = self._scenario.start + datetime.timedelta(weeks=self.weeks)
        return RandomStreams(self._scenario.random_seed).generator(purpose, date.toordinal())

    def _begin(self, rng: np.random.Generator, index: int, first: WeeklyCounts) -> None:
        """Start each member near the first counts of one series."""
        runs, people = self.runs, self._people
        members, zones, weeks = runs.runs, people.size, self._scenario.days // 7
        series = [
            _Series(
                np.minimum(np.log(own.share) + own.spread * standard_normal(rng, members), 0),
                ZONE_SHARE.at_first * standard_normal(rng, members, zones),
                np.zeros(members),
            )
            for own in self.reporting
        ]
        by_age = runs.people_by_age.sum(axis=1)
        generation = mean_generation_days(runs.courses, by_age)
        deaths = outcome_of("deaths", runs.courses, by_age).share * runs.susceptible_share
        self._estimates = _Estimates(
            self.weeks,
            Drift.at_first(rng, members, zones, weeks, generation, deaths),
            series,
            np.zeros((0, members, zones)),
            np.full((weeks, 2, 1 + zones), np.nan),
            np.zeros((len(series), weeks)),
        )
        weekly = (
            7 * first.counts[self.weeks] / np.maximum(first.weights[self.weeks].sum(axis=1), 0.1)
        )
        even = np.nanmean(weekly) * weekly.size * people / people.sum()
        weekly = np.where(np.isnan(weekly), even, weekly) if weekly.size == zones else even
        weekly = (weekly + 0.05 * even + IMPORTED) * people
        weekly /= np.maximum(runs.people_by_age[self.reporting[index].bands].sum(axis=0), 1e-9)
        doubt = 0.7 * standard_normal(rng, members, zones) + 0.5 * standard_normal(rng, members, 1)
        daily = np.minimum(weekly / 7 * np.exp(doubt) / series[index].share, 0.01 * people)
        runs.begin(daily)

    def _keep_share_believable(self, rng: np.random.Generator) -> None:
        """Move each member's shares and infections in opposite ways, which changes no count.

        That keeps a spread of shares for later counts to choose from.
        """
        now, prior = self._now, self.reporting[self._anchor]
        log_share, totals = now.series[self._anchor].log_share, now.totals[self._anchor]
        worst_year = np.convolve(totals[: self.weeks + 1], np.ones(52)).max() + 1e-9
        worst_year /= self.runs.people_by_age[prior.bands].sum()
        usual, pull = np.log(prior.share), 0.005
        if self._attack_rate and self.assumes_attack_rate:
            usual, pull = np.log(worst_year / self._attack_rate), 0.1
        moved = log_share + 0.1 * prior.spread * standard_normal(rng, log_share.size)
        moved -= pull * (log_share.mean() - usual) + 0.005 * (log_share - log_share.mean())
        least = np.log(worst_year / (_MOST_INFECTED * self.runs.susceptible_share))
        shift = np.minimum(moved if prior.is_stated else np.maximum(moved, least), 0) - log_share
        for series in now.series:
            series.log_share += shift
        now.drift.log_recent -= shift[:, None]
        fewer = np.exp(-shift)[:, None] * np.ones(self._people.size)
        self.runs.rescale(fewer[None], fewer)

    def _advance(self, rng: np.random.Generator) -> None:
        now, runs, people = self._now, self.runs, self._people
        last_week = sum(self._expected(index, np.ones((1, 7))) for index in range(len(now.series)))
        now.drift.step(rng)
        for series in now.series:
            series.log_zone_share *= ZONE_SHARE.kept
            series.log_zone_share += ZONE_SHARE.step * standard_normal(rng, runs.runs, people.size)
            series.week_noise = WEEK_NOISE * standard_normal(rng, runs.runs)
        chance = now.drift.chance(rng, np.mean(last_week, axis=0))
        transmission = np.exp(now.drift.log_number(self.weeks) + chance) / runs.usual_r
        imports = IMPORTED * people / people.mean() / np.max([s.share for s in now.series], axis=0)
        runs.renew(RENEWED)
        numbers = runs.advance_week(7 * self.weeks + 1, transmission, imports)
        infections = runs.infections[:7].sum(axis=(0, 1))
        now.drift.add_infections(infections / (people * runs.susceptible_share))
        latest = np.log(np.maximum(numbers, 1e-6))[None]
        now.log_numbers = np.concatenate([latest, now.log_numbers[: CORRECTED_WEEKS - 1]])
        self.weeks += 1

    def _record_numbers(self) -> None:
        """The region's number is its infections over those that a number of 1 would have given."""
        zones, weeks = self._now.log_numbers, len(self._now.log_numbers)
        infections = self.runs.infections[: 7 * weeks].reshape(weeks, -1, *zones.shape[1:])
        infections = infections.sum(axis=1) + 1e-30
        region = infections.sum(axis=2) / (infections * np.exp(-zones)).sum(axis=2)
        logs = np.concatenate([np.log(region)[..., None], zones], axis=2)[::-1]
        found = np.stack([logs.mean(axis=1), logs.std(axis=1)], axis=1)
        self._now.past_numbers[self.weeks - weeks : self.weeks] = found

    def _expected(self, index: int, weights: Floats) -> Floats:
        """[member, zone]: a series's reports on the days that `weights[zone, days ago]` picks."""
        reporting, series = self.reporting[index], self._now.series[index]
        by_day = weights @ linalg.convolution_matrix(reporting.delays, weights.shape[1]).T
        infections = self.runs.infections[: by_day.shape[1], reporting.bands]
        by_day = np.broadcast_to(by_day, (self._people.size, by_day.shape[1]))
        counted = np.einsum("dbmz,dz->mz", infections, np.ascontiguousarray(by_day.T))
        return np.asarray(counted * series.share * np.exp(series.week_noise)[:, None])

    def _correct(
        self, rng: np.random.Generator, index: int, counts: Floats, weights: Floats
    ) -> None:
        now, runs = self._now, self.runs
        # Places with no report still need an expected count, whose log is taken.
        expected = self._expected(index, np.where(np.isnan(counts)[:, None], 1.0, weights))
        if not self.reporting[index].kind.by_zone:
            expected = expected.sum(axis=1, keepdims=True)
        factors = [*now.drift.national, now.drift.log_response, now.series[self._anchor].log_share]
        update = KalmanUpdate(
            counts, expected, np.array(factors), now.series[index].dispersion, rng
        )
        now.drift.correct(update, self.weeks - 1)
        for series in now.series:
            series.log_share += update.of_nation(series.log_share)
            series.log_zone_share += update.of_zones(series.log_zone_share)
        now.log_numbers += update.of_zones(now.log_numbers)
        weekly = runs.infections[: 7 * CORRECTED_WEEKS : 7].sum(axis=1)
        change = update.of_zones(np.log(np.concatenate([weekly, runs.depleted[None]]) + 1e-30))
        runs.rescale(np.exp(np.clip(change[:-1], -6, 6)), np.exp(np.clip(change[-1], -3, 3)))
