"""Map legends: the colour and label of each class, and the precision of the values shown."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from geoepi.export.palettes import FIXED, ZERO, Classes, classes
from geoepi.measures import Measure
from geoepi.report import wording

# A legend's palette starts with these, and goes on with its classes.
NO_DATA, NEAR_ZERO, MISSING, FIRST_CLASS = range(4)
UNINHABITED = "#ffffff"
_MOST_DECIMALS = 9


@dataclass(frozen=True)
class Legend:
    """The classes of one measure, with the labels and colours that a map shows for them."""

    measure: Measure
    classes: Classes
    start: datetime.date
    # The most decimals to which a value is shown.
    decimals: int
    has_near_zero: bool
    has_gaps: bool
    # The lowest and highest value, in the values' own type so that they keep their classes.
    span: NDArray[Any]

    @classmethod
    def of(cls, measure: Measure, values: NDArray[Any], start: datetime.date) -> Self:
        found, known = classes(values, measure), values[np.isfinite(values)]
        near_zero, gaps = bool((np.abs(known) < found.least).any()), known.size < values.size
        span = np.array([known.min(), known.max()] if known.size else [np.nan, np.nan])
        return cls(measure, found, start, _decimals(found), near_zero, gaps, span)

    @property
    def is_date(self) -> bool:
        return self.measure.scale == "day"

    @property
    def unit(self) -> str:
        return "date" if self.is_date else self.classes.notation.unit

    @property
    def gap_label(self) -> str:
        """The label of places whose value is NaN."""
        if self.measure.gap:
            return self.measure.gap
        if self.is_date:
            return "Never reached"
        if self.measure.name.removeprefix("zone_") == "peak_delay_days":
            return "No peak in one or both"
        return "Not reached in one or both" if self.measure.unit == "days" else "No data"

    @property
    def caveat(self) -> str:
        low, high = self.span
        if (
            self.is_date
            or len(self.classes.colours) == 1
            or self.measure.scale in FIXED
            or not max(0.9 * high, self.classes.least) < low < high
        ):
            return ""
        return "All values are close together, so the colours magnify small differences."

    @property
    def break_digits(self) -> int:
        """The significant figures that it takes to tell the classes apart."""
        texts = [f"{abs(edge):.6e}".split("e")[0] for edge in self.classes.breaks[1:-1]]
        return max((len(text.replace(".", "").rstrip("0")) for text in texts), default=1)

    @property
    def palette(self) -> list[str]:
        gap = UNINHABITED if self.gap_label == "No data" else self.classes.gap_colour
        return [UNINHABITED, ZERO, gap, *self.classes.colours]

    def index(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        """Each value's place in the palette."""
        found = (self.classes.index(values) + FIRST_CLASS).astype(np.uint8)
        found[np.abs(values) < self.classes.least] = NEAR_ZERO
        found[np.isnan(values)] = MISSING
        return found

    @cached_property
    def entries(self) -> list[tuple[str, str]]:
        """Colours and labels from low to high. Only a fixed scale has any beyond all the values."""
        rows = list(zip(self.classes.colours, self._labels(), strict=True))
        kept = [FIRST_CLASS + row for row in range(len(rows))]
        low, high = self.index(self.span)
        if self.measure.scale in FIXED:
            low, high = kept[0], kept[-1]
        gains = FIRST_CLASS + sum(edge < 0 for edge in self.classes.breaks)
        low, high = (gains if low == NEAR_ZERO else low), (gains - 1 if high == NEAR_ZERO else high)
        kept = [row for row in kept if low <= row <= high]
        entries = [rows[row - FIRST_CLASS] for row in kept]
        if self.has_near_zero:
            entries.insert(sum(row < gains for row in kept), (ZERO, self.classes.zero_label))
        if self.has_gaps:
            entries.append((self.palette[MISSING], self.gap_label))
        return entries

    def _labels(self) -> list[str]:
        edges = list(self.classes.breaks)
        if self.is_date:
            firsts = [edges[0], *(edge + 1 for edge in edges[1:-1])]
            spans = zip(firsts, edges[1:], strict=True)
            new_year = (datetime.date(self.start.year, 12, 31) - self.start).days
            return [wording.period_text(self.start, a, b, year=b > new_year) for a, b in spans]
        return self.classes.labels


def _decimals(found: Classes) -> int:
    """Enough for one figure of the least value shown, and two of the lowest break."""
    if found.scale == "day":
        return 0
    if found.scale in FIXED:
        return 2
    edges = [abs(edge) for edge in found.breaks if edge]
    fits = (n for n in range(_MOST_DECIMALS) if np.allclose(np.round(edges, n), edges, 1e-9, 0))
    exact, least = next(fits, _MOST_DECIMALS), round(-math.log10(found.least))
    return min(max(1 - math.floor(math.log10(min(edges))), exact, least), _MOST_DECIMALS)
