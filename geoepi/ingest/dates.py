"""Parse dates in the formats that people and spreadsheets use, refusing ambiguous ones."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta

from geoepi.errors import GeoepiError, note, warn

_TIME = re.compile(
    r"(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\.?")
_WEEK = re.compile(r"(\d{4})[- ]?w ?(\d\d?)(?:-?([1-7]))?")
_SERIAL = re.compile(r"([2-6]\d{4})([.,]\d+)?")
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def parse_date(text: str) -> date:
    """Parse one date. A week (2020-W13) gives its Sunday, and a timestamp its day.

    Raises GeoepiError if the text is no full date, or if day and month could be swapped.
    """
    readings = {_read(text, day_first) for day_first in (True, False)} - {None}
    if len(readings) > 1:
        raise GeoepiError(f"{_both_ways(text)}. Write it as year-month-day.")
    day = readings.pop() if readings else None
    if day is None or _has_short_year(text):
        raise GeoepiError(f"'{text}' is not a full date. Write it as year-month-day: 2026-01-05.")
    return day


def is_date(text: str) -> bool:
    """Whether text can be read as a date, with either the day or the month first."""
    return bool(_read(text, True) or _read(text, False))


def month_number(text: str) -> int | None:
    """The month that an English name or its abbreviation stands for."""
    word = text.lower().strip(". ")
    fitting = (at + 1 for at, name in enumerate(_MONTHS) if len(word) > 2 and name.startswith(word))
    return next(fitting, None)


def parse_dates(
    cells: Iterable[str],
    day_first: bool | None,
    place: Callable[[str], str],
    near: date | None = None,
) -> dict[str, date]:
    """The date of each distinct cell of a column. `place` says where a cell is, for messages.

    Years of two digits are put within 50 years of `near`, or else from 1969 to 2068.
    """
    texts = list(dict.fromkeys(cells))
    serials = [_SERIAL.fullmatch(text) for text in texts]
    if texts and all(serials):
        days = {s[0]: _SPREADSHEET_DAY_0 + timedelta(int(s[1])) for s in serials if s}
        note(f"{place(texts[0])}: {texts[0]} is read as a spreadsheet's date, {days[texts[0]]}.")
        return days
    orders = (True, False) if day_first is None else (day_first,)
    readings = [{text: day for text in texts if (day := _read(text, order))} for order in orders]
    whole = [reading for reading in readings if len(reading) == len(texts)]
    if not whole:
        bad = next(text for text in texts if text not in max(readings, key=len))
        cause = "has day and month the other way round" if is_date(bad) else "is not a date"
        raise GeoepiError(f"{place(bad)}: '{bad}' {cause}. Write dates as 2026-01-05.")
    if unclear := next((text for text in texts if whole[0][text] != whole[-1][text]), None):
        raise GeoepiError(
            f"{place(unclear)}: {_both_ways(unclear)}. Set day_first = true or false, or write "
            "dates as year-month-day."
        )
    days = whole[0]
    if short := [text for text in texts if _has_short_year(text)]:
        _refuse_years_at_either_end({text: days[text] for text in short}, place(short[0]))
        days |= {text: in_century(days[text], near) for text in short}
        (note if near else warn)(
            f"{place(short[0])}: '{short[0]}' is read as {days[short[0]]}. If that is wrong, "
            "write years with four digits."
        )
    return days


def in_century(day: date, near: date | None) -> date:
    """A date whose year had two digits, moved to the century that brings it closest to `near`."""
    year = day.year + (100 * round((near.year - day.year) / 100) if near else 0)
    return date(year, day.month, 1) + timedelta(day.day - 1)


def _refuse_years_at_either_end(days: dict[str, date], place: str) -> None:
    year_first = [found for other in days if (found := _read(f"20{other}", True))]
    first = next(iter(days.values()))
    together = [in_century(day, first) for day in days.values()]
    span = max(together) - min(together)
    if len(year_first) == len(days) and max(year_first) - min(year_first) < span:
        raise GeoepiError(
            f"{place}: '{next(iter(days))}' may begin or end with its year. Write years with four "
            "digits."
        )


def _both_ways(text: str) -> str:
    return f"'{text}' is ambiguous: it may be {_read(text, True)} or {_read(text, False)}"


def _without_time(text: str) -> str:
    return _TIME.sub("", " ".join(text.lower().translate(_DASHES).split()))


_DASHES = str.maketrans(dict.fromkeys("‐‑–−", "-"))


def _has_short_year(text: str) -> bool:
    return not re.search(r"\d{4}", _without_time(text))


def _read(text: str, day_first: bool) -> date | None:
    text = _without_time(text)
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            return _date(*(part for part in found.groups() if part))
        if found := _YEAR_LAST.fullmatch(text):
            first, second, year = found.groups()
            return _date(year, second, first) if day_first else _date(year, first, second)
        if found := _WEEK.fullmatch(text):
            return date.fromisocalendar(int(found[1]), int(found[2]), int(found[3] or 7))
        return _with_month_name(text)
    except ValueError:
        return None


def _with_month_name(text: str) -> date | None:
    months = [month_number(word) for word in re.findall(r"[^\W\d]+", _FILLERS.sub("", text))]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or months[0] is None or len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _date(year, str(months[0]), day)


def _date(year: str, month: str, day: str) -> date:
    full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
    if not 1000 <= full < 3000:
        raise ValueError(year)
    return date(full, int(month), int(day))
