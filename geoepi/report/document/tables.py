"""The report's sortable table of zones, or of cities where there are no zones."""

from dataclasses import dataclass

import numpy as np

from geoepi import measures
from geoepi.export.traces import RATE_BASE
from geoepi.report import arrival, wording
from geoepi.report.layers import Series, series_of
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph

MOST_ROWS = 4000
_MOST_CITIES = 100
_RATED = {
    "infections": "Infections",
    "peak_infected": "Infected at the peak",
    "total_admissions": "Admissions",
    "total_deaths": "Deaths",
}


@dataclass(frozen=True)
class Column:
    """A column of the table, with a value and a text for each place."""

    title: str
    unit: str
    # To sort by; NaN comes last.
    values: list[float]
    texts: list[str]
    intervals: list[str] | None = None


@dataclass(frozen=True)
class PlaceTable:
    """The report's table, with a row for each zone or city."""

    noun: str
    names: list[str]
    columns: list[Column]
    # The places to list, from the first column of rates downwards.
    order: list[int]
    sorted_by: int


def table_of(results: list[ResultData]) -> PlaceTable | None:
    """The table of zones or cities, or None if there are neither.

    For a comparison it has the baseline's infections, and those that each other scenario averts.
    """
    first = results[0]
    if first.zones is not None:
        noun, dimension, names = "Zone", "zone", list(first.zones["name"])
    elif isinstance(first.space, CityGraph):
        noun, dimension, names = "City", "cell", first.space.names
    else:
        return None
    found = series_of(first, dimension)
    residents = found[measures.POPULATION.name].values
    per = RATE_BASE / np.where(residents > 0, residents, np.nan)
    columns = [_counts("Residents", "", found["population"])]
    if len(results) == 1:
        columns.append(_counts("Infections", "", found["infections"]))
        rated = [name for name in _RATED if name in found]
        rated = [name for name in rated if name == "infections" or found[name].values.any()]
        columns += [_counts(_RATED[name], "per 100,000", found[name], per) for name in rated]
        if "peak_infected" not in found:
            peak = found[measures.PEAK_PREVALENCE.name]
            columns.append(_counts(_RATED["peak_infected"], "per 100,000", peak, RATE_BASE))
        columns += [
            _dates(first, series)
            for name, series in found.items()
            if series.measure.scale == "day" and not arrival.is_superseded(first, name)
        ]
    else:
        columns.append(_counts("Baseline: infections", "per 100,000", found["infections"], per))
        for result in results[1:]:
            changes = [
                s for s in series_of(result, dimension).values() if s.measure.scale == "difference"
            ]
            change = next(series for series in changes if series.measure.counts_people)
            title = f"{result.scenario.name}: {change.measure.title.lower()}"
            columns.append(_counts(title, "per 100,000", change, per))
    listed = np.argsort(-residents, kind="stable")[: MOST_ROWS if noun == "Zone" else _MOST_CITIES]
    order = listed[np.argsort(-np.array(columns[2].values)[listed], kind="stable")]
    return PlaceTable(noun, names, columns, order.tolist(), 2)


def _counts(title: str, unit: str, series: Series, factor: "np.ndarray | float" = 1) -> Column:
    values = series.values * factor
    decimals = 1 if unit and np.abs(np.nan_to_num(values)).max() < 1000 else 0

    def texts(numbers: "np.ndarray") -> list[str]:
        signed = np.round(numbers, decimals) + 0.0
        return [f"{n:,.{decimals}f}".replace("-", "−").replace("nan", "–") for n in signed.tolist()]

    intervals = None
    if series.quantiles is not None and unit:
        low, high = (texts(series.quantiles[at] * factor) for at in (0, -1))
        intervals = [f"{a} to {b}" for a, b in zip(low, high, strict=True)]
    return Column(title, unit, values.tolist(), texts(values), intervals)


def _dates(result: ResultData, series: Series) -> Column:
    start, days = result.scenario.start, series.values.tolist()
    year = result.scenario.days > 365
    texts = ["never" if np.isnan(day) else wording.date_text(start, day, year=year) for day in days]
    return Column(series.measure.title, "date", days, texts)
