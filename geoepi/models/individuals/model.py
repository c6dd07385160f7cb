"""The state and daily step of individuals."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.measures import Measure
from geoepi.models.agents.model import AgentModel
from geoepi.models.base import ModelInputs
from geoepi.models.controls import Controls, control_arrays
from geoepi.models.individuals import kernels
from geoepi.models.individuals.infectivity import Infectivity, bimodal, gamma, normal
from geoepi.models.progression import Progression
from geoepi.models.state import MemberState

if TYPE_CHECKING:
    from geoepi.models.individuals.settings import Individuals


class IndividualsModel(AgentModel):
    """Infection has sub-daily steps. Movement, births, other deaths and waning come once a day."""

    infected = ("E", "I", "A", "J")

    def __init__(
        self, settings: "Individuals", inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(settings, inputs, rng, state)
        self._settings = settings
        self.reinfects = settings.immunity_days is not None
        self._chances = _chances(settings, inputs.vaccine_leak)
        self._infectivity = _infectivity(settings)
        self._grid = kernels.new_grid(self.agents, self.status, state)
        self._reported = 0.0

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        chosen = self._choose(cells, people)
        self._enter(chosen, np.full(chosen.size, kernels.EXPOSED if latent else kernels.ILL))
        self._count()

    def progression(self) -> Progression:
        chances = self._chances
        exposed, ill, unaware, diagnosed, recovered = map(self.row, "EIAJR")
        moves = {
            (exposed, ill): chances.onset * chances.symptomatic_share,
            (exposed, unaware): chances.onset * (1 - chances.symptomatic_share),
            (unaware, recovered): chances.asymptomatic_recovery,
            (ill, recovered): chances.recovery,
            (ill, diagnosed): chances.diagnosis,
            # The dead have no stage, and are out of the epidemic as the recovered are.
            (diagnosed, recovered): chances.diagnosed_recovery + chances.disease_death,
            (recovered, 0): chances.waning / chances.steps,
        }
        infectious = [ill, unaware, diagnosed]
        return Progression.of(len(self.people), exposed, moves, infectious, chances.steps)

    def _enter(self, agents: Ints, stages: Ints) -> None:
        is_diagnosed = stages == self.row("J")
        self.status[agents] = np.where(is_diagnosed, kernels.ILL, stages)
        key = self.rng.key("first cases", int(self._seedings))
        kernels.begin_cases(self._grid.cases, agents, self._infectivity, key)
        self._grid.cases[agents[is_diagnosed], kernels.DIAGNOSED] = 1

    def step(self, day: int, controls: Controls) -> None:
        settings, grid, key = self._settings, self._grid, self.rng.key
        arrays = control_arrays(self._neutral, controls)
        if settings.movement:
            reach = settings.movement_radius or settings.radius
            kernels.move(grid, arrays, reach, settings.movement, day % 2 == 0, key("move", day))
        self.births, self.other_deaths = kernels.renew(grid, self._chances, key("renew", day))
        self.new_infections[:] = self.deaths[:] = 0
        contacts = settings.contact_rate * controls.season / settings.steps_per_day
        self._reported = kernels.spread(
            grid,
            arrays,
            self._chances._replace(contacts=contacts),
            self._infectivity,
            key("spread", day),
            self.new_infections,
            self.deaths,
        )
        self._count()

    def _count(self) -> None:
        super()._count()
        kernels.count_diagnosed(self._grid, self.people)

    def series(self) -> dict[Measure, float]:
        return {measures.REPORTED: self._reported}

    def finish(self) -> dict[str, Any]:
        """Secondary cases are those of infections that have ended, and are counted in agents."""
        cases = np.flatnonzero(self._grid.infectors)
        if not cases.size:
            return super().finish()
        infectors = self._grid.infectors[cases]
        mean = np.average(cases, weights=infectors)
        return super().finish() | {
            "secondary_cases_mean": float(mean),
            "secondary_cases_variance": float(np.average((cases - mean) ** 2, weights=infectors)),
            "infectors_by_secondary_cases": {
                str(caused): int(count) for caused, count in zip(cases, infectors, strict=True)
            },
        }


def _infectivity(settings: "Individuals") -> Infectivity:
    spread = settings.infectivity_spread
    if settings.infectivity == "gamma":
        return gamma(settings.dispersion)
    if settings.infectivity == "bimodal":
        return bimodal(spread, settings.superspreader_share, settings.superspreader_ratio)
    return normal(spread if settings.infectivity == "normal" else 0.0)


def _chances(settings: "Individuals", vaccine_leak: float) -> kernels.Chances:
    def competing(*rates: float, days: float = 1 / settings.steps_per_day) -> list[float]:
        total = sum(rates)
        return [-math.expm1(-total * days) * rate / total if rate else 0.0 for rate in rates]

    diagnosis, recovery = competing(settings.diagnosis_rate, settings.recovery_rate)
    diagnosed_recovery, disease_death = competing(*settings.diagnosed_exits)
    waning = 1 / (settings.immunity_days or math.inf)
    return kernels.Chances(
        steps=settings.steps_per_day,
        radius=settings.radius,
        contacts=0.0,
        asymptomatic_infectiousness=settings.asymptomatic_infectiousness,
        diagnosed_infectiousness=settings.diagnosed_infectiousness,
        vaccine_leak=vaccine_leak,
        onset=competing(1 / settings.latent_days)[0],
        symptomatic_share=settings.symptomatic_share,
        asymptomatic_recovery=competing(settings.recovery_rate)[0],
        recovery=recovery,
        diagnosis=diagnosis,
        diagnosis_is_derived=settings.diagnosis == "derived",
        diagnosed_recovery=diagnosed_recovery,
        disease_death=disease_death,
        birth=competing(settings.birth_rate, days=1)[0],
        death=competing(settings.death_rate, days=1)[0],
        waning=competing(waning, days=1)[0],
    )
