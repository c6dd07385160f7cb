"""The one recorder: daily totals for the region and its zones, and each cell's summary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.compiled import (
    Flags,
    Floats,
    block_kernel,
    block_of,
    copy,
    total,
)
from geoepi.cores import on_all_cores, threaded
from geoepi.measures import Measure
from geoepi.models.base import GroupedModel, Model, ModelInputs
from geoepi.models.census import Census, CountedRows
from geoepi.models.state import State
from geoepi.scenario import Scenario
from geoepi.simulate.age_recorder import AgeRecorder
from geoepi.simulate.attack_rates import attack
from geoepi.simulate.burden import EARLIER_DAYS, EARLIER_INFECTIONS, burden_of
from geoepi.simulate.ongoing import Earlier
from geoepi.simulate.zone_sums import Pieces, ZoneSums, add_up, sum_block

FrameWriter = Callable[[NDArray[np.float32]], None]
_FLOWS = (measures.NEW_INFECTIONS, measures.DEATHS)
_VALUES_AT_ONCE = 100_000
# What starts from tables put before their own day: the people, under the day of the start, and
# the infections, under the days of the run that they fell on. None of them are new infections.
_CARRIED, _BACKDATED = "daily_carried_infections", "daily_backdated_infections"
# The day of the latest such start. It reports nothing before that.
_LATEST_START = "latest_table_start"


@dataclass
class RunOutput:
    """One finished run. `daily` arrays have a row for the whole region, then one for each zone."""

    daily: dict[Measure, Floats]
    # The compartments whose people are alive.
    living: tuple[Measure, ...]
    reinfects: bool
    # For the whole region only.
    series: dict[Measure, Floats]
    layers: dict[Measure, Floats]
    # For the whole run, with the rows of `daily`.
    totals: dict[Measure, Floats]
    # Whether each intervention was in force on each day.
    in_force: Flags
    facts: dict[str, Any]
    # The people infected from outside the model on each day.
    seeded: Floats
    # The state on the day that the scenario asks for.
    snapshot: State | None = None
    # Those whom a start from a table found infected or recovered, by place and day.
    carried: Floats | float = 0.0


def frame_days(scenario: Scenario) -> list[int]:
    """The days on which a map of prevalence is kept."""
    return [*range(0, scenario.days, scenario.output.every_days), scenario.days]


class _Day(NamedTuple):
    day: int
    arrival_infections: float
    people: Floats
    counted: CountedRows
    census: Census
    new_infections: Floats
    expected_infections: Floats
    deaths: Floats


class _Layers(NamedTuple):
    infections: Floats
    peak_prevalence: Floats
    arrival_day: NDArray[np.int32]
    peak_day: NDArray[np.int32]
    # The infections that a cell still lacks for its onset, and from then on minus that day.
    onset: NDArray[np.float32]


class Recorder:
    """Keeps one member's history in its state.

    The infections so far are also the reports and admissions that are still on their way.
    """

    def __init__(
        self, scenario: Scenario, inputs: ModelInputs, zones: ZoneSums, model: Model
    ) -> None:
        population = inputs.population
        self._scenario, self._population, self._zones = scenario, population, zones
        state, self._state, self._reinfects = model.state, model.state, model.reinfects
        named = {name: scenario.model.measure_of(name) for name in model.stages}
        self._living = tuple(measure for name, measure in named.items() if name not in model.dead)
        self._infected = [named[name] for name in model.infected]
        self._ages = None
        if scenario.ages and inputs.ages:
            self._ages = AgeRecorder(inputs.ages, state, zones, scenario.days)
        self._frame_days = set(frame_days(scenario))
        needed = np.maximum(scenario.output.onset_share * population * (1 - 1e-6), 1e-30)
        self._layers = _Layers(
            state.array("infections", {"cell": population.size}),
            state.array("peak_prevalence", {"cell": population.size}),
            state.array("days_before_arrival", {"cell": population.size}, np.int32),
            state.array("peak_day", {"cell": population.size}, np.int32),
            state.array("onset", {"cell": population.size}, np.float32, start=needed),
        )
        columns = [*named.values(), *_FLOWS]
        self._daily = {measure: self._by_place(measure) for measure in columns}
        self._series: dict[Measure, Floats] = {}
        # The latest days' sums, which are quicker to add to the history together.
        days = min(_VALUES_AT_ONCE // (zones.places * len(columns)), scenario.days) + 1
        self._sums = np.empty((days, zones.places, len(columns)))
        self._waiting: dict[int, Mapping[Measure, float | Floats]] = {}
        self._burden: dict[Measure, Floats] = {}
        self._carried: Floats | None = None
        if _CARRIED in state.whole.arrays or any(each.file for each in scenario.outbreak):
            by_day = {"place": zones.places, "day": scenario.days + 1}
            self._carried = state.array(_CARRIED, by_day)
            self._backdated = state.array(_BACKDATED, by_day)
            self._latest_start = state.array(_LATEST_START, dtype=np.int64)
            self._earlier()

    def record(
        self, day: int, model: Model, series: Mapping[Measure, float], frames: FrameWriter | None
    ) -> None:
        """Add the day that has just been stepped. `series` are further totals for the region."""
        census, arrival = model.census(), self._scenario.output.arrival_infections
        flows = model.new_infections, model.expected_infections, model.deaths
        today = _Day(day, arrival, model.people, model.counted_rows, census, *flows)
        _record(today, self._layers, self._zones.pieces, self._sums[len(self._waiting)])
        vital = {measures.BIRTHS: model.births, measures.OTHER_DEATHS: model.other_deaths}
        self._waiting[day] = {**vital, **series, **model.series()}
        if len(self._waiting) == len(self._sums):
            self._add_waiting()
        if self._ages and isinstance(model, GroupedModel):
            self._ages.record(day, model)
        if frames and day in self._frame_days:
            frames(census.prevalence.astype(np.float32))

    def record_earlier(self, day: int, earlier: Earlier) -> None:
        """Add the infections that a start from a table puts before this day, before `record`.

        They count in attack rates and arrival days, and bring reports from this day on.
        """
        assert self._carried is not None
        if day:
            self.close_days(day, day - 1)
        people = earlier.people.sum(axis=0)
        self._layers.infections[:] += people
        _count_down(self._layers.onset, people, day)
        self._carried[:, day] += self._zones.sums(people[None])[:, 0]
        if self._ages:
            self._ages.record_earlier(earlier.people)
        daily = self._zones.sparse_sums(earlier.shares) @ earlier.daily
        within = min(day, EARLIER_DAYS)
        self._backdated[:, day - within : day] += daily[:, :within][:, ::-1]
        self._earlier()[:, : EARLIER_DAYS - within] += daily[:, within:]
        self._latest_start[...] = day

    def close_days(self, first: int, last: int) -> None:
        """Bring the history up to date, with the burden of these days and any that lack it."""
        self._add_waiting()
        if (settings := self._scenario.burden) is None:
            return
        infections, least = self._daily[measures.NEW_INFECTIONS][:, : last + 1], 0
        if self._carried is not None:
            infections, least = infections + self._backdated[:, : last + 1], int(self._latest_start)
        earlier = self._earlier() if EARLIER_INFECTIONS in self._state.whole.arrays else None
        for measure, found in burden_of(settings, infections, earlier).items():
            values = self._burden[measure] = self._by_place(measure)
            start = max(np.flatnonzero(values[0, :first]).max(initial=-1) + 1, least)
            values[:, start : last + 1] = found[:, start:]

    def output(
        self, layers: dict[Measure, Floats], in_force: Flags, facts: dict[str, Any], seeded: Floats
    ) -> RunOutput:
        """The run up to the state's day, which this recorder must have recorded."""
        own, days = self._layers, self._state.whole.day + 1
        infected = [self._daily[measure] for measure in self._infected]
        daily = self._daily | {measures.INFECTED: sum(infected[1:], infected[0])} | self._burden
        reached = own.arrival_day < days
        first_infection = np.where(reached, own.arrival_day, np.nan)
        onset = np.where(own.onset > 0, np.nan, np.abs(own.onset, dtype=np.float64))
        begun = own.infections >= self._scenario.output.onset_share * self._population
        # By chance, a tiny cell can have its share of infections though that was never expected.
        np.copyto(onset, first_infection, where=begun & np.isnan(onset))
        peaked = reached | begun
        found = {
            measures.POPULATION: self._population,
            measures.INFECTIONS: own.infections,
            **attack(own.infections, self._population, self._reinfects),
            measures.ONSET_DAY: onset,
            measures.ARRIVAL_DAY: first_infection,
            measures.PEAK_DAY: np.where(peaked, own.peak_day, np.nan),
            measures.PEAK_PREVALENCE: own.peak_prevalence,
        }
        means = [measure for measure in layers if measure.averaged]
        totals = {
            measure: self._zones.means(layers[measure], self._population) for measure in means
        }
        if self._ages:
            daily |= self._ages.daily()
            totals |= self._ages.totals(self._reinfects)
            layers = layers | self._ages.layers(self._reinfects)
        series = {m: values[..., :days] for m, values in self._series.items() if m not in daily}
        daily = {measure: values[..., :days] for measure, values in daily.items()}
        return RunOutput(
            daily,
            self._living,
            self._reinfects,
            series,
            found | layers,
            totals,
            in_force,
            facts,
            seeded,
            carried=0.0 if self._carried is None else self._carried[:, :days],
        )

    def _add_waiting(self) -> None:
        if not self._waiting:
            return
        first, region, self._waiting = min(self._waiting), [*self._waiting.values()], {}
        span = slice(first, first + len(region))
        for column, values in enumerate(self._daily.values()):
            values[:, span] = self._sums[: len(region), :, column].T
        for measure in region[0]:
            self._for_region(measure)[..., span] = np.moveaxis(
                np.array([day[measure] for day in region]), 0, -1
            )

    def _earlier(self) -> Floats:
        sizes = {"place": self._zones.places, "days_before": EARLIER_DAYS}
        return self._state.array(EARLIER_INFECTIONS, sizes)

    def _by_place(self, measure: Measure) -> Floats:
        sizes = {"place": self._zones.places, "day": self._scenario.days + 1}
        return self._state.array(f"daily_{measure.name}", sizes)

    def _for_region(self, measure: Measure) -> Floats:
        if measure not in self._series:
            sizes = measure.sizes | {"day": self._scenario.days + 1}
            self._series[measure] = self._state.array(f"series_{measure.name}", sizes)
        return self._series[measure]


@threaded
def _record(today: _Day, layers: _Layers, pieces: Pieces, sums: Floats) -> None:
    """Update the layers, and write the day's compartments and flows to `sums[place, column]`."""
    totals = np.empty((len(today.census.totals), sums.shape[1]))
    on_all_cores(_record_block, len(totals), (today, layers, pieces, totals))
    add_up(pieces, totals, sums)


@block_kernel
def _record_block(block: int, today: _Day, layers: _Layers, pieces: Pieces, totals: Floats) -> None:
    day, arrival, people, counted, census, new, expected, deaths = today
    at, own = block_of(block), totals[block]
    copy(census.totals[block], own)
    own[-2], own[-1] = total(new[at]), total(deaths[at])
    _follow(layers, at, new[at], census.prevalence[at], day, arrival)
    _count_down(layers.onset[at], expected[at], day)
    sum_block(pieces, block, people, counted, new, deaths, own)


@block_kernel
def _follow(
    layers: _Layers, at: slice, new: Floats, prevalence: Floats, day: int, arrival: float
) -> None:
    infections, arrival_day = layers.infections[at], layers.arrival_day[at]
    for i in range(new.size):
        infections[i] += new[i]
        # Counting the days before it gives the day of arrival, with no branch.
        arrival_day[i] += infections[i] < arrival - 1e-9
    peak, peak_day = layers.peak_prevalence[at], layers.peak_day[at]
    rising = 0
    for i in range(new.size):
        rising += prevalence[i] > peak[i]
    # Writing every cell, or none, is quicker than writing some.
    for i in range(new.size if rising else 0):
        peak_day[i] = max(peak_day[i], np.int32(day * (prevalence[i] > peak[i])))
        peak[i] = max(prevalence[i], peak[i])


@block_kernel
def _count_down(onset: NDArray[np.float32], infections: Floats, day: int) -> None:
    """Take today's infections off what each cell lacks. Where that is enough, store minus `day`."""
    any_waiting = np.int32(0)
    for i in range(onset.size):
        any_waiting |= np.int32(onset[i] > 0)
    for i in range(onset.size if any_waiting else 0):
        waiting = onset[i] > 0
        left = onset[i] - np.float32(waiting) * np.float32(infections[i])
        onset[i] = np.float32(-day) if waiting & (left <= 0) else left
