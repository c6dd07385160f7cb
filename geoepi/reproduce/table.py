"""A row of the validation table. Where our value is None, the experiment's data was missing."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

HEADERS = ("check", "against", "reference", "ours", "tolerance", "agrees", "note")
NOT_RUN = "not run"
# What a row is held against. ORDER takes in the paper's other claims in words.
AGAINST = PAPER, DATA, THEORY, ORDER = (
    "the paper's number",
    "real data",
    "theory",
    "an order",
)
# One tolerance for like quantities, as a share of the reference.
R0, CASES, DAYS, EXACT = 0.05, 0.1, 0.1, 0.02


@dataclass(frozen=True)
class Row:
    check: str
    reference: str
    ours: str | None
    tolerance: str
    # None where the paper gives too little to tell.
    agrees: bool | None
    note: str = ""
    against: str = PAPER

    @property
    def verdict(self) -> str:
        if self.ours is None:
            return NOT_RUN
        return {True: "yes", False: "no", None: "cannot tell"}[self.agrees]

    @property
    def cells(self) -> tuple[str, ...]:
        values = self.reference, self.ours or "", self.tolerance
        return self.check, self.against, *values, self.verdict, self.note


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
    return Row(check, "in rising order", shown, "strict order", agrees, note, ORDER)


def held_against(kind: str, *rows: Row) -> list[Row]:
    return [replace(row, against=kind) for row in rows]


def tally(rows: list[Row]) -> list[str]:
    """The verdicts of each kind of row, in words."""
    verdicts = {
        kind: Counter(row.verdict for row in rows if row.against == kind) for kind in AGAINST
    }
    return [
        f"Against {kind}: {', '.join(f'{count} {word}' for word, count in found.most_common())}."
        for kind, found in verdicts.items()
        if found
    ]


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
