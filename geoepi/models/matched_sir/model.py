"""The state and daily step of matched-sir."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, warn
from geoepi.measures import Measure
from geoepi.models import odes
from geoepi.models.agents.model import AgentModel
from geoepi.models.base import Change, ModelInputs
from geoepi.models.controls import ControlArrays, Controls, control_arrays
from geoepi.models.matched_sir import kernels
from geoepi.models.progression import Progression
from geoepi.models.state import MemberState

if TYPE_CHECKING:
    from geoepi.models.matched_sir.settings import MatchedSir

Q = Measure("q", "Chance that one neighbour infects in a step", "share", "of contacts")
ODE_INFECTIOUS = Measure("ode_infectious", "Infectious in the ODE")
ODE_ERROR = Measure("ode_error", "Largest gap from the ODE", "share", "of residents")


class MatchedSirModel(AgentModel):
    """The ODE runs beside the agents, and takes the same outbreaks and interventions."""

    infected = ("I",)

    def __init__(
        self, settings: "MatchedSir", inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(settings, inputs, rng, state)
        self._settings, self._leak = settings, inputs.vaccine_leak
        self.reinfects = settings.waning_rate > 0
        self._population = float(inputs.population.sum())
        self._ode = state.array("ode", {"ode_compartment": 4}, start=[self._population, 0, 0, 0])
        self._grid = kernels.new_grid(self.agents, self.status)
        rates = settings.vaccination_rate, settings.recovery_rate, settings.waning_rate, 0
        self._leaving = -np.expm1(-np.array(rates) / settings.steps_per_day)
        self._q = 0.0
        self._shortfall, self._largest_error = map(state.array, ["shortfall", "largest_error"])
        self._saturated_steps = state.array("saturated_steps", dtype=np.int64)

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent:
            raise GeoepiError("matched-sir has no latent stage. Use `infected`, not `exposed`.")
        chosen = self._choose(cells, people)
        self.status[chosen] = kernels.INFECTIOUS
        self._count()
        self._move_in_ode(kernels.INFECTIOUS, float(self.agents.people[chosen].sum()))

    def progression(self) -> Progression:
        ill, recovered = self.row("I"), self.row("R")
        moves = {(ill, recovered): self._leaving[ill], (recovered, 0): self._leaving[recovered]}
        return Progression.of(len(self.people), ill, moves, [ill], self._settings.steps_per_day)

    def _enter(self, agents: Ints, stages: Ints) -> None:
        super()._enter(agents, stages)
        for stage, people in enumerate(np.bincount(stages, self.agents.people[agents])):
            self._move_in_ode(stage, float(people))

    def immunise(self, share: Floats, change: Change, day: int, turn: int) -> None:
        source, people = self.row(change.source), self.count(change.source)
        overall = float((share * people).sum() / max(people.sum(), 1))
        self._move_in_ode(self.row(change.target), overall * self._ode[source], source)
        super().immunise(share, change, day, turn)

    def _move_in_ode(self, into: int, people: float, source: int = kernels.SUSCEPTIBLE) -> None:
        people = min(people, self._ode[source])
        self._ode[source] -= people
        self._ode[into] += people

    def step(self, day: int, controls: Controls) -> None:
        settings, arrays = self._settings, control_arrays(self._neutral, controls)
        steps, grid = settings.steps_per_day, self._grid
        beta = settings.contact_rate * controls.season * self._share_let_through(arrays)
        within = 0.5 if settings.match_at == "middle" else 0.0
        course = odes.sirs(
            self._ode,
            [*(np.arange(steps) + within) / steps, 1],
            beta=beta,
            recovery_rate=settings.recovery_rate,
            waning_rate=settings.waning_rate,
            vaccination_rate=settings.vaccination_rate,
            vaccine_leak=self._leak,
        )
        self.new_infections[:] = self._q = 0.0
        for step, infectious in enumerate(course[kernels.INFECTIOUS, :-1]):
            q = self._match(beta * infectious / self._population / steps, arrays)
            chances = 1 - (1 - q[:, None]) ** kernels.NEIGHBOURS
            key = self.rng.key("step", day * steps + step)
            kernels.advance(grid, arrays, chances, self._leaving, key, self.new_infections)
            self._q += q[kernels.SUSCEPTIBLE] / steps
        self._ode[:] = course[:, -1]
        self._count()
        self._largest_error[...] = max(float(self._largest_error), self._error())

    def _share_let_through(self, arrays: ControlArrays) -> float:
        """Of the contacts that could infect this morning. It scales the ODE's beta for the day."""
        if not arrays.in_force:
            return 1.0
        everyone, reached = (h[0] @ kernels.NEIGHBOURS for h in kernels.survey(self._grid, arrays))
        if everyone:
            return float(reached / everyone)
        residents = self.people.sum(axis=0)
        return float(np.average(arrays.contact * arrays.infectiousness, weights=residents))

    def _match(self, hazard: float, arrays: ControlArrays) -> Floats:
        """For each state, the q at which its agents expect as many infections as the ODE has."""
        everyone, reached = kernels.survey(self._grid, arrays)
        q, shortfall = np.zeros(len(everyone)), 0.0
        for state, risk in ((kernels.SUSCEPTIBLE, 1.0), (kernels.VACCINATED, self._leak)):
            wanted = -everyone[state].sum() * math.expm1(-risk * hazard)
            missing = max(wanted - reached[state, 1:].sum(), 0.0)
            q[state] = 1.0 if missing else kernels.solve_q(reached[state], wanted)
            shortfall += missing
        self._saturated_steps[...] += bool(shortfall)
        self._shortfall[...] += shortfall
        return q

    def _error(self) -> float:
        totals = self.people.sum(axis=1)
        return float(np.abs(totals - self._ode[: totals.size]).max() / self._population)

    def series(self) -> dict[Measure, float]:
        infectious = float(self._ode[kernels.INFECTIOUS])
        return {Q: min(self._q, 1.0), ODE_INFECTIOUS: infectious, ODE_ERROR: self._error()}

    def finish(self) -> dict[str, Any]:
        steps, error = int(self._saturated_steps), float(self._largest_error)
        # The ODE's tail of less than a person outlives the last infectious agent.
        if self._shortfall >= self.unit:
            warn(
                f"matched-sir saturated in {steps:,} steps: too few susceptibles "
                "had an infectious neighbour to keep up with the ODE, and the totals were up to "
                f"{100 * error:.2g}% of the population from it. Scatter more first "
                "cases (`scatter = true`), or raise model.steps_per_day.",
                once_by_wording=True,
            )
        facts = {"saturated_steps": steps, "largest_error": error}
        return super().finish() | facts
