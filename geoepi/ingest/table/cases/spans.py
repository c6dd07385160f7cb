"""Turn a table's entries into counts over spans of days.

Nothing here looks at an entry that is dated after `until`, or whose span ends after it.
"""

import datetime
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, collect_remarks, note, warn
from geoepi.ingest.table.cases import periods
from geoepi.ingest.table.cases.entries import Entries
from geoepi.ingest.table.cases.periods import Ints
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.cases.totals import Names, parts_of
from geoepi.ingest.text import listed

_Floats = NDArray[np.float64]
# Keeps a series and a day, which may be before 1970, in one sortable number.
_DAYS, _EARLIEST = 2**20, 2**19
_MOST_SPANS = 20_000_000
# A cumulative count that halves from at least this many, and then recovers, was a slip.
_LEAST_FOR_SLIP = 20
_MOST_CORRECTED = 0.2


class Spans(NamedTuple):
    """Counts sorted by series and day. Days count from 1970-01-01, and both are included."""

    series: Ints
    first: Ints
    last: Ints
    counts: _Floats

    def subset(self, kept: NDArray[np.bool_]) -> "Spans":
        return Spans(self.series[kept], self.first[kept], self.last[kept], self.counts[kept])

    @property
    def opens(self) -> NDArray[np.bool_]:
        """Whether each is the first of its series."""
        return np.diff(self.series, prepend=-1).astype(bool)


class Counted(NamedTuple):
    """A table's reports."""

    spans: Spans
    # The first cumulative total of each series, on the day that it was given.
    backlog: Spans
    # As the key `counts` names it.
    kind: str


def count_spans(
    entries: Entries, series: Ints, every_series: Ints, reading: Reading, names: Names
) -> Counted:
    """Add up the entries of each series, such as a zone, over each span up to `reading.until`.

    `every_series` are those that have zeros where a line list has no case.
    """
    end = _day_of(reading.until)
    known = entries.dates.astype(np.int64) <= end
    entries, series = entries.subset(known), series[known]
    keys, cell = np.unique(_key(series, entries.dates.astype(np.int64)), return_inverse=True)
    own, days = keys // _DAYS, keys % _DAYS - _EARLIEST
    period = reading.counts
    if period in (None, "cumulative", "line-list"):
        period = periods.period_of(entries, own, days)
    assert period is not None

    def summed(cumulative: bool) -> Spans:
        first, last = _bounds(entries, own, days, period, reading, cumulative)
        ended = last[cell] <= end
        counts = _sums(entries.subset(ended), cell[ended], own, cumulative, names)
        return Spans(own, first, last, counts).subset(last <= end)

    kind = "line-list" if entries.is_line_list else reading.counts
    if kind is None:
        with collect_remarks(silent=True):
            ended = _bounds(entries, own, days, period, reading, False)[1][cell] <= end
            parts = _parts_in_order(entries.subset(ended), series[ended], cell[ended])
            numbers, counts = parts or attrgetter("series", "counts")(summed(False))
        filled = ~np.isnan(counts)
        cumulative = periods.is_cumulative(entries, numbers[filled], counts[filled], period)
        periods.note_kind(entries, kind := "cumulative" if cumulative else period)
        if kind == "daily":
            periods.warn_of_absent_weekends(entries.source, days)
    spans = summed(kind == "cumulative")
    if kind == "cumulative":
        totals = spans.subset(~np.isnan(spans.counts))
        return _differences(totals, reading, entries.source)
    spans = _new_counts(spans, entries, every_series, period, reading)
    return Counted(spans, spans.subset(np.zeros(spans.series.size, dtype=bool)), kind)


def _new_counts(
    spans: Spans, entries: Entries, every_series: Ints, period: str, reading: Reading
) -> Spans:
    """With the zeros that the table leaves out, and without missing reports or negative counts."""
    if (reading.missing or ("zero" if entries.is_line_list else "skip")) == "zero":
        spans = _with_zeros(spans, every_series, period, entries.source)
    elif reading.missing is None:
        _warn_of_absent_zeros(spans, period, entries.source)
    spans = spans.subset(~np.isnan(spans.counts) & (spans.first <= spans.last))
    if (spans.counts < 0).any():
        so_far = pd.Series(spans.counts).groupby(spans.series).cumsum().to_numpy()
        spans = spans._replace(
            counts=_corrected(spans._replace(counts=so_far), reading, entries.source)
        )
    return spans


def _parts_in_order(entries: Entries, series: Ints, cell: Ints) -> tuple[Ints, _Floats] | None:
    """Where one column tells apart the rows to be added up, each part's number and counts by date.

    The parts show whether counts are cumulative much sooner than their sum does.
    """
    for label in entries.labels.values() if np.bincount(cell).max(initial=0) > 1 else ():
        size = len(label.categories)
        parts = series * size + label.codes
        if np.unique(cell * size + label.codes).size == cell.size > 1.5 * np.unique(parts).size:
            order = np.lexsort([cell, parts])
            return parts[order], entries.counts[order]
    return None


def _day_of(date: datetime.date | None) -> int:
    return int(np.datetime64(date or datetime.date.max, "D").astype(np.int64))


def _key(series: Ints, days: Ints) -> Ints:
    return series * _DAYS + days + _EARLIEST


def _bounds(
    entries: Entries, series: Ints, days: Ints, period: str, reading: Reading, cumulative: bool
) -> tuple[Ints, Ints]:
    """The first and last day of each report. One whose span is not known ends before it starts."""
    source, starts = entries.source, periods.is_dated_by_first_day(entries, days, reading.dated_by)
    if cumulative:
        # A total that is dated on Mondays is as of those Mondays, unless the table says otherwise.
        said = periods.is_dated_by_first_day(entries, days[:0], reading.dated_by)
        if not said or period not in ("weekly", "monthly"):
            return days, days
    same = np.diff(series, prepend=-1) == 0
    if period == "daily":
        return days, days
    if period == "irregular" and starts:
        return days, np.where(np.roll(same, -1), np.roll(days, -1), days) - 1
    if period == "irregular":
        return np.where(same, np.roll(days, 1), days) + 1, days
    if period == "monthly":
        first, last = periods.month_bounds(days)
    else:
        moved = periods.on_usual_weekday(series, days)
        starts = periods.is_dated_by_first_day(entries, moved, reading.dated_by)
        first, last = (moved, moved + 6) if starts else (moved - 6, moved)
        if not entries.period and not reading.dated_by:
            note(
                f"Each date of {source} is taken as the {'first' if starts else 'last'} day of "
                "its week. If it is not, set `dated_by`."
            )
        if late := np.count_nonzero(moved != days):
            note(f"{source}: weekly reports off the usual weekday ({late:,}) are moved to it.")
    if (twice := same & (last == np.roll(last, 1))).any():
        raise GeoepiError(
            f"{source} has dates under a {period.removesuffix('ly')} apart, such as "
            f'{days[twice][0].astype("datetime64[D]")}. Set counts = "daily" or "irregular".'
        )
    return first, last


def _sums(entries: Entries, cell: Ints, series: Ints, cumulative: bool, names: Names) -> _Floats:
    """The count of each cell. One that lacks a part is NaN, since it would look like a fall."""
    source, size = entries.source, series.size
    if not entries.is_line_list and np.bincount(cell).max(initial=0) > 1:
        kept = parts_of(entries, cell, names)
        entries, cell = entries.subset(kept), cell[kept]
        if np.bincount(cell).max() > 1:
            _note_added(entries, cell)
    rows = np.bincount(cell, minlength=size)
    filled = np.bincount(cell, ~np.isnan(entries.counts), size)
    if cumulative:
        rows = pd.Series(rows).groupby(series).cummax().to_numpy()
    if short := np.count_nonzero((filled > 0) & (filled < rows)):
        warn(f"{source}: {short:,} dates lack some of their rows, and are skipped.")
    return np.where(filled == rows, np.bincount(cell, np.nan_to_num(entries.counts), size), np.nan)


def _note_added(entries: Entries, cell: Ints) -> None:
    one = np.zeros(cell.max() + 1, dtype=np.int64)
    one[cell] = np.arange(cell.size)
    differing = [
        c for c, own in entries.labels.items() if (own.codes != own.codes[one[cell]]).any()
    ]
    if differing:
        note(
            f"{entries.source}: rows of one date that differ in {listed(differing, 3)} are added "
            "up. `where` chooses among them."
        )
    else:
        warn(f"{entries.source} has several rows for one date and place. They are added up.")


def _differences(totals: Spans, reading: Reading, source: str) -> Counted:
    so_far, opens = totals.counts, totals.opens
    before, after = np.roll(so_far, 1), np.where(np.roll(opens, -1), np.inf, np.roll(so_far, -1))
    slip = ~opens & (before >= _LEAST_FOR_SLIP) & (so_far < before / 2) & (after >= before)
    if slip.any():
        warn(f"{source}: {slip.sum():,} totals fall by over half for one report, and are skipped.")
    totals = totals.subset(~slip)
    first, backlog = np.roll(totals.last, 1) + 1, totals.opens
    first[backlog] = totals.last[backlog]
    if reading.missing == "zero" and totals.last.size:
        # A place that joins the table late had no cases at the table's date before.
        dates = np.unique(totals.last)
        late = backlog & (totals.last > dates[0])
        first[late] = dates[np.searchsorted(dates, totals.last[late]) - 1] + 1
        backlog &= ~late
    spans = Spans(totals.series, first, totals.last, _corrected(totals, reading, source))
    return Counted(spans.subset(~backlog), spans.subset(backlog), "cumulative")


def _corrected(totals: Spans, reading: Reading, source: str) -> _Floats:
    """New counts from totals so far. A fall takes back cases that were reported before it."""
    so_far, opens = totals.counts, totals.opens
    changes = so_far - np.where(opens, 0, np.roll(so_far, 1))
    if reading.corrected_days is None:
        least = pd.Series(so_far[::-1]).groupby(totals.series[::-1]).cummin().to_numpy()[::-1]
        least = np.maximum(least, 0)
        counts = least - np.where(opens, 0, np.roll(least, 1))
    else:
        counts = _corrected_nearby(totals._replace(counts=changes), reading.corrected_days)
    taken = -np.minimum(changes, 0).sum()
    if taken > max(_MOST_CORRECTED * counts.sum(), _LEAST_FOR_SLIP):
        warn(
            f"{source} has downward corrections of {taken:,.0f}, which leave {counts.sum():,.0f}. "
            "Check `counts`. If its totals start afresh each year, choose one year with `where`."
        )
    elif taken:
        note(f"{source} has downward corrections. They are taken off the days before.")
    return np.asarray(counts)


def _corrected_nearby(changes: Spans, days: int) -> _Floats:
    """Take each fall off the reports of so many days before it, or off a rebound just after it.

    What is left is of older cases, whose dates are not known.
    """
    counts, series, last = changes.counts.copy(), changes.series, changes.last
    for at in np.flatnonzero(counts < 0):
        owed, counts[at], other = -counts[at], 0, at - 1
        while (
            owed and other >= 0 and series[other] == series[at] and last[at] - last[other] <= days
        ):
            taken = min(owed, counts[other])
            counts[other] -= taken
            owed, other = owed - taken, other - 1
        if at + 1 < counts.size and series[at + 1] == series[at] and counts[at + 1] >= owed:
            counts[at + 1] -= owed
    return counts


def _calendar(spans: Spans, period: str) -> tuple[Ints, Ints]:
    """Every span from a table's first to its last."""
    last = np.arange(spans.last.min(), spans.last.max() + 1, 7 if period == "weekly" else 1)
    if period == "monthly":
        return periods.month_bounds(np.unique(periods.month_bounds(last)[1]))
    return last - (6 if period == "weekly" else 0), last


def _with_zeros(spans: Spans, every_series: Ints, period: str, source: str) -> Spans:
    if not spans.series.size or period == "irregular":
        return spans
    (first, last), series = _calendar(spans, period), np.union1d(every_series, spans.series)
    if series.size * last.size > _MOST_SPANS:
        raise GeoepiError(
            f"{source} runs from {first[0].astype('datetime64[D]')} to "
            f"{last[-1].astype('datetime64[D]')}, too long for {series.size:,} places. Look for a "
            "mistyped year."
        )
    counts = np.zeros((series.size, last.size))
    at = np.minimum(np.searchsorted(last, spans.last), last.size - 1)
    counts[np.searchsorted(series, spans.series), at] = spans.counts
    first, last = np.tile(first, series.size), np.tile(last, series.size)
    return Spans(series.repeat(counts.shape[1]), first, last, counts.ravel())


def _warn_of_absent_zeros(spans: Spans, period: str, source: str) -> None:
    """Where only the days with cases have rows, skipping the others overstates the cases."""
    if period == "irregular" or (spans.counts == 0).any() or (spans.counts == 1).sum() < 5:
        return
    if spans.counts.size < 0.9 * spans.opens.sum() * _calendar(spans, period)[1].size:
        warn(
            f"{source} lacks rows for some dates, and has no count of 0. They are taken as missing "
            'reports. If they had no cases, set missing = "zero".'
        )
