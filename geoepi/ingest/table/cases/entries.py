"""A table of cases as one entry for each count, whatever its layout."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.names import fold
from geoepi.ingest.table.cases import calendar, columns
from geoepi.ingest.table.cases.calendar import Dates
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.text import find_column, listed

# The label of a table that has a column for each zone or age group.
HEADER = "column name"


@dataclass(frozen=True)
class Entries:
    """Each array has a value for each count. A line list has a count of 1 for each row."""

    table: Table
    # The row of `table` that it came from.
    rows: NDArray[np.int64]
    # NaT if the table has no dates.
    dates: NDArray[np.datetime64]
    # NaN where a cell is blank.
    counts: NDArray[np.float64]
    # By column: its zone, age group, sex and so on.
    labels: "dict[str, pd.Categorical]"
    # "weekly" or "monthly", where the dates say so themselves.
    period: str | None
    date_title: str
    count_title: str
    is_line_list: bool
    # The labels that are known to be zones and ages.
    zone: str | None
    age: str | None

    @property
    def source(self) -> str:
        return self.table.source

    def subset(self, kept: NDArray[np.bool_]) -> Self:
        if kept.all():
            return self
        arrays = {name: getattr(self, name)[kept] for name in ("rows", "dates", "counts")}
        return replace(self, labels={c: each[kept] for c, each in self.labels.items()}, **arrays)

    def marked(self, column: str, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Whether each entry's label in a column passes a test."""
        label = self.labels[column]
        passing = np.array([bool(test(text)) for text in label.categories], dtype=bool)
        return np.asarray(passing[label.codes])

    def distinct(self, column: str) -> list[str]:
        """The labels that some entry has in a column."""
        label = self.labels[column]
        return list(label.categories[np.unique(label.codes)])


def open_table(file: Path, reading: Reading) -> Table:
    """The rows of a file that `where` chooses, with its totals still among them."""
    table = read_table(
        file,
        sheet=reading.sheet,
        encoding=reading.encoding,
        decimal=reading.decimal,
        keep_totals=True,
    )
    if reading.first_year:
        table = calendar.with_years(table, reading.first_year)
    if not reading.where:
        return table
    from geoepi.ingest.vector.attributes import select

    cells = pd.DataFrame(dict(zip(table.columns, table.cells, strict=True)), dtype=object)
    return table.subset(list(select(cells, reading.where, source=table.source).index))


def is_series(table: Table, reading: Reading) -> bool:
    """Whether a table follows its places through time, and does not just date one count each."""
    if reading.date or reading.counts not in (None, "line-list"):
        return True
    if len(calendar.columns_across(table)) > 1:
        return True
    dated = table.columns_of(calendar.is_dated) or calendar.date_columns(table, None)
    if len(set(zip(*map(table.text, dated), strict=True))) < 2:
        return False
    points = columns.point_columns(table, reading)
    labels = columns.label_columns(table, reading, [*dated, *points]) + points
    places = set(zip(*map(table.text, labels), strict=True))
    return len(places) < len(table) or not columns.count_columns(table, reading, dated, _never)


def _never(_: list[str]) -> bool:
    return False


def entries_of(
    table: Table,
    reading: Reading,
    are_places: Callable[[list[str]], bool] = _never,
    *,
    dated: bool = True,
) -> Entries:
    """Find a table's layout. `are_places` says whether column names are those of zones.

    Raises GeoepiError if it is not clear which columns hold the dates or the counts.
    """
    if dated and not reading.date and (across := calendar.columns_across(table)):
        return _of_dates_across(table, across, reading)
    dates = Dates(np.full(len(table), "NaT", "datetime64[D]"), None, [])
    if dated:
        table, dates = _dated_rows(table, reading)
    counted = columns.count_columns(table, reading, dates.columns, are_places)
    if dated:
        table, dates = _without_undated(table, dates, is_line_list=not counted)
    taken = [*dates.columns, *counted, *columns.point_columns(table, reading)]
    found = _entries(table, counted, dates, taken, reading)
    found = replace(found, dates=dates.days[found.rows])
    if len(counted) > 1 or (dated and counted and not reading.cases and are_places(counted)):
        header = {HEADER: pd.Categorical(np.tile(counted, len(table)))}
        found = replace(found, labels=found.labels | header, count_title="")
        found = replace(found, zone=HEADER) if are_places(counted) else replace(found, age=HEADER)
    return _of_measure(found, reading.measure)


def _of_dates_across(table: Table, across: list[str], reading: Reading) -> Entries:
    dates = calendar.dates_across(table, across, reading)
    kept = _in_time(table, dates, reading)
    counted = [column for column, keep in zip(across, kept, strict=True) if keep]
    taken = [*across, *columns.point_columns(table, reading)]
    found = _entries(table, counted, dates, taken, reading)
    found = replace(found, dates=np.tile(dates.days[kept], len(table)), count_title="")
    return _of_measure(found, reading.measure)


def _dated_rows(table: Table, reading: Reading) -> tuple[Table, Dates]:
    if not (found := calendar.date_columns(table, reading.date)):
        if weeks := calendar.yearless_weeks(table):
            raise GeoepiError(
                f"{table.source} has a column for each week, but no year. Beside `file`, set "
                f"first_year to the year of '{next(iter(weeks))}', as in first_year = 2026."
            )
        raise GeoepiError(
            f"{table.source} has no column of dates. Set `date` to one of {listed(table.columns)}."
        )
    dates = calendar.dates_down(table, found, reading)
    kept = _in_time(table, dates, reading)
    return table.subset(np.flatnonzero(kept).tolist()), dates._replace(days=dates.days[kept])


def _in_time(table: Table, dates: Dates, reading: Reading) -> NDArray[np.bool_]:
    kept = ~(dates.days > np.datetime64(reading.until or "NaT", "D"))
    if np.isnat(dates.days).all():
        raise GeoepiError(f"{table.source}: no row has a date. Check the file, or set `date`.")
    if np.isnat(dates.days[kept]).all():
        raise GeoepiError(
            f"{table.source} has too few cases: its first date is {np.nanmin(dates.days)}, and "
            f"only those up to {reading.until} are used. Check the scenario's dates against it."
        )
    return kept


def _without_undated(table: Table, dates: Dates, is_line_list: bool) -> tuple[Table, Dates]:
    undated = np.isnat(dates.days)
    rows = np.flatnonzero(undated).tolist()
    blank = [r for r in rows if not any(is_total(c[r]) for c in table.cells)]
    if blank and not is_line_list:
        raise GeoepiError(
            f"{table.place(', '.join(dates.columns), blank[0])}: the date is missing. Fill it in, "
            "or remove the row."
        )
    if blank:
        warn(f"{table.source}: {len(blank):,} rows have no date, and are left out.")
    return table.subset(np.flatnonzero(~undated).tolist()), dates._replace(
        days=dates.days[~undated]
    )


def _entries(
    table: Table, counted: list[str], dates: Dates, taken: list[str], reading: Reading
) -> Entries:
    rows = np.arange(len(table)).repeat(len(counted) or 1)
    labels = columns.label_columns(table, reading, taken)
    zone, age = (
        column and find_column(table.columns, column, source=table.source)
        for column in (reading.zone, reading.age)
    )
    return Entries(
        table,
        rows,
        dates.days,
        _counts(table, counted).ravel() if counted else np.ones(len(table)),
        {column: pd.Categorical(table.text(column))[rows] for column in labels},
        dates.period,
        ", ".join(dates.columns),
        ", ".join(counted),
        not counted,
        zone,
        age,
    )


def _counts(table: Table, counted: list[str]) -> NDArray[np.float64]:
    """[row, column]. A count that is withheld as small is the middle of what it could be."""
    texts = {cell for column in counted for cell in table.text(column) if not cell.isdigit()}
    middles = {
        text: str((int(found[2]) + (found[1] != "<")) // 2)
        for text in sorted(texts)
        if (found := columns.SUPPRESSED.fullmatch(text))
    }
    if middles:
        text, middle = next(iter(middles.items()))
        warn(f"{table.source} withholds small counts. '{text}' is taken as {middle}.")
        table = replace(table, cells=[[middles.get(c, c) for c in each] for each in table.cells])
    return table.block(counted, blank_ok=True)


def _of_measure(entries: Entries, measure: str) -> Entries:
    """Where a column says which rows are cases and which are deaths, only those of the measure."""
    for column in [] if entries.is_line_list else entries.labels:
        labels = entries.distinct(column)
        named = {
            name: [label for label in labels if words.search(fold(label))]
            for name, words in columns.MEASURE_WORDS.items()
        }
        if len(labels) > 20 or len({label for each in named.values() for label in each}) < 2:
            continue
        if len(named[measure]) == 1:
            note(f"{entries.source}: only the rows with {column} '{named[measure][0]}' are used.")
            return entries.subset(entries.marked(column, named[measure].__contains__))
        if sum(map(bool, named.values())) > 1:
            raise GeoepiError(
                f"{entries.source} counts several things: {listed(labels)}. Choose the {measure} "
                f'with where = {{ "{column}" = "..." }}.'
            )
    return entries
