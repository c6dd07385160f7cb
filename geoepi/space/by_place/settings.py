"""The ways to write a setting that differs by place, and a few words for each."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo

from geoepi.by_age import (
    AgeTable,
    Amount,
    ByAge,
    check_by_age,
    is_age_table,
    numbers_in,
    read_number,
)
from geoepi.settings import LocalPath, TableReading, plain_key
from geoepi.space.settings import Count, Crs

# In an inline table, the key for the places that are not named.
OTHERS = "others"


class ZoneAgeColumns(TableReading):
    """The keys of a table by zone and age."""

    zone: str | None = Field(
        default=None,
        description="The table's column of zone or city ids or names; guessed if left out.",
    )
    age: str | None = Field(
        default=None, description="The table's column of age groups; guessed if left out."
    )
    unknown_ids: Literal["refuse", "skip"] | None = Field(
        default=None,
        description="Whether rows that match no zone or city stop the run, or are skipped. Left "
        "out, they are skipped only if every zone has a row.",
    )


class ValueFile(ZoneAgeColumns):
    """A file of values: a table by zone, by age or by both, or a raster."""

    file: LocalPath = Field(description="A table by zone, by age or by both, or a raster.")
    value: str | None = Field(
        default=None, description="The table's column of values; guessed if left out."
    )
    others: Amount | None = Field(
        default=None, description="The value for the places and ages that the file leaves out."
    )
    percent: bool | None = Field(
        default=None,
        description="Whether the file's numbers are percentages. Left out, it is detected.",
    )
    band: Count | None = Field(
        default=None, description="The band of the raster to read, counting from 1."
    )
    crs: Crs | None = Field(
        default=None,
        description="The raster's coordinate system, such as EPSG:2180, if it is missing or wrong.",
    )


def names_file(given: object) -> bool:
    """Whether a setting is a file's name, or an inline table with the key `file`."""
    if isinstance(given, Mapping):
        return "file" in map(plain_key, given)
    is_name = isinstance(given, str) and read_number(given) is None and bool(Path(given).suffix)
    return is_name or isinstance(given, os.PathLike)


def _check(given: object, info: ValidationInfo) -> object:
    """Check a value as the one form that it looks like, so that a mistake gets one message."""
    if isinstance(given, ValueFile):
        return given
    if names_file(given):
        keys = given if isinstance(given, Mapping) else {"file": given}
        return ValueFile.model_validate(keys, context=info.context)
    if isinstance(given, Mapping) and given and not is_age_table(given):
        return {str(place).strip(): _of_place(place, value) for place, value in given.items()}
    if (isinstance(given, Mapping) and not given) or _is_word(given):
        raise ValueError(
            "must be a number, a list with one for each age band, a table by zone such as "
            f'{{ North = 0.9, others = 0.7 }}, or a file such as "values.csv", not {given!r:.60}'
        )
    return check_by_age(given)


def _is_word(given: object) -> bool:
    return isinstance(given, str) and read_number(given) is None


def _of_place(place: object, value: object) -> ByAge:
    try:
        return check_by_age(value)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first.get("ctx", {}).get("error", "it needs the keys ages and values, as lists")
        raise ValueError(f"the table by age for '{place}' is wrong: {reason}") from None
    except ValueError as error:
        reason = str(error).replace("each value ", "")
        raise ValueError(f"the value for '{place}' {reason}") from None


# The same everywhere, by the id or name of each zone or city, or from a file.
ByPlace = Annotated[
    float | list[float] | AgeTable | ValueFile | dict[str, ByAge], BeforeValidator(_check)
]


def describe(value: ByPlace, percent: bool) -> str:
    """A few words for reports: "40%", "50% to 95% by place" or "as in coverage.csv"."""
    if isinstance(value, ValueFile):
        return f"as in {value.file.name}"
    parts = [numbers_in(part) for part in (value.values() if isinstance(value, dict) else [value])]
    low, high = (
        f"{100 * number:.4g}%" if percent else f"{number:.4g}"
        for number in (min(map(min, parts)), max(map(max, parts)))
    )
    ways = ["place"] * isinstance(value, dict) + ["age"] * any(len({*p}) > 1 for p in parts)
    span = low if low == high else f"{low} to {high}"
    return f"{span} by {' and '.join(ways)}" if ways else span
