"""The automaton of Misici and Santarelli (2013), whose totals are made to follow an SIRS ODE.

| setting | paper |
|---|---|
| beta | the ODE's b, times the population |
| recovery_rate, waning_rate, vaccination_rate | gamma, rho and nu |
| steps_per_day | 1 / dt |
"""

from typing import Annotated, Literal

from pydantic import Field

from geoepi.draws import RandomStreams
from geoepi.models.agents.model import AgentSettings
from geoepi.models.base import MOBILE_CONTROLS, Model, ModelInputs
from geoepi.models.matched_sir.model import MatchedSirModel
from geoepi.models.parameters import Rate, default_unless
from geoepi.models.state import MemberState, Stages


class MatchedSir(AgentSettings):
    """The [model] table of matched-sir."""

    exclusive_keys = (("beta", "r0"),)
    supports = MOBILE_CONTROLS - {"travel-restriction"} | {"prior immunity"}
    usual_most_agents = 1_000_000
    source = "Misici and Santarelli (2013)"
    description = (
        "People stay in place and infect their neighbours, with a chance that is set at every "
        "step so that the totals follow the SIR equations."
    )

    kind: Literal["matched-sir"] = Field(default="matched-sir", description="Which model to run.")
    r0: Rate | None = Field(
        default=None, description="The basic reproduction number, in place of beta."
    )
    beta: Rate | None = Field(
        default_factory=default_unless("r0", 0.5),
        description="Infectious contacts that one case makes in a day.",
    )
    recovery_rate: Annotated[Rate, Field(gt=0)] = Field(
        default=0.1, description="The rate of recovery, per day."
    )
    waning_rate: Rate = Field(
        default=0.0, description="The rate at which immunity is lost, per day."
    )
    vaccination_rate: Rate = Field(
        default=0.0, description="The rate at which the susceptible are vaccinated, per day."
    )
    steps_per_day: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=10,
        description="Steps of the automaton in a day. More follow the equations more closely.",
    )
    match_at: Literal["middle", "start"] = Field(
        default="middle",
        description="When in a step the equations' infectious are read. The paper reads them at "
        "its start.",
    )

    @property
    def contact_rate(self) -> float:
        return self.beta or 0.0 if self.r0 is None else self.r0 * self.recovery_rate

    def derived(self) -> dict[str, float]:
        return {"beta": self.contact_rate, "r0": self.contact_rate / self.recovery_rate}

    @property
    def stages(self) -> Stages:
        return dict.fromkeys("SIRV" if self.vaccination_rate else "SIR", 1)

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return MatchedSirModel(self, inputs, rng, state)
