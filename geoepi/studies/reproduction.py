"""Measure the basic reproduction number of commuter-seir, by counting cases in a run."""

from collections.abc import Callable, Sequence

import numpy as np

from geoepi.errors import GeoepiError
from geoepi.models.commuter_seir.settings import CommuterSeir
from geoepi.models.state import rows_of
from geoepi.scenario import Scenario
from geoepi.scenario.ranges import scenario_of_run
from geoepi.simulate.context import RunContext, build_context
from geoepi.simulate.simulation import Member, Simulation

_WITHOUT = ("intervention", "season", "prior_immunity", "ranges", "calibration", "start_from")
_NOBODY = "Nobody is infected on day 0, so there is nothing to measure."


# Counts one run's reproduction number.
Count = Callable[[Member, RunContext], float]


def measured_r0(scenario: Scenario, counts: Sequence[Count]) -> list[float]:
    """Each count's mean over the scenario's runs, which have their own draws from the ranges."""
    if not isinstance(scenario.model, CommuterSeir):
        raise GeoepiError(
            f"r0 is measured for commuter-seir, and this model is {scenario.model.kind}."
        )
    scenario, context = build_context(scenario.with_settings({"start_from": None}))
    runs = [Member(_plain(scenario_of_run(scenario, run)), run) for run in range(scenario.runs)]
    return [float(np.mean([count(run, context) for run in runs])) for count in counts]


def equation_24(run: Member, context: RunContext) -> float:
    """Holko et al. start from infectious people, and count those infected who are still alive."""
    days = _model_of(run.scenario).infectious_days
    # With a latent period as long as the infectious one, no second case infects anyone in time.
    simulation, rows, cases = _begun(run, context, latent_days=days, age=days)
    simulation.advance(days)
    return float(simulation.state.people[0, rows[:days]].sum() / cases)


def offspring(run: Member, context: RunContext) -> float:
    """Those whom newly infected people infect, over their number."""
    simulation, rows, cases = _begun(run, context, _model_of(run.scenario).latent_days, age=0)
    people, caused = simulation.state.people[0], 0.0
    for day in range(1, len(rows) + 1):
        simulation.advance(day)
        # Second cases are counted and made immune, so that they infect nobody.
        caused += people[rows[0]].sum()
        people[rows.stop] += people[rows[0]]
        people[rows[0]] = 0
    return caused / cases


def _model_of(scenario: Scenario) -> CommuterSeir:
    assert isinstance(scenario.model, CommuterSeir)
    return scenario.model


def _plain(scenario: Scenario) -> Scenario:
    """With day 0's outbreaks alone, and a beta that stays when the latent period is changed."""
    seeds = [each for each in scenario.outbreak if each.days_from(scenario.start)[0] == 0]
    if not seeds:
        raise GeoepiError(_NOBODY)
    once = dict.fromkeys(["imported_per_day", "end_day", "end_date"])
    return scenario.with_settings(
        dict.fromkeys([*_WITHOUT, "output.state_day", "output.state_date"])
        | {"outbreak": [each.model_copy(update=once) for each in seeds]}
        | {"model.beta": _model_of(scenario).contact_rate}
    )


def _begun(
    run: Member, context: RunContext, latent_days: int, age: int
) -> tuple[Simulation, range, float]:
    """Day 0, the rows of the infected, and the first cases, who are `age` days into infection."""
    days = latent_days + _model_of(run.scenario).infectious_days - age
    changed = run.scenario.with_settings({"days": days, "model.latent_days": latent_days})
    simulation = Simulation(context, [Member(changed, run.run)])
    simulation.advance(0)
    people = simulation.state.people[0]
    rows = range(1, rows_of(simulation.state.stages, "R").start)
    cases = people[rows].sum(axis=0)
    if not cases.any():
        raise GeoepiError(_NOBODY)
    people[rows], people[rows[age]] = 0, cases
    return simulation, rows, float(cases.sum())
