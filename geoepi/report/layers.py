"""What can be mapped: each measure on cells or zones, with a legend that is fixed over time."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.export.columns import measure_of
from geoepi.export.palettes import frame_sample
from geoepi.measures import Measure
from geoepi.report import wording
from geoepi.report.legends import Legend
from geoepi.results.data import ResultData

Level = Literal["cells", "zones"]
RATE_BASE = 100_000
# The daily series that readers follow, in the order in which pages offer them.
CURVES = (
    measures.INFECTED,
    measures.NEW_INFECTIONS,
    measures.REPORTED,
    measures.ADMISSIONS,
    measures.BEDS,
    measures.DEATHS,
)


class Rows(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Series:
    """A variable with its quantiles, if it has any, along their first axis."""

    measure: Measure
    values: NDArray[Any]
    quantiles: NDArray[Any] | None


@dataclass(eq=False)
class Layer:
    result: ResultData
    measure: Measure
    level: Level
    # One row of values for each of `days`, or a single row for the whole run.
    rows: Rows
    days: list[int] | None = None
    # Where a zone's value is a rate: the people behind it, by zone and day.
    counts: Series | None = None
    # The same layer in all the scenarios compared, which share one legend.
    peers: list["Layer"] = field(default_factory=list)

    @cached_property
    def legend(self) -> Legend:
        if self is not self.peers[0]:
            return self.peers[0].legend
        values = np.concatenate([peer._typical_values() for peer in self.peers])
        return Legend.of(self.measure, values, self.start)

    @property
    def start(self) -> datetime.date:
        return self.result.scenario.start

    @property
    def is_difference(self) -> bool:
        return self.measure.scale == "difference"

    @property
    def heading(self) -> str:
        title = self.measure.title
        title = f"Date of {title.lower()}" if self.measure.scale == "day" else title
        return title + ", by zone" * (self.level == "zones")

    @property
    def unit(self) -> str:
        """For the legend."""
        each = wording.place_nouns(self.result)[0]
        counted = self.level == "cells" and counts_people(self.measure)
        return f"{self.legend.unit} per {each}" if counted else self.legend.unit

    @property
    def basis(self) -> str:
        """How an ensemble's runs were brought to one value."""
        runs = self.result.summary["runs"]
        if runs == 1 or self.measure.name == measures.POPULATION.name:
            return ""
        if self.measure.unit == "of runs":
            return f"From {runs:,} runs"
        return f"{'Mean' if self.level == 'cells' else 'Median'} of {runs:,} runs"

    def row_on(self, day: float) -> int:
        return int(np.abs(np.array(self.days or [0]) - day).argmin())

    def when(self, row: int) -> str:
        if self.measure.name == measures.POPULATION.name:
            return "At the start"
        if self.days is None:
            return f"Whole run, {wording.period_text(self.start, 0, self.result.scenario.days)}"
        return f"{wording.date_text(self.start, self.days[row])}, day {self.days[row]}"

    def _typical_values(self) -> NDArray[Any]:
        """The same that QGIS's styles are made from, so that the classes agree."""
        if self.level == "zones" or self.days is None:
            return np.asarray(self.rows).ravel()
        return np.concatenate([frame_sample(self.rows[row]) for row in range(len(self.rows))])


def layers_of(results: list[ResultData]) -> list[list[Layer]]:
    """The layers of each outcome: those that change with time come first."""
    found = [[*_cell_layers(result), *_zone_layers(result)] for result in results]
    peers: dict[tuple[str, Level], list[Layer]] = defaultdict(list)
    for layers in found:
        layers.sort(key=lambda layer: layer.days is None)
        for layer in layers:
            layer.peers = peers[layer.measure.name, layer.level]
            layer.peers.append(layer)
    return found


def find_layer(layers: list[Layer], *names: str, level: Level = "cells") -> Layer | None:
    """The first of these measures that the level has."""
    by_name = {layer.measure.name: layer for layer in layers if layer.level == level}
    return next((by_name[name] for name in names if name in by_name), None)


def opening_layer(layers: list[Layer]) -> Layer:
    """What a comparison changed, as a rate if it can be; otherwise prevalence."""
    changes = [layer for layer in layers if layer.is_difference]
    rates = [layer for layer in changes if layer.level == "zones"]
    rates += [layer for layer in changes if layer.measure.unit == measures.PREVALENCE.unit]
    return [*rates, *changes, *layers][0]


def thinned(rows: list[int], most: int) -> list[int]:
    """Evenly spaced, and with the last."""
    if len(rows) <= max(most, 2):
        return rows
    step = -(-(len(rows) - 1) // max(most - 1, 1))
    return [*rows[:-1:step], rows[-1]]


def series_of(result: ResultData, *dims: str) -> dict[str, Series]:
    spreads = result.variables("quantile", *dims)
    return {
        name: Series(
            measure_of(name, variable),
            variable.values,
            spreads[f"{name}_quantiles"].values if f"{name}_quantiles" in spreads else None,
        )
        for name, variable in result.variables(*dims).items()
    }


def curves_of(result: ResultData, *dims: str) -> dict[str, Series]:
    """The series of CURVES in which anything happens, and always the first."""
    daily = series_of(result, *dims, "day")
    found = [daily[measure.name] for measure in CURVES if measure.name in daily]
    return {s.measure.name: s for s in found if s is found[0] or s.values.any()}


def per_resident(result: ResultData, counts: NDArray[Any]) -> NDArray[np.float64]:
    """Zones are along the last axis. One with no residents has no rate."""
    residents = result.data["zone_population"].values
    return np.asarray(counts / np.where(residents > 0, residents, np.nan))


def counts_people(measure: Measure) -> bool:
    """Whether a measure adds up over places, so that only its rate can be compared."""
    return measure.scale == "count" or (
        measure.scale == "difference" and measure.unit in ("people", "beds")
    )


def _cell_layers(result: ResultData) -> Iterator[Layer]:
    days = (result.data["time"].values - result.data["date"].values[0]) / np.timedelta64(1, "D")
    yield Layer(result, measures.PREVALENCE, "cells", result.frames, [*map(round, days)])
    for series in _population_last(series_of(result, "cell")):
        yield Layer(result, series.measure, "cells", series.values[None])


def _zone_layers(result: ResultData) -> Iterator[Layer]:
    if result.zones is None:
        return
    days = result.data["day"].values.tolist()
    for series in curves_of(result, "zone").values():
        shares = per_resident(result, series.values.T)
        if series.measure.name == measures.INFECTED.name:
            yield Layer(result, measures.PREVALENCE, "zones", shares, days, series)
        else:
            yield Layer(result, _rate(series.measure), "zones", RATE_BASE * shares, days, series)
    for series in _population_last(series_of(result, "zone")):
        measure, values = series.measure, series.values[None]
        if not counts_people(measure) or measure.name == measures.POPULATION.name:
            yield Layer(result, measure, "zones", values)
        elif values.any():
            rates = RATE_BASE * per_resident(result, values)
            yield Layer(result, _rate(measure), "zones", rates, counts=series)


def _population_last(found: dict[str, Series]) -> list[Series]:
    return sorted(found.values(), key=lambda one: one.measure.name == measures.POPULATION.name)


def _rate(measure: Measure) -> Measure:
    daily = " a day" if measure.unit.endswith(" a day") else ""
    return replace(measure, unit=f"per {RATE_BASE:,} residents{daily}")
