"""Measure the basic reproduction number of commuter-seir, by counting cases in a run."""

from typing import NamedTuple

import numpy as np

from geoepi.errors import GeoepiError
from geoepi.models.commuter_seir.settings import CommuterSeir
from geoepi.models.state import rows_of
from geoepi.scenario import Scenario
from geoepi.scenario.ranges import scenario_of_run
from geoepi.simulate.context import RunContext, build_context
from geoepi.simulate.simulation import Member, Simulation

_WITHOUT = ("intervention", "season", "prior_immunity", "ranges", "calibration", "start_from")


class Reproduction(NamedTuple):
    # Those whom newly infected people infect, over their number.
    offspring: float
    # Holko et al. start from infectious people, and count those infected who are still alive.
    equation_24: float


def measured_r0(scenario: Scenario) -> Reproduction:
    """Means over the scenario's runs, each with its own draws from the ranges."""
    if not isinstance(scenario.model, CommuterSeir):
        raise GeoepiError(
            f"r0 is measured for commuter-seir, and this model is {scenario.model.kind}."
        )
    scenario, context = build_context(scenario.with_settings({"start_from": None}))
    runs = [_of_run(scenario_of_run(scenario, run), context, run) for run in range(scenario.runs)]
    return Reproduction(*map(float, np.mean(runs, axis=0)))


def _of_run(scenario: Scenario, context: RunContext, run: int) -> Reproduction:
    model = scenario.model
    assert isinstance(model, CommuterSeir)
    seeds = [each for each in scenario.outbreak if each.days_from(scenario.start)[0] == 0]
    once = dict.fromkeys(["imported_per_day", "end_day", "end_date"])
    plain = scenario.with_settings(
        dict.fromkeys([*_WITHOUT, "output.state_day", "output.state_date"])
        | {"outbreak": [each.model_copy(update=once) for each in seeds]}
        | {"model.beta": model.contact_rate}
    )
    days, whole = model.infectious_days, model.latent_days + model.infectious_days

    def begun(latent_days: int, days: int, first: int) -> tuple[Simulation, range, float]:
        """On day 0, with all first cases `first` days into their infection."""
        changed = plain.with_settings({"days": days, "model.latent_days": latent_days})
        simulation = Simulation(context, [Member(changed, run)])
        simulation.advance(0)
        people = simulation.state.people[0]
        rows = range(1, rows_of(simulation.state.stages, "R").start)
        cases = people[rows].sum(axis=0)
        if not (seeds and cases.any()):
            raise GeoepiError("Nobody is infected on day 0, so there is nothing to measure.")
        people[rows], people[rows[first]] = 0, cases
        return simulation, rows, float(cases.sum())

    # With a latent period as long as the infectious one, no second case infects anyone in time.
    simulation, rows, cases = begun(days, days, days)
    simulation.advance(days)
    printed = simulation.state.people[0, rows[:days]].sum() / cases

    simulation, rows, cases = begun(model.latent_days, whole, 0)
    people, caused = simulation.state.people[0], 0.0
    for day in range(1, whole + 1):
        simulation.advance(day)
        # Second cases are counted and made immune, so that they infect nobody.
        caused += people[rows[0]].sum()
        people[rows.stop] += people[rows[0]]
        people[rows[0]] = 0
    return Reproduction(caused / cases, printed)
