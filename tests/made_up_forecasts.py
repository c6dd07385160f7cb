"""Forecasts and back-tests with made-up counts, for their writers and pages."""

import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import stats

import geoepi
from geoepi.results.forecast import FLAT, LEVELS, MODEL, TREND, BacktestData, ForecastData, Target

AS_OF = datetime.date(2026, 1, 31)
NOTICE = "These counts are simulated."
SHARES = {"cases": 1, "admissions": 0.1, "deaths": 0.02}
# The chance of growth in each zone, in turn.
CHANCES = [0.97, 0.8, 0.5, 0.2, 0.03]


def zones_of(count, *, points=False, names=()):
    """Boxes, or their middles, in rows over Poland. Their ids are 01, 02 and so on."""
    side = int(np.ceil(np.sqrt(count)))
    row, column = np.divmod(np.arange(count), side)
    west, south = 16 + 6 * column / side, 50 + 4 * row / side
    shapes = shapely.box(west, south, west + 6 / side, south + 4 / side)
    columns = {
        "id": [f"{number + 1:02}" for number in range(count)],
        "name": [*names, *(f"District {number + 1}" for number in range(len(names), count))],
        "population": 50_000.0 * (1 + np.arange(count) % 7),
    }
    return gpd.GeoDataFrame(
        columns, geometry=shapely.centroid(shapes) if points else shapes, crs=4326
    )


def forecast_of(zones, *, past=12, weeks=4, targets=("cases",), record=None, **summary):
    """Zones take CHANCES in turn. The sixth has almost no cases, and the seventh no last report."""
    count, z = len(zones), stats.norm.ppf(LEVELS)
    chances = np.append(0.95, np.resize(CHANCES, count))
    growth = 0.08 * stats.norm.ppf(chances)
    size = 1e-3 * zones["population"].to_numpy() * (1 + np.arange(count) % 4)
    size[5:6] = 0.5
    means = size[:, None] * np.exp(growth[1:, None] * np.arange(1 - past, weeks + 1).clip(-12))
    means = np.vstack([means.sum(axis=0), means])
    made = []
    for name in targets:
        observed = np.random.default_rng(1).poisson(SHARES[name] * means[:, :past]).astype(float)
        observed[0] = observed[1:].sum(axis=0)
        if count > 6:
            observed[[0, 7], -1] = np.nan
        spread = np.exp(0.2 * np.sqrt(np.arange(1, weeks + 1))[:, None] * z)
        quantiles = (SHARES[name] * means[:, past:, None] * spread).round()
        over = np.linspace(0, 1, count + 1)
        shares = tuple(SHARES[name] * np.array([0.2, 0.3, 0.45]))
        made.append(Target(name, observed, quantiles, over, 200 * SHARES[name], shares, False, 8))
    rt = np.exp(growth[:, None, None] + 0.08 * z + np.linspace(0.2, 0, past)[:, None])
    record = scores_of(zones, targets=targets, weeks=weeks) if record is None else record
    scenario = geoepi.Scenario(name=summary.get("name", "Made-up influenza"), start="2025-11-01")
    return ForecastData(
        scenario, AS_OF, made, rt, chances, zones, record=record, summary=_summary(summary)
    )


def scores_of(zones, *, wis=(6, 10, 8), held=0.9, targets=("cases",), weeks=4, dates=5):
    """`wis` is geoepi's, the flat baseline's and the trend's, for each week ahead and each zone."""
    days = [AS_OF - datetime.timedelta(weeks=weeks + back) for back in range(dates)]
    levels = [[MODEL, FLAT, TREND], targets, days, range(weeks), zones["id"]]
    names = ["model", "target", "as_of", "horizon", "location"]
    rows = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    ahead = rows["horizon"] + 1
    ends = pd.to_datetime(rows["as_of"]) + pd.to_timedelta(7 * ahead, "D")
    rows.insert(3, "target_end_date", ends.dt.date)
    scores = rows["model"].map(dict(zip(levels[0], wis, strict=True))).astype(float) * ahead
    turn = np.arange(len(rows)) % 20
    return rows.assign(
        observed=50.0,
        q05=20.0,
        median=45.0,
        q95=90.0,
        wis=scores,
        in_50=turn < 10,
        in_90=turn < round(20 * held),
    )


def backtest_of(zones, scores=None, **summary):
    scenario = geoepi.Scenario(name=summary.get("name", "Made-up influenza"), start="2025-11-01")
    scores = scores_of(zones) if scores is None else scores
    return BacktestData(scenario, scores, zones, summary=_summary(summary))


def _summary(given):
    credits = ["Counts: made up", "Borders: Natural Earth"]
    usual = {"name": "Made-up influenza", "credits": credits, "members": 200}
    return usual | {"notes": [], "warnings": []} | given
