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

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.models import odes
from geoepi.models.agents.model import AgentSettings
from geoepi.models.base import MOBILE_CONTROLS, Model, ModelInputs
from geoepi.models.individuals.model import IndividualsModel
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
