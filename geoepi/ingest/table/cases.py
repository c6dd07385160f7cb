"""Tables of reported cases, by date, by zone or both."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, note
from geoepi.ingest.dates import is_date, month_number
from geoepi.ingest.keys import is_code_title, is_counter_title
from geoepi.ingest.table.coordinates import coordinate_columns
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.text import columns_like

_DATES = ("data", "datum", "fecha", "day", "week", "year week", "report date", "date reported")
_CASES = ("new cases", "case count", "count", "num", "n", "incidence", "confirmed", "infections")
_ZONES = ("id", "code", "name", "area", "region", "district", "province", "county", "place")
_DATE_PARTS = (
    ("year", "yr", "iso year"),
    ("month", "mon"),
    ("day", "day of month"),
    ("week", "iso week"),
)
_COUNTERS = ("", "#", "id", "index", "row", "no", "bin", "time", "t")


def read_cases(
    file: Path,
    *,
    date: str | None = None,
    cases: str | None = None,
    zone: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    dated: bool = True,
    keys: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a table of cases as the columns `date`, `zone` and `cases`, in the file's order.

    The arguments `date`, `cases` and `zone` name the file's columns, which are guessed when left
    out. Blank counts are NaN. Undated tables always have a zone, which is first looked for among
    `keys`, the columns of the zones' own file. `attrs["zone"]` is the column that was taken.
    """
    table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    found: dict[str, object] = {}
    numeric = table.columns_of()
    taken = columns_like(table.columns, [*_COUNTERS, *(n for part in _DATE_PARTS for n in part)])
    if dated:
        days = _from_parts(table) if date is None else None
        if days is None:
            dated_columns = table.columns_of(is_date)
            date = table.choose(date, "date", dated_columns or _DATES, dated_columns)
            days = table.dates(date, day_first)
            taken.append(date)
        found["date"] = days.astype("datetime64[s]")
    if zone is not None or not dated:
        words = [column for column in table.columns if column not in numeric]
        counts = columns_like(table.columns, [cases or "cases"])
        others = [column for column in table.columns if column not in counts]
        zone = table.choose(zone or _shared_column(others, keys), "zone", _ZONES, words or others)
        found["zone"] = table.text(zone, blank_ok=False)
        taken.append(zone)
    cases = table.choose(cases, "cases", _CASES, [c for c in numeric if c not in taken])
    found["cases"] = table.numbers(cases, blank_ok=True)
    rows = pd.DataFrame(found)
    rows.attrs["zone"] = zone
    return rows


def read_case_points(
    file: Path,
    *,
    cases: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame | None:
    """Read a table of cases at points as `lon`, `lat`, `cases` and `line`; None if it has none."""
    table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    if (columns := coordinate_columns(table)) is None:
        return None
    lon, lat = map(table.degrees, columns)
    for row in np.flatnonzero((np.abs(lon) > 360) | (np.abs(lat) > 90))[:1]:
        raise GeoepiError(
            f"{table.place(columns[0], row)}: this point is off the Earth. Give longitudes and "
            "latitudes in degrees, and check that they are not swapped."
        )
    taken = [*columns, *columns_like(table.columns, _COUNTERS)]
    cases = table.choose(cases, "cases", _CASES, [c for c in table.columns_of() if c not in taken])
    counts = table.numbers(cases)
    table.refuse_negative([cases], counts)
    return pd.DataFrame({"lon": lon, "lat": lat, "cases": counts, "line": table.lines})


def _shared_column(columns: list[str], keys: Sequence[str]) -> str | None:
    """A column that the zones' file has too: a code if there is one, and no row counter."""
    if columns_like(columns, ["zone"]):
        return None
    shared = [c for c in columns_like(columns, keys) if not is_counter_title(c)]
    named = [c for c in shared if is_code_title(c)] or columns_like(columns, _ZONES) or shared
    return named[0] if len(named) == 1 or (named and named[0] in shared) else None


def _from_parts(table: Table) -> NDArray[np.datetime64] | None:
    """Dates from year, month and day columns, or year and week, if no column has whole dates."""
    year, month, day, week = (columns_like(table.columns, names)[:1] for names in _DATE_PARTS)
    if table.columns_of(is_date) or not year or not ((month and day) or week):
        return None
    parts = [*year, *month, *day] if month and day else [*year, *week]
    spelling = "{}-{}-{}" if len(parts) == 3 else "{}-W{}"
    rows = zip(*(table.text(part, blank_ok=False) for part in parts), strict=True)
    cells = [spelling.format(*(month_number(cell) or cell for cell in row)) for row in rows]
    if len(parts) == 2:
        note(f"{table.source}: weeks are read as ISO weeks, each dated by its Sunday.")
    name = ", ".join(parts)
    return replace(table, columns=[name], cells=[cells]).dates(name)
