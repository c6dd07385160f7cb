"""Read an outbreak's table: its current cases, or its reports up to the day that it starts on."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, collect_remarks, note, warn
from geoepi.ingest.table.cases.calendar import is_dated
from geoepi.ingest.table.cases.columns import point_columns
from geoepi.ingest.table.cases.entries import Entries, entries_of, is_series, open_table
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.cases.spans import Spans, count_spans
from geoepi.ingest.table.cases.totals import parts_of
from geoepi.scenario.tables import Outbreak
from geoepi.simulate.observations.locating import Locator
from geoepi.simulate.observations.reports import reading_of, warn_of_unmatched
from geoepi.space.landscape import Landscape

# Cases older than this are left to prior_immunity.
HISTORY_DAYS = 365
_LEAST_WINDOW, _MOST_STALE_DAYS = 7, 28
# A place's growth counts as much as the region's once it has had this many cases in a window.
_CASES_FOR_OWN_GROWTH = 20
_MOST_DAILY_GROWTH = 0.3


class CaseHistory(NamedTuple):
    """Reports by source, which is a zone, a city, a point's cell or the whole region."""

    # [source, cell]: the share of a source's cases that are in each cell.
    shares: sparse.csr_array
    # [source, days ago]. The latest days follow `growth`, which is a rate a day.
    daily: Floats
    growth: Floats

    def infections(self, delay_days: float) -> Floats:
        """[source, days ago], if each report comes so long after its infection.

        The latest infections are not reported yet, and carry on each source's growth.
        """
        days, whole = self.daily.shape[1], int(delay_days)
        ahead = self.daily[:, :1] * np.exp(self.growth[:, None] * np.arange(whole + 1, 0, -1))
        longer = np.hstack([ahead, self.daily, np.zeros((len(ahead), 1))])
        part = delay_days - whole
        return np.asarray(part * longer + (1 - part) * np.roll(longer, -1, 1))[
            :, : days + whole + 1
        ]


def cases_in_cells(table: Outbreak, landscape: Landscape) -> Floats:
    """An undated table's cases in each cell.

    A zone's cases are spread as its people are. Coordinates are used if the rows name no zones.
    """
    assert table.file is not None
    name, space, locator = table.file.name, landscape.space, Locator(table, landscape)
    reading = reading_of(locator)
    entries = entries_of(open_table(table.file, reading), reading, dated=False)
    source, zones = _sources(locator, entries, reading)
    entries, source = entries.subset(source >= 0), source[source >= 0]
    for at in np.flatnonzero(~(entries.counts >= 0))[:1]:
        raise GeoepiError(
            f"{entries.table.place(entries.count_title, entries.rows[at])}: this place needs a "
            "number of cases, 0 or more."
        )
    if zones is None:
        in_cells = np.bincount(source, entries.counts, space.size).astype(np.float64)
        return _at_points(name, in_cells, landscape)
    if not entries.is_line_list and np.bincount(source).max() > 1:
        kept = parts_of(entries, source, locator.names)
        entries, source = entries.subset(kept), source[kept]
        _refuse_repeats(entries, source)
    cases = np.bincount(source, entries.counts, zones.shape[0])
    residents = zones @ space.population
    for zone in np.flatnonzero(cases > residents)[:1]:
        place = locator.zones.names[zone] if locator.zones and len(cases) > 1 else "the region"
        raise GeoepiError(f"{name}: {place} has more cases than people.")
    return np.asarray(space.population * (zones.T @ (cases / np.maximum(residents, 1e-300))))


def case_history(table: Outbreak, landscape: Landscape, date: datetime.date) -> CaseHistory | None:
    """A table's reports up to a date, or None if it holds only current cases."""
    assert table.file is not None
    name, locator, people = table.file.name, Locator(table, landscape), landscape.space.population
    reading = reading_of(locator, date=table.date_column, near=date, until=date)
    opened = open_table(table.file, reading)
    with collect_remarks(silent=True):
        if not is_series(opened, reading):
            return None
    entries = entries_of(opened, reading, locator.are_places)
    source, zones = _sources(locator, entries, reading, dated=True)
    entries = entries.subset(source >= 0)
    used, series = np.unique(source[source >= 0], return_inverse=True)
    spans = count_spans(entries, series, np.arange(used.size), reading, locator.names).spans
    if table.since:
        spans = spans.subset(spans.first >= np.datetime64(table.since, "D").astype(np.int64))
    today = np.datetime64(date, "D").astype(np.int64)
    spans = Spans(spans.series, today - spans.first, today - spans.last, spans.counts)
    _check_recent(spans, name, date)
    shares = (sparse.eye_array(people.size, format="csr") if zones is None else zones)[used]
    shares = shares @ sparse.diags_array(people)
    shares = sparse.diags_array(1 / np.maximum(shares.sum(axis=1), 1e-300)) @ shares
    note(f"The outbreak carries on from the reports of {name} up to {date}.")
    return CaseHistory(sparse.csr_array(shares), *_daily(spans, used.size, name))


def _sources(
    locator: Locator, entries: Entries, reading: Reading, dated: bool = False
) -> tuple[Ints, sparse.csr_array | None]:
    """Each entry's zone or -1, and the zones' shares of cells. Or else each entry's cell."""
    space = locator.landscape.space
    points = [] if entries.zone or space.is_plain_grid else point_columns(entries.table, reading)
    try:
        column = None if reading.coordinates else locator.zone_column(entries)
        if column is None and not points and not dated:
            column = next(iter(locator.likely_columns(entries)), None)
        zone = locator.zones_of(entries, column) if column else None
    except GeoepiError:
        if not points:
            raise
        column = zone = None
    if zone is not None and locator.zones:
        return zone, locator.zones.shares
    if points and column is None:
        return locator.cells_of(entries, points)[0], None
    if column is None and not dated:
        raise GeoepiError(
            f"{entries.source} does not say where its cases are. Set `zone` or `coordinates`."
        )
    warn_of_unmatched(locator, entries)
    note(f"The cases of {entries.source} are spread over the whole region, as its people are.")
    return np.zeros(entries.counts.size, np.int64), sparse.csr_array(np.ones((1, space.size)))


def _refuse_repeats(entries: Entries, zone: Ints) -> None:
    """A zone may have a row for each age or sex, but not several dates, or two rows alike."""
    dated = [c for c in entries.table.columns_of(is_dated) if c in entries.labels]
    rows = pd.DataFrame({column: label.codes for column, label in entries.labels.items()})
    by_zone = rows.groupby(zone)
    repeated = rows.duplicated() | (by_zone[dated].transform("nunique") > 1).any(axis=1)
    for at in np.flatnonzero(repeated)[:1]:
        raise GeoepiError(
            f"{entries.source} has several rows for the place on line "
            f"{entries.table.lines[entries.rows[at]]}. Give one row of current cases for each "
            "zone, or name a column of dates with `date_column`."
        )
    if np.bincount(zone).max() > 1:
        note(f"{entries.source} has several rows for one zone. They are added up.")


def _at_points(name: str, cases: Floats, landscape: Landscape) -> Floats:
    space = landscape.space
    if cases.sum() > space.population.sum():
        raise GeoepiError(f"{name} has more cases than the region has people. Check its column.")
    # Cases beyond a cell's people go to the nearest cells that have room.
    for cell in np.flatnonzero(cases > space.population):
        extra, cases[cell] = cases[cell] - space.population[cell], space.population[cell]
        order = np.argsort(np.linalg.norm(space.points_km - space.points_km[cell], axis=1))
        room = np.maximum(space.population - cases, 0)[order]
        cases[order] += np.clip(extra - (np.cumsum(room) - room), 0, room)
    return np.minimum(cases, space.population)


def _window(ago: Spans) -> int:
    """Whole weeks, which even out the days of the week, and as long as a usual report."""
    usual = np.median(ago.first - ago.last + 1)
    return _LEAST_WINDOW * max(round(usual / _LEAST_WINDOW), 1)


def _check_recent(ago: Spans, name: str, date: datetime.date) -> None:
    if not ago.counts[ago.last < HISTORY_DAYS].any():
        raise GeoepiError(
            f"{name} has no new cases in the year up to {date}. Check the outbreak's date, and "
            "the scenario's start, against its dates."
        )
    if (stale := int(ago.last.min())) > max(_MOST_STALE_DAYS, 2 * _window(ago)):
        raise GeoepiError(
            f"{name} has no report after {date - datetime.timedelta(stale)}, and the outbreak is "
            f"on {date}. Set `start`, or the outbreak's date, nearer to its last report."
        )


def _daily(ago: Spans, sources: int, name: str) -> tuple[Floats, Floats]:
    """Reports as [source, days ago], and each source's growth. `ago` counts days back from today.

    Each report is spread evenly over its span. A source's latest window of days is then smoothed,
    and carried on to today.
    """
    window, ago = _window(ago), ago.subset(ago.last < HISTORY_DAYS)
    lengths = ago.first - ago.last + 1
    source = ago.series.repeat(lengths)
    day = np.arange(lengths.sum()) + (ago.last - (lengths.cumsum() - lengths)).repeat(lengths)
    daily = np.full((sources, day.max() + 2 * window + 1), np.nan)
    daily[source, day] = (ago.counts / lengths).repeat(lengths)
    gap = np.isnan(daily).argmin(axis=1)
    stopped = (gap > gap.min() + 2 * window) | np.isnan(daily).all(axis=1)
    if stopped.any():
        warn(
            f"{name}: {stopped.sum():,} places have no recent report, and start with no new cases."
        )
    recent = np.take_along_axis(daily, gap[:, None] + np.arange(2 * window), axis=1)
    recent = recent.reshape(sources, 2, window) * ~stopped[:, None, None]
    known = (~np.isnan(recent)).sum(axis=2)
    latest, before = (window * np.nansum(recent, axis=2) / np.maximum(known, 1)).T
    both = known[:, 1] > window / 2
    # A few cases say little of growth, so each ratio is drawn toward a wider one.
    some = _CASES_FOR_OWN_GROWTH
    region = (latest[both].sum() + some / 4) / (before[both].sum() + some / 4)
    ratio = np.where(both, (latest + some * region) / (before + some), region)
    growth = np.clip(np.log(ratio) / window, -_MOST_DAILY_GROWTH, _MOST_DAILY_GROWTH)
    since = np.arange(daily.shape[1]) - gap[:, None]
    level = latest / np.exp(-growth[:, None] * np.arange(window)).sum(axis=1)
    smooth = level[:, None] * np.exp(-growth[:, None] * np.clip(since, -4 * window, window))
    daily = np.where((since < window) & ~stopped[:, None], smooth, np.nan_to_num(daily))
    return daily[:, :HISTORY_DAYS], growth
