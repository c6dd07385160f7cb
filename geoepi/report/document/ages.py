"""The report's table by age band."""

from collections.abc import Iterator

import pandas as pd

from geoepi.report import wording
from geoepi.results.data import ResultData


def titles(result: ResultData) -> list[str]:
    """The headings of the columns that each scenario has."""
    again = _rate(result.tables["ages"]) != "attack_rate"
    return ["Infections per person" if again else "Share infected", "Deaths"]


def rows(results: list[ResultData]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each band's label and cells. A cell is a value, and for an ensemble its 90% interval."""
    first = results[0].tables["ages"]
    for band, label in enumerate(first["age"]):
        cells = [(wording.number(first["population"][band]), "")]
        for name in (_rate(first), "deaths"):
            cells += [_cell(result.tables.get("ages"), first, band, name) for result in results]
        yield label, cells


def _rate(table: pd.DataFrame) -> str:
    return "infections_per_person" if "infections_per_person" in table else "attack_rate"


def _cell(table: pd.DataFrame | None, first: pd.DataFrame, band: int, name: str) -> tuple[str, str]:
    if table is None or name not in table or [*table["age"]] != [*first["age"]]:
        return "", ""
    text = {"attack_rate": wording.percent, "deaths": wording.people}.get(name, wording.figure)
    bounds = [text(table[key][band]) for key in (f"{name}_q05", f"{name}_q95") if key in table]
    return text(table[name][band]), " to ".join(bounds)
