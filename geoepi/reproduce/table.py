"""A row of the validation table. Where our value is None, the experiment's data was missing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

HEADERS = ("check", "reference", "ours", "tolerance", "agrees", "note")
NOT_RUN = "not run"


@dataclass(frozen=True)
class Row:
    check: str
    reference: str
    ours: str | None
    tolerance: str
    # None where the paper gives too little to tell.
    agrees: bool | None
    note: str = ""

    @property
    def verdict(self) -> str:
        if self.ours is None:
            return NOT_RUN
        return {True: "yes", False: "no", None: "cannot tell"}[self.agrees]

    @property
    def cells(self) -> tuple[str, ...]:
        return self.check, self.reference, self.ours or "", self.tolerance, self.verdict, self.note


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"


def near(check: str, reference: float, ours: float | None, share: float, note: str = "") -> Row:
    """Ours is to be within a share of the reference."""
    agrees = ours is not None and bool(abs(ours - reference) <= share * abs(reference))
    shown = f"{reference:,.0f}" if abs(reference) >= 100 else f"{reference:g}"
    return Row(check, shown, _shown(ours), f"{100 * share:g}%", agrees, note)


def between(
    check: str, reference: str, ours: float | None, low: float, high: float, note: str = ""
) -> Row:
    tolerance = f"{number(low)} to {number(high)}"
    agrees = ours is not None and bool(low <= ours <= high)
    return Row(check, reference, _shown(ours), tolerance, agrees, note)


def rising(check: str, ours: list[float] | None, note: str = "") -> Row:
    """The paper claims an order, not values."""
    shown = None if ours is None else ", ".join(map(number, ours))
    agrees = ours is not None and bool((np.diff(ours) > 0).all())
    return Row(check, "in rising order", shown, "strict order", agrees, note)


def _shown(ours: float | None) -> str | None:
    return None if ours is None else number(ours)


def r_squared(observed: ArrayLike, fitted: ArrayLike) -> float:
    return float(1 - np.mean(np.subtract(observed, fitted) ** 2) / np.var(np.asarray(observed)))


def as_frame(papers: dict[str, list[Row]]) -> pd.DataFrame:
    cells = [(paper, *row.cells) for paper, rows in papers.items() for row in rows]
    return pd.DataFrame(cells, columns=["paper", *HEADERS])


def as_markdown(rows: list[Row]) -> str:
    lines = [HEADERS, ("---",) * len(HEADERS), *(row.cells for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
