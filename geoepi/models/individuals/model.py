"""The automaton of individuals of Burguener, López and Giovanini (2011).

| setting | paper |
|---|---|
| beta, asymptomatic_infectiousness | beta and q, Table 2 |
| latent_days, symptomatic_share | 1 / epsilon and rho, Table 1 |
| diagnosis_rate | alpha |
| recovery_rate, diagnosed_recovery_rate | gamma 1 and gamma 2 |
| birth_rate and death_rate, disease_death_rate | mu, delta |
| radius | r |
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geoepi import measures
from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.measures import Measure
from geoepi.models import odes
from geoepi.models.agents.model import AgentModel, AgentSettings
from geoepi.models.base import MOBILE_CONTROLS, Model, ModelInputs
from geoepi.models.controls import Controls, control_arrays
from geoepi.models.individuals import kernels
from geoepi.models.individuals.infectivity import Infectivity, bimodal, gamma, normal
from geoepi.models.parameters import Rate, default_unless
from geoepi.models.state import MemberState, Stages
from geoepi.settings import NotNegative, Positive, Share

Radius = Annotated[int, Field(ge=1, le=1_000_000_000)]
_ONCE_IN_SIXTY_YEARS = 1 / (60 * 365)


class Individuals(AgentSettings):
    """The [model] table of individuals. Its defaults are the paper's, for Geneva in 1918."""

    exclusive_keys = (("beta", "r0"), ("disease_death_rate", "infection_fatality_ratio"))
    supports = MOBILE_CONTROLS | {"prior immunity"}
    usual_most_agents = 2_500_000
    source = "Burguener, López and Giovanini (2011)"
    description = (
        "Each person infects others nearby and moves about. Some have no symptoms, some are "
        "diagnosed, and some may be far more infectious than the rest."
    )

    kind: Literal["individuals"] = Field(default="individuals", description="Which model to run.")
    r0: Rate | None = Field(
        default=None,
        description="The basic reproduction number under full mixing, in place of beta.",
    )
    beta: Rate | None = Field(
        default_factory=default_unless("r0", 8.3),
        description="Infectious contacts that one case with symptoms makes in a day.",
    )
    radius: Radius = Field(
        default=12, description="How far a case's contacts reach, in agents and not in kilometres."
    )
    steps_per_day: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=8, description="Steps of infection and illness in a day."
    )
    latent_days: Positive = Field(
        default=1.9, description="The mean number of days from infection to being infectious."
    )
    symptomatic_share: Share = Field(
        default=0.087, description="The share of infections that have symptoms."
    )
    recovery_rate: Annotated[Rate, Field(gt=0)] = Field(
        default=0.246, description="The rate of recovery of the undiagnosed, per day."
    )
    diagnosis_rate: Rate = Field(
        default=0.465, description="The rate at which cases with symptoms are diagnosed, per day."
    )
    diagnosed_recovery_rate: Annotated[Rate, Field(gt=0)] = Field(
        default=0.97, description="The rate of recovery of the diagnosed, per day."
    )
    asymptomatic_infectiousness: Share = Field(
        default=0.0008,
        description="How infectious a case without symptoms is, against one with them.",
    )
    diagnosed_infectiousness: Share = Field(
        default=1.0, description="How infectious a diagnosed case is, against an undiagnosed one."
    )
    diagnosis: Literal["explicit", "derived"] = Field(
        default="explicit",
        description="Whether each case is diagnosed at random (explicit), or carries its chance "
        "of being so (derived).",
    )
    infectivity: Literal["fixed", "normal", "bimodal", "gamma"] = Field(
        default="fixed", description="How infectiousness is distributed among cases."
    )
    infectivity_spread: Annotated[NotNegative, Field(le=10)] = Field(
        default=0.25,
        description="The standard deviation over the mean of normal infectivity, and of each mode "
        "of bimodal.",
    )
    superspreader_share: Share = Field(
        default=0.05,
        description="The share of cases who are superspreaders, under bimodal infectivity.",
    )
    superspreader_ratio: Annotated[float, Field(ge=1, le=1000)] = Field(
        default=20.0, description="How many times as infectious a superspreader is as other cases."
    )
    dispersion: Annotated[float, Field(ge=0.001, le=1e6)] = Field(
        default=0.5,
        description="The shape k of gamma infectivity. Lower values mean more superspreading.",
    )
    movement: Share = Field(
        default=1.0, description="The share of agents who start a swap of places each day."
    )
    movement_radius: Radius | None = Field(
        default=None, description="How far a swap reaches, in agents. Left out, as far as radius."
    )
    immunity_days: Annotated[float, Field(ge=1)] | None = Field(
        default=None,
        description="The mean number of days for which recovery protects. Left out, it protects "
        "for good.",
    )
    birth_rate: Rate = Field(
        default=_ONCE_IN_SIXTY_YEARS,
        description="The rate at which an empty place is filled by a birth, per day.",
    )
    death_rate: Rate = Field(
        default=_ONCE_IN_SIXTY_YEARS, description="The rate of death from other causes, per day."
    )
    infection_fatality_ratio: Share | None = Field(
        default=None,
        description="The share of infections that end in death, in place of disease_death_rate.",
    )
    disease_death_rate: Rate | None = Field(
        default_factory=default_unless("infection_fatality_ratio", 0.002),
        description="The rate at which the diagnosed die of the disease, per day.",
    )

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if (self.infection_fatality_ratio or 0) > self._diagnosed_share:
            raise ValueError(
                f"only the diagnosed die, and they are {self._diagnosed_share:.3g} of infections. "
                "Lower infection_fatality_ratio, or raise symptomatic_share or diagnosis_rate"
            )
        if self.r0 and self.r0 > 1000 * self._infectious_days:
            raise ValueError("too few are infectious to give this r0. Raise symptomatic_share")
        return self

    @property
    def _diagnosed_share(self) -> float:
        leaving = self.diagnosis_rate + self.recovery_rate
        return self.symptomatic_share * self.diagnosis_rate / leaving

    @property
    def diagnosed_exits(self) -> tuple[float, float]:
        """The rates of recovery and death. A fatality ratio leaves their sum as it is."""
        if not self.infection_fatality_ratio:
            return self.diagnosed_recovery_rate, self.disease_death_rate or 0.0
        dying = self.infection_fatality_ratio / self._diagnosed_share
        return self.diagnosed_recovery_rate * (1 - dying), self.diagnosed_recovery_rate * dying

    @property
    def _infectious_days(self) -> float:
        """For the mean infection, weighted by how infectious each stage is."""
        symptomatic = self.symptomatic_share
        return (
            symptomatic / (self.diagnosis_rate + self.recovery_rate)
            + (1 - symptomatic) * self.asymptomatic_infectiousness / self.recovery_rate
            + self._diagnosed_share * self.diagnosed_infectiousness / sum(self.diagnosed_exits)
        )

    @property
    def contact_rate(self) -> float:
        return self.r0 / self._infectious_days if self.r0 else self.beta or 0.0

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate, "r0": self.contact_rate * self._infectious_days}

    def ode(self, people: float, exposed: float, infected: float, days: int) -> Floats:
        """The fully mixed counterpart, day by day: see `odes.seiajr`."""
        same = {"symptomatic_share", "recovery_rate", "diagnosis_rate", "birth_rate", "death_rate"}
        same |= {"asymptomatic_infectiousness", "diagnosed_infectiousness"}
        return odes.seiajr(
            [people - exposed - infected, exposed, infected, 0, 0, 0, 0],
            np.arange(days + 1),
            beta=self.contact_rate,
            onset_rate=1 / self.latent_days,
            diagnosed_recovery_rate=self.diagnosed_exits[0],
            disease_death_rate=self.diagnosed_exits[1],
            **self.model_dump(include=same),
        )

    @property
    def stages(self) -> Stages:
        return dict.fromkeys("SEIAJR", 1)

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return IndividualsModel(self, inputs, rng, state)


class IndividualsModel(AgentModel):
    """Infection has sub-daily steps. Movement, births, other deaths and waning come once a day."""

    infected = ("E", "I", "A", "J")

    def __init__(
        self, settings: Individuals, inputs: ModelInputs, rng: RandomStreams, state: MemberState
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
        self.status[chosen] = kernels.EXPOSED if latent else kernels.ILL
        key = self.rng.key("first cases", int(self._seedings))
        kernels.begin_cases(self._grid.cases, chosen, self._infectivity, key)
        self._count()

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


def _infectivity(settings: Individuals) -> Infectivity:
    spread = settings.infectivity_spread
    if settings.infectivity == "gamma":
        return gamma(settings.dispersion)
    if settings.infectivity == "bimodal":
        return bimodal(spread, settings.superspreader_share, settings.superspreader_ratio)
    return normal(spread if settings.infectivity == "normal" else 0.0)


def _chances(settings: Individuals, vaccine_leak: float) -> kernels.Chances:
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
