"""Bring one filter to any date, with the counts as they stood on that date."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from geoepi.compiled import Floats
from geoepi.cores import threads
from geoepi.errors import GeoepiError, warn
from geoepi.execution.memory import tightest_cap
from geoepi.progress import report
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.observations import Reports
from geoepi.simulate.stacked import StackedRuns
from geoepi.studies.forecast.counts import Counts
from geoepi.studies.forecast.filter import CORRECTED_WEEKS, Checkpoint, Filter
from geoepi.studies.forecast.series import (
    reporting_of,
    settings_of,
)
from geoepi.studies.forecast.weeks import WeeklyCounts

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
        self._settings = settings = settings_of(scenario)
        self.counts = counts = Counts(scenario, context.landscape, tables, last)
        days = (last - counts.start).days + 7 * settings.weeks
        scenario = scenario.with_settings({"start": counts.start, "days": days})
        reporting = [reporting_of(kind, scenario, context.ages(scenario)) for kind in counts.kinds]
        kept_days = max(
            counts.width + max(each.delays.size for each in reporting), 7 * CORRECTED_WEEKS
        )
        self._cells = _checked_cells(scenario, context, counts.zones, settings.members, kept_days)
        runs = StackedRuns(scenario, context, settings.members, kept_days)
        self.filter = Filter(scenario, runs, reporting)
        self._checkpoints: list[Checkpoint] = [self.filter.checkpoint()]
        self._followed: list[WeeklyCounts] = []

    def go_to(self, date: datetime.date) -> None:
        """Bring the filter to a date."""
        self.counts.read(date)
        weeks, counts = self.counts.weeks, self.counts.by_week()
        same = min(map(WeeklyCounts.first_difference, counts, self._followed), default=0)
        self._followed = counts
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

    def predict(self) -> dict[str, Floats]:
        """For each measure, [place, week, draw]: counts that may be reported."""
        with self._threads():
            each = -(-_DRAWS // self._settings.members)
            drawn, found = self.filter.predict(self._settings.weeks, each), {}
        for measure, series in self.counts.targets.items():
            zones = np.moveaxis(drawn[series].sum(axis=0), -1, 0)
            region = zones[self.counts.reporting_zones(measure)].sum(axis=0, keepdims=True)
            found[measure] = np.concatenate([region, zones])
        return found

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
