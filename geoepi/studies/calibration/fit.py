"""Fit settings to observed cases: SciPy's differential evolution, then a Nelder-Mead polish."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from geoepi import measures
from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, note, warn
from geoepi.execution.resources import check_size, run_bytes
from geoepi.execution.resume import Journal
from geoepi.execution.workers import Compute, Workers
from geoepi.progress import report
from geoepi.results.data import QUANTILES
from geoepi.results.summary import QUANTILE_NAMES
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.ranges import is_whole, middle_settings
from geoepi.scenario.tables import Calibration
from geoepi.simulate.context import RunContext, build_context
from geoepi.simulate.runs import Task, run_together
from geoepi.simulate.state_file import read_header
from geoepi.studies.calibration.likelihood import (
    BACKGROUND,
    negative_log_likelihood,
    standard_errors,
)
from geoepi.studies.calibration.observations import Observations, read_observations
from geoepi.studies.ensemble import varies

# Of a random model at the estimates, to measure how much chance moves them.
_SPREAD_RUNS = 40
# A run with under this share of the observed cases died out, which the real outbreak did not.
_DIED_OUT = 0.02
_POLISH_SHARE = 0.3


@dataclass
class Fit:
    # With the estimates in place.
    scenario: Scenario
    # A row for each setting: estimate, q05, q25, q75, q95, lowest and highest.
    estimates: pd.DataFrame
    # A row for each count: id, name, first_date, last_date, observed and fitted.
    counts: pd.DataFrame
    quality: dict[str, float | None]


class _Box:
    """The settings' bounds as a unit cube. Those that span over a factor of 20 go by ratios."""

    def __init__(self, scenario: Scenario, bounds: dict[str, tuple[float, float]]) -> None:
        self.keys = list(bounds)
        self.low, self.high = np.array(list(bounds.values())).T
        self.whole = np.array([is_whole(scenario, key, low) for key, (low, _) in bounds.items()])
        self._by_ratio = (self.low > 0) & (self.high > 20 * self.low) & ~self.whole
        scenario.with_settings(self.settings(np.ones(len(bounds))))

    def values(self, point: Floats) -> Floats:
        point = np.clip(point, 0, 1)
        ratio = np.where(self._by_ratio, self.high, 1) / np.where(self._by_ratio, self.low, 1)
        even = self.low + point * (self.high - self.low)
        values = np.where(self._by_ratio, self.low * ratio**point, even)
        values = np.where(self.whole, np.round(values), values)
        return np.asarray(values.clip(self.low, self.high))

    def settings(self, point: Floats) -> dict[str, float]:
        rounded = [float(f"{value:.6g}") for value in self.values(point)]
        return dict(zip(self.keys, np.clip(rounded, self.low, self.high).tolist(), strict=True))


def _expected(observed: Observations, context: RunContext, task: Task) -> Floats:
    (output,) = run_together(context, [task])
    if measures.REPORTED in output.series and observed.place.any():
        raise GeoepiError(
            "This model reports cases for the whole region. Add [burden] to fit zones."
        )
    if measures.REPORTED in output.series:
        return observed.of(output.series[measures.REPORTED][None])
    if measures.REPORTED not in output.daily:
        warn("Every infection is taken as reported at once. Give [burden] a share and a delay.")
    return observed.of(output.daily.get(measures.REPORTED, output.daily[measures.NEW_INFECTIONS]))


@dataclass
class _Problem:
    scenario: Scenario
    settings: Calibration
    observed: Observations
    box: _Box
    journal: Journal
    workers: Workers
    runs: int
    evaluated: int = 0

    def curves(self, points: Iterable[Floats], runs: range) -> list[Floats]:
        """For each point, the runs that took off, or all of them if none did."""
        variants = [self.scenario.with_settings(self.box.settings(point)) for point in points]
        tasks = [Task(variant, run) for variant in variants for run in runs]
        found = np.array(
            [*self.journal.map(self.workers, partial(_expected, self.observed), tasks)]
        )
        least = _DIED_OUT * self.observed.cases.sum()
        return [
            each[took_off] if (took_off := each.sum(axis=1) > least).any() else each
            for each in found.reshape(len(variants), len(runs), -1)
        ]

    def means(self, points: Iterable[Floats]) -> list[Floats]:
        return [each.mean(axis=0) for each in self.curves(points, range(self.runs))]

    def negative_log_likelihood(self, expected: Floats) -> tuple[float, float]:
        return negative_log_likelihood(
            self.observed.cases, expected, poisson=self.settings.likelihood == "poisson"
        )

    def objective(self, points: Floats) -> Floats:
        """Points are columns, as SciPy gives them."""
        found = [
            self.negative_log_likelihood(mean)[0]
            for mean in self.means(points.reshape(len(points), -1).T)
        ]
        self.evaluated += len(found)
        report("Calibrating", self.evaluated, max(self.settings.evaluations, self.evaluated + 1))
        return np.array(found)

    def search(self) -> Floats:
        size, budget = len(self.box.keys), self.settings.evaluations
        members = max(6 * size, 10)
        rng = RandomStreams(self.scenario.random_seed).generator("calibration")
        start = (rng.permuted(np.tile(np.arange(members), (size, 1)), axis=1).T + 0.5) / members
        cube = [(0, 1)] * size
        rough = optimize.differential_evolution(
            self.objective,
            cube,
            init=start,
            maxiter=max(int((1 - _POLISH_SHARE) * budget / members) - 1, 1),
            tol=0,
            atol=0.2,
            recombination=0.9,
            polish=False,
            updating="deferred",
            vectorized=True,
            seed=int(rng.integers(2**31)),
        )
        steps = np.maximum(rough.population.std(axis=0), 0.005) * np.where(rough.x > 0.5, -1, 1)
        options = {
            "initial_simplex": np.vstack([rough.x, rough.x + np.diag(steps)]),
            "maxfev": max(budget - self.evaluated, size + 2),
            "xatol": 1e-3,
            "fatol": 0.02,
        }
        polished = optimize.minimize(
            lambda point: self.objective(point)[0],
            rough.x,
            method="Nelder-Mead",
            bounds=cube,
            options=options,
        )
        return np.asarray(polished.x)

    def errors(self, best: Floats, expected: Floats, size: float) -> Floats:
        random = varies(self.scenario)
        # A random model's curves are rough, so their slopes are taken over wider steps.
        steps = np.full(best.size, 0.03 if random else 0.002)
        steps = np.where(
            self.box.whole, np.maximum(1 / (self.box.high - self.box.low), steps), steps
        )
        above, below = np.minimum(best + np.diag(steps), 1), np.maximum(best - np.diag(steps), 0)
        logs = np.log(np.array(self.means([*above, *below])) + BACKGROUND)
        slopes = (logs[: best.size] - logs[best.size :]).T / np.diag(above - below)
        others = np.empty((0, expected.size))
        if random:
            others = self.curves([best], range(self.runs, self.runs + _SPREAD_RUNS))[0]
            # The fitted curve is a mean of few runs, and has some of their chance too.
            others = others * np.sqrt(1 + 1 / self.runs)
        observed = self.observed
        return standard_errors(observed.cases, expected, slopes, size, observed.last_day, others)


def fit_scenario(given: Scenario, compute: Compute) -> Fit:
    if (settings := given.calibration) is None:
        raise GeoepiError(
            "The scenario has no [calibration] table. Give it a file of cases and what to fit, "
            'such as fit = { "model.beta" = [0.2, 1.0] }.'
        )
    if given.ranges:
        note("Calibration holds each of the [ranges] at its middle, unless it is fitted.")
    scenario, context = build_context(given)
    observed = read_observations(scenario, settings, context.landscape.zones)
    days = max(int(observed.last_day.max()), 1)
    trial = scenario.with_settings(middle_settings(scenario)).with_settings(
        {"days": days, "runs": 1, "ranges": None, "calibration": None}
    )
    if scenario.start_from and days <= (saved_day := read_header(scenario.start_from).day):
        raise GeoepiError(
            f"{settings.file.name} has no count after day {saved_day}, the day of the saved state. "
            "Remove `start_from` to fit the days before it."
        )
    check_size(trial, context)
    box, runs = _Box(trial, settings.fit), settings.runs if varies(trial) else 1
    with (
        Journal("calibration", scenario) as journal,
        Workers(
            context, compute, runs * settings.evaluations, run_bytes(trial, context)
        ) as workers,
    ):
        problem = _Problem(trial, settings, observed, box, journal, workers, runs)
        best = problem.search()
        expected = problem.means([best])[0]
        least, size = problem.negative_log_likelihood(expected)
        errors = problem.errors(best, expected, size)
    report("Calibrating", 1, 1)
    for key in np.array(box.keys)[(best < 0.005) | (best > 0.995)]:
        warn(f"The estimate of {key} lies at one of its bounds. Widen them in calibration.fit.")
    spread = ((observed.cases - observed.cases.mean()) ** 2).sum()
    quality = {
        "log_likelihood": -least,
        "dispersion_k": size if np.isfinite(size) else None,
        "r_squared": float(1 - ((observed.cases - expected) ** 2).sum() / spread)
        if spread
        else None,
        "observed_cases": float(observed.cases.sum()),
        "fitted_cases": float(expected.sum()),
        "evaluations": problem.evaluated,
    }
    if spread and (r_squared := quality["r_squared"] or 0) < 0.5:
        warn(f"The fit is poor (R² {r_squared:.2f}), so the estimates may mean little.")
    fitted = scenario.with_settings(box.settings(best))
    return Fit(
        fitted,
        _estimates(box, best, errors),
        _counts(scenario, context, observed, expected),
        quality,
    )


def _estimates(box: _Box, best: Floats, errors: Floats) -> pd.DataFrame:
    table = pd.DataFrame({"setting": box.keys, "estimate": list(box.settings(best).values())})
    for name, quantile in zip(QUANTILE_NAMES, QUANTILES, strict=True):
        if quantile != 0.5:
            table[name] = box.values(best + special.ndtri(quantile) * errors)
    return table.assign(lowest=box.low, highest=box.high)


def _counts(
    scenario: Scenario, context: RunContext, observed: Observations, expected: Floats
) -> pd.DataFrame:
    zones = context.landscape.zones
    ids, names = (zones.ids, zones.names) if zones else ([], [])
    return pd.DataFrame(
        {
            "id": np.array(["", *ids], dtype=object)[observed.place],
            "name": np.array(["Whole region", *names], dtype=object)[observed.place],
            "first_date": [date_of(scenario.start, day) for day in observed.first_day],
            "last_date": [date_of(scenario.start, day) for day in observed.last_day],
            "observed": observed.cases,
            "fitted": expected,
        }
    )
