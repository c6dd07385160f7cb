"""What a folder of results has to show, and in what order."""

from __future__ import annotations

import csv
import datetime
import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Titles by name: that of a raster, or of a layer of layers.gpkg. After a colon comes a pattern for
# one of the layer's styles. Those that a folder lacks are left out.
_RUN = {
    "prevalence.tif": "Share infected",
    "cities_by_date": "Cities, by date",
    "attack_rate.tif": "Share ever infected",
    "infections_per_person.tif": "Infections per person",
    "onset_day.tif": "Day of arrival",
    "cities": "Cities",
    "zones": "Zones",
    "zones_by_date": "Zones, by date",
    "population.tif": "People in each cell",
}
_DIFFERENCES = {
    "zones": "Zones",
    "cities": "Cities",
    "infections_averted.tif": "Infections averted in each cell",
    "peak_delay_days.tif": "Delay of the peak (days)",
}
_MAPS = {
    "run": _RUN,
    "compare": _DIFFERENCES | _RUN,
    "prepare": {
        "population.tif": "People in each cell",
        "cities": "Cities",
        "zones": "Zones",
        "links": "Daily travel",
        "flows": "Daily travel",
    },
    "forecast": {
        "zones": "Trend",
        "zones:forecast_*_week1_per_100k": "Next week",
        "zones:forecast_*_chance_over_threshold": "Chance of passing the threshold",
        "zones:model_rt": "Rt",
        "zones_by_date": "Reported and forecast, by week",
    },
}
_OUTLINES = {"intervention_areas": "Intervention", "region": "Region"}
# Once an epidemic has infected this share of people, much the same share is infected everywhere,
# and when it arrived makes the better map.
_WIDESPREAD = 0.01
# At its peak an epidemic fills the map. At this share of the peak, its spread shows.
_RISING = 0.1


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    # As QGIS opens it.
    source: str
    # The QML of another style than the layer's own.
    style: str = ""

    @property
    def is_raster(self) -> bool:
        return self.name.endswith(".tif")

    @property
    def is_dated(self) -> bool:
        return self.name == "prevalence.tif" or self.name.endswith("_by_date")


class Contents:
    """The results of one command. In a comparison, layers and summary are the last scenario's.

    `title` is for results that have no name of their own.
    """

    def __init__(self, folder: Path, command: str, title: str) -> None:
        self.folder = self.home = folder
        # In a comparison: the median of each difference from the baseline.
        self.differences: dict[str, float] = {}
        if command == "compare":
            index = _json(folder / "comparison.json")
            self.home = folder / index["folders"][-1]
            self.differences = {row["measure"]: row["median"] for row in index["table"]}
        self.summary = _json(self.home / "summary.json")
        self.title: str = self.summary.get("name") or title
        self.outlines, self.maps = (
            _layers(self.home, each) for each in (_OUTLINES, _MAPS[command])
        )

    def file(self, name: str) -> Path | None:
        return self.folder / name if (self.folder / name).is_file() else None

    @property
    def printed(self) -> Layer | None:
        """The map for the print layout."""
        still = {layer.name: layer for layer in self.maps if not layer.is_dated}
        is_wide = self.summary.get("infections", 0) > _WIDESPREAD * self.summary.get(
            "population", 0
        )
        if is_wide and not self.differences and "onset_day.tif" in still:
            return still["onset_day.tif"]
        return next(iter(still.values()), None)

    @property
    def subtitle(self) -> str:
        """What the printed map is of."""
        facts = self.summary
        if "as_of" in facts:
            return f"A model forecast from the counts up to {facts['as_of']}."
        if "days" not in facts:
            return ""
        words = f"A model scenario of {facts['days']:,} days from {facts['start']}"
        words += f", over {facts['runs']:,} runs" if facts["runs"] > 1 else ""
        actions = [each["description"] for each in facts.get("interventions") or []]
        shown = actions if len(actions) < 3 else [f"It has {len(actions)} interventions"]
        return ". ".join([words, *shown]) + "."

    @property
    def credits(self) -> list[str]:
        path = self.home / "credits.txt"
        sources = path.read_text(encoding="utf-8").splitlines()[2:] if path.is_file() else []
        estimate = (self.summary.get("estimate_notice") or "").partition(". ")[0]
        return [line for line in (self.summary.get("notice"), estimate, *sources) if line]

    @property
    def opening_date(self) -> str | None:
        """The date to show first: a forecast's first day, or one on which an epidemic rises."""
        if "as_of" in self.summary:
            return str(datetime.date.fromisoformat(self.summary["as_of"]) + datetime.timedelta(1))
        if not (self.home / "totals.csv").is_file():
            return None
        with (self.home / "totals.csv").open(encoding="utf-8-sig") as file:
            infected = {row["date"]: float(row["infected"]) for row in csv.DictReader(file)}
        least = _RISING * max(infected.values())
        return next(date for date, people in infected.items() if people >= least)


def _json(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else {}


def _layers(folder: Path, titles: dict[str, str]) -> list[Layer]:
    found, package = [], folder / "layers.gpkg"
    for name, title in titles.items():
        table, _, pattern = name.partition(":")
        if (raster := folder / "rasters" / name).suffix == ".tif":
            found += [Layer(name, title, str(raster))] if raster.is_file() else []
        elif package.is_file() and (style := _style(package, table, pattern or "*")):
            found.append(Layer(name, title, f"{package}|layername={table}", pattern and style))
    return found


def _style(package: Path, table: str, pattern: str) -> str:
    """The QML of a layer's first style whose name fits. Every layer has at least one."""
    query = (
        "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName GLOB ? ORDER BY id"
    )
    with closing(sqlite3.connect(package)) as database:
        return str((database.execute(query, (table, pattern)).fetchone() or [""])[0])
