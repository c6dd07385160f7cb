"""The state and daily step of pushdown."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoepi.compiled import Flags, Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, warn
from geoepi.measures import Measure
from geoepi.models.base import Model, ModelInputs
from geoepi.models.controls import ControlArrays, Controls, control_arrays, neutral_controls
from geoepi.models.progression import Progression
from geoepi.models.pushdown import cells as cell_rules
from geoepi.models.pushdown import people as people_rules
from geoepi.models.pushdown.rules import FULL, rule_array
from geoepi.models.state import MemberState

if TYPE_CHECKING:
    from geoepi.models.pushdown.settings import Pushdown

STACK_FULLNESS = Measure("stack_fullness", "Stack fullness", "share", "of the stack, over the run")
CELL_INFECTED_DAY = Measure("cell_infected_day", "First day in state I", "day", "day of the run")
INFECTED_CELLS = Measure("infected_cells", "Cells in state I", unit="cells")
FULL_STACKS = Measure("full_stacks", "Infected cells with a full stack", unit="cells")
QUARANTINED_CELLS = Measure("quarantined_cells", "Cells in quarantine", unit="cells")


class PushdownModel(Model):
    infected = ("I",)

    def __init__(
        self, settings: "Pushdown", inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state)
        assert inputs.rows is not None and inputs.cols is not None
        self._settings, size = settings, inputs.population.size
        self.reinfects = settings.immunity_days is not None
        self.whole_people = settings.whole_people
        self._pathway = _marked(inputs, "pathways", "pathway_lines", settings.pathway_lines)
        blocked = _marked(inputs, "barriers", "barrier_lines", settings.barrier_lines)
        self.cells = cell_rules.new_cells(
            inputs.rows, inputs.cols, blocked, settings.far_cells, state
        )
        # The infectives of today, of yesterday, and of all earlier days.
        self.stack = self.people[people_rules.STACK]
        self._rules, self._neutral = rule_array(), neutral_controls(size)
        self._rates = people_rules.Rates(
            coupling=settings.coupling,
            recovery=-math.expm1(-settings.recovery_rate / settings.rate_days),
            turnover=-math.expm1(-settings.turnover_rate / settings.rate_days),
            waning=1 / (settings.immunity_days or math.inf),
            vaccine_leak=inputs.vaccine_leak,
            whole_people=settings.whole_people,
        )
        self._depths = state.array("stack_depth_sum", {"cell": size})
        self._first_infected = state.array("cell_infected_day", {"cell": size}, start=np.nan)

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent:
            raise GeoepiError("pushdown has no latent stage. Use `infected`, not `exposed`.")
        self.people[0, cells] -= people
        self.stack[0, cells] += people
        cells = cells[~self.cells.blocked[cells]]
        if not cells.size:
            warn("An outbreak lies wholly in blocked cells, so it cannot spread. Move it.")
        day, cells = self.state.whole.day, cells[self._holds_infectives[cells]]
        self.cells.since[cells[self.cells.state[cells] != cell_rules.INFECTED]] = day
        self.cells.state[cells] = cell_rules.INFECTED
        self._first_infected[cells] = np.fmin(self._first_infected[cells], day)

    def progression(self) -> Progression:
        rates, recovered = self._rates, self.row("R")
        today, yesterday, earlier = stack = list(range(self.row("I"), recovered))
        moves = dict.fromkeys([(today, yesterday), (yesterday, earlier)], 1 - rates.recovery)
        moves |= {(level, recovered): rates.recovery for level in stack}
        return Progression.of(
            len(self.people), today, moves | {(recovered, 0): rates.waning}, stack
        )

    def step(self, day: int, controls: Controls) -> None:
        settings, cells, key = self._settings, self.cells, self.rng.key
        arrays = control_arrays(self._neutral, controls)
        cell_rules.choose_far_cells(cells, key("far cells", day))
        cell_rules.seal_blocks(cells, controls.quarantine_escape)
        betas = np.array([settings.beta0, settings.beta1, settings.beta2])
        betas *= controls.season / settings.rate_days
        force = people_rules.force(self.people, betas, cells, arrays, self._rates)
        self.births = self.other_deaths = people_rules.advance(
            self.people, force, self._rates, key("people", day), self.new_infections
        )
        self._move(arrays, day)
        periods = settings.cell_recovery_days, settings.cell_immunity_days
        holds = self._holds_infectives
        cell_rules.transit(cells, self._rules, holds, arrays, periods, day, key("rules", day))
        self._depths += cells.depth
        self._first_infected[np.isnan(self._first_infected) & self._is_infected] = day

    def _move(self, arrays: ControlArrays, day: int) -> None:
        settings, enabled = self._settings, self._pathway
        if settings.move_from_full_stacks:
            enabled = enabled | self._is_full
        if not (settings.movement_share and enabled.any()):
            return
        # Equation 3, the critical population value, against the trigger.
        crowded = self.count("I") >= settings.movement_trigger * self.count()
        people_rules.move(
            self.people,
            self.cells,
            arrays,
            enabled,
            crowded,
            settings.movement_share,
            settings.whole_people,
            self.rng.key("move", day),
        )

    @property
    def _holds_infectives(self) -> Flags:
        return self.count("I") > self._settings.least_infectives

    @property
    def _is_infected(self) -> Flags:
        return np.asarray(self.cells.state == cell_rules.INFECTED)

    @property
    def _is_full(self) -> Flags:
        return np.asarray(self._is_infected & (self.cells.depth == FULL))

    def series(self) -> dict[Measure, float]:
        return {
            INFECTED_CELLS: float(np.count_nonzero(self._is_infected)),
            FULL_STACKS: float(np.count_nonzero(self._is_full)),
            QUARANTINED_CELLS: float(np.count_nonzero(self.cells.block >= 0)),
        }

    def finish(self) -> dict[str, Any]:
        settings, stays = self._settings, (1 - self._rates.recovery) * (1 - self._rates.turnover)
        later = settings.beta1 * stays + settings.beta2 * stays**2 / (1 - stays)
        offspring, printed = (settings.beta0 + later) / settings.rate_days, settings.derived()["r0"]
        if abs(offspring - printed) > 0.1 * printed:
            warn(
                f"pushdown's r0 of {printed:.2f} is the paper's equation 8, which takes the plain "
                f"mean of the three betas. A case infects {offspring:.2f} others while its cell "
                "is in state I.",
                once_by_wording=True,
            )
        if not settings.whole_people:
            self._warn_of_fractions()
        return {"offspring": offspring}

    def _warn_of_fractions(self) -> None:
        """Fractions of a case either all count towards a cell's state, or none does."""
        settings, reached = self._settings, self._first_infected[~self.cells.blocked]
        had_time = self.state.whole.day > settings.cell_recovery_days
        days = np.unique(reached[np.isfinite(reached)])
        if not settings.least_infectives:
            warn(
                "With model.least_infectives = 0, any trace of a person puts a cell in state I, so "
                "cell states run far ahead of the cases. Leave it out, or set it to 0.5."
            )
        elif had_time and days.size <= 1 and np.isnan(reached).any():
            warn(
                "The outbreak put no further cell in state I, and only such cells infect their "
                f"neighbours. None held more than {settings.least_infectives:g} of a case. With "
                'model.counts = "binomial", single cases can carry it on by chance.'
            )

    def layers(self) -> dict[Measure, Floats]:
        fullness = self._depths / (FULL * max(self.state.whole.day, 1))
        return {STACK_FULLNESS: fullness, CELL_INFECTED_DAY: self._first_infected}


def _marked(inputs: ModelInputs, layer: str, key: str, lines: list[list[int]] | None) -> Flags:
    """The cells of a line layer, and of lines between rows and columns."""
    assert inputs.rows is not None and inputs.cols is not None
    marked = inputs.marked.get(layer, np.zeros(inputs.population.size, dtype=bool))
    for line in lines or []:
        length = max(abs(line[2] - line[0]), abs(line[3] - line[1])) + 1
        rows, cols = np.rint(np.linspace(line[:2], line[2:], length)).astype(np.int64).T
        # Filling the corners leaves no diagonal gap to slip through.
        drawn = np.concatenate([rows << 32 | cols, rows[1:] << 32 | cols[:-1]])
        crossed = np.isin(inputs.rows.astype(np.int64) << 32 | inputs.cols, drawn)
        if not crossed.any():
            raise GeoepiError(
                f"model.{key}: {line} crosses no populated cell. A line is [row, col, row, col], "
                "counted from 0 at the top left."
            )
        marked = marked | crossed
    return marked
