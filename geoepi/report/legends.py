"""Map legends: the colour and label of each class, and the precision of the values shown."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from geoepi.export.palettes import NEVER_REACHED, ZERO, Classes, classes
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
    # Values that round to zero at so many decimals take the colour of zero.
    decimals: int
    has_zero: bool
    has_traces: bool
    has_gaps: bool
    span: tuple[float, float]

    @classmethod
    def of(cls, measure: Measure, values: NDArray[Any], start: datetime.date) -> Self:
        found, known = classes(values, measure.scale), values[np.isfinite(values)]
        decimals, sizes = _decimals(measure, found), np.abs(known)
        traces = bool(((sizes > 0) & (sizes <= 0.5 / 10**decimals)).any())
        span = (float(known.min()), float(known.max())) if known.size else (np.nan, np.nan)
        gaps = known.size < values.size
        return cls(measure, found, start, decimals, bool((sizes == 0).any()), traces, gaps, span)

    @property
    def is_date(self) -> bool:
        return self.measure.scale == "day"

    @property
    def factor(self) -> int:
        return 100 if _is_share(self.measure) else 1

    @property
    def sign(self) -> str:
        return "%" if self.measure.scale == "share" else ""

    @property
    def unit(self) -> str:
        if self.is_date:
            return "date"
        if _is_share(self.measure):
            return "% " + self.measure.unit if self.sign else "percentage points"
        return self.measure.unit

    @property
    def gap_label(self) -> str:
        """The label of places whose value is NaN."""
        if self.is_date:
            return "Never reached"
        return "Not reached in one or both" if self.measure.unit == "days" else "No data"

    @property
    def trace_label(self) -> str:
        least = self.text(10.0**-self.decimals) + self.sign
        return f"within {least} of 0" if self.measure.scale == "difference" else f"under {least}"

    @property
    def caveat(self) -> str:
        low, high = self.span
        if self.is_date or not 0.9 * high < low < high:
            return ""
        return "All values are close together, so the colours magnify small differences."

    @property
    def break_digits(self) -> int:
        """The significant figures that it takes to tell the classes apart."""
        texts = [f"{abs(edge):.6e}".split("e")[0] for edge in self.classes.breaks[1:-1]]
        return max((len(text.replace(".", "").rstrip("0")) for text in texts), default=1)

    @property
    def palette(self) -> list[str]:
        gap = UNINHABITED if self.gap_label == "No data" else NEVER_REACHED
        return [UNINHABITED, ZERO, gap, *self.classes.colours]

    def text(self, value: float) -> str:
        return wording.number(value * self.factor, _MOST_DECIMALS)

    def index(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        """Each value's place in the palette."""
        found = (self.classes.index(values) + FIRST_CLASS).astype(np.uint8)
        if not self.is_date:
            found[np.abs(values) <= 0.5 / 10**self.decimals] = NEAR_ZERO
        found[np.isnan(values)] = MISSING
        return found

    @cached_property
    def entries(self) -> list[tuple[str, str]]:
        """Colours and labels from low to high, without those beyond all the values."""
        rows = list(zip(self.classes.colours, self._labels(), strict=True))
        kept = [FIRST_CLASS + row for row in range(len(rows))]
        low, high = self.index(np.array(self.span))
        gains = FIRST_CLASS + sum(edge < 0 for edge in self.classes.breaks)
        low, high = (gains if low == NEAR_ZERO else low), (gains - 1 if high == NEAR_ZERO else high)
        kept = [row for row in kept if low <= row <= high]
        entries = [rows[row - FIRST_CLASS] for row in kept]
        if not self.is_date and (self.has_zero or self.has_traces):
            label = self.trace_label if self.has_traces else "0"
            entries.insert(sum(row < gains for row in kept), (ZERO, label))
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
        if self.has_traces and edges[0] == 0:
            edges[0] = 10.0**-self.decimals
        return [f"{self.text(a)} to {self.text(b)}{self.sign}" for a, b in pairwise(edges)]


def _is_share(measure: Measure) -> bool:
    return measure.scale == "share" or measure.unit.startswith("of ")


def _decimals(measure: Measure, found: Classes) -> int:
    """Enough for two figures of the lowest break; and for shares, 1 in 100,000."""
    if measure.scale == "day":
        return 0
    edges = [abs(edge) for edge in found.breaks if edge]
    fits = (n for n in range(_MOST_DECIMALS) if np.allclose(np.round(edges, n), edges, 1e-9, 0))
    exact = next(fits, _MOST_DECIMALS)
    usual = 5 if _is_share(measure) else 3 if measure.scale == "ratio" else 0
    return min(max(1 - math.floor(math.log10(min(edges))), exact, usual), _MOST_DECIMALS)
