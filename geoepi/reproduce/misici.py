"""Misici and Santarelli (2013): an automaton that follows the SIRS equations.

The paper's claims are checked on a case of our own, since our copy of it lacks its numbers.
"""

from typing import Any

import numpy as np

from geoepi.models import odes
from geoepi.reproduce.study import COLOURS, Study, draw_maps, prevalence_on
from geoepi.reproduce.table import THEORY, Row, between, held_against, rising
from geoepi.scenario import Scenario

MODEL = "matched-sir"
SIDE, FIRST_CASES, DAYS = 200, 400, 70
RATES = {"beta": 0.5, "recovery_rate": 0.1, "waning_rate": 0.02, "vaccination_rate": 0.002}


def rows(study: Study) -> list[Row]:
    def error(**model: Any) -> float:
        return 100 * study.trials(_scenario(**model)).fact("largest_error")

    by_step = [error(steps_per_day=steps, match_at="start") for steps in (10, 4, 1)]
    plain = error(waning_rate=0, vaccination_rate=0)
    clustered = {"outbreak": [{"row": SIDE // 2, "col": SIDE // 2, "infected": FIRST_CASES}]}
    from_one_place = [
        study.trials(_scenario(steps_per_day=steps).with_settings(clustered)) for steps in (10, 1)
    ]
    _draw(study)
    gap, close = "Largest gap from the ODE, % of people", "follows the ODE"
    return [
        *held_against(
            THEORY,
            between(f"{gap}: SIRS with vaccination, dt 0.1", close, by_step[0], 0, 1),
            between('The same, with match_at = "middle"', close, error(), 0, 1, "The default."),
            between("The same, for plain SIR", close, plain, 0, 1),
        ),
        rising(f"{gap}, at dt 0.1, 0.25, 1", by_step),
        rising(
            "Steps that fail condition 8, from one place, at dt 0.1, 1",
            [trial.fact("saturated_steps") for trial in from_one_place],
            "A shorter step cures saturation. A run that saturates warns.",
        ),
        Row("The paper's own examples", "unknown", "", "", None, "Our copy lacks their values."),
    ]


def _scenario(**model: Any) -> Scenario:
    return Scenario(
        days=DAYS,
        region={"grid": [SIDE, SIDE], "people_per_cell": 1},
        model={"kind": MODEL} | RATES | model,
        outbreak=[{"scatter": True, "infected": FIRST_CASES}],
    )


def _draw(study: Study) -> None:
    trial, days = study.trials(_scenario(), runs=1), np.arange(DAYS + 1)
    exact = odes.sirs([SIDE**2 - FIRST_CASES, FIRST_CASES, 0, 0], days, **RATES)
    with study.figure("curves", "One run (dots) and the ODE (lines)", 1, 2) as (people, chance):
        for name, line in zip("SIRV", exact, strict=True):
            people.plot(line, color=COLOURS[name], label=name)
            people.plot(days[::2], trial.mean(name)[::2], ".", color=COLOURS[name])
        people.set(xlabel="day", ylabel="people")
        chance.plot(days[1:], trial.mean("q")[1:])
        chance.set(xlabel="day", ylabel="q", ylim=0)
    with study.figure("maps", "Infectious agents", 1, 3) as panels:
        shown = [5, 15, 40]
        titles = [f"day {day}" for day in shown]
        draw_maps(panels, prevalence_on(_scenario(), shown), titles, "infectious")
