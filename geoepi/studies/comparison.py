"""Run scenarios on the same random numbers, and take their differences run by run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoepi import measures
from geoepi.compiled import Flags, Floats
from geoepi.errors import GeoepiError, collect_remarks, note
from geoepi.execution.workers import Compute
from geoepi.measures import Measure
from geoepi.results.assembly import assemble
from geoepi.results.data import Comparison, ResultData
from geoepi.results.ensemble_summary import EnsembleSummary
from geoepi.results.statistics import PEAK_BEDS, TOTAL_ADMISSIONS
from geoepi.results.summary import named_quantiles
from geoepi.scenario import Scenario
from geoepi.simulate.branching import with_saved_defaults
from geoepi.simulate.context import RunContext, build_context
from geoepi.studies.ensemble import simulate
from geoepi.studies.run_statistics import quantiles_of


def _averted(before: Floats, after: Floats) -> Floats:
    return before - after


def _change(before: Floats, after: Floats) -> Floats:
    return after - before


@dataclass(frozen=True)
class _Difference:
    of: Measure
    name: str
    title: str
    take: Callable[[Floats, Floats], Floats] = _averted
    unit: str = "people"

    @property
    def measure(self) -> Measure:
        return Measure(self.name, self.title, "difference", self.unit)


_DIFFERENCES = [
    _Difference(measures.INFECTIONS, "infections_averted", "Infections averted"),
    _Difference(measures.TOTAL_DEATHS, "deaths_averted", "Deaths averted"),
    _Difference(TOTAL_ADMISSIONS, "admissions_averted", "Hospital admissions averted"),
    _Difference(measures.PEAK_INFECTED, "peak_lowered", "Fewer infected at the peak"),
    _Difference(PEAK_BEDS, "peak_beds_lowered", "Fewer beds occupied at the peak", unit="beds"),
    _Difference(measures.PEAK_DAY, "peak_delay_days", "Delay of the peak", _change, "days"),
    _Difference(measures.ONSET_DAY, "onset_delay_days", "Delay of arrival", _change, "days"),
    _Difference(
        measures.ARRIVAL_DAY, "arrival_delay_days", "Delay of first infection", _change, "days"
    ),
    _Difference(
        measures.ATTACK_RATE,
        "attack_rate_lowered",
        "Fall in the share infected",
        unit="of residents",
    ),
]


def compare(scenarios: list[Scenario], compute: Compute) -> Comparison:
    if len(scenarios) < 2:
        raise GeoepiError("A comparison needs a baseline and at least one more scenario.")
    prepared = []
    for scenario in _paired([*map(with_saved_defaults, scenarios)]):
        with collect_remarks() as remarks:
            scenario, context = build_context(scenario)
        prepared.append((scenario, context, remarks))
        _check_same_cells(prepared[0][1], context, scenario.name)
    results, rows, baseline = [], [], None
    for scenario, context, before in prepared:
        with collect_remarks() as remarks:
            remarks.notes, remarks.warnings = before.notes, before.warnings
            runs = simulate(scenario, context, compute)
            results.append(assemble(scenario, context, runs, remarks))
        if baseline is not None:
            rows += _add_differences(results[-1], baseline, runs)
        baseline = baseline or runs
    return Comparison(results, pd.DataFrame(rows))


def _paired(scenarios: list[Scenario]) -> list[Scenario]:
    """Each with the baseline's seed and runs, and a name of its own."""
    first, paired, names = scenarios[0], [], set()
    for number, scenario in enumerate(scenarios, 1):
        name = scenario.name or f"Scenario {number}"
        name = f"{name} ({number})" if name in names else name
        names.add(name)
        if (scenario.start, scenario.days) != (first.start, first.days):
            raise GeoepiError(
                f"'{name}' runs {scenario.days} days from {scenario.start}, but the baseline "
                f"{first.days} from {first.start}. Give both the same start and days."
            )
        if (scenario.random_seed, scenario.runs) != (first.random_seed, first.runs):
            note(f"'{name}' takes the baseline's random_seed and runs, so that runs are paired.")
        shared = {"name": name, "random_seed": first.random_seed, "runs": first.runs}
        paired.append(scenario.with_settings(shared))
    return paired


def _check_same_cells(baseline: RunContext, other: RunContext, name: str) -> None:
    first, second = baseline.landscape, other.landscape
    same_zones = (first.zones and first.zones.ids) == (second.zones and second.zones.ids)
    if not (same_zones and np.array_equal(first.space.population, second.space.population)):
        raise GeoepiError(
            f"'{name}' has other cells, people or zones than the baseline. Give both the same "
            "[region], [zones] and [cities], and count whole people in both or neither."
        )


def _has_no_peak(before: Floats, after: Floats, days: int) -> Flags:
    """Where either scenario has the most infected on its last day, which is then no peak."""
    return np.fmax(before, after) >= days - 0.5


def _add_differences(
    result: ResultData, baseline: EnsembleSummary, runs: EnsembleSummary
) -> list[dict[str, Any]]:
    rows, days = [], result.scenario.days
    for difference in _DIFFERENCES:
        of, measure = difference.of, difference.measure
        if of in baseline.layers and of in runs.layers:
            layer = difference.take(baseline.layers[of], runs.layers[of])
            if of == measures.PEAK_DAY:
                layer[_has_no_peak(baseline.layers[of], runs.layers[of], days)] = np.nan
            result.data[measure.name] = "cell", layer, measure.attrs
        if of not in baseline.each_run or of not in runs.each_run:
            continue
        spread = quantiles_of(difference.take(baseline.each_run[of], runs.each_run[of]))
        if of == measures.PEAK_DAY:
            before, after = (quantiles_of(each.each_run[of])[2] for each in (baseline, runs))
            spread[:, _has_no_peak(before, after, days)] = np.nan
        if result.zones is not None:
            result.data[f"zone_{measure.name}"] = "zone", spread[2, 1:], measure.attrs
            if runs.quantiles:
                twin = ("quantile", "zone"), spread[:, 1:], measure.attrs
                result.data[f"zone_{measure.name}_quantiles"] = twin
        if of.scale != "share" and of not in (measures.ONSET_DAY, measures.ARRIVAL_DAY):
            labels = {"scenario": result.scenario.name, "measure": measure.name}
            rows.append(labels | {"title": measure.title} | named_quantiles(spread[:, 0]))
    return rows
