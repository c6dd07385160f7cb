"""A result's variables as columns: counts, rates per 100,000 and an ensemble's intervals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from geoepi.measures import POPULATION, Measure
from geoepi.results.data import QUANTILES, ResultData
from geoepi.results.summary import QUANTILE_NAMES

Columns = dict[Measure, NDArray[Any]]

_QUANTILES = dict(zip(QUANTILE_NAMES, QUANTILES, strict=True))
_ROWS_AT_ONCE = 200_000
_DAILY_DECIMALS = 6


def measure_of(name: str, variable: xr.DataArray) -> Measure:
    """The measure that a variable's attributes describe."""
    return Measure(name, *(variable.attrs[key] for key in ("long_name", "scale", "unit")))


def columns_of(result: ResultData, *dims: str) -> Columns:
    """The values of each variable that has just these dimensions, keyed by measure."""
    return {measure_of(name, each): each.values for name, each in result.variables(*dims).items()}


def zone_columns(
    result: ResultData, *dims: str, bounds: tuple[str, ...] = (), zones: slice = slice(None)
) -> Columns:
    """Each measure along `zone` and `dims`, then its rate, each followed by these quantiles."""
    people = result.variables("zone")[POPULATION.name].values[zones].reshape(-1, *[1] * len(dims))
    per_100k = np.divide(1e5, people, out=np.full(people.shape, np.nan), where=people > 0)
    spreads = result.variables("quantile", "zone", *dims)
    columns: Columns = {}
    for measure, values in columns_of(result, "zone", *dims).items():
        spread = spreads.get(f"{measure.name}_quantiles")
        forms: dict[Measure, Any] = {measure: 1}
        if measure.counts_people and measure.name != POPULATION.name:
            forms[rate_of(measure)] = per_100k
        for form, factor in forms.items():
            columns[form] = values[zones] * factor
            if spread is not None:
                for bound in bounds:
                    at = spread.sel(quantile=_QUANTILES[bound]).values[zones]
                    columns[bound_of(form, bound)] = at * factor
    return columns


def rate_of(measure: Measure) -> Measure:
    """The measure of a count per 100,000 residents."""
    scale = "ratio" if measure.scale == "count" else measure.scale
    unit = f"{measure.unit} per 100,000 residents"
    name, title = f"{measure.name}_per_100k", f"{measure.title} per 100,000"
    return Measure(name, title, scale, unit, gap=measure.gap)


def is_bound(measure: Measure) -> bool:
    """Whether a measure is a quantile of another, such as `infections_q05`."""
    return measure.name.rpartition("_")[2] in _QUANTILES


def by_name(columns: Columns) -> dict[str, NDArray[Any]]:
    """Columns as flat arrays, keyed by their measures' names."""
    return {measure.name: values.ravel() for measure, values in columns.items()}


def totals(result: ResultData) -> pd.DataFrame:
    """The table of totals.csv: the whole region's counts, with a row for each day."""
    return _days(result).assign(**by_name(columns_of(result, "day")))


def total_quantiles(result: ResultData) -> pd.DataFrame | None:
    """A row for each measure and day, with a column for each quantile. None for a single run."""
    parts = [
        _days(result).assign(
            measure=name.removesuffix("_quantiles"),
            **dict(zip(QUANTILE_NAMES, spread.values, strict=True)),
        )
        for name, spread in result.variables("quantile", "day").items()
    ]
    return pd.concat(parts) if parts else None


def zones_daily(result: ResultData) -> Iterator[pd.DataFrame]:
    """The table of zones_daily.csv, some zones at a time: a row for each zone and day."""
    days, count = _days(result), result.data.sizes["zone"]
    names = {"id": "zone", "name": "zone_name"}
    labels = {column: pd.Categorical(result.data[name].values) for column, name in names.items()}
    step = max(_ROWS_AT_ONCE // len(days), 1)
    for first in range(0, count, step):
        zones = slice(first, min(first + step, count))
        zone, day = np.divmod(np.arange(first * len(days), zones.stop * len(days)), len(days))
        table = {name: texts[zone] for name, texts in labels.items()}
        table |= {name: column.values[day] for name, column in days.items()}
        counts = zone_columns(result, "day", bounds=("q05", "q95"), zones=zones)
        for name, values in by_name(counts).items():
            table[name] = values.round(_DAILY_DECIMALS, out=values)
        yield pd.DataFrame(table, copy=False)


def _days(result: ResultData) -> pd.DataFrame:
    return pd.DataFrame({name: result.data[name].values for name in ("day", "date")})


def bound_of(measure: Measure, bound: str) -> Measure:
    """The measure of one of another's quantiles, such as "q05"."""
    title = f"{measure.title}, {100 * _QUANTILES[bound]:.0f}th percentile"
    return replace(measure, name=f"{measure.name}_{bound}", title=title)
