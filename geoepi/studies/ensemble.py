"""Run a scenario once or many times, and reduce the runs to central values and quantiles."""

import os
import pickle
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.compiled import Floats
from geoepi.errors import collect_remarks, note, warn
from geoepi.execution.resume import Task, check_size, job_folder, run_bytes
from geoepi.execution.workers import Compute, Workers
from geoepi.measures import Measure
from geoepi.progress import report
from geoepi.results.data import QUANTILES
from geoepi.results.ensemble_summary import EnsembleSummary
from geoepi.results.statistics import Statistics, statistics_of
from geoepi.scenario import Scenario
from geoepi.scenario.ranges import drawn_settings
from geoepi.simulate.context import RunContext
from geoepi.simulate.frames import FrameFile
from geoepi.simulate.recorder import RunOutput
from geoepi.simulate.simulation import run_once
from geoepi.space.kept import store

REACH_CHANCE = Measure("reach_chance", "Chance that the outbreak arrives", "share", "of runs")
_VALUES_AT_ONCE = 4_000_000
_CHECKPOINT_SECONDS = 2.0
_NEVER = 1e12


def task_of(scenario: Scenario, run: int) -> Task:
    return (
        scenario.with_settings(drawn_settings(scenario, run)) if scenario.ranges else scenario
    ), run


def varies(scenario: Scenario) -> bool:
    """Whether two runs differ."""
    seeds = any(outbreak.random_cells for outbreak in scenario.outbreak)
    return bool(scenario.model.is_random or scenario.ranges or seeds)


def simulate(scenario: Scenario, context: RunContext, compute: Compute) -> EnsembleSummary:
    check_size(scenario, context)
    for key, bounds in scenario.ranges.items():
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
    record = run_once(task_of(scenario, 0)[0], context, 0, frames.append)
    statistics = statistics_of(record, scenario)
    each_run = {measure: values[None] for (axis, measure), values in statistics.items() if not axis}
    share = record.in_force.astype(np.float64)
    in_force = share, share.max(axis=1)
    return EnsembleSummary(statistics, record.layers, frames, each_run, *in_force, [record.facts])


def _member(context: RunContext, task: Task) -> tuple[RunOutput, Statistics, NDArray[np.float32]]:
    scenario, run = task
    frames: list[NDArray[np.float32]] = []
    record = run_once(scenario, context, run, frames.append)
    statistics = statistics_of(record, scenario)
    record.daily = record.series = {}
    return record, statistics, np.stack(frames)


@dataclass
class _Sums:
    """All that is kept in memory of the runs so far. Their curves go to a file, a row each."""

    done: int = 0
    shapes: dict[tuple[str, Measure], tuple[int, ...]] = field(default_factory=dict)
    layers: dict[Measure, Any] = field(default_factory=lambda: defaultdict(float))
    defined: dict[Measure, Any] = field(default_factory=lambda: defaultdict(int))
    frames: Any = 0.0
    in_force: Any = 0
    ever_in_force: Any = 0
    facts: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return sum(int(np.prod(shape)) for shape in self.shapes.values())

    def add(self, record: RunOutput, frames: NDArray[np.float32], threshold: float) -> None:
        title = f"Chance that over {100 * threshold:g}% are infected at once"
        passed = Measure("threshold_chance", title, "share", "of runs")
        layers = record.layers | {
            REACH_CHANCE: np.isfinite(record.layers[measures.ARRIVAL_DAY]),
            passed: record.layers[measures.PEAK_PREVALENCE] > threshold,
        }
        for measure, values in layers.items():
            self.layers[measure] += np.nan_to_num(values)
            self.defined[measure] += np.isfinite(values)
        self.frames += frames
        self.in_force += record.in_force
        self.ever_in_force += record.in_force.any(axis=1)
        self.facts.append(record.facts)
        self.done += 1


def _ensemble(scenario: Scenario, context: RunContext, compute: Compute) -> EnsembleSummary:
    with job_folder("ensemble", scenario) as folder:
        (folder / "curves").touch()
        with (folder / "curves").open("r+b") as curves:
            sums = _resume(folder / "sums", curves)
            _add_runs(scenario, context, compute, sums, folder / "sums", curves)
            quantiles, each_run = _read_back(curves, sums)
    with np.errstate(invalid="ignore"):
        layers = {measure: sums.layers[measure] / runs for measure, runs in sums.defined.items()}
    layers[measures.POPULATION] = context.landscape.space.population
    sums.frames /= sums.done
    medians = {key: values[QUANTILES.index(0.5)] for key, values in quantiles.items()}
    in_force = sums.in_force / sums.done, sums.ever_in_force / sums.done
    return EnsembleSummary(medians, layers, sums.frames, each_run, *in_force, sums.facts, quantiles)


def _resume(checkpoint: Path, curves: BinaryIO) -> _Sums:
    try:
        with checkpoint.open("rb") as file:
            sums: _Sums = pickle.load(file)
    except Exception:  # absent or unreadable: start again
        return _Sums()
    if curves.seek(0, os.SEEK_END) < 8 * sums.width * sums.done:
        return _Sums()
    note(f"Resuming: {sums.done:,} runs were finished earlier.")
    for message in sums.warnings:
        warn(message)
    return sums


def _add_runs(
    scenario: Scenario,
    context: RunContext,
    compute: Compute,
    sums: _Sums,
    checkpoint: Path,
    curves: BinaryIO,
) -> None:
    left = range(sums.done, scenario.runs)
    due, whole = time.monotonic() + _CHECKPOINT_SECONDS, False
    with (
        collect_remarks() as remarks,
        Workers(context, compute, len(left), 2 * run_bytes(scenario, context)) as workers,
    ):
        sums.warnings = remarks.warnings = [*sums.warnings]
        try:
            for record, statistics, frames in workers.map(
                _member, (task_of(scenario, r) for r in left)
            ):
                whole = False
                sums.shapes = sums.shapes or {
                    key: values.shape for key, values in statistics.items()
                }
                curves.seek(8 * sums.width * sums.done)
                curves.write(np.concatenate([statistics[key].ravel() for key in sums.shapes]).data)
                curves.flush()
                sums.add(record, frames, scenario.output.threshold_prevalence)
                whole = True
                if (now := time.monotonic()) > due:
                    store(checkpoint, sums)
                    # However large the sums are, saving them takes a small part of the time.
                    due = now + max(_CHECKPOINT_SECONDS, 30 * (time.monotonic() - now))
                report("Running the ensemble", sums.done, scenario.runs)
        except BaseException:
            if whole:
                store(checkpoint, sums)
            raise


def _read_back(curves: BinaryIO, sums: _Sums) -> tuple[Statistics, dict[Measure, Floats]]:
    def columns(first: int, count: int) -> Floats:
        block = np.empty((sums.done, count))
        for run, row in enumerate(block):
            curves.seek(8 * (run * width + first))
            row[:] = np.frombuffer(curves.read(8 * count))
        return block

    width, step = sums.width, max(_VALUES_AT_ONCE // sums.done, 1)
    parts = [quantiles_of(columns(at, min(step, width - at))) for at in range(0, width, step)]
    flat, first = np.hstack(parts), 0
    quantiles, each_run = {}, {}
    for (axis, measure), shape in sums.shapes.items():
        size = int(np.prod(shape))
        quantiles[axis, measure] = flat[:, first : first + size].reshape(-1, *shape)
        if not axis:
            each_run[measure] = columns(first, size)
        first += size
    return quantiles, each_run


def quantiles_of(runs: Floats) -> Floats:
    """Along the first axis. A day that never came counts as later than every other."""
    found = np.quantile(np.where(np.isnan(runs), _NEVER, runs), QUANTILES, axis=0)
    never = (
        np.quantile(np.isnan(runs).astype(float), QUANTILES, axis=0) if np.isnan(runs).any() else 0
    )
    return np.where(never > 1e-9, np.nan, found)
