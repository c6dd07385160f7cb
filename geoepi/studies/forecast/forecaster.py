"""Bring one filter to any date, with the counts as they stood on that date."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numba
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geoepi.compiled import Flags, Floats
from geoepi.cores import threads
from geoepi.errors import GeoepiError, warn
from geoepi.execution.memory import tightest_cap
from geoepi.progress import report
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.observations import Reports
from geoepi.simulate.places import zones_or_cities
from geoepi.simulate.stacked import StackedRuns
from geoepi.studies.forecast import weeks as weekly
from geoepi.studies.forecast.filter import CORRECTED_WEEKS, Checkpoint, Filter
from geoepi.studies.forecast.series import (
    ALL_AGES,
    Kind,
    check_no_overlap,
    reporting_of,
    settings_of,
    spans_by_kind,
)
from geoepi.studies.forecast.weeks import Spans, WeeklyCounts

# About how many counts are drawn for each zone and coming week.
_DRAWS = 1000
_CELLS_FOR_THREADS, _SLOW_CELLS = 8000, 1_000_000
# A forecast holds about this many copies of its members' people and infections.
_COPIES = 8


class Forecaster:
    """Its dates are `last` and whole weeks before it.

    Counts of a later date may correct earlier ones. The filter then goes back to before the
    correction, so its result on a date never depends on the dates that it was brought to before.
    """

    def __init__(
        self,
        scenario: Scenario,
        context: RunContext,
        tables: Sequence[Reports],
        last: datetime.date,
    ) -> None:
        self._settings, self._tables = settings_of(scenario), tables
        first = pd.concat([table.spans(last) for table in tables])["last_date"].min().date()
        self.start = last - datetime.timedelta(weeks=(last - first).days // 7 + 1)
        self._spans = spans_by_kind(tables, self.start, last)
        if not self._spans:
            raise GeoepiError(f"No report covers {weekly.LONGEST_SPAN} days or fewer.")
        for kind, spans in self._spans.items():
            check_no_overlap(kind, spans)
        self.zones = len(zones_or_cities(context.landscape, "A forecast")[0])
        self._width = 6 + max(int((s.last - s.first).max()) + 1 for s in self._spans.values())

        days = (last - self.start).days + 7 * self._settings.weeks
        scenario = scenario.with_settings({"start": self.start, "days": days})
        ages, self.kinds = context.ages(scenario), list(self._spans)
        reporting = [reporting_of(kind, scenario, ages) for kind in self.kinds]
        kept_days = max(
            self._width + max(each.delays.size for each in reporting), 7 * CORRECTED_WEEKS
        )
        self._cells = _checked_cells(
            scenario, context, self.zones, self._settings.members, kept_days
        )
        runs = StackedRuns(scenario, context, self._settings.members, kept_days)
        self.filter = Filter(scenario, runs, reporting)
        self._checkpoints: list[Checkpoint] = [self.filter.checkpoint()]
        self._counts: list[WeeklyCounts] = []
        self._weeks = 0
        # The last date that is used of each kind whose last days are left out.
        self.cut_short: dict[Kind, datetime.date] = {}

    @property
    def targets(self) -> dict[str, list[int]]:
        """For each measure, the series that add up to it: by zone if it can be, and of all ages."""
        found = {}
        for measure in dict.fromkeys(kind.measure for kind in self.kinds):
            ranks = {
                index: (kind.by_zone, kind.band == ALL_AGES)
                for index, kind in enumerate(self.kinds)
                if kind.measure == measure
            }
            found[measure] = [at for at, rank in ranks.items() if rank == max(ranks.values())]
        return found

    def is_by_zone(self, measure: str) -> bool:
        return self.kinds[self.targets[measure][0]].by_zone

    def is_spread_over_weeks(self, measure: str) -> bool:
        """Whether over one in ten of its reports fall in more than one week."""
        spans = self._spans[self.kinds[self.targets[measure][0]]]
        return bool(10 * ((spans.first - 1) // 7 < (spans.last - 1) // 7).sum() > spans.last.size)

    def read_counts(self, date: datetime.date) -> None:
        """Take the counts as they stood on a date, for `observed`. The filter stays where it is."""
        known = spans_by_kind(self._tables, self.start, date)
        none = next(iter(self._spans.values())).until(-1)
        self._weeks, self.cut_short = (date - self.start).days // 7, {}
        self._spans = {kind: self._complete(kind, known.get(kind, none)) for kind in self.kinds}

    def go_to(self, date: datetime.date) -> None:
        """Bring the filter to a date."""
        self.read_counts(date)
        weeks = self._weeks
        counts = [
            WeeklyCounts.of(spans, self._places(kind), weeks, self._width)
            for kind, spans in self._spans.items()
        ]
        same = min(map(WeeklyCounts.first_difference, counts, self._counts), default=0)
        self._counts = counts
        self._checkpoints = [each for each in self._checkpoints if each.weeks <= same]
        if self.filter.weeks > same:
            self.filter.restore(self._checkpoints[-1])
        with self._threads():
            for week in range(self.filter.weeks, weeks):
                report("Following the counts", week, weeks)
                if week > self._checkpoints[-1].weeks and week in _kept_weeks(weeks):
                    self._checkpoints.append(self.filter.checkpoint())
                self.filter.follow(counts)
        report("Following the counts", weeks, weeks)
        kept = {0, *_kept_weeks(weeks), *_kept_weeks(weeks + 1)}
        self._checkpoints = [each for each in self._checkpoints if each.weeks in kept]

    def observed(self, measure: str) -> Floats:
        """[place, week]: the reports up to the date last read. The zones follow the region."""
        kinds, weeks = [self.kinds[at] for at in self.targets[measure]], self._weeks
        found = np.sum(
            [weekly.weekly_totals(self._spans[k], self._places(k), weeks) for k in kinds], axis=0
        )
        if not self.is_by_zone(measure):
            return np.vstack([found, np.full((self.zones, weeks), np.nan)])
        return np.vstack([found[self.reporting_zones(measure)].sum(axis=0), found])

    def reporting_zones(self, measure: str) -> Flags:
        """Those that have ever reported, which make up the region's count."""
        if not self.is_by_zone(measure):
            return np.ones(self.zones, bool)
        places = [self._spans[self.kinds[at]].place for at in self.targets[measure]]
        return np.bincount(np.concatenate(places), minlength=self.zones) > 0

    def predict(self) -> dict[str, Floats]:
        """For each measure, [place, week, draw]: counts that may be reported."""
        with self._threads():
            each = -(-_DRAWS // self._settings.members)
            drawn, found = self.filter.predict(self._settings.weeks, each), {}
        for measure, series in self.targets.items():
            zones = np.moveaxis(drawn[series].sum(axis=0), -1, 0)
            region = zones[self.reporting_zones(measure)].sum(axis=0, keepdims=True)
            found[measure] = np.concatenate([region, zones])
        return found

    def _places(self, kind: Kind) -> int:
        return self.zones if kind.by_zone else 1

    def _complete(self, kind: Kind, spans: Spans) -> Spans:
        """Without the last reports, if they are still coming in."""
        if (days := self._settings.incomplete_days) is not None:
            return spans.until(7 * self._weeks - days)
        last = weekly.last_complete_day(spans, self._places(kind))
        if last < spans.last.max(initial=0):
            self.cut_short[kind] = self.start + datetime.timedelta(days=last)
        return spans.until(last)

    @contextmanager
    def _threads(self) -> Iterator[None]:
        count = 1 if self._cells < _CELLS_FOR_THREADS else numba.get_num_threads()
        # BLAS's threads gain nothing on such small matrices, and on a busy machine they stall.
        with threads(count), threadpool_limits(1, "blas"):
            yield


def _kept_weeks(weeks: int) -> set[int]:
    """Corrections seldom reach far back, so checkpoints thin out with age."""
    return {weeks - 1, weeks - 2, (weeks - 3) // 8 * 8}


def _checked_cells(
    scenario: Scenario, context: RunContext, zones: int, members: int, kept_days: int
) -> int:
    """The cells of all members together. Raises GeoepiError if they cannot fit in memory."""
    space, bands = context.landscape.space, len(scenario.bands)
    one = scenario.model.state_bytes(space.size, 0) + 8 * zones * kept_days
    remedy = "Lower forecast.members"
    if space.size > zones:
        remedy = "Set zones.patches = true, which makes each zone one cell, or use larger cells"
    if (need := _COPIES * members * bands * one) > (cap := tightest_cap()).room:
        raise GeoepiError(
            f"{members:,} runs of {space.size:,} cells need about {need / 1e9:.1f} GB of memory, "
            f"and {cap}. {remedy}."
        )
    if members * space.size > _SLOW_CELLS:
        warn(f"{members:,} runs of {space.size:,} cells will be slow. {remedy}.")
    return members * space.size
