"""What one run says that the observed counts should be."""

from collections.abc import Sequence

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, warn
from geoepi.measures import Measure
from geoepi.scenario import Scenario
from geoepi.simulate.burden import burden_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.recorder import RunOutput
from geoepi.simulate.runs import Task, run_together
from geoepi.simulate.simulation import Member, Simulation
from geoepi.studies.calibration.observations import Observations


def expected_counts(tables: Sequence[Observations], context: RunContext, task: Task) -> Floats:
    """A run's count for each observed one, table after table."""
    if any(table.by_age and table.measure == "deaths" for table in tables):
        output, deaths = _run_with_deaths_by_age(context, task)
    else:
        (output,), deaths = run_together(context, [task]), np.empty(0)
    found = []
    for table in tables:
        if table.measure == "deaths":
            found.append(table.of(deaths if table.by_age else output.daily[measures.DEATHS]))
        elif table.measure == "cases" and measures.REPORTED in output.series:
            if table.place.any():
                raise GeoepiError(
                    "This model reports cases for the whole region. Add [burden] to fit zones."
                )
            found.append(table.of(output.series[measures.REPORTED][None]))
        else:
            measure = _measure_of(table, output)
            daily = output.daily[measure]
            if table.by_age:
                daily = daily[:, None] * _age_shares(measure, output, task.scenario)
            found.append(table.of(daily))
    return np.concatenate(found)


def _measure_of(table: Observations, output: RunOutput) -> Measure:
    if table.measure == "admissions":
        if measures.ADMISSIONS not in output.daily:
            raise GeoepiError(
                f"{table.source} counts admissions, and the scenario has none. Give [burden] an "
                "admission_share and admission_delay_days."
            )
        if table.by_age:
            warn(f"[burden] admits the same share at every age, which {table.source} may not show.")
        return measures.ADMISSIONS
    if measures.REPORTED in output.daily:
        return measures.REPORTED
    warn("Every infection is taken as reported at once. Give [burden] a share and a delay.")
    return measures.NEW_INFECTIONS


def _age_shares(measure: Measure, output: RunOutput, scenario: Scenario) -> Floats:
    """[place, band, day]. Infections from before the run are shared as its own are."""
    name = f"{measures.NEW_INFECTIONS.name}_by_age"
    counts = next(values for each, values in output.daily.items() if each.name == name)
    usual = counts.sum(axis=2, keepdims=True)
    if scenario.burden and measure != measures.NEW_INFECTIONS:
        counts = burden_of(scenario.burden, counts)[measure]
    counts = np.where(counts.any(axis=1, keepdims=True), counts, usual)
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300))


def _run_with_deaths_by_age(context: RunContext, task: Task) -> tuple[RunOutput, Floats]:
    """The recorder keeps deaths by age only as totals so far, so they are read off each day."""
    start, days = task.loaded().start, task.scenario.days
    simulation = Simulation(
        context, [Member(task.scenario, task.run)], start.state if start else None
    )
    so_far = simulation.state.arrays["deaths_by_age"][0]
    deaths = np.zeros((*so_far.shape, days + 1))
    for day in range(simulation.state.day + 1, days + 1):
        before = so_far.copy()
        simulation.advance(day)
        deaths[..., day] = so_far - before
    return simulation.finish()[0], deaths
