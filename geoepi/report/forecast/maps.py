"""Choose and word the layers that a forecast's pages show."""

from dataclasses import replace

import numpy as np

from geoepi.export.columns import rate_of
from geoepi.export.forecast import columns
from geoepi.export.traces import RATE_BASE
from geoepi.report.forecast import phrases
from geoepi.report.forecast.fans import Weeks
from geoepi.report.forecast.layers import ZoneLayer, layer_of
from geoepi.report.layers import Series
from geoepi.results.data import ResultData
from geoepi.results.forecast import MEDIAN, ForecastData
from geoepi.results.trends import CHANCES, LEAST_COUNT, RECENT_WEEKS, trend_classes

TREND_RULE = (
    f"“Rising” means a chance of over {CHANCES[3]:.0%} that Rt is above 1, and “likely” over "
    f"{CHANCES[2]:.0%}; likewise for falling. “Unclear” may be level. “Too few” is under "
    f"{LEAST_COUNT} reported in {RECENT_WEEKS} weeks."
)
_FEW_COUNTS = "Where counts are few, this says more of the model than of the zone."
_ESTIMATE = "Model estimate"


def trend_layer(data: ForecastData, geography: ResultData, remark: str = "") -> ZoneLayer:
    """Whether each zone is rising or falling."""
    measure = replace(columns.TREND_CLASS, title="Rising or falling", unit="trend in infections")
    values, period = trend_classes(data)[1:], phrases.week_end(data)
    return layer_of(geography, measure, values, source=_ESTIMATE, period=period, remark=remark)


def observed_layer(data: ForecastData, geography: ResultData, weeks: Weeks) -> ZoneLayer:
    """The first target's reports per 100,000 in each past week."""
    target = data.targets[0]
    counted, counts = columns.observed_measure(target), target.observed[:, -weeks.past :]
    measure = replace(rate_of(counted), title=f"Reported {target.name}", unit=_rate(target.name))
    layer = layer_of(
        geography, measure, columns.per_100k(data, target, counts)[1:], source="Observed"
    )
    layer.days, layer.counts = weeks.past_days.tolist(), Series(counted, counts[1:], None)
    return layer


def last_observed_layer(data: ForecastData, geography: ResultData) -> ZoneLayer:
    """The first target's reports per 100,000 in the last week that has any."""
    target = data.targets[0]
    week, counts = columns.last_reports(target)
    measure = replace(rate_of(columns.observed_measure(target)), title=f"Reported {target.name}")
    period = f"per {RATE_BASE:,}, week to {phrases.week_end(data, week, year=False)}"
    rates = columns.per_100k(data, target, counts[:, -1])[1:]
    return layer_of(geography, measure, rates, period=period)


def forecast_layer(data: ForecastData, geography: ResultData, weeks: Weeks) -> ZoneLayer:
    """The first target's median per 100,000 in each coming week."""
    target = data.targets[0]
    counted, medians = columns.forecast_measure(target), target.quantiles[..., MEDIAN]
    measure = replace(rate_of(counted), title=f"Forecast {target.name}", unit=_rate(target.name))
    rates = columns.per_100k(data, target, medians)[1:]
    layer = layer_of(geography, measure, rates, source="Model forecast, median")
    bounds = np.stack([target.quantiles[1:, :, columns.LEVEL_OF[at]] for at in ("q05", "q95")])
    layer.days, layer.counts = weeks.fan_days[1:].tolist(), Series(counted, medians[1:], bounds)
    return layer


def growth_layers(data: ForecastData, geography: ResultData) -> list[ZoneLayer]:
    """Today's Rt, and the chance that it is above 1."""
    found = {
        replace(columns.RT, title="Reproduction number, Rt"): data.rt[1:, -1, MEDIAN],
        replace(columns.CHANCE_GROWING, title="Chance of growing"): data.chance_growing[1:],
    }
    period = phrases.week_end(data)
    return [
        layer_of(geography, measure, values, source=_ESTIMATE, period=period, remark=_FEW_COUNTS)
        for measure, values in found.items()
    ]


def threshold_layer(data: ForecastData, geography: ResultData) -> ZoneLayer:
    """The chance that the first target passes its threshold."""
    target = data.targets[0]
    title = f"Chance of passing {phrases.threshold(target)}"
    return layer_of(
        geography,
        replace(columns.threshold_measure(target), title=title),
        target.chance_over_threshold[1:],
        source="Model forecast",
        period=f"In any week up to {phrases.week_end(data, target.quantiles.shape[1])}",
    )


def _rate(name: str) -> str:
    return f"{name} a week per {RATE_BASE:,} residents"
