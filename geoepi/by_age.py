"""Age bands as text, and values that differ by age."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from geoepi.errors import GeoepiError
from geoepi.settings import NotNegative, Settings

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


class AgeTable(Settings):
    """Values for age bands of their own, which are averaged to fit a scenario's."""

    ages: list[NotNegative] = Field(description="The lower edge of each band, in years.")
    values: list[NotNegative] = Field(description="The value in each band.")

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        if self.ages[:1] != [0] or any(low >= high for low, high in pairwise(self.ages)):
            raise ValueError("ages are lower edges, so they must start at 0 and rise")
        if len(self.ages) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values for {len(self.ages)} ages")
        return self


# One value for everybody, one for each of the scenario's bands, or a table.
ByAge = NotNegative | list[NotNegative] | AgeTable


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
        edges = np.union1d([*bands, *value.ages], np.arange(OLDEST + 2))
        lows = edges[:-1]
        people = np.diff(edges) * np.maximum(by_year[np.minimum(lows, OLDEST).astype(int)], 1e-12)
        band, own = (np.searchsorted(each, lows, "right") - 1 for each in (bands, value.ages))
        return np.bincount(band, people * np.array(value.values)[own]) / np.bincount(band, people)
    if isinstance(value, list) and len(value) != len(bands):
        there = f"[ages] has {len(bands)} bands" if len(bands) > 1 else "there are no age bands"
        raise GeoepiError(
            f"{key} has {len(value)} values, and {there}. Give one for each band of [ages], or a "
            "table with its own bands: { ages = [0, 65], values = [0.1, 0.2] }."
        )
    return np.full(len(bands), value, dtype=np.float64)
