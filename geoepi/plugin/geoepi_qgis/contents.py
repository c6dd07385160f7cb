"""What a folder of results has to show, and in what order."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Each map is a raster's name, or a layer of layers.gpkg and perhaps the measure to colour it by.
# Those that a folder lacks are left out. The first that has no dates is the one that is printed.
_DIFFERENCES = [
    ("infections_averted.tif", "Infections averted in each cell"),
    ("peak_delay_days.tif", "Delay of the peak (days)"),
]
_RUN = [
    ("prevalence.tif", "Share infected"),
    ("cities_by_date", "Cities: share infected, by date"),
    ("attack_rate.tif", "Share ever infected"),
    ("infections_per_person.tif", "Infections per person"),
    ("cities", "Cities"),
    ("zones", "Zones"),
    ("zones_by_date", "Zones: infected, by date"),
    ("onset_day.tif", "Day of arrival"),
    ("population.tif", "People in each cell"),
]
_MAPS = {
    "run": _RUN,
    "compare": [("zones", "Zones"), ("cities", "Cities"), *_DIFFERENCES, *_RUN],
    "prepare": [
        ("population.tif", "People in each cell"),
        ("cities", "Cities"),
        ("zones", "Zones"),
        ("links", "Daily travel"),
        ("flows", "Daily travel"),
    ],
    "forecast": [("zones", "Zones"), ("zones_by_date", "Zones, by week")],
}
_OUTLINES = [("intervention_areas", "Intervention"), ("region", "Region")]


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    # As QGIS opens it.
    source: str

    @property
    def is_raster(self) -> bool:
        return self.name.endswith(".tif")

    @property
    def is_dated(self) -> bool:
        return self.name == "prevalence.tif" or self.name.endswith("_by_date")


@dataclass(frozen=True)
class Contents:
    """The results of one command. In a comparison, layers and summary are the last scenario's."""

    title: str
    folder: Path
    outlines: list[Layer]
    maps: list[Layer]
    summary: dict[str, Any]
    credits: list[str]
    # In a comparison: the baseline's summary, and the median of each difference.
    baseline: dict[str, Any]
    differences: dict[str, float]

    def page(self, name: str) -> Path | None:
        return self.folder / name if (self.folder / name).is_file() else None

    @property
    def printed(self) -> Layer | None:
        return next((layer for layer in self.maps if not layer.is_dated), None)

    @property
    def subtitle(self) -> str:
        """What the printed map is of."""
        facts = self.summary
        if "days" not in facts or "start" not in facts:
            return f"Forecast from the counts up to {facts['as_of']}" if "as_of" in facts else ""
        words = f"A model scenario of {facts['days']:,} days from {facts['start']}"
        words += f", over {facts['runs']:,} runs" if facts["runs"] > 1 else ""
        return words + (f", against {self.baseline['name']}" if self.baseline else "")


def read_contents(folder: Path, command: str, title: str) -> Contents:
    """`title` is for results that have no name of their own."""
    home, baseline, differences = folder, {}, {}
    if command == "compare":
        index = _json(folder / "comparison.json")
        home = folder / index["folders"][-1]
        baseline = _json(folder / index["folders"][0] / "summary.json")
        differences = {row["measure"]: row["median"] for row in index["table"]}
    summary, sources = _json(home / "summary.json"), _sources(home)

    def present(wanted: list[tuple[str, str]]) -> list[Layer]:
        return [
            Layer(name, words, sources[name])
            for name, words in dict(wanted).items()
            if name in sources
        ]

    credits = home / "credits.txt"
    lines = credits.read_text(encoding="utf-8").splitlines()[2:] if credits.is_file() else []
    if summary.get("estimate_notice"):
        lines.insert(0, summary["estimate_notice"].partition(". ")[0])
    layers = present(_OUTLINES), present(_MAPS[command])
    return Contents(
        summary.get("name") or title, folder, *layers, summary, lines, baseline, differences
    )


def _json(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else {}


def _sources(folder: Path) -> dict[str, str]:
    sources = {path.name: str(path) for path in (folder / "rasters").glob("*.tif")}
    if (package := folder / "layers.gpkg").is_file():
        with closing(sqlite3.connect(package)) as database:
            names = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
        sources |= {name: f"{package}|layername={name}" for (name,) in names}
    return sources
