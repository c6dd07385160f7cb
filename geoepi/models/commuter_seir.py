"""The commuter SEIR automaton of Holko, Mędrek, Pastuszak and Phusavat (2016).

| setting | paper |
|---|---|
| beta | beta, equation 17 |
| noise | c_v, equations 16 and 17 |
| latent_days, infectious_days | a and b, equation 9 |
| birth_rate, death_rate, disease_death_rate | mu_b, mu_d and mu_vm, equations 18 to 23 |
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geoepi.compiled import Floats, Ints
from geoepi.draws import Draws
from geoepi.errors import GeoepiError
from geoepi.models import commuter_seir_kernels as kernels
from geoepi.models.base import Model, ModelSettings, World
from geoepi.settings import NotNegative, Share

PAPER_BETA = 0.6
DailyRate = Annotated[float, Field(ge=0, le=0.1)]


def _beta_unless_r0(given: dict[str, Any]) -> float | None:
    return PAPER_BETA if given.get("r0") is None else None


class CommuterSeir(ModelSettings):
    alternatives = (("beta", "r0"),)

    kind: Literal["commuter-seir"] = "commuter-seir"
    r0: NotNegative | None = None
    beta: NotNegative | None = Field(default_factory=_beta_unless_r0)
    noise: NotNegative = 0.0
    counts: Literal["continuous", "floor", "binomial"] = "continuous"
    latent_days: Annotated[int, Field(ge=0, le=365)] = 2
    infectious_days: Annotated[int, Field(ge=1, le=365)] = 4
    birth_rate: DailyRate = 2.77e-5
    death_rate: DailyRate = 2.7e-5
    disease_death_rate: Share = 4.3e-5

    @model_validator(mode="after")
    def _some_survive(self) -> Self:
        if self.death_rate + self.disease_death_rate >= 1:
            raise ValueError("death_rate and disease_death_rate must add up to less than 1")
        return self

    @property
    def whole_people(self) -> bool:
        return self.counts == "binomial"

    @property
    def bytes_per_cell(self) -> float:
        return 8 * (12 + self.latent_days + self.infectious_days)

    @property
    def contact_rate(self) -> float:
        """Beta. From r0, it is the value at which equation 24 gives r0 for a small outbreak."""
        if self.r0 is None:
            return PAPER_BETA if self.beta is None else self.beta
        growth = 1 + self.birth_rate - self.death_rate
        survival = (growth - self.disease_death_rate) ** (self.infectious_days - 1)
        return self.r0 / (self.infectious_days * growth * survival)

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate}

    def start(self, world: World, draws: Draws) -> Model:
        return CommuterSeirRun(self, world, draws)


class CommuterSeirRun(Model):
    """Each day's new cases are a cohort, kept in a ring of rows until they recover.

    Continuous cohorts all shrink at one rate, so a row keeps its first size and is read through
    a weight for its age. Whole cohorts lose people one by one, and their weights are 1.
    """

    compartments = ("S", "E", "I", "R")
    infected = ("E", "I")
    infectious = ("I",)

    def __init__(self, settings: CommuterSeir, world: World, draws: Draws) -> None:
        super().__init__(world, draws)
        assert world.mobility is not None
        self._settings, self._mobility = settings, world.mobility
        stages, cells = settings.latent_days + settings.infectious_days, world.population.size
        self._cohorts = np.zeros((stages, cells))
        self._row_of_age = np.arange(stages)
        survival = 1 + settings.birth_rate - settings.death_rate - settings.disease_death_rate
        self._weight = (1.0 if settings.whole_people else survival) ** np.arange(stages + 1.0)
        self._people, self._mobile = world.population.copy(), world.population.copy()
        self._risk = np.empty(cells)
        self._chance, self._present = np.empty((2, self._mobility.sites))

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent and not self._settings.latent_days:
            raise GeoepiError("With model.latent_days = 0 nobody can be exposed. Use `infected`.")
        age = 0 if latent else self._settings.latent_days
        self.counts[kernels.S, cells] -= people
        self.counts[kernels.E if latent else kernels.I, cells] += people
        self._cohorts[self._row_of_age[age], cells] += people / self._weight[age]
        self._mobile[cells] -= (1 - self._mobility.sick_ratio) * people

    def step(self, day: int) -> None:
        settings, mobility = self._settings, self._mobility
        infectious = self.counts[kernels.I]
        mobility.meet(self._people, self._mobile, 1.0, self._present)
        mobility.meet(infectious, infectious, mobility.sick_ratio, self._chance)
        kernels.infection_chance(settings.contact_rate, self._present, self._chance)
        if settings.noise:
            kernels.add_noise(settings.noise, self.draws.key("noise", day), self._chance)
        mobility.risk(self._chance, self._risk)

        # The oldest cohort recovers, and today's takes its row.
        self._row_of_age = np.roll(self._row_of_age, 1)
        state = kernels.State(
            self.counts,
            self._cohorts,
            self._row_of_age,
            self._weight,
            self.new_infections,
            self.deaths,
            self._people,
            self._mobile,
        )
        rates = kernels.Rates(
            settings.birth_rate,
            settings.death_rate,
            settings.disease_death_rate,
            mobility.sick_ratio,
            settings.latent_days,
        )
        if settings.whole_people:
            vital = kernels.advance_whole(state, rates, self._risk, self.draws.key("step", day))
        else:
            vital = kernels.advance(state, rates, self._risk, settings.counts == "floor")
        self.births, self.other_deaths = vital.sum(axis=0)
