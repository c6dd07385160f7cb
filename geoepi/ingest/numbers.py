"""Parse numbers with any decimal and thousands marks, refusing ambiguous ones."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import datetime, time

import pandas as pd

from geoepi.errors import GeoepiError

_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "..", ":"}
_TIDY = str.maketrans(dict.fromkeys("\xa0\u202f\u2009'’", " ") | dict.fromkeys("−–", "-"))


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    # The middle groups have two digits in India: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ]\d{{2,3}})*[{thousands} ]\d{{3}}"
    number = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{number})(?:[eE][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class StoredNumber(str):
    """The text of a value that its file stored as a number, so that 1.234 is not in doubt."""


def as_text(value: object) -> str:
    """A spreadsheet cell or an attribute as text: 7.0 is `7`, and a missing value is empty."""
    if isinstance(value, str):
        return value.rstrip("\0").strip()
    if isinstance(value, list | dict) or getattr(value, "ndim", 0) > 0:
        return str(value)
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return StoredNumber(int(value) if value.is_integer() else float(value))
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    return str(value)


def is_blank(text: str) -> bool:
    """Whether a cell is empty or holds a mark for a missing value, such as `NA` or `-`."""
    return text.lower() in _BLANKS


def is_number(text: str) -> bool:
    """Whether text can be read as a number, with either a decimal point or a decimal comma."""
    return _read(text, ".") is not None or _read(text, ",") is not None


def _read(text: str, decimal: str) -> float | None:
    plain = text.translate(_TIDY).strip()
    if not _SPELLINGS[decimal].fullmatch(plain):
        return None
    value = float(re.sub("[ ,]" if decimal == "." else "[ .]", "", plain).replace(",", "."))
    return value if math.isfinite(value) else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells show beyond doubt: 1,5 and 1.234.567 imply a comma."""
    marks: set[str] = set()
    for text in {
        cell for cell in cells if not isinstance(cell, StoredNumber) and not cell.isdigit()
    }:
        fitting = [mark for mark in _SPELLINGS if _read(text, mark) is not None]
        marks.update(fitting if len(fitting) == 1 else ())
    return marks


def parse_numbers(
    cells: Iterable[str],
    decimal: str | None,
    place: Callable[[str], str],
    marks_nearby: Callable[[], set[str]],
) -> dict[str, float]:
    """The value of each distinct cell of a column; NaN for blanks.

    `decimal` is the user's mark, if given. `place` says where a cell is, for messages, and
    `marks_nearby` gives the marks of the table's other columns. Raises GeoepiError for a cell that
    is not a number or is ambiguous.
    """
    texts = list(dict.fromkeys(cells))
    marks = [decimal] if decimal else list(_SPELLINGS)
    readings = [
        {text: value for text in texts if (value := _value(text, mark)) is not None}
        for mark in marks
    ]
    whole = [reading for reading in readings if len(reading) == len(texts)]
    if not whole:
        bad = next(text for text in texts if text not in max(readings, key=len))
        if is_number(bad):
            others = f'decimal = "{decimal}"' if decimal else "the other rows"
            raise GeoepiError(
                f"{place(bad)}: the decimal mark of '{bad}' does not agree with {others}. "
                "Write all the numbers one way, without thousands separators."
            )
        raise GeoepiError(f"{place(bad)}: '{bad}' is not a number. Mend that cell.")
    unclear = next((t for t in texts if abs(whole[0][t] - whole[-1][t]) > 0), None)
    if unclear is None:
        return whole[0]
    # Coordinates often have a point whatever the locale, so other columns are trusted only when
    # they make this mark a thousands separator.
    mark, other = (",", ".") if "," in unclear else (".", ",")
    if marks_nearby() == {other}:
        return readings[marks.index(other)]
    raise GeoepiError(
        f"{place(unclear)}: '{unclear}' is ambiguous. Set decimal = \"{other}\" if it means "
        f'{_read(unclear, other):.0f}, or decimal = "{mark}" if it is a fraction.'
    )


def _value(text: str, decimal: str) -> float | None:
    if is_blank(text):
        return math.nan
    return _read(text, "." if isinstance(text, StoredNumber) else decimal)
