"""Burguener et al. (2011): the first wave of influenza in Geneva, 1918."""

from typing import Any

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.ingest.table.cases import read_cases
from geoepi.models.individuals.settings import Individuals
from geoepi.reproduce.study import Study, Trials, draw_maps, needing, prevalence_on
from geoepi.reproduce.table import (
    CASES,
    DATA,
    THEORY,
    Row,
    between,
    held_against,
    near,
    r_squared,
    rising,
)
from geoepi.scenario import Scenario

MODEL = "individuals"
SERIES = "Geneva_1918_influenza.csv"
PEOPLE, EXPOSED, INFECTED, DAYS = 174_673, 207, 136, 72
# The square lattice nearest to Geneva's population.
SIDE = 418


def rows(study: Study) -> list[Row]:
    def trials(**model: Any) -> Trials:
        return study.trials(_scenario(**model))

    ode, observed = _reported_in_ode(), _observed(study)
    mixed, coarse = (trials(radius=SIDE, steps_per_day=steps) for steps in (16, 1))
    local = {kind: trials(infectivity=kind) for kind in ("fixed", "normal", "bimodal")}
    derived = trials(diagnosis="derived")
    _draw(study, ode, observed, mixed, local)

    def against_geneva(check: str, reported: Floats, note: str = "") -> Row:
        fit = None if observed is None else r_squared(observed, reported)
        row = between(f"Daily R² against Geneva: {check}", "a close fit", fit, 0.8, 1, note)
        return held_against(DATA, row)[0]

    total, to_ode = ode.sum(), "The reference is the ODE."
    notes = {"bimodal": "The paper refitted its two modes, and does not give them."}
    found = [
        *held_against(
            DATA,
            near(
                "Reported cases in the ODE", 6508, total, CASES, "The reference is Geneva's count."
            ),
            near(
                "The same, if the diagnosed do not transmit",
                6508,
                _reported_in_ode(diagnosed_infectiousness=0).sum(),
                CASES,
                "The paper's automaton leaves them out, but its fitted rates need them.",
            ),
        ),
        *held_against(
            THEORY,
            near("Fully mixed, 16 steps a day", total, mixed.total("reported"), CASES, to_ode),
            near(
                "Fully mixed, the paper's one step a day",
                total,
                coarse.total("reported"),
                CASES,
                "A day is too long a step for these rates.",
            ),
        ),
        against_geneva("the ODE", ode, "The paper gives figures, and no measure of fit."),
        against_geneva("fully mixed", mixed.mean("reported")[1:]),
        *(
            against_geneva(f"radius 12, {kind}", trial.mean("reported")[1:], notes.get(kind, ""))
            for kind, trial in local.items()
        ),
        rising("Daily noise with J derived, explicit", [*map(_noise, (derived, local["fixed"]))]),
        rising(
            "Variance of secondary cases: fixed, bimodal",
            [local[kind].fact("secondary_cases_variance") for kind in ("fixed", "bimodal")],
            "At the same mean infectivity.",
        ),
    ]
    return needing(SERIES, found)


def _scenario(**model: Any) -> Scenario:
    return Scenario(
        days=DAYS,
        region={"grid": [SIDE, SIDE], "people_per_cell": 1},
        model={"kind": MODEL} | model,
        outbreak=[{"scatter": True, "exposed": EXPOSED, "infected": INFECTED}],
    )


def _reported_in_ode(**model: Any) -> Floats:
    so_far: Floats = Individuals(**model).ode(PEOPLE, EXPOSED, INFECTED, DAYS)[-1]
    return np.diff(so_far)


def _observed(study: Study) -> Floats | None:
    if not (file := study.find(SERIES)):
        return None
    cases = read_cases(file, cases="num")["cases"].to_numpy(dtype=float)[:DAYS]
    if np.isfinite(cases).sum() < DAYS:
        raise GeoepiError(f"{file} must begin with {DAYS} days of counts, from 1 July 1918.")
    return np.asarray(cases)


def _noise(trial: Trials) -> float:
    """How far a day's reported cases lie from the mean of the two days beside it."""
    return float(np.diff(trial.each("reported")[:, 1:], n=2).std() / 2)


def _draw(
    study: Study, ode: Floats, observed: Floats | None, mixed: Trials, local: dict[str, Trials]
) -> None:
    with study.figure("1", "Figure 1: infected agents at radius 12", 1, 3) as panels:
        shown = [10, 25, 50]
        titles = [f"day {day}" for day in shown]
        draw_maps(panels, prevalence_on(_scenario(), shown), titles, "infected")
    days = np.arange(1, DAYS + 1)
    cases = {"fully mixed": mixed} | {f"radius 12, {kind}": runs for kind, runs in local.items()}
    with study.figure("2-4", "Figures 2 to 4: reported cases", 2, 2, sharey=True) as panels:
        for panel, (title, trial) in zip(panels.flat, cases.items(), strict=True):
            reported = trial.each("reported")[:, 1:]
            panel.fill_between(days, reported.min(axis=0), reported.max(axis=0), alpha=0.3)
            panel.plot(days, reported.mean(axis=0), label="mean and range")
            panel.plot(days, ode, "k:", label="ODE")
            if observed is not None:
                panel.plot(days, observed, ".", markersize=4, label="Geneva")
            panel.set(title=title, xlabel="day", ylabel="cases a day")
            panel.label_outer()
