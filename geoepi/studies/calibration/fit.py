"""Fit settings to observed cases: SciPy's differential evolution, then a Nelder-Mead polish."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from geoepi.by_age import band_labels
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
from geoepi.simulate.runs import Task
from geoepi.simulate.state_file import read_header
from geoepi.studies.calibration.expected import expected_counts
from geoepi.studies.calibration.likelihood import BACKGROUND, covariance, negative_log_likelihood
from geoepi.studies.calibration.observations import Observations, read_observations
from geoepi.studies.calibration.sample import SAMPLE_ROWS, joint_points
from geoepi.studies.ensemble import varies

# Of a random model at the estimates, to measure how much chance moves them.
_SPREAD_RUNS = 40
# A run with under this share of the observed cases died out, which the real outbreak did not.
_DIED_OUT = 0.02
_POLISH_SHARE = 0.3


@dataclass
class Fit:
    # With the estimates in place, and a joint sample of them for its runs.
    scenario: Scenario
    # A row for each setting: estimate, q05, q25, q75, q95, lowest and highest.
    estimates: pd.DataFrame
    # A row for each count: id, name, first_date, last_date, observed, fitted, measure, age, table.
    counts: pd.DataFrame
    quality: dict[str, Any]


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


@dataclass
class _Problem:
    scenario: Scenario
    settings: Calibration
    tables: list[Observations]
    box: _Box
    journal: Journal
    workers: Workers
    runs: int
    evaluated: int = 0

    @property
    def cases(self) -> Floats:
        return np.concatenate([table.cases for table in self.tables])

    def by_table(self, counts: Floats) -> list[Floats]:
        return np.split(counts, np.cumsum([table.cases.size for table in self.tables])[:-1])

    def curves(self, points: Iterable[Floats], runs: range) -> list[Floats]:
        """For each point, the runs that took off, or all of them if none did."""
        variants = [self.scenario.with_settings(self.box.settings(point)) for point in points]
        tasks = [Task(variant, run) for variant in variants for run in runs]
        found = np.array(
            [*self.journal.map(self.workers, partial(expected_counts, self.tables), tasks)]
        )
        least = _DIED_OUT * self.cases.sum()
        return [
            each[took_off] if (took_off := each.sum(axis=1) > least).any() else each
            for each in found.reshape(len(variants), len(runs), -1)
        ]

    def means(self, points: Iterable[Floats]) -> list[Floats]:
        return [each.mean(axis=0) for each in self.curves(points, range(self.runs))]

    def negative_log_likelihood(self, expected: Floats) -> tuple[float, list[float]]:
        """Of all the tables together, and the dispersion of each."""
        found = [
            negative_log_likelihood(table.cases, own, poisson=self.settings.likelihood == "poisson")
            for table, own in zip(self.tables, self.by_table(expected), strict=True)
        ]
        return sum(least for least, _ in found), [size for _, size in found]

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

    def covariance(self, best: Floats, expected: Floats, sizes: list[float]) -> Floats:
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
        size = np.repeat(sizes, [table.cases.size for table in self.tables])
        day = np.concatenate([table.last_day for table in self.tables])
        return covariance(self.cases, expected, slopes, size, day, others)


def fit_scenario(given: Scenario, compute: Compute) -> Fit:
    if (settings := given.calibration) is None:
        raise GeoepiError(
            "The scenario has no [calibration] table. Give it a file of cases and what to fit, "
            'such as fit = { "model.beta" = [0.2, 1.0] }.'
        )
    if given.ranges:
        note("Calibration holds each of the [ranges] at its middle, unless it is fitted.")
    if given.joint_sample:
        note("Calibration sets the earlier [joint_sample] aside, and makes a new one.")
        given = given.with_settings({"joint_sample": None})
    scenario, context = build_context(given)
    tables = read_observations(scenario, settings, context.landscape)
    days = max(*(int(table.last_day.max()) for table in tables), 1)
    trial = scenario.with_settings(middle_settings(scenario)).with_settings(
        {"days": days, "runs": 1, "ranges": None, "calibration": None, "observed": None}
    )
    context = _recording_places(scenario, context, tables, days)
    check_size(trial, context)
    box, runs = _Box(trial, settings.fit), settings.runs if varies(trial) else 1
    with (
        Journal("calibration", scenario) as journal,
        Workers(
            context, compute, runs * settings.evaluations, run_bytes(trial, context)
        ) as workers,
    ):
        problem = _Problem(trial, settings, tables, box, journal, workers, runs)
        best = problem.search()
        expected = problem.means([best])[0]
        least, sizes = problem.negative_log_likelihood(expected)
        spread = problem.covariance(best, expected, sizes)
    report("Calibrating", 1, 1)
    for key in np.array(box.keys)[(best < 0.005) | (best > 0.995)]:
        warn(f"The estimate of {key} lies at one of its bounds. Widen them in calibration.fit.")
    fitted = problem.by_table(expected)
    each = [_quality(*parts) for parts in zip(tables, fitted, sizes, strict=True)]
    quality = {
        "log_likelihood": -least,
        "dispersion_k": each[0]["dispersion_k"],
        "r_squared": each[0]["r_squared"],
        "observed_cases": each[0]["observed"],
        "fitted_cases": each[0]["fitted"],
        "evaluations": problem.evaluated,
        "tables": each,
    }
    return Fit(
        _calibrated(scenario, box, best, spread),
        _estimates(box, best, np.sqrt(np.diag(spread))),
        _counts(scenario, context, tables, fitted),
        quality,
    )


def _recording_places(
    scenario: Scenario, context: RunContext, tables: list[Observations], days: int
) -> RunContext:
    """A context whose runs record every place and day that the tables count."""
    if scenario.start_from and days <= (saved_day := read_header(scenario.start_from).day):
        raise GeoepiError(
            f"{tables[0].source} has no count after day {saved_day}, the day of the saved state. "
            "Remove `start_from` to fit the days before it."
        )
    if context.landscape.zones or not any(table.place.any() for table in tables):
        return context
    if scenario.start_from:
        raise GeoepiError(
            "A saved state keeps no history by city, so cities cannot be fitted from it. Set "
            "by_zone = false, or remove `start_from`."
        )
    return replace(context, landscape=context.landscape.with_cities_as_zones())


def _quality(table: Observations, fitted: Floats, size: float) -> dict[str, Any]:
    spread = ((table.cases - table.cases.mean()) ** 2).sum()
    r_squared = float(1 - ((table.cases - fitted) ** 2).sum() / spread) if spread else None
    if not fitted.any() and table.measure == "deaths":
        raise GeoepiError(
            f"{table.source} counts deaths, and nobody dies in this model. Give it a fatality."
        )
    if r_squared is not None and r_squared < 0.5:
        warn(
            f"The fit is poor (R² {r_squared:.2f} for the {table.measure} of {table.source}), so "
            "the estimates may mean little."
        )
    return {
        "file": table.source,
        "measure": table.measure,
        "observed": float(table.cases.sum()),
        "fitted": float(fitted.sum()),
        "r_squared": r_squared,
        "dispersion_k": size if np.isfinite(size) else None,
    }


def _calibrated(scenario: Scenario, box: _Box, best: Floats, spread: Floats) -> Scenario:
    rng = RandomStreams(scenario.random_seed).generator("joint sample")
    rows = pd.DataFrame(map(box.settings, joint_points(best, spread, rng)))
    runs = scenario.runs if scenario.runs > 1 else SAMPLE_ROWS
    fitted = scenario.with_settings(box.settings(best))
    return fitted.with_settings({"joint_sample": rows.to_dict("list"), "runs": runs})


def _estimates(box: _Box, best: Floats, errors: Floats) -> pd.DataFrame:
    table = pd.DataFrame({"setting": box.keys, "estimate": list(box.settings(best).values())})
    for name, quantile in zip(QUANTILE_NAMES, QUANTILES, strict=True):
        if quantile != 0.5:
            table[name] = box.values(best + special.ndtri(quantile) * errors)
    return table.assign(lowest=box.low, highest=box.high)


def _counts(
    scenario: Scenario, context: RunContext, tables: list[Observations], fitted: list[Floats]
) -> pd.DataFrame:
    zones = context.landscape.zones
    ids, names = (zones.ids, zones.names) if zones else ([], [])
    parts = [
        pd.DataFrame(
            {
                "id": np.array(["", *ids], dtype=object)[table.place],
                "name": np.array(["Whole region", *names], dtype=object)[table.place],
                "first_date": [date_of(scenario.start, day) for day in table.first_day],
                "last_date": [date_of(scenario.start, day) for day in table.last_day],
                "observed": table.cases,
                "fitted": expected,
                "measure": table.measure,
                "age": np.array([*band_labels(scenario.bands), "all"], dtype=object)[table.band],
                "table": number,
            }
        )
        for number, (table, expected) in enumerate(zip(tables, fitted, strict=True), 1)
    ]
    return pd.concat(parts, ignore_index=True)
