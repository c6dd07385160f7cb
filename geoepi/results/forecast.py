"""What a forecast and a back-test leave: all that their writers and pages are given."""

import datetime
import os
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats
from geoepi.scenario import Scenario

# The 23 quantiles that forecast hubs ask for.
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
# The forecasters that a back-test scores.
MODEL, FLAT, TREND = "geoepi", "flat baseline", "trend baseline"
# The location of counts that are for the whole region.
REGION = "region"


@dataclass
class Target:
    """One kind of count, by week. Place 0 is the whole region, and the zones follow.

    Weeks are seven days long, and the last past one ends on the forecast's `as_of`.
    """

    # "cases", "admissions" or "deaths".
    name: str
    # [place, past week]: what was reported. NaN where some of the week has no report.
    observed: Floats
    # [place, coming week, level]: the counts that will be reported.
    quantiles: Floats
    # [place]: the chance that any coming week's count passes `threshold_per_100k`.
    chance_over_threshold: Floats
    threshold_per_100k: float
    # The 5%, 50% and 95% values of the share of infections that are counted.
    reported_share: tuple[float, float, float]
    # Whether the counts narrowed that share. If not, it is an assumption.
    share_is_learned: bool
    # The mean number of days from infection to report.
    delay_days: float


@dataclass
class ForecastData:
    """A forecast for the region and each zone. The first target is the one that is mapped."""

    # With every default filled in.
    scenario: Scenario
    # The last day of the counts that were used.
    as_of: datetime.date
    targets: list[Target]
    # [place, past week, level]: the reproduction number. The last week's is today's.
    rt: Floats
    # [place]: the chance that today's is over 1.
    chance_growing: Floats
    # Columns id, name, population and geometry, which is polygons or points in WGS84.
    zones: gpd.GeoDataFrame
    region: BaseGeometry | None = None
    # The forecasts of the weeks before, scored as in `BacktestData.scores`. It may be empty.
    record: pd.DataFrame = field(default_factory=pd.DataFrame)
    # `name`, `credits`, `notes` and `warnings` as in a run's summary, and `members`.
    summary: dict[str, Any] = field(default_factory=dict)
    # The state.nc from which a scenario can go on.
    state_file: os.PathLike[str] | None = None


@dataclass
class BacktestData:
    """Forecasts from past dates, scored against what was reported later.

    `scores` has a row for each forecaster, target, date, zone and horizon whose outcome is known:

    | column | holds |
    |---|---|
    | `model` | MODEL, FLAT or TREND |
    | `target` | a `Target`'s name |
    | `as_of`, `target_end_date` | the last day of the counts used, and of the week forecast |
    | `horizon` | 0 for the first week past the counts |
    | `location` | a zone's id, or REGION if the counts are not by zone |
    | `observed`, `q05`, `median`, `q95` | the outcome, and the forecast |
    | `wis` | the weighted interval score |
    | `in_50`, `in_90` | whether the central intervals held the outcome |
    """

    scenario: Scenario
    scores: pd.DataFrame
    zones: gpd.GeoDataFrame
    region: BaseGeometry | None = None
    summary: dict[str, Any] = field(default_factory=dict)


def score_table(scores: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Mean WIS, its ratio to the flat baseline's, and coverage, for each forecaster and target.

    `by` names further columns to split by, such as "horizon" or "location".
    """
    keys = ["target", *by]
    table = scores.groupby([*keys, "model"], sort=False, observed=True).agg(
        forecasts=("wis", "size"),
        wis=("wis", "mean"),
        coverage_50=("in_50", "mean"),
        coverage_90=("in_90", "mean"),
    )
    table = table.reset_index()
    flat = table["wis"].where(table["model"] == FLAT).groupby([table[key] for key in keys])
    scale = flat.transform("max")
    table.insert(len(keys) + 3, "relative_wis", table["wis"] / scale.where(scale > 0))
    return table
