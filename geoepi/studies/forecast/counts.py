"""A forecast's counts, by kind and by week, as they stood on a date."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoepi.compiled import Flags, Floats
from geoepi.errors import GeoepiError
from geoepi.scenario import Scenario
from geoepi.simulate.observations import Reports
from geoepi.space.landscape import Landscape
from geoepi.studies.forecast import weeks as weekly
from geoepi.studies.forecast.series import (
    ALL_AGES,
    Kind,
    check_no_overlap,
    settings_of,
    spans_by_kind,
)
from geoepi.studies.forecast.weeks import Spans, WeeklyCounts


class Counts:
    """Its dates are `last` and whole weeks before it. `start` is the day before the first week."""

    def __init__(
        self,
        scenario: Scenario,
        landscape: Landscape,
        tables: Sequence[Reports],
        last: datetime.date,
    ) -> None:
        self._incomplete_days, self._tables = settings_of(scenario).incomplete_days, tables
        first = pd.concat([table.spans(last) for table in tables])["last_date"].min().date()
        self.start = last - datetime.timedelta(weeks=(last - first).days // 7 + 1)
        self._spans = spans_by_kind(tables, self.start, last)
        if not self._spans:
            raise GeoepiError(f"No report covers {weekly.LONGEST_SPAN} days or fewer.")
        for kind, spans in self._spans.items():
            check_no_overlap(kind, spans)
        self.kinds, self.zones = list(self._spans), len(landscape.zones_for("A forecast").ids)
        # The most days that a week's reports can reach back over.
        self.width = 6 + max(int((s.last - s.first).max()) + 1 for s in self._spans.values())
        self.weeks = 0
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

    def read(self, date: datetime.date) -> None:
        """Take the counts as they stood on a date."""
        known = spans_by_kind(self._tables, self.start, date)
        none = next(iter(self._spans.values())).until(-1)
        self.weeks, self.cut_short = (date - self.start).days // 7, {}
        self._spans = {kind: self._complete(kind, known.get(kind, none)) for kind in self.kinds}

    def by_week(self) -> list[WeeklyCounts]:
        """Each kind's counts up to the date last read, as the filter takes them."""
        return [
            WeeklyCounts.of(spans, self._places(kind), self.weeks, self.width)
            for kind, spans in self._spans.items()
        ]

    def observed(self, measure: str) -> Floats:
        """[place, week]: the reports up to the date last read. The zones follow the region."""
        kinds, weeks = [self.kinds[at] for at in self.targets[measure]], self.weeks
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

    def _places(self, kind: Kind) -> int:
        return self.zones if kind.by_zone else 1

    def _complete(self, kind: Kind, spans: Spans) -> Spans:
        """Without the last reports, if they are still coming in."""
        if (days := self._incomplete_days) is not None:
            return spans.until(7 * self.weeks - days)
        last = weekly.last_complete_day(spans, self._places(kind))
        if last < spans.last.max(initial=0):
            self.cut_short[kind] = self.start + datetime.timedelta(days=last)
        return spans.until(last)
