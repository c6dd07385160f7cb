"""Read a scenario's table of reports."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from geoepi.compiled import Ints
from geoepi.errors import collect_remarks, note, warn
from geoepi.ingest.names import fold
from geoepi.ingest.table.cases.columns import ZONE_TITLE, point_columns
from geoepi.ingest.table.cases.entries import Entries, entries_of, open_table
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.cases.spans import Counted, Spans, count_spans
from geoepi.ingest.table.cases.totals import Names
from geoepi.ingest.text import columns_like
from geoepi.scenario.fields import CaseTable
from geoepi.scenario.tables import Observed, ReportTable
from geoepi.simulate.observations.ages import bands_of
from geoepi.simulate.observations.locating import Locator
from geoepi.space.landscape import Landscape
from geoepi.space.zones import REST


@dataclass(frozen=True)
class Reports:
    """A table's counts, each with its place and age band."""

    entries: Entries
    # Place 0 is the whole region, and band -1 is all ages.
    place: Ints
    band: Ints
    # Those that had no cases on the days for which a line list names none.
    every_place: Ints
    every_band: Ints
    reading: Reading
    names: Names
    since: datetime.date | None

    @property
    def measure(self) -> str:
        """What is counted: cases, admissions or deaths."""
        return self.reading.measure

    @property
    def source(self) -> str:
        """The file's name."""
        return self.entries.source

    def spans(self, until: datetime.date | None = None) -> pd.DataFrame:
        """The reports whose spans had ended by a date, as they stood on that date.

        The columns are `place`, `band`, `first_date`, `last_date` and `count`, sorted in that
        order. Both dates are included. A missing report has no row, and nor has the first
        cumulative total.
        """
        with collect_remarks(silent=True):
            return self._frame(self.counted(until).spans)

    def with_kind_settled(self) -> "Reports":
        """A copy whose counts stay daily, cumulative and so on, however few are asked for."""
        with collect_remarks(silent=True):
            return replace(self, reading=replace(self.reading, counts=self.counted().kind))

    def backlog(self, until: datetime.date | None = None) -> pd.DataFrame:
        """The first cumulative total of each place and band, in the columns of `spans`."""
        with collect_remarks(silent=True):
            return self._frame(self.counted(until).backlog)

    def counted(self, until: datetime.date | None = None) -> Counted:
        """The reports as arrays, with the notes and warnings on them."""
        reading = replace(self.reading, until=_earliest(self.reading.until, until))
        series = self.place * self._width + self.band + 1
        every = np.add.outer(self.every_place * self._width, self.every_band + 1).ravel()
        return count_spans(self.entries, series, every, reading, self.names)

    @property
    def _width(self) -> int:
        return int(self.every_band.max()) + 2

    def _frame(self, spans: Spans) -> pd.DataFrame:
        if self.since:
            spans = spans.subset(spans.first >= np.datetime64(self.since, "D").astype(np.int64))
        return pd.DataFrame(
            {
                "place": spans.series // self._width,
                "band": spans.series % self._width - 1,
                "first_date": (spans.first * 86400).astype("datetime64[s]"),
                "last_date": (spans.last * 86400).astype("datetime64[s]"),
                "count": spans.counts,
            }
        )


def read_reports(
    table: ReportTable,
    landscape: Landscape,
    bands: Sequence[float],
    *,
    near: datetime.date | None = None,
    until: datetime.date | None = None,
    corrected_days: int | None = None,
) -> Reports:
    """Read a table of reports, and match it with a landscape and the lower edges of age bands.

    `near` settles the century of two-digit years. Rows dated after `until` have no effect. Raises
    GeoepiError if the table cannot be read, is ambiguous, or names unknown places.
    """
    assert table.file is not None
    locator, detect = Locator(table, landscape), isinstance(table, Observed)
    reading = reading_of(
        locator, near=near, until=_earliest(table.until, until), corrected_days=corrected_days
    )
    entries = entries_of(open_table(table.file, reading), reading, locator.are_places)
    told = bool(entries.zone or table.coordinates)
    by_zone = (detect or told) if table.by_zone is None else table.by_zone
    zone = _zones(locator, entries, reading) if by_zone else None
    band = bands_of(entries, bands, asked=table.age is not None, detect=detect)
    count, every_place = entries.counts.size, np.zeros(1, dtype=np.int64)
    if zone is not None and locator.zones:
        # Zones that `where` leaves out have not reported no cases.
        chosen = columns_like(table.where or (), locator.likely_columns(entries))
        is_narrowed = any(ZONE_TITLE.search(fold(c)) or c == entries.zone for c in chosen)
        every = np.flatnonzero(np.array(locator.zones.ids) != REST)
        every_place = 1 + (np.unique(zone[zone >= 0]) if is_narrowed else every)
    place = np.zeros(count, dtype=np.int64) if zone is None else zone + 1
    kept = np.ones(count, dtype=bool)
    for found in (zone, band):
        kept &= True if found is None else found >= 0
    reports = Reports(
        entries.subset(kept),
        place[kept],
        (np.full(count, -1) if band is None else band)[kept],
        every_place,
        np.array([-1]) if band is None else np.arange(len(bands)),
        reading,
        locator.names,
        table.since,
    )
    reports.counted()
    return reports


def reading_of(locator: Locator, **further: Any) -> Reading:
    """How to read a table, from its keys."""
    table: CaseTable = locator.table
    own = {*(ReportTable if isinstance(table, ReportTable) else CaseTable).model_fields}
    keys = table.model_dump(include=own & {field.name for field in fields(Reading)})
    return Reading(**keys | further, keys=locator.key_columns)


def _earliest(*dates: datetime.date | None) -> datetime.date | None:
    return min(filter(None, dates), default=None)


def _zones(locator: Locator, entries: Entries, reading: Reading) -> Ints | None:
    """Each entry's zone, or None if the table is taken for the whole region."""
    if not reading.coordinates and (column := locator.zone_column(entries)):
        return locator.zones_of(entries, column)
    titled = _place_columns(locator, entries)
    # The coordinates beside an area's name are its middle, and not where its cases are.
    points = point_columns(entries.table, reading)
    if points and locator.zones and (reading.coordinates or entries.is_line_list or not titled):
        return locator.cells_of(entries, points)[1]
    if reading.coordinates:
        note(f"The scenario has no zones, so the points of {entries.source} are added up.")
    warn_of_unmatched(locator, entries)
    return None


def _place_columns(locator: Locator, entries: Entries) -> list[str]:
    return [column for column in locator.likely_columns(entries) if ZONE_TITLE.search(fold(column))]


def warn_of_unmatched(locator: Locator, entries: Entries) -> None:
    """Warn where a table seems to be by place, and is taken for the whole region all the same."""
    varied = [c for c in _place_columns(locator, entries) if len(entries.distinct(c)) > 1]
    if varied and locator.zones:
        warn(
            f"{entries.source}: nothing in '{varied[0]}' names a zone or city, so its rows are "
            "added up for the whole region. If they should not be, set `zone` or `coordinates`."
        )
