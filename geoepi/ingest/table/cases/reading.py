"""What is known of a table of cases before it is read."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_Wanted = str | int | float


@dataclass(frozen=True)
class Reading:
    """The keys of a scenario's table, whose fields describe them. What is None is detected."""

    date: str | None = None
    cases: str | None = None
    zone: str | None = None
    age: str | None = None
    coordinates: tuple[str, str] | None = None
    where: Mapping[str, _Wanted | Sequence[_Wanted]] | None = None
    measure: str = "cases"
    counts: str | None = None
    dated_by: str | None = None
    week_system: str | None = None
    first_year: int | None = None
    missing: str | None = None
    day_first: bool | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    # Settles the century of two-digit years.
    near: datetime.date | None = None
    # Later rows are dropped before anything but their date is looked at.
    until: datetime.date | None = None
    # How far back a downward correction may reach. None is as far as it takes.
    corrected_days: int | None = None
    # The columns of the zones' own file, which are no counts even if they hold numbers.
    keys: Sequence[str] = ()
