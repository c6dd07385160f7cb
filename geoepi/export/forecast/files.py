"""Write a forecast's tables, layers, summary and state."""

import datetime
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoepi.export.columns import Columns, by_name, rate_of
from geoepi.export.csv import write_csv
from geoepi.export.forecast import columns as forecast_columns
from geoepi.export.forecast.backtest import described, layer_title, score_summary
from geoepi.export.forecast.hubverse import HUB_TARGETS, hubverse_table
from geoepi.export.results import write_description
from geoepi.export.state import write_state
from geoepi.export.vector.features import (
    DatedValues,
    VectorLayer,
    region_layers,
    zone_layer,
)
from geoepi.export.vector.writer import write_layers
from geoepi.measures import Measure
from geoepi.results.forecast import REGION, ForecastData
from geoepi.results.trends import TOO_FEW, TRENDS, trend_names
from geoepi.scenario.scenario import STATE_FILE

_REGION, _ZONES = slice(0, 1), slice(1, None)
_DECIMALS = 6
# QGIS reads every row for each step in time.
MOST_DATED_ROWS = 50_000


def write_forecast(data: ForecastData, folder: Path, home: Path | None = None) -> None:
    """Write every file of a forecast, but for its pages, into an empty folder.

    `home` is where they will lie, if they are to be moved. Inputs are named from there.
    """
    write_description(data.scenario, forecast_summary(data), folder, home or folder)
    weekly, zones = forecast_columns.weekly_columns(data), zones_of(data)
    tables = {
        "forecast": hubverse_table(data, _ZONES, data.zones["id"]),
        "forecast_region": hubverse_table(data, _REGION, [REGION]),
        "zones": zones.features().drop(columns="geometry"),
        "weekly": _weekly_table(data, _of(weekly, _ZONES), data.zones[["id", "name"]]),
        "weekly_region": _weekly_table(data, _of(weekly, _REGION), pd.DataFrame(index=[0])),
    }
    if len(data.record):
        tables["record"] = data.record
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    zones.dated = _by_date(data, _of(weekly, _ZONES))
    layers = [zones, *region_layers(data.region)]
    write_layers(layers, folder, shapefiles=data.scenario.output.shapefiles)
    if data.state_file:
        write_state(data.state_file, folder / STATE_FILE, home or folder)


def zones_of(data: ForecastData) -> VectorLayer:
    """The zones with their last reports, trend, Rt and forecasts, coloured by trend."""
    layer = zone_layer(data.zones, _of(forecast_columns.latest_columns(data), _ZONES))
    for name, date in ({"as_of": data.as_of.isoformat()} | _observed_weeks(data)).items():
        layer.labels[name] = np.full(len(data.zones), date, dtype=object)
    layer.labels["model_trend"] = np.array(trend_names(data)[_ZONES], dtype=object)
    layer.shown = forecast_columns.TREND_CLASS
    layer.title = layer_title(data.summary)
    return layer


def forecast_summary(data: ForecastData) -> dict[str, Any]:
    """The content of a forecast's summary.json."""
    region, *zones = trend_names(data)
    counted, first = Counter(zones), data.targets[0]
    figures = _of(forecast_columns.latest_columns(data), _REGION)
    found = {
        "as_of": data.as_of,
        "reference_date": str(forecast_columns.week_ends(data)[first.observed.shape[1]]),
        "weeks": first.quantiles.shape[1],
        "zones": len(zones),
        "zones_by_trend": {name: counted[name] for name in (*reversed(TRENDS.values()), TOO_FEW)},
        "region": {"model_trend": region, **_observed_weeks(data)}
        | {name: values.item() for name, values in by_name(figures).items()},
        "targets": [
            {
                "name": target.name,
                "hub_target": HUB_TARGETS[target.name],
                "threshold_per_100k": target.threshold_per_100k,
                "reported_share": dict(
                    zip(("q05", "median", "q95"), target.reported_share, strict=True)
                ),
                "share_is_learned": target.share_is_learned,
                "delay_days": target.delay_days,
            }
            for target in data.targets
        ],
        "record": score_summary(data.record),
    }
    return described(data.summary, found)


def _observed_weeks(data: ForecastData) -> dict[str, str]:
    """By column name, the last day of the week whose reports each target's columns hold."""
    return {
        f"observed_{target.name}_week_to": str(
            data.as_of + datetime.timedelta(weeks=forecast_columns.last_reports(target)[0])
        )
        for target in data.targets
    }


def _of(columns: Columns, places: slice) -> Columns:
    return {measure: values[places].round(_DECIMALS) for measure, values in columns.items()}


def _weekly_table(data: ForecastData, columns: Columns, labels: pd.DataFrame) -> pd.DataFrame:
    ends = forecast_columns.week_ends(data)
    place, week = np.divmod(np.arange(len(labels) * len(ends)), len(ends))
    table = {name: pd.Categorical(texts)[place] for name, texts in labels.items()}
    for name, dates in (("first_date", ends - 6), ("last_date", ends)):
        table[name] = pd.Categorical(dates.astype(str))[week]
    return pd.DataFrame(table | by_name(columns), copy=False)


def _by_date(data: ForecastData, weekly: Columns) -> DatedValues:
    """The latest weeks that fit in a layer, coloured by the reports and then by the forecast."""
    target, ends = data.targets[0], forecast_columns.week_ends(data)
    past = weekly[rate_of(forecast_columns.observed_measure(target))]
    coming = weekly[rate_of(forecast_columns.forecast_measure(target))]
    is_coming = np.broadcast_to(ends > np.datetime64(data.as_of), past.shape)
    name, title = f"observed_or_forecast_{target.name}", f"Reported, then forecast, {target.name}"
    shown = rate_of(Measure(name, title, unit=target.name, gap=forecast_columns.NO_REPORT))
    columns = {
        forecast_columns.IS_FORECAST: is_coming.astype(float),
        shown: np.where(is_coming, coming, past),
    } | weekly
    kept = slice(-max(MOST_DATED_ROWS // len(data.zones), target.quantiles.shape[1] + 1), None)
    columns = {measure: values[:, kept] for measure, values in columns.items()}
    undated = "model_trend", *_observed_weeks(data)
    return DatedValues(ends[kept] - 6, columns, shown, last_days=7, undated=undated)
