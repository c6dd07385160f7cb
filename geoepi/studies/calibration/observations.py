"""The observed counts that a calibration fits, over spans of the run's days."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.tables import Calibration, ReportTable
from geoepi.simulate.observations import Reports, read_reports
from geoepi.space.landscape import Landscape

# A first total may come at up to this many times the highest later rate, and be of the run's days.
_MOST_BACKLOG_RATE = 2


@dataclass
class Observations:
    """One table's counts. Place 0 is the whole region, band -1 is all ages, and both days count."""

    source: str
    measure: str
    place: Ints
    band: Ints
    first_day: Ints
    last_day: Ints
    cases: Floats

    @property
    def by_age(self) -> bool:
        return bool((self.band >= 0).any())

    def of(self, daily: Floats) -> Floats:
        """A model's counts by place and day, or by place, band and day, over the same spans."""
        daily = daily if self.by_age else daily[:, None]
        so_far = np.pad(daily.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
        ends = [so_far[self.place, self.band, day] for day in (self.first_day, self.last_day + 1)]
        return np.asarray(np.maximum(ends[1] - ends[0], 0))


def read_observations(
    scenario: Scenario, settings: Calibration, landscape: Landscape
) -> list[Observations]:
    """The counts of [calibration]'s own file, or else of each [[observed]] table."""
    tables: list[ReportTable] = [settings] if settings.file else [*scenario.observed]
    if not tables:
        raise GeoepiError(
            "There is nothing to fit. Set calibration.file, or add an [observed] table with a file."
        )
    # Later corrections are not used, so that a fit knows nothing of its future.
    until = min(date_of(scenario.start, scenario.days), settings.until or datetime.date.max)
    found = []
    for table in tables:
        reports = read_reports(table, landscape, scenario.bands, near=scenario.start, until=until)
        found.append(_in_run(reports, scenario, settings))
    if sum(each.cases.size for each in found) <= len(settings.fit):
        raise _too_few(found[0].source, scenario)
    return found


def _in_run(reports: Reports, scenario: Scenario, settings: Calibration) -> Observations:
    def in_days(spans: pd.DataFrame) -> pd.DataFrame:
        first, last = (
            (spans[column] - pd.Timestamp(scenario.start)).dt.days
            for column in ("first_date", "last_date")
        )
        return spans.assign(first_day=first, last_day=last)

    spans, backlog = in_days(reports.spans()), in_days(reports.backlog())
    backlog = backlog[backlog["last_day"] >= 0].assign(first_day=0)
    if len(backlog) and not reports.since and _is_of_the_run(backlog, spans, scenario):
        spans = pd.concat([backlog, spans]).sort_values(["place", "band", "last_day"])
    elif len(backlog):
        note(
            f"The first totals of {reports.source} are a backlog of earlier cases, and not fitted."
        )
    first = (settings.since - scenario.start).days if settings.since else 0
    spans = spans[spans["first_day"] >= max(first, 0)]
    if not spans["count"].any():
        raise _too_few(reports.source, scenario)
    columns = ("place", "band", "first_day", "last_day", "count")
    return Observations(reports.source, reports.measure, *(spans[c].to_numpy() for c in columns))


def _is_of_the_run(backlog: pd.DataFrame, spans: pd.DataFrame, scenario: Scenario) -> bool:
    """Whether the first cumulative totals can all be of cases since day 0."""
    if any(outbreak.file for outbreak in scenario.outbreak):
        return False
    rates = spans["count"] / (spans["last_day"] - spans["first_day"] + 1)
    highest = rates.groupby([spans["place"], spans["band"]]).max().sum()
    rate = (backlog["count"] / (backlog["last_day"] + 1)).sum()
    return bool(rate <= _MOST_BACKLOG_RATE * highest)


def _too_few(source: str, scenario: Scenario) -> GeoepiError:
    return GeoepiError(
        f"{source} has too few cases in the {scenario.days} days from {scenario.start}. "
        "Check start, days, calibration.since and calibration.until against its dates."
    )
