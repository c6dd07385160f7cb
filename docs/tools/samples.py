"""Made-up files for Kenya, which stand for the reader's own in the manual's examples."""

import re
from collections.abc import Callable
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geoepi
from docs.tools import DOCS

COUNTRY = "Kenya"


def provide(example: str) -> None:
    """Make each sample that an example names, unless an earlier example has made that file."""
    for name, make in _SAMPLES.items():
        if (
            re.search(rf"(?<![\w/.-]){re.escape(name)}(?![\w-])", example)
            and not Path(name).exists()
        ):
            make(Path(name))


def completion(tables: dict[str, Any]) -> dict[str, Any]:
    """The settings that turn a part of a scenario into one that runs on the samples."""
    settings = {
        "region.country": COUNTRY,
        "start": tables.get("start", "2026-01-05"),
        "days": tables.get("days", 120),
    }
    if not {"zones", "cities"} & tables.keys():
        settings |= {"zones.builtin": "provinces", "zones.patches": "observed" in tables}
    if "observed" in tables and "model" not in tables:
        settings["model.preset"] = "pandemic-influenza"
    return settings


def _first_scenario() -> str:
    """The scenario of the first map, on which later pages build."""
    page = (DOCS / "first-map.md").read_text(encoding="utf-8")
    return page.partition("```toml\n")[2].partition("```")[0]


@cache
def _first_result() -> geoepi.Result:
    return geoepi.run(geoepi.Scenario.from_toml(_first_scenario()))


def _population(path: Path) -> None:
    _first_result().dataset["population"].rio.to_raster(path)


def _districts(path: Path) -> None:
    zones = _first_result().zones
    columns = {"name": "NAME_2", "id": "CODE"}
    zones[[*columns, "geometry"]].rename(columns=columns).assign(
        POP_2024=(1.1 * zones["population"]).round()
    ).to_file(path)


def _points(path: Path) -> None:
    zones = _first_result().zones
    at = zones.to_crs(32737).representative_point()
    zones[["name", "population"]].assign(East=at.x, North=at.y).round().to_csv(path, index=False)


def _reports(column: str, share: float) -> pd.DataFrame:
    """About that share of the first map's infections in 20 weeks, by date and province."""
    daily = _first_result().dataset["zone_new_infections"].isel(day=slice(0, 140))
    counts = np.random.default_rng(1).poisson(share * daily)
    table = daily.copy(data=counts).to_dataframe(column).reset_index(drop=True)
    return table[["date", "zone_name", column]].rename(columns={"zone_name": "zone"})


def _notifications(path: Path) -> None:
    tables = [_reports("cases", 0.1).assign(disease=name) for name in ("Influenza", "Other")]
    pd.concat(tables).to_csv(path, index=False)


def _hospitals(path: Path) -> None:
    weeks = pd.Grouper(key="date", freq="W-MON", closed="left", label="left")
    daily = _reports("admissions", 0.005).astype({"date": "datetime64[s]"})
    daily.groupby([weeks, "zone"]).sum().reset_index().to_excel(path, index=False)


def _regions(path: Path) -> None:
    """Deaths, with one province in two parts."""
    table = _reports("deaths", 0.0003)
    whole = table["zone"] == "Rift Valley"
    halves = _reports("deaths", 0.00015)[whole]
    parts = [halves.assign(zone=name) for name in ("North Rift", "South Rift")]
    pd.concat([table[~whole], *parts]).to_csv(path, index=False)


def _flows(places: list[str], people: int, path: Path) -> None:
    pairs = pd.DataFrame(permutations(places, 2), columns=["origin", "destination"])
    pairs.assign(flow=people).to_csv(path, index=False)


_SAMPLES: dict[str, Callable[[Path], object]] = {
    "flu.toml": lambda path: path.write_text(_first_scenario(), encoding="utf-8"),
    "outputs/flu": lambda path: _first_result().save(path),
    "population.tif": _population,
    "districts.shp": _districts,
    "districts.gpkg": _districts,
    "districts.csv": _points,
    "cases.csv": lambda path: _reports("cases", 0.1).to_csv(path, index=False),
    "deaths.csv": lambda path: _reports("deaths", 0.0003).to_csv(path, index=False),
    "notifications.csv": _notifications,
    "hospitals.xlsx": _hospitals,
    "regions.csv": _regions,
    "commuters.csv": lambda path: _flows(list(_first_result().zones["name"]), 5000, path),
    "flights.csv": lambda path: _flows(["Mombasa", "Kisumu", "Eldoret"], 300, path),
}
