"""Age bands as text, and values that differ by age."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from numbers import Real
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from geoepi.errors import GeoepiError
from geoepi.settings import NotNegative, Settings, plain_key

# The last year of age in a pyramid, which stands for all later ones too.
OLDEST = 100


def band_labels(bands: Sequence[float]) -> tuple[str, ...]:
    """Such as 0-4, 5-19 and 20+. An edge between birthdays gives 0-<0.5."""

    def label(low: float, high: float) -> str:
        if low % 1 or high % 1:
            return f"{low:g}-<{high:g}"
        return f"{low:g}" if high == low + 1 else f"{low:g}-{high - 1:g}"

    return (*(label(*edges) for edges in pairwise(bands)), f"{bands[-1]:g}+")


def age_range(text: str) -> tuple[float, float] | None:
    """The lower and upper edge of a range that is written as `band_labels` writes one."""
    number = r"(\d+(?:\.\d+)?)"
    found = re.fullmatch(rf"{number}(?:(\+)|[-–](<?){number})?", text.replace(" ", ""))
    if not found:
        return None
    low, plus, below, last = found.groups()
    return float(low), np.inf if plus else float(last or low) + (not below)


def read_number(given: object) -> float | None:
    """A setting as a number, where "95%" is 0.95; None if it is something else."""
    if isinstance(given, str):
        text = given.strip()
        with suppress(ValueError):
            return float(text[:-1].replace(",", ".")) / 100 if text.endswith("%") else float(text)
    return float(given) if isinstance(given, Real) and not isinstance(given, bool) else None


def _amount(given: object) -> float:
    number = read_number(given)
    if number is None or not 0 <= number < math.inf:
        raise ValueError(f"must be a number of 0 or more, not {given!r:.60}")
    return number


Amount = Annotated[float, BeforeValidator(_amount)]


class AgeTable(Settings):
    """Values for age bands of their own, which are averaged to fit a scenario's."""

    ages: list[NotNegative] = Field(description="The lower edge of each band, in years.")
    values: list[Amount] = Field(description="The value in each band.")

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        if self.ages[:1] != [0] or any(low >= high for low, high in pairwise(self.ages)):
            raise ValueError("ages are lower edges, so they must start at 0 and rise")
        if len(self.ages) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values for {len(self.ages)} ages")
        return self


def is_age_table(given: Mapping[object, object]) -> bool:
    """Whether an inline table has an AgeTable's keys, or keys such as "0-4" and "5+"."""
    return bool({"ages", "values"} & set(map(plain_key, given))) or _labelled(given) is not None


def _labelled(given: Mapping[object, object]) -> dict[str, object] | None:
    """An AgeTable's keys, from a table whose own keys are bands that cover every age."""
    values = {ages: value for key, value in given.items() if (ages := age_range(str(key)))}
    ranges = sorted(values)
    lows, highs = [low for low, _ in ranges], [high for _, high in ranges]
    if len(ranges) != len(given) or [*lows, np.inf] != [0, *highs]:
        return None
    return {"ages": lows, "values": [values[ages] for ages in ranges]}


def check_by_age(given: object) -> float | list[float] | AgeTable:
    """Check a value as the one form that it looks like, so that a mistake gets one message."""
    if isinstance(given, AgeTable):
        return given
    if isinstance(given, Mapping) and is_age_table(given):
        return AgeTable.model_validate(_labelled(given) or given)
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, list | tuple) and given:
        try:
            return [_amount(each) for each in given]
        except ValueError as error:
            raise ValueError(f"each value {error}") from None
    if read_number(given) is None:
        raise ValueError(
            "must be a number, a list with one for each age band, or a table such as "
            f"{{ ages = [0, 65], values = [0.1, 0.2] }}, not {given!r:.60}"
        )
    return _amount(given)


# One value for everybody, one for each of the scenario's bands, or a table.
ByAge = Annotated[float | list[float] | AgeTable, BeforeValidator(check_by_age)]


def numbers_in(value: ByAge) -> list[float]:
    """Every number that a value holds."""
    if isinstance(value, AgeTable):
        return value.values
    return value if isinstance(value, list) else [value]


def in_bands(
    value: ByAge, bands: Sequence[float], by_year: NDArray[np.float64], key: str
) -> NDArray[np.float64]:
    """A value for each band. A table is averaged over the people of each year of age."""
    if isinstance(value, AgeTable):
        people, band, own = _slices(bands, value.ages, by_year)
        return np.bincount(band, people * np.array(value.values)[own]) / np.bincount(band, people)
    if isinstance(value, list) and len(value) != len(bands):
        there = f"[ages] has {len(bands)} bands" if len(bands) > 1 else "there are no age bands"
        raise GeoepiError(
            f"{key} has {len(value)} values, and {there}. Give one for each band of [ages], or a "
            "table with its own bands: { ages = [0, 65], values = [0.1, 0.2] }."
        )
    return np.full(len(bands), value, dtype=np.float64)


def regrouping(
    source: Sequence[float], target: Sequence[float], by_year: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The share of each source band's people (columns) who are in each target band (rows).

    Both are lower edges from 0. A band is split as the pyramid `by_year` is.
    """
    people, row, column = _slices(target, source, by_year)
    both = np.zeros((len(target), len(source)))
    np.add.at(both, (row, column), people)
    return np.asarray(both / both.sum(axis=0))


def _slices(
    one: Sequence[float], other: Sequence[float], by_year: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """A pyramid cut at every birthday and edge: each slice's people, and its band in each set."""
    edges = np.union1d([*one, *other], np.arange(OLDEST + 2))
    lows = edges[:-1]
    people = np.diff(edges) * np.maximum(by_year[np.minimum(lows, OLDEST).astype(int)], 1e-12)
    return (
        people,
        np.searchsorted(one, lows, "right") - 1,
        np.searchsorted(other, lows, "right") - 1,
    )
