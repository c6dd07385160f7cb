"""Athithan et al. (2014): H1N1 influenza in Abu Dhabi, on a plain grid of 50 by 50."""

from typing import Any, NamedTuple

import numpy as np

from geoepi.compiled import Floats
from geoepi.models.pushdown.model import CELL_INFECTED_DAY, STACK_FULLNESS
from geoepi.models.pushdown.settings import Pushdown
from geoepi.reproduce.study import COLOURS, Study, Trials, draw_maps, prevalence_on
from geoepi.reproduce.table import (
    CASES,
    DATA,
    ORDER,
    THEORY,
    Row,
    between,
    held_against,
    near,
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
BLOCKED_COL = 20
# The paper gives its rates no unit of time, and its first cases no date. The fit tries these.
RATE_DAYS, START_DAYS = (1.0, 1.25, 1.5, 1.75, 2.0), range(0, 91, 5)
_VACCINATION = {
    "kind": "vaccination",
    "start_day": 30,
    "end_day": 40,
    "coverage": 0.1,
    "efficacy": 0.85,
    "priority": "hotspots",
}
_FORMULA = "A formula, not a run."
_FADES = "At these rates cases can grow by 41% in a month at most. Table 6 grows 15-fold."
_FROM_START = "Counted from the first cases, as in the paper. Ours spreads sooner."


class Fit(NamedTuple):
    """Runs at one unit of time, begun on one day of Table 6's year."""

    rate_days: float
    start_day: int
    trial: Trials

    def in_year(self, name: str) -> Floats:
        days = self.trial.mean(name)
        return np.pad(days, (self.start_day, 0))[: days.size]

    @property
    def confirmed_share(self) -> float:
        """Table 6 counts confirmed cases, which were a small part of the infections."""
        return float(CONFIRMED.sum() / self.in_year("new_infections").sum())

    @property
    def months(self) -> Floats:
        return _by_month(self.in_year("new_infections")) * self.confirmed_share


def rows(study: Study) -> list[Row]:
    monthly = _by_month(study.trials(_scenario(MONTH)).mean("new_infections"))
    fit = _fit(study)
    _draw_course(study, monthly, fit)
    formula = near("R0 by equation 8", 1.0319, Pushdown().derived()["r0"], 0.001, _FORMULA)
    return [
        *held_against(THEORY, formula),
        *held_against(DATA, *_against_table_6(monthly, fit)),
        *_spread(study, fit),
        *_measures(study, fit),
    ]


def _scenario(
    rate_days: float, intervention: dict[str, Any] | None = None, **model: Any
) -> Scenario:
    """The disease's rates are per `rate_days`. Births and deaths stay monthly."""
    rates = {"rate_days": rate_days, "turnover_rate": Pushdown().turnover_rate * rate_days / MONTH}
    return Scenario(
        days=len(CONFIRMED) * MONTH - 1,
        region={"grid": [SIDE, SIDE], "people_per_cell": 100},
        model={"kind": MODEL, "counts": "binomial"} | rates | model,
        outbreak=[{"row": row, "col": FIRST_COL, "infected": FIRST_CASES} for row in FIRST_ROWS],
        intervention=[intervention] if intervention else [],
    )


def _by_month(days: Floats) -> Floats:
    return np.asarray(days.reshape(-1, MONTH).sum(axis=1))


def _fit(study: Study) -> Fit:
    trials = {days: study.trials(_scenario(days)) for days in RATE_DAYS}
    fits = [Fit(days, start, trials[days]) for days in RATE_DAYS for start in START_DAYS]
    return max(fits, key=lambda fit: r_squared(CONFIRMED, fit.months))


def _against_table_6(monthly: Floats, fit: Fit) -> list[Row]:
    chosen = (
        f"Three values are fitted: rates per {fit.rate_days:g} days, a start on day "
        f"{fit.start_day}, and 1 in {1 / fit.confirmed_share:.0f} infections confirmed."
    )
    closeness = r_squared(CONFIRMED, fit.months)
    return [
        near("Cases in a year, at monthly rates", CONFIRMED.sum(), monthly.sum(), CASES, _FADES),
        between("Month with most cases, at monthly rates", "4", _month(monthly), 4, 5, _FADES),
        between("Monthly R², fitted", "a close fit", closeness, 0.8, 1, chosen),
    ]


def _month(months: Floats) -> int:
    return int(months.argmax()) + 1


def _spread(study: Study, fit: Fit) -> list[Row]:
    def on_grid(trial: Trials, name: str) -> Floats:
        return trial.layer(name).reshape(SIDE, SIDE)

    moving = study.trials(_scenario(fit.rate_days, move_from_full_stacks=True))
    arrival = on_grid(moving, CELL_INFECTED_DAY.name)[SIDE // 2, POINT_COLS].tolist()
    wall = [[0, BLOCKED_COL, SIDE - 1, BLOCKED_COL]]
    walled = on_grid(study.trials(_scenario(fit.rate_days, barrier_lines=wall)), "infections")
    most_cells = _month(_by_month(fit.trial.mean("infected_cells")))
    return [
        between("Month with most cells infected", "4 or 5", most_cells, 4, 5, _FROM_START),
        Row(
            "Days to reach A, B, C, D (Table 7)",
            "64, 92, 123, 197",
            ", ".join(f"{day:.0f}" for day in arrival),
            "",
            None,
            "The paper gives neither the points nor its coast. Ours are 10 cells apart.",
        ),
        *held_against(
            ORDER,
            between("Cases beyond blocked cells", "none", walled[:, BLOCKED_COL:].sum(), 0, 0),
        ),
    ]


def _measures(study: Study, fit: Fit) -> list[Row]:
    def trials(intervention: dict[str, Any]) -> Trials:
        return study.trials(_scenario(fit.rate_days, intervention))

    free, vaccinated = fit.trial, trials(_VACCINATION)
    sealed = {
        f"quarantine, {escape:.0%} escape": trials({"kind": "quarantine", "escape": escape})
        for escape in (0.1, 0.25)
    }
    _draw_measures(study, {"no action": free} | sealed | {"vaccination": vaccinated})
    return [
        rising(
            "Cases with 10% escape, 25%, no quarantine",
            [trial.total() for trial in (*sealed.values(), free)],
            "Figure 8",
        ),
        rising("Cases with vaccination, without", [vaccinated.total(), free.total()], "Figure 9"),
    ]


def _draw_course(study: Study, monthly: Floats, fit: Fit) -> None:
    days = [30, 90]
    with study.figure("5", "Figure 5: cases, states and stacks", 2, 2) as (cases, cells):
        maps = prevalence_on(_scenario(fit.rate_days), days)
        draw_maps(cases, maps, [f"day {day}" for day in days], "share infected")
        for panel, measure in zip(cells, (CELL_INFECTED_DAY, STACK_FULLNESS), strict=True):
            layer = fit.trial.layer(measure.name).reshape(1, SIDE, SIDE)
            draw_maps([panel], layer, [measure.title], measure.unit)
    with study.figure("6-7", "Figures 6 and 7, and Table 6", 1, 3) as (people, cells, cases):
        people.plot(fit.in_year("I"), color=COLOURS["I"])
        people.set(xlabel="day of Table 6's year", ylabel="people infected")
        cells.plot(fit.in_year("infected_cells"), label="in state I")
        cells.plot(fit.in_year("full_stacks"), label="full stack too")
        cells.set(xlabel="day of Table 6's year", ylabel="cells")
        numbers = np.arange(len(CONFIRMED)) + 1
        cases.bar(numbers, CONFIRMED, color="0.8", label="Table 6")
        cases.plot(numbers, monthly, "o-", label="monthly rates")
        cases.plot(numbers, fit.months, "o-", label="fitted")
        cases.set(xlabel="month", ylabel="confirmed cases")


def _draw_measures(study: Study, trials: dict[str, Trials]) -> None:
    with study.figure("8-9", "Figures 8 and 9: quarantine and vaccination") as panel:
        for label, trial in trials.items():
            panel.plot(trial.mean("new_infections").cumsum(), label=label)
        panel.set(xlabel="day", ylabel="cases so far")
