"""Run a scenario once or many times, and reduce the runs to central values and quantiles."""

import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.errors import GeoepiError, collect_remarks, warn
from geoepi.execution.resources import check_size, run_bytes
from geoepi.execution.resume import Journal
from geoepi.execution.workers import Compute, Workers
from geoepi.measures import Measure
from geoepi.models.state import room_for
from geoepi.progress import report
from geoepi.results.data import QUANTILES
from geoepi.results.ensemble_summary import EnsembleSummary
from geoepi.results.rebound import warn_of_rebound
from geoepi.results.statistics import statistics_of
from geoepi.scenario import Scenario
from geoepi.scenario.ranges import scenario_of_run
from geoepi.settings import plain_key
from geoepi.simulate.context import RunContext
from geoepi.simulate.frames import FrameFile
from geoepi.simulate.recorder import RunOutput
from geoepi.simulate.runs import Task, run_together
from geoepi.simulate.simulation import stages_of
from geoepi.simulate.state_file import (
    LandscapeIdentity,
    SavedRun,
    StateHeader,
    StateWriter,
    read_header,
)
from geoepi.studies.run_statistics import PackedRun, RunStatistics, packed

ONSET_CHANCE = Measure("onset_chance", "Chance that the outbreak arrives", "share", "of runs")
REACH_CHANCE = Measure("reach_chance", "Chance of at least one infection", "share", "of runs")
_CHECKPOINT_SECONDS = 2.0
_MOST_IN_BATCH, _BATCH_BYTES = 8, 4e8


def varies(scenario: Scenario) -> bool:
    """Whether two runs differ."""
    seeds = any(outbreak.random_cells for outbreak in scenario.outbreak)
    saved = scenario.start_from and read_header(scenario.start_from).members > 1
    return bool(scenario.model.is_random or scenario.varied or seeds or saved)


def simulate(scenario: Scenario, context: RunContext, compute: Compute) -> EnsembleSummary:
    """All the runs of a scenario whose defaults are resolved."""
    if scenario.state_day is not None and not 0 <= scenario.state_day <= scenario.days:
        raise GeoepiError(
            f"The state is to be saved on day {scenario.state_day}, but the run has days 0 to "
            f"{scenario.days}. Change output.state_day, output.state_date or days."
        )
    check_size(scenario, context)
    for key, bounds in scenario.varied.items():
        for bound in bounds:
            scenario.with_settings({key: bound})
    if scenario.runs > 1:
        if not varies(scenario):
            warn(
                "Nothing in this scenario is random, so all runs are the same and the intervals "
                'have no width. Set model.counts = "binomial", or give [ranges].'
            )
        return _ensemble(scenario, context, compute)
    if scenario.ranges:
        warn("With runs = 1, each of the [ranges] is drawn just once. Raise runs for intervals.")
    frames = FrameFile()
    (output,) = run_together(context, [Task(scenario)], [frames.append], scenario.state_day)
    warn_of_rebound(output, scenario)
    statistics = statistics_of(output, scenario)
    each_run = {measure: values[None] for (axis, measure), values in statistics.items() if not axis}
    share = output.in_force.astype(np.float64)
    in_force = share, share.max(axis=1)
    if (states := _state_writer(scenario, context)) and output.snapshot:
        states.add(0, output.snapshot, (frames[index] for index in range(len(frames))))
    return EnsembleSummary(
        statistics, output.layers, frames, each_run, *in_force, [output.facts], states
    )


def _state_writer(scenario: Scenario, context: RunContext) -> StateWriter | None:
    if scenario.state_day is None:
        return None
    runs = [scenario_of_run(scenario, run) for run in range(scenario.runs)]
    needs, vaccines = [*map(stages_of, runs)], max(len(run.vaccines) for run in runs)
    if scenario.start_from:
        saved = read_header(scenario.start_from)
        needs, vaccines = [*needs, saved.stages], vaccines + saved.vaccines
    sizes = scenario.state_day, scenario.runs, room_for(needs), vaccines
    return StateWriter(StateHeader(scenario, *sizes, LandscapeIdentity.of(context.landscape)))


_Finished = tuple[RunOutput, PackedRun, NDArray[np.float32]]


def _run_batch(context: RunContext, tasks: list[Task]) -> list[_Finished]:
    scenario, finished = tasks[0].scenario, []
    frames: list[list[NDArray[np.float32]]] = [[] for _ in tasks]
    outputs = run_together(context, tasks, [own.append for own in frames], scenario.state_day)
    for output, own in zip(outputs, frames, strict=True):
        warn_of_rebound(output, scenario)
        statistics = packed(statistics_of(output, scenario))
        output.daily = output.series = {}
        finished.append((output, statistics, np.stack(own)))
    return finished


def _batch_size(scenario: Scenario, context: RunContext) -> int:
    """Runs share each pass over the mobility, where they have the same one and are small."""
    own_mobility = any(
        plain_key(key).startswith(("mobility.", "trips.")) for key in scenario.varied
    )
    if own_mobility or not scenario.model.uses_mobility:
        return 1
    fitting = int(_BATCH_BYTES / run_bytes(scenario, context))
    return max(min(_MOST_IN_BATCH, fitting, scenario.runs // 16), 1)


@dataclass
class _Sums:
    """All that is kept in memory of the runs so far. Their statistics go to a file."""

    done: int = 0
    layers: dict[Measure, Any] = field(default_factory=lambda: defaultdict(float))
    defined: dict[Measure, Any] = field(default_factory=lambda: defaultdict(int))
    frames: Any = 0.0
    in_force: Any = 0
    ever_in_force: Any = 0
    facts: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, output: RunOutput, frames: NDArray[np.float32], threshold: float) -> None:
        title = f"Chance that over {100 * threshold:g}% are infected at once"
        passed = Measure("threshold_chance", title, "share", "of runs")
        layers = output.layers | {
            ONSET_CHANCE: np.isfinite(output.layers[measures.ONSET_DAY]),
            REACH_CHANCE: np.isfinite(output.layers[measures.ARRIVAL_DAY]),
            passed: output.layers[measures.PEAK_PREVALENCE] > threshold,
        }
        for measure, values in layers.items():
            self.layers[measure] += np.nan_to_num(values)
            self.defined[measure] += np.isfinite(values)
        self.frames += frames
        self.in_force += output.in_force
        self.ever_in_force += output.in_force.any(axis=1)
        self.facts.append(output.facts)
        self.done += 1


class _EachRun:
    """What is kept of every run: its statistics, and its state if that is saved."""

    def __init__(self, file: BinaryIO, states: StateWriter | None) -> None:
        self.statistics, self._states = RunStatistics(file), states

    def add(self, run: int, statistics: PackedRun, saved: SavedRun | None) -> None:
        self.statistics.add(run, statistics)
        if self._states and saved:
            self._states.add(run, saved.state, saved.frames)


def _ensemble(scenario: Scenario, context: RunContext, compute: Compute) -> EnsembleSummary:
    states = _state_writer(scenario, context)
    with Journal("ensemble", scenario) as journal, tempfile.TemporaryFile() as file:
        kept = _EachRun(file, states)
        sums = _resume(journal, kept)
        _add_runs(scenario, context, compute, sums, journal, kept)
        quantiles, each_run = kept.statistics.quantiles(), kept.statistics.each_run()
    with np.errstate(invalid="ignore"):
        layers = {measure: sums.layers[measure] / runs for measure, runs in sums.defined.items()}
    layers[measures.POPULATION] = context.landscape.space.population
    sums.frames /= sums.done
    medians = {key: values[QUANTILES.index(0.5)] for key, values in quantiles.items()}
    in_force = sums.in_force / sums.done, sums.ever_in_force / sums.done
    return EnsembleSummary(
        medians, layers, sums.frames, each_run, *in_force, sums.facts, states, quantiles
    )


def _resume(journal: Journal, kept: _EachRun) -> _Sums:
    sums: _Sums = journal.get("sums") or _Sums()
    for run in range(sums.done):
        if (entry := journal.get(f"run {run}")) is None:
            return _Sums()
        kept.add(run, *entry)
    for message in sums.warnings:
        warn(message)
    return sums


def _add_runs(
    scenario: Scenario,
    context: RunContext,
    compute: Compute,
    sums: _Sums,
    journal: Journal,
    kept: _EachRun,
) -> None:
    left, size = range(sums.done, scenario.runs), _batch_size(scenario, context)
    batches = [left[first : first + size] for first in range(0, len(left), size)]
    tasks = ([Task(scenario, run).loaded() for run in batch] for batch in batches)
    due, whole = time.monotonic() + _CHECKPOINT_SECONDS, False
    task_bytes = 2 * size * run_bytes(scenario, context)
    with collect_remarks() as remarks, Workers(context, compute, len(batches), task_bytes) as pool:
        sums.warnings = remarks.warnings = [*sums.warnings]
        try:
            for output, statistics, frames in chain.from_iterable(pool.map(_run_batch, tasks)):
                whole = False
                saved = SavedRun(output.snapshot, frames) if output.snapshot else None
                kept.add(sums.done, statistics, saved)
                journal.put(f"run {sums.done}", (statistics, saved))
                sums.add(output, frames, scenario.output.threshold_prevalence)
                whole = True
                if (now := time.monotonic()) > due:
                    journal.put("sums", sums)
                    # However large the sums are, saving them takes a small part of the time.
                    due = now + max(_CHECKPOINT_SECONDS, 30 * (time.monotonic() - now))
                report("Running the ensemble", sums.done, scenario.runs)
        except BaseException:
            if whole:
                journal.put("sums", sums)
            raise
