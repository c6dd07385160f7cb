"""The one recorder: daily totals for the region and its zones, and each cell's summary."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray
from scipy import sparse

from geoepi import measures
from geoepi.compiled import Flags, Floats, block_count, block_of, kernel, threaded, total
from geoepi.measures import Measure
from geoepi.models.base import Model
from geoepi.scenario import Scenario
from geoepi.simulate.zone_sums import Pieces, ZoneSums, sum_block
from geoepi.space.landscape import Landscape

FrameWriter = Callable[[NDArray[np.float32]], None]
# A cell with few people never reaches one infection, yet has a peak once this share is infected.
_SHARE_WITH_A_PEAK = 0.01


@dataclass
class RunOutput:
    """One run. `daily` arrays have a row for the whole region, then one for each zone."""

    daily: dict[Measure, Floats]
    compartments: tuple[str, ...]
    reinfects: bool
    # For the whole region only.
    series: dict[Measure, Floats]
    layers: dict[Measure, Floats]
    # Whether each intervention was in force on each day.
    in_force: Flags = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
    facts: dict[str, Any] = field(default_factory=dict)


def frame_days(scenario: Scenario) -> list[int]:
    return [*range(0, scenario.days, scenario.output.every_days), scenario.days]


class _Layers(NamedTuple):
    infections: Floats
    peak_prevalence: Floats
    arrival_day: NDArray[np.int32]
    peak_day: NDArray[np.int32]


class Recorder:
    def __init__(
        self, scenario: Scenario, landscape: Landscape, model: Model, frames: FrameWriter | None
    ) -> None:
        self._frames, self._population = frames, landscape.space.population
        self._compartments, self._infected = model.compartments, model.infected
        self._reinfects = model.reinfects
        self._frame_days = set(frame_days(scenario)) if frames else set()
        self._arrival = scenario.output.arrival_infections
        cells, zones = landscape.space.size, landscape.zones
        self._layers = _Layers(*np.zeros((2, cells)), *np.zeros((2, cells), dtype=np.int32))
        self._is_infected = np.array([name in model.infected for name in model.compartments])
        self._zones = ZoneSums(
            zones.shares if zones else sparse.csr_array((0, cells)), len(model.compartments) + 2
        )
        places = 1 + (0 if zones is None else len(zones.ids))
        self._daily = np.zeros((scenario.days + 1, places, len(model.compartments) + 2))
        self._series: dict[Measure, Floats] = {}

    def record(self, day: int, model: Model, extra: dict[Measure, float]) -> None:
        today = model.counts, model.new_infections, model.deaths
        frame = np.empty(self._population.size if day in self._frame_days else 0, dtype=np.float32)
        blocks = _record(
            *today, self._is_infected, self._layers, day, self._arrival, frame, self._zones.pieces
        )
        self._daily[day, 0] = blocks.sum(axis=0)
        if self._daily.shape[1] > 1:
            self._daily[day, 1:] = self._zones.totals()
        vital = {measures.BIRTHS: model.births, measures.OTHER_DEATHS: model.other_deaths}
        for measure, value in (vital | extra | model.series()).items():
            if measure not in self._series:
                self._series[measure] = np.zeros(len(self._daily))
            self._series[measure][day] = value
        if frame.size and self._frames:
            self._frames(frame)

    def finish(self) -> RunOutput:
        layers, days = self._layers, len(self._daily)
        columns = [*map(measures.compartment, self._compartments)]
        columns += [measures.NEW_INFECTIONS, measures.DEATHS]
        daily = dict(zip(columns, np.ascontiguousarray(self._daily.T), strict=True))
        daily[measures.INFECTED] = np.sum(
            [daily[measures.compartment(x)] for x in self._infected], 0
        )
        reached = layers.arrival_day < days
        peaked = reached | (layers.infections >= _SHARE_WITH_A_PEAK * self._population)
        found = {
            measures.POPULATION: self._population,
            measures.INFECTIONS: layers.infections,
            **attack(layers.infections, self._population, self._reinfects),
            measures.ARRIVAL_DAY: np.where(reached, layers.arrival_day, np.nan),
            measures.PEAK_DAY: np.where(peaked, layers.peak_day, np.nan),
            measures.PEAK_PREVALENCE: layers.peak_prevalence,
        }
        return RunOutput(daily, self._compartments, self._reinfects, self._series, found)


def attack(infections: Floats, population: Floats, reinfects: bool) -> dict[Measure, Floats]:
    """Births and movement can take a place's infections past its first population."""
    each = np.divide(
        infections, population, out=np.full(infections.shape, np.nan), where=population > 0
    )
    if reinfects:
        return {measures.INFECTIONS_PER_PERSON: each}
    return {measures.ATTACK_RATE: np.minimum(each, 1)}


@threaded
def _record(
    counts: Floats,
    new: Floats,
    deaths: Floats,
    is_infected: NDArray[np.bool_],
    layers: _Layers,
    day: int,
    arrival: float,
    frame: NDArray[np.float32],
    pieces: Pieces,
) -> Floats:
    """Update the layers, and give each block's totals."""
    rows = counts.shape[0]
    totals = np.empty((block_count(new.size), rows + 2))
    for block in prange(totals.shape[0]):
        at = block_of(block)
        prevalence = _prevalence(counts, is_infected, at, totals[block])
        totals[block, rows], totals[block, rows + 1] = total(new[at]), total(deaths[at])
        _follow(layers, at, new[at], prevalence, day, arrival)
        sum_block(pieces, block, counts, new, deaths)
        shown = frame[at]
        for i in range(shown.size):
            shown[i] = prevalence[i]
    return totals


@kernel
def _prevalence(
    counts: Floats, is_infected: NDArray[np.bool_], at: slice, totals: Floats
) -> Floats:
    size = counts[0][at].size
    infected, healthy = np.zeros(size), np.zeros(size)
    for row in range(counts.shape[0]):
        people, into, whole = counts[row][at], infected if is_infected[row] else healthy, 0.0
        for i in range(size):
            into[i] += people[i]
            whole += people[i]
        totals[row] = whole
    for i in range(size):
        infected[i] /= max(infected[i] + healthy[i], 1e-300)
    return infected


@kernel
def _follow(
    layers: _Layers, at: slice, new: Floats, prevalence: Floats, day: int, arrival: float
) -> None:
    infections, arrival_day = layers.infections[at], layers.arrival_day[at]
    for i in range(new.size):
        infections[i] += new[i]
        # Counting the days before it gives the day of arrival, with no branch.
        arrival_day[i] += infections[i] < arrival - 1e-9
    peak, peak_day = layers.peak_prevalence[at], layers.peak_day[at]
    for i in range(new.size):
        peak_day[i] = day if prevalence[i] > peak[i] else peak_day[i]
        peak[i] = max(prevalence[i], peak[i])
