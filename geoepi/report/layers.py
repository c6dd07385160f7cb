"""The map layers of a result: each measure on cells or zones, with its legend."""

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
from geoepi.export.traces import RATE_BASE, least_shown
from geoepi.measures import Measure
from geoepi.report import arrival, wording
from geoepi.report.legends import Legend
from geoepi.results.data import ResultData
from geoepi.space.patches import Patches

Level = Literal["cells", "zones"]
# With fewer zones, a map of them says less than one of cells.
_FEW_ZONES = 5
# The daily series that readers follow, in the order in which pages offer them.
CURVES = (
    measures.INFECTED,
    measures.NEW_INFECTIONS,
    measures.REPORTED,
    measures.ADMISSIONS,
    measures.BEDS,
    measures.DEATHS,
)


class FrameValues(Protocol):
    """The values of every place, in one array for each date."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Series:
    """A variable with its quantiles, if it has any, along their first axis."""

    measure: Measure
    values: NDArray[Any]
    quantiles: NDArray[Any] | None


@dataclass(eq=False)
class MapLayer:
    """One measure of one result, on its cells or its zones, with a legend fixed over time."""

    result: ResultData
    measure: Measure
    level: Level
    # One frame of values for each of `days`, or a single frame for the whole run.
    frames: FrameValues
    days: list[int] | None = None
    # Where a zone's value is a rate: the people behind it, by zone and day.
    counts: Series | None = None
    # The same layer in all the scenarios compared, which share one legend.
    compared: list["MapLayer"] = field(default_factory=list)
    # Whether patches take it from their cells, where an ensemble gives means and not medians.
    is_from_cells: bool = False

    @cached_property
    def legend(self) -> Legend:
        if self is not self.compared[0]:
            return self.compared[0].legend
        values = np.concatenate([other._typical_values() for other in self.compared])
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
        """The unit as the legend's heading gives it, such as "people per cell"."""
        each = wording.place_nouns(self.result)[0] if self.level == "cells" else "zone"
        counted = self.measure.counts_people and self.counts is None
        return f"{self.legend.unit} per {each}" if counted else self.legend.unit

    @property
    def note(self) -> str:
        """What a reader must know to read the legend rightly, if anything."""
        return arrival.definition(self.result, self.measure.name) or self.legend.caveat

    @property
    def basis(self) -> str:
        """How an ensemble's runs were reduced to one value, such as "Mean of 20 runs"."""
        runs = self.result.summary["runs"]
        if runs == 1 or self.measure.name == measures.POPULATION.name:
            return ""
        if self.measure.unit == "of runs":
            return f"From {runs:,} runs"
        is_mean = self.level == "cells" or self.is_from_cells
        return f"{'Mean' if is_mean else 'Median'} of {runs:,} runs"

    def frame_on(self, day: float) -> int:
        return int(np.abs(np.array(self.days or [0]) - day).argmin())

    def when(self, frame: int) -> str:
        if self.measure.name == measures.POPULATION.name:
            return "At the start"
        if self.days is None:
            return f"Whole run, {wording.period_text(self.start, 0, self.result.scenario.days)}"
        return f"{wording.date_text(self.start, self.days[frame])}, day {self.days[frame]}"

    def _typical_values(self) -> NDArray[Any]:
        """The values that QGIS's styles are made from too, so that the classes agree."""
        if self.level == "zones" or self.days is None:
            return np.asarray(self.frames).ravel()
        return np.concatenate(
            [frame_sample(self.frames[frame]) for frame in range(len(self.frames))]
        )


def layers_of(results: list[ResultData]) -> list[list[MapLayer]]:
    """The layers of each result: those that change with time come first.

    Patches have the level of zones alone.
    """
    found = [_own_layers(result) for result in results]
    compared: dict[tuple[str, Level], list[MapLayer]] = defaultdict(list)
    for layers in found:
        layers.sort(key=lambda layer: (layer.days is None, _is_superseded(layer)))
        for layer in layers:
            layer.compared = compared[layer.measure.name, layer.level]
            layer.compared.append(layer)
    for layers in compared.values():
        _count_if_rates_vanish(layers)
    return found


def find_layer(layers: list[MapLayer], *names: str, level: Level = "cells") -> MapLayer | None:
    """The layer of the first of these measures that the level has, or None."""
    if layers and isinstance(layers[0].result.space, Patches):
        level = "zones"
    by_name = {layer.measure.name: layer for layer in layers if layer.level == level}
    return next((by_name[name] for name in names if name in by_name), None)


def opening_layer(layers: list[MapLayer]) -> MapLayer:
    """The layer to show first: a comparison's difference, as a rate if any, or prevalence."""
    changes = [layer for layer in layers if layer.is_difference]
    zones = [layer for layer in changes if layer.level == "zones"]
    rates = [layer for layer in zones if layer.frames[0].size >= _FEW_ZONES]
    rates += [layer for layer in changes if layer.measure.unit == measures.PREVALENCE.unit]
    return [*rates, *changes, *layers][0]


def thinned(frames: list[int], most: int) -> list[int]:
    """At most `most` of the frames, evenly spaced and with the last."""
    if len(frames) <= max(most, 2):
        return frames
    step = -(-(len(frames) - 1) // max(most - 1, 1))
    return [*frames[:-1:step], frames[-1]]


def series_of(result: ResultData, *dims: str) -> dict[str, Series]:
    """A result's variables that have just these dimensions, by name, with their quantiles."""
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
    """The daily series of CURVES, and those split by a dimension, by name.

    Those that are all zero are left out, but for the first.
    """
    daily = series_of(result, *dims, "day")
    found = [daily[measure.name] for measure in CURVES if measure.name in daily]
    parts = [name for name, one in result.variables(*dims, "day").items() if one.attrs["is_part"]]
    found += [daily[name] for name in parts]
    return {s.measure.name: s for s in found if s is found[0] or s.values.any()}


def per_resident(result: ResultData, counts: NDArray[Any]) -> NDArray[np.float64]:
    """Counts by zone, along the last axis, divided by residents. NaN where there are none."""
    residents = result.data["zone_population"].values
    return np.asarray(counts / np.where(residents > 0, residents, np.nan))


def _own_layers(result: ResultData) -> list[MapLayer]:
    cells, zones = [*_cell_layers(result)], [*_zone_layers(result)]
    if not isinstance(result.space, Patches):
        return [*cells, *zones]
    known = {measures.PREVALENCE.name, *result.variables("zone")}
    zones += [
        replace(layer, level="zones", is_from_cells=True)
        for layer in cells
        if layer.measure.name not in known
    ]
    return sorted(zones, key=lambda layer: layer.measure.name == measures.POPULATION.name)


def _cell_layers(result: ResultData) -> Iterator[MapLayer]:
    days = (result.data["time"].values - result.data["date"].values[0]) / np.timedelta64(1, "D")
    yield MapLayer(result, measures.PREVALENCE, "cells", result.frames, [*map(round, days)])
    for series in _population_last(series_of(result, "cell")):
        yield MapLayer(result, series.measure, "cells", series.values[None])


def _zone_layers(result: ResultData) -> Iterator[MapLayer]:
    if result.zones is None:
        return
    days = result.data["day"].values.tolist()
    for series in curves_of(result, "zone").values():
        shares = per_resident(result, series.values.T)
        if series.measure.name == measures.INFECTED.name:
            yield MapLayer(result, measures.PREVALENCE, "zones", shares, days, series)
        else:
            yield MapLayer(result, _rate(series.measure), "zones", RATE_BASE * shares, days, series)
    for series in _population_last(series_of(result, "zone")):
        measure, values = series.measure, series.values[None]
        if not measure.counts_people or measure.name == measures.POPULATION.name:
            yield MapLayer(result, measure, "zones", values)
        elif values.any():
            rates = RATE_BASE * per_resident(result, values)
            yield MapLayer(result, _rate(measure), "zones", rates, counts=series)


def _is_superseded(layer: MapLayer) -> bool:
    return arrival.is_superseded(layer.result, layer.measure.name)


def _count_if_rates_vanish(layers: list[MapLayer]) -> None:
    """Map people, not rates, where a few cases among many millions would leave the map blank."""
    counts = [layer.counts for layer in layers if layer.counts]
    if not counts or max(np.abs(series.values).max() for series in counts) < 1:
        return
    largest = max(np.abs(np.nan_to_num(np.asarray(layer.frames))).max() for layer in layers)
    if largest < least_shown(layers[0].measure, largest):
        for layer, series in zip(layers, counts, strict=True):
            layer.measure = replace(series.measure, name=layer.measure.name)
            layer.frames, layer.counts = np.atleast_2d(series.values.T), None


def _population_last(found: dict[str, Series]) -> list[Series]:
    return sorted(found.values(), key=lambda one: one.measure.name == measures.POPULATION.name)


def _rate(measure: Measure) -> Measure:
    daily = " a day" if measure.unit.endswith(" a day") else ""
    return replace(measure, unit=f"per {RATE_BASE:,} residents{daily}")
