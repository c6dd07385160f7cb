"""Write a back-test's scores, their means and their layer."""

from pathlib import Path
from typing import Any

import pandas as pd

from geoepi.export.columns import Columns
from geoepi.export.csv import write_csv
from geoepi.export.results import write_description
from geoepi.export.vector.features import region_layers, zone_layer
from geoepi.export.vector.writer import write_layers
from geoepi.measures import POPULATION, Measure
from geoepi.results.forecast import FLAT, MODEL, TREND, BacktestData, score_table

_NO_SCORE = "No score"


def write_backtest(data: BacktestData, folder: Path, home: Path | None = None) -> None:
    """Write every file of a back-test, but for its report, into an empty folder.

    `home` is where they will lie, if they are to be moved. Inputs are named from there.
    """
    write_description(data.scenario, backtest_summary(data), folder, home or folder)
    by_zone = score_table(data.scores, "location")
    names = dict(zip(data.zones["id"], data.zones["name"], strict=True))
    by_zone.insert(2, "name", by_zone["location"].astype(object).map(names))
    write_csv(data.scores, folder / "scores.csv")
    write_csv(score_table(data.scores, "horizon"), folder / "scores_by_horizon.csv")
    write_csv(by_zone, folder / "scores_by_zone.csv")
    columns = score_columns(data)
    zones = zone_layer(data.zones, columns)
    zones.shown = next((each for each in columns if each.scale == "relative"), POPULATION)
    zones.title = layer_title(data.summary)
    layers = [zones, *region_layers(data.region)]
    write_layers(layers, folder, shapefiles=data.scenario.output.shapefiles)


def score_columns(data: BacktestData) -> Columns:
    """By zone, for each target: geoepi's WIS over each baseline's, and its coverage."""
    columns: Columns = {POPULATION: data.zones["population"].to_numpy(dtype=float)}
    table = score_table(data.scores, "location")
    for target, rows in table.groupby("target", sort=False, observed=True):
        flat, trend, own = (
            rows[rows["model"] == model].set_index("location").reindex(data.zones["id"])
            for model in (FLAT, TREND, MODEL)
        )
        for suffix, model, scores in (("", FLAT, flat), ("_to_trend", TREND, trend)):
            name, title = f"relative_wis{suffix}_{target}", f"WIS of {target} over the {model}'s"
            measure = Measure(name, title, "relative", "under 1 is better", gap=_NO_SCORE)
            columns[measure] = (own["wis"] / scores["wis"].where(scores["wis"] > 0)).to_numpy(float)
        for level in (50, 90):
            name, title = f"coverage_{level}", f"Weeks' {target} within the {level}% interval"
            measure = Measure(f"{name}_{target}", title, "share", "of forecasts", gap=_NO_SCORE)
            columns[measure] = own[name].to_numpy(float)
        counted = Measure(f"forecasts_{target}", f"Scored forecasts of {target}", unit="forecasts")
        columns[counted] = own["forecasts"].fillna(0).to_numpy(float)
    return columns


def backtest_summary(data: BacktestData) -> dict[str, Any]:
    """The content of a back-test's summary.json."""
    dates = sorted(pd.to_datetime(data.scores["as_of"].unique()).strftime("%Y-%m-%d"))
    found = {"dates": dates, "zones": len(data.zones), "scores": score_summary(data.scores)}
    return described(data.summary, found)


def score_summary(scores: pd.DataFrame) -> list[dict[str, Any]]:
    """Each forecaster's mean scores for each target, as JSON holds them."""
    return list(score_table(scores).to_dict("records")) if len(scores) else []


def described(summary: dict[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
    """A summary with these figures, after its notice and its name."""
    first = {key: summary[key] for key in ("notice", "name") if summary.get(key)}
    return first | figures | {key: summary[key] for key in summary if key not in figures}


def layer_title(summary: dict[str, Any]) -> str:
    """The description of the layer of zones, which carries any notice."""
    return f"Zones. {summary['notice']}" if summary.get("notice") else "Zones"
