"""Origin-destination tables: a row for each pair, or a matrix."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, note
from geoepi.ingest.dates import is_date
from geoepi.ingest.names import fold, match_ids
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.text import columns_like

_ORIGINS = ("from", "source", "home", "residence", "orig", "o", "origin id", "from id", "src")
_DESTINATIONS = ("to", "target", "work", "workplace", "dest", "d", "destination id", "to id", "dst")
_FLOWS = ("flows", "people", "persons", "commuters", "workers", "trips", "count", "weight", "value")
_NOT_PEOPLE = ("", "id", "index", "distance", "km", "time", "share", "percent")
_TIMES = ("date", "day", "weekday", "day of week", "week", "month", "quarter", "year", "period")


@dataclass(frozen=True)
class Flows:
    """People a day from each origin to each destination, as three parallel columns."""

    origins: list[str]
    destinations: list[str]
    people: NDArray[np.float64]
    # Each row's first day, where the flows change with time.
    dates: NDArray[np.datetime64] | None = None
    # The name of the column of origins.
    title: str = "origin"


def read_flows(
    file: Path,
    *,
    origin: str | None = None,
    destination: str | None = None,
    flow: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date: str | None = None,
    day_first: bool | None = None,
) -> Flows:
    """Read an origin-destination table, with a row for each pair or as a matrix.

    `origin`, `destination`, `flow` and `date` name columns, which are guessed when left out. A
    matrix has origins down its side and destinations on top.
    """
    table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    if destination is None and flow is None and date is None and _is_matrix(table):
        return _from_matrix(table)
    origin = table.choose(origin, "origin", _ORIGINS)
    destination = table.choose(destination, "destination", _DESTINATIONS)
    taken = [origin, destination, *columns_like(table.columns, (*_NOT_PEOPLE, *_TIMES, date or ""))]
    others = [column for column in table.columns_of() if column not in taken]
    flow = table.choose(flow, "flow", _FLOWS, others)
    if len({origin, destination, flow}) < 3:
        raise GeoepiError(f"{file.name}: origin, destination and flow must be different columns.")
    people = table.numbers(flow)
    table.refuse_negative([flow], people)
    ends = table.text(origin, blank_ok=False), table.text(destination, blank_ok=False)
    # A table in which each pair has one row is no series, whatever dates it carries.
    if date is None and len(set(zip(*ends, strict=True))) == len(table):
        return Flows(*ends, people, title=origin)
    return Flows(*ends, people, _dates(table, [origin, destination, flow], date, day_first), origin)


def _dates(
    table: Table, taken: list[str], date: str | None, day_first: bool | None
) -> NDArray[np.datetime64] | None:
    varying = [c for c in table.columns if c not in taken and len(set(table.text(c))) > 1]
    dated = [column for column in table.columns_of(is_date) if column in varying]
    if date is not None or dated:
        column = table.choose(date, "date", dated, dated)
        # A week is read as its Sunday, and its flows begin on its Monday.
        weeks = [bool(re.search(r"w ?\d\d?$", cell, re.IGNORECASE)) for cell in table.text(column)]
        return table.dates(column, day_first) - np.where(weeks, 6, 0)
    if times := columns_like(varying, _TIMES):
        raise GeoepiError(
            f"{table.source} gives a pair of places again for each '{times[0]}', and adding those "
            "rows up would count people again. Keep one, or add a column of dates."
        )
    note(f"{table.source} has several rows for one pair of places. They are added up.")
    return None


def _is_matrix(table: Table) -> bool:
    """Whether most of the column names are also the names of rows."""
    if columns_like(table.columns[1:], ("destination", "flow")) or len(table.columns) < 3:
        return False
    rows = list(dict.fromkeys(table.cells[0]))
    shared = match_ids(table.columns[1:], rows, [], source=table.source).positions >= 0
    return len(rows) == len(table) and shared.sum() > max(min(len(shared), len(rows)) / 2, 1)


def _from_matrix(table: Table) -> Flows:
    if re.match(r"(to|dest\w*|target|work\w*)\b", fold(table.columns[0])):
        raise GeoepiError(
            f"{table.source}: the corner cell '{table.columns[0]}' suggests that rows are "
            "destinations. Put origins down the side, and leave the corner empty."
        )
    note(f"{table.source} is read as a matrix: each row is an origin, each column a destination.")
    destinations = [column for column in table.columns[1:] if not is_total(column)]
    origins = table.text(table.columns[0], blank_ok=False)
    people = np.nan_to_num(table.block(destinations, blank_ok=True))
    table.refuse_negative(destinations, people)
    return Flows(
        [origin for origin in origins for _ in destinations],
        destinations * len(origins),
        people.ravel(),
        title=table.columns[0],
    )
