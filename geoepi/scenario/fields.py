"""Kinds of value, and groups of keys, that several tables of a scenario share."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from geoepi.by_age import AgeTable, numbers_in
from geoepi.errors import GeoepiError
from geoepi.limits import MAX_DAYS
from geoepi.settings import LocalPath, Settings, TableReading
from geoepi.space.by_place import ByPlace
from geoepi.space.settings import Crs, Latitude, Longitude, Where


def as_date(value: object) -> datetime.date:
    if isinstance(value, datetime.datetime):
        value = value.date()
    if isinstance(value, str):
        from geoepi.ingest.dates import parse_date

        try:
            value = parse_date(value)
        except GeoepiError as error:
            raise ValueError(str(error).rstrip(".")) from None
    if not isinstance(value, datetime.date) or not 1680 <= value.year <= 2160:
        raise ValueError("must be a date from 1680 to 2160, written like 2026-01-05")
    return value


def dotted(table: object, prefix: str = "") -> Any:
    """TOML reads an unquoted `model.beta = x` as a table within a table. This undoes that."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, object] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= dotted(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("must be [lowest, highest]")
    return bounds


def _shares(value: object) -> object:
    """Values from a file, or by zone, are checked when they are read."""
    if isinstance(value, float | list | AgeTable) and max(numbers_in(value), default=0) > 1:
        raise ValueError(
            f"must be less than or equal to 1, not {max(numbers_in(value)):g}. Write a share as a "
            "fraction: 0.4 for 40%"
        )
    return value


ShareByPlace = Annotated[ByPlace, AfterValidator(_shares)]
Date = Annotated[datetime.date, BeforeValidator(as_date)]
Day = Annotated[int, Field(ge=0, le=MAX_DAYS)]
Days = Annotated[int, Field(ge=1, le=MAX_DAYS)]
Ranges = Annotated[
    dict[str, Annotated[tuple[float, float], AfterValidator(_rising)]], BeforeValidator(dotted)
]


def _as_long_as_each_other(columns: dict[str, list[float]]) -> dict[str, list[float]]:
    if len(set(map(len, columns.values()))) > 1 or [] in columns.values():
        raise ValueError(
            "must give each setting a list of the same length, with a value for each row"
        )
    return columns


JointSample = Annotated[
    dict[str, list[float]], AfterValidator(_as_long_as_each_other), BeforeValidator(dotted)
]


def day_of(day: int | None, date: datetime.date | None, start: datetime.date) -> int | None:
    """A day of the run, given either way."""
    return day if date is None else (date - start).days


def date_of(start: datetime.date, day: float) -> datetime.date:
    return start + datetime.timedelta(days=round(day))


class Spot(Settings):
    """One point, given in any of three ways."""

    place: str | None = Field(
        default=None, description="A town, a city of the graph or a zone, by name."
    )
    lon: Longitude | None = Field(
        default=None, description="The longitude of a point, in WGS84 degrees."
    )
    lat: Latitude | None = Field(
        default=None, description="The latitude of a point, in WGS84 degrees."
    )
    row: Annotated[int, Field(ge=0)] | None = Field(
        default=None, description="The row of a cell, from 0 at the top."
    )
    col: Annotated[int, Field(ge=0)] | None = Field(
        default=None, description="The column of a cell, from 0 at the left."
    )

    @model_validator(mode="after")
    def _pairs(self) -> Self:
        self.require({"lon": "lat", "lat": "lon", "row": "col", "col": "row"})
        return self

    @property
    def spot(self) -> str | None:
        """The point in words, if one is given."""
        if self.lon is not None:
            return f"lon {self.lon:g}, lat {self.lat:g}"
        return self.place if self.row is None else f"row {self.row}, col {self.col}"


class CaseTable(TableReading):
    """A table of cases. Its columns and its kind of counts are found where they are left out."""

    file: LocalPath | None = Field(
        default=None, description="A table of cases by zone, city or point, and perhaps by date."
    )
    zone: str | None = Field(
        default=None, description="The table's column of zone or city ids or names."
    )
    aliases: dict[str, str] | None = Field(
        default=None,
        description="Names in the table that the zones do not have, each with the zone that it "
        "means. Several may mean one zone.",
    )
    coordinates: tuple[str, str] | None = Field(
        default=None,
        description="The table's columns of longitude and latitude, or of x and y, in that order.",
    )
    crs: Crs | None = Field(
        default=None,
        description="The system of the table's coordinates, such as EPSG:2180. Left out, WGS84.",
    )
    cases: str | None = Field(
        default=None, description="The table's column of counts. Left out, it is found by its name."
    )
    where: Where | None = Field(
        default=None,
        description="The rows to use, as column names with the value or values that each must "
        "have.",
    )
    unknown_ids: Literal["refuse", "skip"] | None = Field(
        default=None,
        description="Whether rows that match no zone or city stop the run, or are skipped with a "
        "warning.",
    )
    counts: Literal["daily", "weekly", "monthly", "irregular", "cumulative", "line-list"] | None = (
        Field(
            default=None,
            description="Whether each count is of a day, a week, a month, the days since the last "
            "report (irregular) or all so far (cumulative), or each row is one case (line-list). "
            "Left out, it is detected.",
        )
    )
    dated_by: Literal["first-day", "last-day"] | None = Field(
        default=None,
        description="Which day of its week or irregular span a count is dated by. Left out, the "
        "last, unless the column's name says otherwise or all are Mondays.",
    )
    week_system: Literal["iso", "mmwr"] | None = Field(
        default=None,
        description="Whether numbered weeks run from Monday (iso) or from Sunday (mmwr). Left "
        "out, iso, unless the column's name says MMWR or epiweek.",
    )
    first_year: int | None = Field(
        default=None,
        ge=1000,
        lt=3000,
        description="The year of the first week, where columns are named by weeks with no year, "
        "such as Week 1.",
    )
    day_first: bool | None = Field(
        default=None, description="Whether a date such as 01/02/2026 gives the day first."
    )
    missing: Literal["skip", "zero"] | None = Field(
        default=None,
        description="Whether a date with no row for a place is a missing report, or had no cases. "
        "Left out, it is missing, except in a line list.",
    )
    since: Date | None = Field(default=None, description="The first date of the table to use.")

    @model_validator(mode="after")
    def _columns_fit_together(self) -> Self:
        self.require({key: "file" for key in CaseTable.model_fields if key != "since"})
        if self.counts == "line-list" and self.cases:
            raise ValueError("each row of a line list is one case. Remove cases, or counts")
        if self.zone and self.coordinates:
            raise ValueError("give zone or coordinates, not both")
        return self
