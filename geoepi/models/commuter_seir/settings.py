"""The commuter SEIR automaton of Holko, Mędrek, Pastuszak and Phusavat (2016).

| setting | paper |
|---|---|
| beta | beta, equation 17 |
| noise | c_v, equations 16 and 17 |
| latent_days, infectious_days | a and b, equation 9 |
| birth_rate, death_rate, disease_death_rate | mu_b, mu_d and mu_vm, equations 18 to 23 |
"""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from geoepi.compiled import NEGLIGIBLE
from geoepi.draws import RandomStreams
from geoepi.models.base import MOBILE_CONTROLS, TRIP_CONTROLS, Model, ModelInputs, ModelSettings
from geoepi.models.commuter_seir.model import CommuterSeirModel
from geoepi.models.parameters import default_unless
from geoepi.models.state import MemberState, Stages
from geoepi.settings import NotNegative, Share

PAPER_BETA = 0.6
PAPER_DISEASE_DEATH_RATE = 4.3e-5
DailyRate = Annotated[float, Field(ge=0, le=0.1)]


class CommuterSeir(ModelSettings):
    """The [model] table of commuter-seir. Its defaults are the paper's influenza."""

    exclusive_keys = (("beta", "r0"), ("disease_death_rate", "infection_fatality_ratio"))
    supports = TRIP_CONTROLS | MOBILE_CONTROLS | {"transmission", "prior immunity"}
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
        description="The share of infections that end in death, after the last infectious day. It "
        "replaces disease_death_rate.",
    )
    disease_death_rate: Share | None = Field(
        default_factory=default_unless("infection_fatality_ratio", PAPER_DISEASE_DEATH_RATE),
        description="The share of the infected who die of the disease each day.",
    )

    @field_validator("latent_days", "infectious_days", mode="before")
    @classmethod
    def _whole_days(cls, days: object) -> object:
        if isinstance(days, float) and days % 1:
            raise ValueError(
                f"must be a whole number in the paper's model, not {days:g}. "
                'kind = "compartments" takes any mean: `geoepi diseases` shows how'
            )
        return days

    @model_validator(mode="after")
    def _some_survive(self) -> Self:
        if self.death_rate + self.daily_fatality >= 1:
            raise ValueError("deaths would take everybody in a day. Lower the fatality")
        return self

    @property
    def allows_single_precision(self) -> bool:
        return self.counts == "continuous"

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
        """The paper's risk of death, which is the same on every day of an infection."""
        return self.disease_death_rate or 0.0

    @property
    def contact_rate(self) -> float:
        """Beta. From r0, it is the value at which a newly infected person has r0 offspring."""
        if self.r0 is None:
            return PAPER_BETA if self.beta is None else self.beta
        growth = 1 + self.birth_rate - self.death_rate
        ages = range(self.latent_days, self.latent_days + self.infectious_days)
        days = sum((growth - self.daily_fatality) ** age for age in ages)
        return self.r0 / (growth * max(days, NEGLIGIBLE))

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate}

    @property
    def stages(self) -> Stages:
        return {"S": 1, "E": self.latent_days, "I": self.infectious_days, "R": 1}

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return CommuterSeirModel(self, inputs, rng, state)
