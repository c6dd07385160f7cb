"""A forecast's values as columns, whose first axis is the place: the region, then each zone.

A name begins with `observed_`, `model_` or `forecast_`, so that no one is taken for another.
"""

import datetime
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats
from geoepi.export.columns import Columns, bound_of, rate_of
from geoepi.export.traces import RATE_BASE
from geoepi.measures import POPULATION, Measure
from geoepi.results.data import QUANTILES
from geoepi.results.forecast import LEVELS, ForecastData, Target
from geoepi.results.summary import QUANTILE_NAMES
from geoepi.results.trends import RECENT_WEEKS, TOO_FEW, trend_classes

# Where each named quantile lies among a forecast's levels.
LEVEL_OF = {
    name: int(np.abs(LEVELS - level).argmin())
    for name, level in zip(QUANTILE_NAMES, QUANTILES, strict=True)
}
NO_REPORT = "No full report"
_NO_ESTIMATE = "No estimate"

TREND_CLASS = Measure(
    "model_trend_class", "Model: trend", "trend", "in infections", gap=TOO_FEW.capitalize()
)
RT = Measure("model_rt", "Model: Rt", "relative", "infections per infection", gap=_NO_ESTIMATE)
CHANCE_GROWING = Measure(
    "model_chance_growing",
    "Model: chance that infections are growing",
    "chance",
    "0 to 1",
    gap=_NO_ESTIMATE,
)
IS_FORECAST = Measure("is_forecast", "Whether the week is forecast", unit="1 if so")


def week_ends(data: ForecastData) -> NDArray[np.datetime64]:
    """The last day of each past week, and then of each coming one."""
    first = data.targets[0]
    weeks = np.arange(1 - first.observed.shape[1], first.quantiles.shape[1] + 1)
    return np.asarray(np.datetime64(data.as_of, "D") + 7 * weeks)


def residents(data: ForecastData) -> Floats:
    """The people of each place."""
    people = data.zones["population"].to_numpy(dtype=float)
    return np.append(people.sum(), people)


def per_100k(data: ForecastData, target: Target, counts: Floats) -> Floats:
    """A target's counts by place as rates. NaN where nobody lives."""
    people, reporting = residents(data), np.isfinite(target.observed[1:]).any(axis=1)
    # A zone that never reports is not in the region's counts.
    if reporting.any():
        people[0] = people[1:][reporting].sum()
    people = people.reshape(-1, *[1] * (counts.ndim - 1))
    return np.asarray(RATE_BASE * counts / np.where(people > 0, people, np.nan))


def last_reports(target: Target) -> tuple[int, Floats]:
    """The last recent week that has any full report, and [place, 2] its counts after those before.

    The week is 0 if it ends on `as_of`, and -1 or less while the last reports are still coming in.
    """
    past = np.pad(target.observed.astype(float), ((0, 0), (1, 0)), constant_values=np.nan)
    back = int(np.isfinite(past[:, ::-1][:, :RECENT_WEEKS]).any(axis=0).argmax())
    return -back, past[:, [-2 - back, -1 - back]]


def observed_measure(target: Target, when: str = "") -> Measure:
    """The measure of a target's reported counts. `when` ends its title."""
    title = f"Observed: {target.name} reported{when}"
    return Measure(f"observed_{target.name}", title, unit=target.name, gap=NO_REPORT)


def forecast_measure(target: Target, when: str = "") -> Measure:
    """The measure of a target's forecast median. `when` ends its title."""
    title = f"Forecast: {target.name}{when}"
    return Measure(f"forecast_{target.name}", title, unit=target.name, gap="No forecast")


def threshold_measure(target: Target) -> Measure:
    """The measure of the chance that a coming week's count passes the threshold."""
    limit = f"{target.threshold_per_100k:,.6g} per 100,000"
    title = f"Forecast: chance that {target.name} pass {limit} in a week"
    name = f"forecast_{target.name}_chance_over_threshold"
    return Measure(name, title, "chance", "0 to 1", gap=_NO_ESTIMATE)


def latest_columns(data: ForecastData) -> Columns:
    """The last week's reports, today's Rt and trend, and each coming week's forecast."""
    columns: Columns = {POPULATION: residents(data)}
    for target in data.targets:
        week, past = last_reports(target)
        last, earlier = (observed_measure(target, _in_week(data, at)) for at in (week, week - 1))
        columns |= _with_rate(data, target, last, past[:, -1])
        columns[replace(earlier, name=f"{earlier.name}_week_before")] = past[:, -2]
    columns[TREND_CLASS] = trend_classes(data)
    columns |= _with_bounds(RT, data.rt[:, -1], "q05", "q95")
    columns[CHANCE_GROWING] = data.chance_growing
    for target in data.targets:
        columns[threshold_measure(target)] = target.chance_over_threshold
        for week, levels in enumerate(target.quantiles.swapaxes(0, 1), start=1):
            measure = forecast_measure(target, _in_week(data, week))
            measure = replace(measure, name=f"{measure.name}_week{week}")
            columns |= _forecast(data, target, measure, levels)
    return columns


def weekly_columns(data: ForecastData) -> Columns:
    """By place and each of `week_ends`. A past week has no forecast, and a coming one no report."""
    weeks, past = len(week_ends(data)), data.targets[0].observed.shape[1]

    def laid_out(columns: Columns, end: int) -> Columns:
        return {
            measure: np.pad(
                values.astype(float),
                ((0, 0), (end - values.shape[1], weeks - end)),
                constant_values=np.nan,
            )
            for measure, values in columns.items()
        }

    columns: Columns = {}
    for target in data.targets:
        columns |= laid_out(
            _with_rate(data, target, observed_measure(target), target.observed), past
        )
    columns |= laid_out(_with_bounds(RT, data.rt[:, -past:], "q05", "q95"), past)
    for target in data.targets:
        columns |= laid_out(
            _forecast(data, target, forecast_measure(target), target.quantiles), weeks
        )
    return columns


def _in_week(data: ForecastData, week: int) -> str:
    return f" in the week to {data.as_of + datetime.timedelta(weeks=week)}"


def _with_rate(data: ForecastData, target: Target, measure: Measure, counts: Floats) -> Columns:
    return {measure: counts, rate_of(measure): per_100k(data, target, counts)}


def _with_bounds(measure: Measure, levels: Floats, *bounds: str) -> Columns:
    found = {measure: levels[..., LEVEL_OF["median"]]}
    return found | {bound_of(measure, bound): levels[..., LEVEL_OF[bound]] for bound in bounds}


def _forecast(data: ForecastData, target: Target, measure: Measure, levels: Floats) -> Columns:
    kept = _with_bounds(measure, levels, "q05", "q25", "q75", "q95")
    return kept | _with_bounds(rate_of(measure), per_100k(data, target, levels), "q05", "q95")
