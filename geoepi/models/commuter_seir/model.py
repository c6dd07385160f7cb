"""The commuter SEIR automaton of Holko, Mędrek, Pastuszak and Phusavat (2016).

| setting | paper |
|---|---|
| beta | beta, equation 17 |
| noise | c_v, equations 16 and 17 |
| latent_days, infectious_days | a and b, equation 9 |
| birth_rate, death_rate, disease_death_rate | mu_b, mu_d and mu_vm, equations 18 to 23 |
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams, draw_shares
from geoepi.errors import GeoepiError
from geoepi.models.base import MOBILE_CONTROLS, Model, ModelInputs, ModelSettings
from geoepi.models.commuter_seir import kernels
from geoepi.models.controls import Controls
from geoepi.models.force_of_infection import Exposure, Residents, Transmission, infection_risk
from geoepi.models.parameters import default_unless
from geoepi.models.state import MemberState, Stages
from geoepi.settings import NotNegative, Share

PAPER_BETA = 0.6
PAPER_DISEASE_DEATH_RATE = 4.3e-5
DailyRate = Annotated[float, Field(ge=0, le=0.1)]


class CommuterSeir(ModelSettings):
    """The [model] table of commuter-seir. Its defaults are the paper's influenza."""

    exclusive_keys = (("beta", "r0"), ("disease_death_rate", "infection_fatality_ratio"))
    supports = MOBILE_CONTROLS | {"prior immunity"}
    source = "Holko, Mędrek, Pastuszak and Phusavat (2016)"
    description = (
        "People in each place are susceptible, exposed, infectious or recovered, and daily "
        "commuters carry the infection between places."
    )

    kind: Literal["commuter-seir"] = Field(
        default="commuter-seir", description="Which model to run."
    )
    r0: NotNegative | None = Field(
        default=None, description="The basic reproduction number, in place of beta."
    )
    beta: NotNegative | None = Field(
        default_factory=default_unless("r0", PAPER_BETA),
        description="Infectious contacts that one case makes in a day.",
    )
    noise: NotNegative = Field(
        default=0.0, description="The coefficient of variation of the daily chance of infection."
    )
    counts: Literal["continuous", "floor", "binomial"] = Field(
        default="continuous",
        description="Whether people are fractions (continuous), are infected in numbers rounded "
        "down (floor), or are whole and drawn at random (binomial).",
    )
    latent_days: Annotated[int, Field(ge=0, le=365)] = Field(
        default=2, description="Days from infection to being infectious."
    )
    infectious_days: Annotated[int, Field(ge=1, le=365)] = Field(
        default=4, description="Days for which a case is infectious."
    )
    immunity_days: Annotated[float, Field(ge=1)] | None = Field(
        default=None,
        description="The mean number of days for which recovery protects. Left out, it protects "
        "for good.",
    )
    birth_rate: DailyRate = Field(default=2.77e-5, description="Births per person a day.")
    death_rate: DailyRate = Field(
        default=2.7e-5, description="Deaths from other causes per person a day."
    )
    infection_fatality_ratio: Share | None = Field(
        default=None,
        description="The share of infections that end in death, in place of disease_death_rate.",
    )
    disease_death_rate: Share | None = Field(
        default_factory=default_unless("infection_fatality_ratio", PAPER_DISEASE_DEATH_RATE),
        description="The share of the infected who die of the disease each day.",
    )

    @model_validator(mode="after")
    def _some_survive(self) -> Self:
        if self.death_rate + self.daily_fatality >= 1:
            raise ValueError("deaths would take everybody in a day. Lower the fatality")
        return self

    @property
    def whole_people(self) -> bool:
        return self.counts == "binomial"

    @property
    def is_random(self) -> bool:
        return self.whole_people or self.noise > 0

    def state_bytes(self, cells: int, people: float) -> float:
        return 8.0 * cells * (13 + self.latent_days + self.infectious_days)

    @property
    def daily_fatality(self) -> float:
        """As in the paper, the risk of death is the same on every day of an infection."""
        if self.infection_fatality_ratio is None:
            return self.disease_death_rate or 0.0
        days = self.latent_days + self.infectious_days
        return float(1 - (1 - self.infection_fatality_ratio) ** (1 / days))

    @property
    def contact_rate(self) -> float:
        """Beta. From r0, it is the value at which equation 24 gives r0 for a small outbreak."""
        if self.r0 is None:
            return PAPER_BETA if self.beta is None else self.beta
        growth = 1 + self.birth_rate - self.death_rate
        survival = (growth - self.daily_fatality) ** (self.infectious_days - 1)
        return self.r0 / (self.infectious_days * growth * survival)

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate}

    @property
    def stages(self) -> Stages:
        return {"S": 1, "E": self.latent_days, "I": self.infectious_days, "R": 1}

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return CommuterSeirModel(self, inputs, rng, state)


class CommuterSeirModel(Model):
    """A stage of E or I holds those who were infected on one day, and they move on each day."""

    infected = ("E", "I")

    def __init__(
        self, settings: CommuterSeir, inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state)
        assert inputs.mobility is not None
        self._settings, cells = settings, inputs.population.size
        self.reinfects = settings.immunity_days is not None
        self._transmission = Transmission(
            inputs.mobility, inputs.population, settings.contact_rate, settings.noise
        )
        self._rates = kernels.Rates(
            birth=settings.birth_rate,
            death=settings.death_rate,
            disease_death=settings.daily_fatality,
            waning=1 / (settings.immunity_days or np.inf),
            vaccine_leak=inputs.vaccine_leak,
            sick_ratio=inputs.mobility.sick_ratio,
            latent_days=settings.latent_days,
        )
        # The step adds these up while each block of cells is in the cache, which spares a pass.
        self._residents = Residents(np.empty((2, cells)), np.empty((2, cells)))
        rows = [self.row(name) + np.arange(settings.stages[name]) for name in self.infected]
        self._arrays = kernels.Arrays(
            self.people,
            np.concatenate(rows),
            self.row("R"),
            self.new_infections,
            self.deaths,
            *self._residents,
        )

    def read_state(self) -> None:
        kernels.count_residents(self._arrays, self._rates)

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent and not self._settings.latent_days:
            raise GeoepiError("With model.latent_days = 0 nobody can be exposed. Use `infected`.")
        self.people[0, cells] -= people
        self.people[self.row("E" if latent else "I"), cells] += people
        self.read_state()

    def immunise(self, share: Floats, into: Literal["R", "V"], day: int, turn: int) -> None:
        if self._settings.whole_people:
            moved = draw_shares(self.rng.key(f"immunise {turn}", day), self.susceptible, share)
        else:
            moved = self.susceptible * share
        self.people[0] -= moved
        self.people[self.row(into)] += moved
        self.read_state()

    def step(self, day: int, controls: Controls) -> None:
        self.step_together([self], day, [controls])

    @classmethod
    def step_together(cls, members: Sequence[Self], day: int, controls: Sequence[Controls]) -> None:
        exposures = [
            Exposure(member._transmission, member._residents, own, member.rng.key("noise", day))
            for member, own in zip(members, controls, strict=True)
        ]
        for member, risk in zip(members, infection_risk(exposures), strict=True):
            member._advance(day, risk)

    def _advance(self, day: int, risk: Floats) -> None:
        given = self._arrays, self._rates, risk
        if self._settings.whole_people:
            vital = kernels.advance_whole(*given, self.rng.key("step", day))
        else:
            vital = kernels.advance(*given, self._settings.counts == "floor")
        self.births, self.other_deaths = vital.sum(axis=0)
