"""The commuter SEIR automaton of Holko, Mędrek, Pastuszak and Phusavat (2016).

| setting | paper |
|---|---|
| beta | beta, equation 17 |
| noise | c_v, equations 16 and 17 |
| latent_days, infectious_days | a and b, equation 9 |
| birth_rate, death_rate, disease_death_rate | mu_b, mu_d and mu_vm, equations 18 to 23 |
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams, draw_shares
from geoepi.errors import GeoepiError
from geoepi.models.base import MOBILE_CONTROLS, Controls, Model, ModelInputs, ModelSettings
from geoepi.models.commuter_seir import kernels
from geoepi.models.force_of_infection import Exposure
from geoepi.models.parameters import default_unless
from geoepi.settings import NotNegative, Share

PAPER_BETA = 0.6
PAPER_DISEASE_DEATH_RATE = 4.3e-5
DailyRate = Annotated[float, Field(ge=0, le=0.1)]


class CommuterSeir(ModelSettings):
    exclusive_keys = (("beta", "r0"), ("disease_death_rate", "infection_fatality_ratio"))
    supports = MOBILE_CONTROLS | {"prior immunity"}
    source = "Holko, Mędrek, Pastuszak and Phusavat (2016)"
    description = (
        "People in each place are susceptible, exposed, infectious or recovered, and daily "
        "commuters carry the infection between places."
    )

    kind: Literal["commuter-seir"] = "commuter-seir"
    r0: NotNegative | None = None
    beta: NotNegative | None = Field(default_factory=default_unless("r0", PAPER_BETA))
    noise: NotNegative = 0.0
    counts: Literal["continuous", "floor", "binomial"] = "continuous"
    latent_days: Annotated[int, Field(ge=0, le=365)] = 2
    infectious_days: Annotated[int, Field(ge=1, le=365)] = 4
    # The mean time for which recovery protects. Left out: for good.
    immunity_days: Annotated[float, Field(ge=1)] | None = None
    birth_rate: DailyRate = 2.77e-5
    death_rate: DailyRate = 2.7e-5
    infection_fatality_ratio: Share | None = None
    disease_death_rate: Share | None = Field(
        default_factory=default_unless("infection_fatality_ratio", PAPER_DISEASE_DEATH_RATE)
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
        return 8.0 * cells * (12 + self.latent_days + self.infectious_days)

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

    def start(self, inputs: ModelInputs, rng: RandomStreams) -> Model:
        return CommuterSeirRun(self, inputs, rng)


class CommuterSeirRun(Model):
    """Each day's new cases are a cohort, kept in a ring of rows until they recover.

    Continuous cohorts all shrink at one rate, so a row keeps its first size and is read through
    a weight for its age. Whole cohorts lose people one by one, and their weights are 1.
    """

    compartments = ("S", "E", "I", "R")
    infected = ("E", "I")
    infectious = ("I",)

    def __init__(self, settings: CommuterSeir, inputs: ModelInputs, rng: RandomStreams) -> None:
        super().__init__(inputs, rng)
        assert inputs.mobility is not None
        self._settings = settings
        self.reinfects = settings.immunity_days is not None
        beta = settings.contact_rate
        self._exposure = Exposure(inputs.mobility, inputs.population, beta, settings.noise)
        self._rates = kernels.Rates(
            birth=settings.birth_rate,
            death=settings.death_rate,
            disease_death=settings.daily_fatality,
            waning=1 / (settings.immunity_days or np.inf),
            vaccine_leak=inputs.vaccine_leak or 0.0,
            sick_ratio=inputs.mobility.sick_ratio,
            latent_days=settings.latent_days,
        )
        stages = settings.latent_days + settings.infectious_days
        survival = 1 + settings.birth_rate - settings.death_rate - settings.daily_fatality
        self._state = kernels.State(
            counts=self.counts,
            cohorts=np.zeros((stages, inputs.population.size)),
            row_of_age=np.arange(stages),
            weight=(1.0 if settings.whole_people else survival) ** np.arange(stages + 1.0),
            new_infections=self.new_infections,
            deaths=self.deaths,
            people=inputs.population.copy(),
            mobile=inputs.population.copy(),
        )

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent and not self._settings.latent_days:
            raise GeoepiError("With model.latent_days = 0 nobody can be exposed. Use `infected`.")
        state, age = self._state, 0 if latent else self._settings.latent_days
        self.counts[kernels.S, cells] -= people
        self.counts[kernels.E if latent else kernels.I, cells] += people
        state.cohorts[state.row_of_age[age], cells] += people / state.weight[age]
        state.mobile[cells] -= (1 - self._rates.sick_ratio) * people

    def immunise(self, share: Floats, into: Literal["R", "V"], day: int, turn: int) -> None:
        if self._settings.whole_people:
            key = self.rng.key(f"immunise {turn}", day)
            moved = draw_shares(key, self.susceptible, share)
        else:
            moved = self.susceptible * share
        self.counts[kernels.S] -= moved
        self.counts[self.compartments.index(into)] += moved

    def step(self, day: int, controls: Controls) -> None:
        state, key = self._state, self.rng.key("noise", day)
        risk = self._exposure.risk(
            state.people, state.mobile, self.counts[kernels.I], controls, key
        )
        # The oldest cohort recovers, and today's takes its row.
        state.row_of_age[:] = (state.row_of_age - 1) % state.row_of_age.size
        if self._settings.whole_people:
            vital = kernels.advance_whole(state, self._rates, risk, self.rng.key("step", day))
        else:
            vital = kernels.advance(state, self._rates, risk, self._settings.counts == "floor")
        self.births, self.other_deaths = vital.sum(axis=0)
