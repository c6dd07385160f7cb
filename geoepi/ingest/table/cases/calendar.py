"""The dates of a table of cases: days, numbered weeks or months, down a column or across."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, note
from geoepi.ingest.dates import in_century, is_date, month_number, parse_dates
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_blank
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import columns_like, find_column

_DATES = ("date", "data", "datum", "fecha", "report date", "date reported", "date of report")
_PERIODS = ("day", "week", "year week", "yearweek", "epiweek", "epi week", "month", "year month")
_YEAR = ("year", "yr", "iso year", "mmwr year", "epi year", "epiyear", "jahr", "ano", "rok")
_MONTH = ("month", "mon", "monat", "mes")
_DAY = ("day", "day of month")
_WEEK = ("week", "wk", "iso week", "mmwr week", "epi week", "epiweek", "week number", "woche")
_HALF_YEAR_WEEKS = 26
DATE_PARTS = (*_YEAR, *_MONTH, *_DAY, *_WEEK)
WEEK_TITLE = re.compile(r"week|woche|semana|semaine|settimana|\bwk\b")
FIRST_DAY_TITLE = re.compile(r"start|begin|commenc|\bfirst\b|\bfrom\b|week of|\bw/?[cb]\b")
LAST_DAY_TITLE = re.compile(r"\bend|weekend|\bto\b|\bw/?e\b")

_MARKED_WEEK = re.compile(
    r"(?P<year>\d{4})[ /]*(?:k?w|week) ?(?P<week>\d\d?)"
    r"|(?:k?w|week) ?(?P<week2>\d\d?)[ /,]+(?P<year2>\d{4})"
)
_YEARLESS_WEEK = re.compile(r"(?:epi ?)?(?:week|wk|[ek]?w|woche|semana|semaine|se?)\.? ?(\d\d?)")
_YEAR_AND_NUMBER = re.compile(
    r"(?P<year>\d{4})(?:[ /.]+|(?=\d\d))(?P<week>\d\d?)|(?P<week2>\d\d?)[ /.]+(?P<year2>\d{4})"
)
_NUMBERED_MONTH = re.compile(r"(\d{4}) ?[ /m](\d\d?)|(\d\d?)[ /](\d{4})")
_NAMED_MONTH = re.compile(r"([a-z]+)\.? ?(\d{4}|\d\d)|(\d{4}) ([a-z]+)\.?")


class Dates(NamedTuple):
    """A date for each row or column, or NaT. A numbered week or a month gives its last day."""

    days: NDArray[np.datetime64]
    # "weekly" or "monthly", where the dates say so themselves.
    period: str | None
    # The columns that they came from.
    columns: list[str]


def is_dated(text: str) -> bool:
    """Whether text is a day, a numbered week or a month, whatever its column is called."""
    return is_date(text) or bool(_MARKED_WEEK.fullmatch(fold(text)) or _month(text))


def columns_across(table: Table) -> list[str]:
    """The columns that are named by dates, where the table has a column for each date."""
    found = [column for column in table.columns if is_dated(column)]
    down = table.columns_of(is_dated)
    # A date over a column of dates is the first row of a table that has no header.
    return [] if set(found) & set(down) or (down and len(found) < 3) else found


def yearless_weeks(table: Table) -> dict[str, int]:
    """The columns that are named by a week with no year, and their weeks, if there are several."""
    found = {c: int(week[1]) for c in table.columns if (week := _YEARLESS_WEEK.fullmatch(fold(c)))}
    return found if len(found) > 1 else {}


def with_years(table: Table, year: int) -> Table:
    """The table with a year in the name of each week's column. `year` is that of the first."""
    names, last = {}, 0
    for column, week in yearless_weeks(table).items():
        if week <= last:
            if last - week < _HALF_YEAR_WEEKS:
                raise GeoepiError(
                    f"{table.source}: '{column}' comes after week {last}, so its year is unclear. "
                    f"Put the weeks in order, or name each like {year}-W{week:02}."
                )
            year += 1
        names[column], last = f"{year}-W{week:02}", week
    return replace(table, columns=[names.get(column, column) for column in table.columns])


def date_columns(table: Table, given: str | None) -> list[str]:
    """The column of dates, or those of the year and its parts. Empty if there are none."""
    if given is not None:
        given = find_column(table.columns, given, source=table.source)
        parts = _parts(table)
        return parts if given in parts and given not in table.columns_of(is_dated) else [given]
    whole = [c for c in table.columns_of(is_dated) if not re.search(r"birth|\bdob\b", fold(c))]
    whole = [c for c in whole if c in table.columns_of(is_date)] or whole
    if not whole and (parts := _parts(table)):
        return parts
    ends = [column for column in whole if LAST_DAY_TITLE.search(fold(column))]
    if len(whole) == 2 and len(ends) == 1 and FIRST_DAY_TITLE.search(fold(" ".join(whole))):
        whole = ends
    usual = columns_like(whole or table.columns, _DATES)
    # A spreadsheet may have saved its dates as numbers.
    titled = [c for c in table.columns if re.search(r"\b(date|onset)\b(?! of birth)", fold(c))]
    found = usual or whole or columns_like(table.columns, _PERIODS) or titled
    return [table.choose(None, "date", usual, found)] if found else []


def dates_down(table: Table, columns: list[str], reading: Reading) -> Dates:
    """The dates in these columns. Blanks, and the word for a total, are NaT."""
    cells = table.text(columns[0])
    if len(columns) > 1:
        is_week = bool(columns_like(columns, _WEEK))
        rows = list(zip(*map(table.text, columns), strict=True))
        joined = {row: _joined(row, "-W" if is_week else "-") for row in set(rows)}
        cells = [joined[row] for row in rows]
    title = ", ".join(columns)

    def place(cell: str) -> str:
        return table.place(title, cells.index(cell))

    return Dates(*_parse(cells, title, table.source, place, reading), columns)


def dates_across(table: Table, columns: list[str], reading: Reading) -> Dates:
    """The dates that these columns are named by."""
    source = table.source
    return Dates(*_parse(columns, "", source, lambda _: f"{source}, header", reading), [])


def _parts(table: Table) -> list[str]:
    year, month, day, week = (
        columns_like(table.columns, names)[:1] for names in (_YEAR, _MONTH, _DAY, _WEEK)
    )
    rest = month + day if month and day else week or month
    return year + rest if year and rest else []


def _joined(parts: tuple[str, ...], mark: str) -> str:
    if undated := [part for part in parts if is_blank(part) or is_total(part)]:
        return undated[0]
    return mark.join(
        str(month_number(p) or re.sub(r"(?i)^(k?w|week) ?|\.0$", "", p)) for p in parts
    )


def _parse(
    cells: Sequence[str], title: str, source: str, place: Callable[[str], str], reading: Reading
) -> tuple[NDArray[np.datetime64], str | None]:
    texts = [text for text in dict.fromkeys(cells) if not is_blank(text) and not is_total(text)]
    says_weeks = WEEK_TITLE.search(fold(title)) or reading.counts == "weekly"
    patterns = [_MARKED_WEEK, *[_YEAR_AND_NUMBER] * bool(says_weeks or reading.week_system)]
    weeks = {text: _week(text, patterns) for text in texts}
    period = None
    if texts and all(weeks.values()):
        named = "mmwr" if re.search(r"mmwr|epi ?week", fold(title)) else "iso"
        system, period = reading.week_system or named, "weekly"
        days = {
            text: _end_of_week(*week, system, place, text) for text, week in weeks.items() if week
        }
        runs = "Monday to Sunday" if system == "iso" else "Sunday to Saturday"
        if not reading.week_system:
            note(f"{source}: weeks are read as {system.upper()} weeks, from {runs}.")
    elif says_weeks and texts and all(map(_is_week_alone, texts)):
        raise GeoepiError(
            f"{place(texts[0])}: the weeks have no year. Add a column called year, or write each "
            "like 2026-W01."
        )
    elif months := _months(texts, reading.near):
        days, period = months, "monthly"
    else:
        days = parse_dates(texts, reading.day_first, place, reading.near) if texts else {}
    position = {text: at for at, text in enumerate(days)}
    known = np.array([*days.values(), None], dtype="datetime64[D]")
    return known[[position.get(cell, -1) for cell in cells]], period


def _is_week_alone(text: str) -> bool:
    return bool(re.fullmatch(r"\d\d?(\.0)?", text) or _YEARLESS_WEEK.fullmatch(fold(text)))


def _week(text: str, patterns: list[re.Pattern[str]]) -> tuple[int, int] | None:
    for pattern in patterns:
        if found := pattern.fullmatch(fold(text)):
            return int(found["year"] or found["year2"]), int(found["week"] or found["week2"])
    return None


def _end_of_week(
    year: int, week: int, system: str, place: Callable[[str], str], text: str
) -> datetime.date:
    def first_day(year: int) -> datetime.date:
        # In both systems, week 1 is the one that holds 4 January.
        fourth = datetime.date(year, 1, 4)
        return fourth - datetime.timedelta((fourth.weekday() + (system == "mmwr")) % 7)

    if not (1000 <= year < 3000 and 1 <= week <= (first_day(year + 1) - first_day(year)).days / 7):
        other = "mmwr" if system == "iso" else "iso"
        raise GeoepiError(
            f"{place(text)}: {year} has no {system.upper()} week {week}. Mend that row, or set "
            f'week_system = "{other}".'
        )
    return first_day(year) + datetime.timedelta(7 * week - 1)


def _month(text: str) -> tuple[str, int] | None:
    """The year as it is written, and the month."""
    if found := _NUMBERED_MONTH.fullmatch(fold(text)):
        year, month = found[1] or found[4], int(found[2] or found[3])
    elif found := _NAMED_MONTH.fullmatch(fold(text)):
        year, month = found[2] or found[3], month_number(found[1] or found[4]) or 0
    else:
        return None
    return (year, month) if 1 <= month <= 12 and (len(year) == 2 or year[0] in "12") else None


def _months(texts: list[str], near: datetime.date | None) -> dict[str, datetime.date]:
    found = {text: parts for text in texts if (parts := _month(text))}
    if len(found) < len(texts):
        return {}
    # Mar-20 is how a spreadsheet shows a month, but Mar-20, Mar-21 and Mar-22 are days.
    short = {year for year, _ in found.values() if len(year) == 2}
    if short and len(found) < 2 * len(short):
        return {}
    days = {}
    for text, (year, month) in found.items():
        first = datetime.date(int(year) + 2000 * (len(year) == 2), month, 1)
        if len(year) == 2:
            first = in_century(first, near or datetime.date(2019, 1, 1))
        days[text] = (first + datetime.timedelta(31)).replace(day=1) - datetime.timedelta(1)
    return days
