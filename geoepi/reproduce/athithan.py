"""Athithan et al. (2014): H1N1 influenza in Abu Dhabi, on a plain grid of 50 by 50."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from geoepi.compiled import Floats
from geoepi.models.pushdown.model import CELL_INFECTED_DAY, STACK_FULLNESS
from geoepi.models.pushdown.settings import Pushdown
from geoepi.reproduce.study import COLOURS, Study, Trials, draw_maps, prevalence_on
from geoepi.reproduce.table import (
    CASES,
    DATA,
    THEORY,
    Row,
    between,
    held_against,
    near,
    number,
    r_squared,
    rising,
)
from geoepi.scenario import Scenario

MODEL = "pushdown"
SIDE, MONTH = 50, 30
# Confirmed cases from May 2009 to April 2010 (Table 6).
CONFIRMED = np.array([1, 11, 172, 233, 134, 194, 178, 16, 8, 12, 5, 2])
# The paper starts from unnamed cells on the left, and does not say where Table 7's points are.
FIRST_ROWS, FIRST_COL, FIRST_CASES = (15, 25, 35), 5, 10.0
POINT_COLS = (15, 25, 35, 45)
FITTED_PERIODS = (20, 90, 135, 165, 195)
_VACCINATION = {
    "kind": "vaccination",
    "start_day": 30,
    "end_day": 40,
    "coverage": 0.1,
    "efficacy": 0.85,
    "priority": "hotspots",
}


def rows(study: Study) -> list[Row]:
    def trials(intervention: dict[str, Any] | None = None, **model: Any) -> Trials:
        return study.trials(_scenario(FIRST_CASES, intervention, **model), runs=2 * study.runs)

    free, vaccinated = trials(), trials(_VACCINATION)
    sealed = {escape: trials({"kind": "quarantine", "escape": escape}) for escape in (0.1, 0.25)}
    moving = trials(move_from_full_stacks=True, movement_trigger=0)
    arrival = moving.layer("cell_infected_day").reshape(SIDE, SIDE)[SIDE // 2, POINT_COLS].tolist()
    fitted, chosen = _fit(study)
    months, fit = _by_month(free), _by_month(fitted)
    _draw_course(study, free, months, fit)
    measures = {f"quarantine, {escape:.0%} escape": trial for escape, trial in sealed.items()}
    _draw_measures(study, {"no action": free} | measures | {"vaccination": vaccinated})
    fades = "At the paper's rates and cell period, the outbreak fades. Its first cases are unknown."
    traces = "Cell states run ahead on traces of a person, so this is the same at any beta."
    shape = "Table 6 rises 170-fold in two months and then holds level. The model cannot do both."
    return [
        *held_against(
            THEORY,
            near(
                "R0 by equation 8",
                1.0319,
                Pushdown().derived()["r0"],
                0.001,
                "A formula, not a run.",
            ),
        ),
        *held_against(
            DATA,
            near("Cases in a year", CONFIRMED.sum(), months.sum(), CASES, fades),
            between("Month with most cases", "4", int(months.argmax()) + 1, 4, 5, fades),
            near("Cases in a year, fitted to Table 6", CONFIRMED.sum(), fit.sum(), CASES, chosen),
            between("Month with most cases, fitted", "4", int(fit.argmax()) + 1, 4, 5, shape),
            between("Monthly R², fitted", "a close fit", r_squared(CONFIRMED, fit), 0.8, 1, shape),
        ),
        Row("Month with most cells infected", "4 or 5", str(_peak_month(free)), "", None, traces),
        rising(
            "Cases with 10% escape, 25%, no quarantine",
            [trial.total() for trial in (*sealed.values(), free)],
            "Figure 8",
        ),
        rising("Cases with vaccination, without", [vaccinated.total(), free.total()], "Figure 9"),
        Row(
            "Days to reach A, B, C, D (Table 7)",
            "64, 92, 123, 197",
            ", ".join(map(number, arrival)),
            "",
            None,
            f"The paper gives neither the points nor its coast. {traces}",
        ),
    ]


def _scenario(
    infected: float, intervention: dict[str, Any] | None = None, **model: Any
) -> Scenario:
    return Scenario(
        days=len(CONFIRMED) * MONTH - 1,
        region={"grid": [SIDE, SIDE], "people_per_cell": 100},
        model={"kind": MODEL} | model,
        outbreak=[{"row": row, "col": FIRST_COL, "infected": infected} for row in FIRST_ROWS],
        intervention=[intervention] if intervention else [],
    )


def _by_month(trial: Trials) -> Floats:
    return np.asarray(trial.mean("new_infections").reshape(-1, MONTH).sum(axis=1))


def _peak_month(trial: Trials) -> int:
    return int(trial.mean("infected_cells").argmax()) // MONTH + 1


def _fit(study: Study) -> tuple[Trials, str]:
    """One wave. For each cell period, fit the first cases and a multiple of the betas."""
    betas = Pushdown().model_dump(include={"beta0", "beta1", "beta2"})

    def wave(guess: Floats, period: int) -> Scenario:
        model = {name: beta * guess[1] for name, beta in betas.items()}
        return _scenario(guess[0], cell_recovery_days=period, cell_immunity_days=360, **model)

    def residuals(guess: Floats, period: int) -> Floats:
        return np.asarray(_by_month(study.trials(wave(guess, period), runs=1)) - CONFIRMED)

    limits = {"bounds": ([1 / len(FIRST_ROWS), 0.5], [100, 5]), "ftol": 0.01, "x_scale": [10, 1]}
    fits = {
        days: least_squares(residuals, [5, 1.2], args=[days], **limits) for days in FITTED_PERIODS
    }
    period = min(fits, key=lambda days: fits[days].cost)
    infected, scale = best = fits[period].x
    chosen = (
        f"Best with the betas times {scale:.2f}, {infected * len(FIRST_ROWS):.0f} first cases and "
        f"a cell period of {period} days, against the paper's 15 to 20."
    )
    return study.trials(wave(best, period)), chosen


def _draw_course(study: Study, free: Trials, months: Floats, fit: Floats) -> None:
    days = [30, 90]
    with study.figure("5", "Figure 5: cases, states and stacks", 2, 2) as (cases, cells):
        maps = prevalence_on(_scenario(FIRST_CASES), days)
        draw_maps(cases, maps, [f"day {day}" for day in days], "share infected")
        for panel, measure in zip(cells, (CELL_INFECTED_DAY, STACK_FULLNESS), strict=True):
            layer = free.layer(measure.name).reshape(1, SIDE, SIDE)
            draw_maps([panel], layer, [measure.title], measure.unit)
    with study.figure("6-7", "Figures 6 and 7, and Table 6", 1, 3) as (people, cells, cases):
        for name in "IR":
            people.plot(free.mean(name), color=COLOURS[name], label=name)
        people.set(xlabel="day", ylabel="people")
        cells.plot(free.mean("infected_cells"), label="in state I")
        cells.plot(free.mean("full_stacks"), label="with a full stack too")
        cells.set(xlabel="day", ylabel="cells")
        numbers = np.arange(len(CONFIRMED)) + 1
        cases.bar(numbers, CONFIRMED, color="0.8", label="Table 6")
        cases.plot(numbers, months, "o-", label="as printed")
        cases.plot(numbers, fit, "o-", label="fitted")
        cases.set(xlabel="month", ylabel="cases")


def _draw_measures(study: Study, trials: dict[str, Trials]) -> None:
    with study.figure("8-9", "Figures 8 and 9: quarantine and vaccination") as panel:
        for label, trial in trials.items():
            panel.plot(trial.mean("new_infections").cumsum(), label=label)
        panel.set(xlabel="day", ylabel="cases so far")
