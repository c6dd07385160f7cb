"""The automaton of Misici and Santarelli (2013), whose totals are made to follow an SIRS ODE.

| setting | paper |
|---|---|
| beta | the ODE's b, times the population |
| recovery_rate, waning_rate, vaccination_rate | gamma, rho and nu |
| steps_per_day | 1 / dt |
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, warn
from geoepi.measures import Measure
from geoepi.models import odes
from geoepi.models.agents.model import AgentModel, AgentSettings
from geoepi.models.base import MOBILE_CONTROLS, Controls, Model, ModelInputs
from geoepi.models.matched_sir import kernels
from geoepi.models.parameters import Rate, default_unless
from geoepi.models.restrictions import Restrictions, restricted

Q = Measure("q", "Chance that one neighbour infects in a step", "share", "of contacts")
ODE_INFECTIOUS = Measure("ode_infectious", "Infectious in the ODE")
ODE_ERROR = Measure("ode_error", "Largest gap from the ODE", "share", "of residents")


class MatchedSir(AgentSettings):
    exclusive_keys = (("beta", "r0"),)
    supports = MOBILE_CONTROLS - {"travel-restriction"} | {"prior immunity"}
    usual_most_agents = 1_000_000
    source = "Misici and Santarelli (2013)"
    description = (
        "People stay in place and infect their neighbours, with a chance that is set at every "
        "step so that the totals follow the SIR equations."
    )

    kind: Literal["matched-sir"] = "matched-sir"
    r0: Rate | None = None
    beta: Rate | None = Field(default_factory=default_unless("r0", 0.5))
    recovery_rate: Annotated[Rate, Field(gt=0)] = 0.1
    waning_rate: Rate = 0.0
    vaccination_rate: Rate = 0.0
    steps_per_day: Annotated[int, Field(ge=1, le=1000)] = 10
    # When in a step the ODE's infectious are read. The paper reads them at its start.
    match_at: Literal["middle", "start"] = "middle"

    @property
    def contact_rate(self) -> float:
        return self.beta or 0.0 if self.r0 is None else self.r0 * self.recovery_rate

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate, "r0": self.contact_rate / self.recovery_rate}

    def start(self, inputs: ModelInputs, rng: RandomStreams) -> Model:
        return MatchedSirRun(self, inputs, rng)


class MatchedSirRun(AgentModel):
    """The ODE runs beside the sites, and takes the same outbreaks and interventions."""

    compartments: tuple[str, ...] = ("S", "I", "R")
    infected = ("I",)
    infectious = ("I",)

    def __init__(self, settings: MatchedSir, inputs: ModelInputs, rng: RandomStreams) -> None:
        if settings.vaccination_rate:
            self.compartments = (*self.compartments, "V")
        super().__init__(settings, inputs, rng)
        self._settings, self._leak = settings, inputs.vaccine_leak or 0.0
        self.reinfects = settings.waning_rate > 0
        self._people = float(inputs.population.sum())
        self._ode = np.array([self._people, 0, 0, 0])
        self._grid = kernels.new_grid(self.agents, self.state)
        rates = settings.vaccination_rate, settings.recovery_rate, settings.waning_rate, 0
        self._leaving = -np.expm1(-np.array(rates) / settings.steps_per_day)
        self._q = self._shortfall = self._largest_error = 0.0
        self._saturated_steps = 0

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent:
            raise GeoepiError("matched-sir has no latent stage. Use `infected`, not `exposed`.")
        chosen = self._choose(cells, people)
        self.state[chosen] = kernels.INFECTIOUS
        self._count()
        self._move_in_ode(kernels.INFECTIOUS, float(self.agents.people[chosen].sum()))

    def immunise(self, share: Floats, into: Literal["R", "V"], day: int, turn: int) -> None:
        overall = float((share * self.susceptible).sum() / max(self.susceptible.sum(), 1))
        self._move_in_ode(self.compartments.index(into), overall * self._ode[0])
        super().immunise(share, into, day, turn)

    def _move_in_ode(self, into: int, people: float) -> None:
        people = min(people, self._ode[0])
        self._ode[0] -= people
        self._ode[into] += people

    def step(self, day: int, controls: Controls) -> None:
        settings, rules = self._settings, restricted(self._free, controls)
        steps, grid = settings.steps_per_day, self._grid
        beta = settings.contact_rate * controls.season * self._share_let_through(rules)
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
            q = self._match(beta * infectious / self._people / steps, rules)
            chances = 1 - (1 - q[:, None]) ** kernels.NEIGHBOURS
            key = self.rng.key("step", day * steps + step)
            kernels.advance(grid, rules, chances, self._leaving, key, self.new_infections)
            self._q += q[kernels.SUSCEPTIBLE] / steps
        self._ode = course[:, -1]
        self._count()
        self._largest_error = max(self._largest_error, self._error())

    def _share_let_through(self, rules: Restrictions) -> float:
        """Of the contacts that could infect this morning. It scales the ODE's beta for the day."""
        if not rules.in_force:
            return 1.0
        everyone, reached = (h[0] @ kernels.NEIGHBOURS for h in kernels.survey(self._grid, rules))
        if everyone:
            return float(reached / everyone)
        residents = self.counts.sum(axis=0)
        return float(np.average(rules.contact * rules.infectiousness, weights=residents))

    def _match(self, hazard: float, rules: Restrictions) -> Floats:
        """For each state, the q at which its sites expect as many infections as the ODE has."""
        everyone, reached = kernels.survey(self._grid, rules)
        q, shortfall = np.zeros(len(everyone)), 0.0
        for state, risk in ((kernels.SUSCEPTIBLE, 1.0), (kernels.VACCINATED, self._leak)):
            wanted = -everyone[state].sum() * math.expm1(-risk * hazard)
            missing = max(wanted - reached[state, 1:].sum(), 0.0)
            q[state] = 1.0 if missing else kernels.solve_q(reached[state], wanted)
            shortfall += missing
        self._saturated_steps += bool(shortfall)
        self._shortfall += shortfall
        return q

    def _error(self) -> float:
        totals = self.counts.sum(axis=1)
        return float(np.abs(totals - self._ode[: totals.size]).max() / self._people)

    def series(self) -> dict[Measure, float]:
        infectious = float(self._ode[kernels.INFECTIOUS])
        return {Q: min(self._q, 1.0), ODE_INFECTIOUS: infectious, ODE_ERROR: self._error()}

    def finish(self) -> dict[str, Any]:
        # The ODE's tail of less than a person outlives the last infectious site.
        if self._shortfall >= self._people_per_agent:
            warn(
                f"matched-sir saturated in {self._saturated_steps:,} steps: too few susceptibles "
                "had an infectious neighbour to keep up with the ODE, and the totals were up to "
                f"{100 * self._largest_error:.2g}% of the population from it. Scatter more first "
                "cases (`scatter = true`), or raise model.steps_per_day.",
                once_by_wording=True,
            )
        facts = {"saturated_steps": self._saturated_steps, "largest_error": self._largest_error}
        return super().finish() | facts
