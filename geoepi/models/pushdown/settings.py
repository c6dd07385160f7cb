"""The pushdown automaton of Athithan, Shukla and Biradar (2014). A generation is a day.

| setting | paper |
|---|---|
| beta0, beta1, beta2 | the same, equations 6 and 7 |
| recovery_rate, turnover_rate | gamma and mu, equation 8 |
| cell_recovery_days, cell_immunity_days | tr and ti, section 2.7.1 |
| far_cells | E(i, j), equation 4 |
| movement_share, movement_trigger | the 5% and 15% of section 2.8.1 |
"""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from geoepi.draws import RandomStreams
from geoepi.models.base import MOBILE_CONTROLS, Model, ModelInputs, ModelSettings
from geoepi.models.parameters import Rate
from geoepi.models.pushdown.model import PushdownModel
from geoepi.models.state import MemberState, Stages
from geoepi.settings import LocalPath, NotNegative, Positive, Share

Days = Annotated[int, Field(ge=1, le=1_000_000)]
Index = Annotated[int, Field(ge=0, le=1_000_000)]
# From a row and column to a row and column.
Line = Annotated[list[Index], Field(min_length=4, max_length=4)]


class Pushdown(ModelSettings):
    """The [model] table of pushdown. Its defaults are the paper's, for H1N1 influenza."""

    spaces = ("lattice",)
    uses_mobility = False
    supports = MOBILE_CONTROLS | {"transmission", "prior immunity", "quarantine"}
    source = "Athithan, Shukla and Biradar (2014)"
    description = (
        "Each cell keeps its infectives on a stack by how long they have been ill, and passes "
        "the infection to its neighbours while the cell as a whole counts as infected."
    )

    kind: Literal["pushdown"] = Field(default="pushdown", description="Which model to run.")
    rate_days: Positive = Field(
        default=30.0,
        description="The three betas and the two rates are per this many days. The paper's are "
        "monthly.",
    )
    beta0: Rate = Field(
        default=1.32, description="Infectious contacts of a case on its first day, per rate_days."
    )
    beta1: Rate = Field(
        default=1.46, description="Infectious contacts of a case on its second day, per rate_days."
    )
    beta2: Rate = Field(
        default=1.78, description="Infectious contacts of a case on later days, per rate_days."
    )
    recovery_rate: Annotated[Rate, Field(gt=0)] = Field(
        default=1.39, description="The rate of recovery, per rate_days."
    )
    turnover_rate: Rate = Field(
        default=1 / 12,
        description="The rate of births, and of deaths from other causes, per rate_days.",
    )
    immunity_days: Annotated[float, Field(ge=1)] | None = Field(
        default=None,
        description="The mean number of days for which recovery protects. Left out, it protects "
        "for good.",
    )
    counts: Literal["continuous", "binomial"] = Field(
        default="continuous",
        description="Whether people are fractions (continuous), or are whole and drawn at random "
        "(binomial).",
    )
    coupling: Share = Field(
        default=0.5,
        description="The share of contacts that are made across a cell's neighbourhood.",
    )
    far_cells: Annotated[int, Field(ge=0, le=100)] = Field(
        default=0,
        description="Further neighbours of each cell, drawn each day from the whole region.",
    )
    least_infectives: NotNegative = Field(
        default=0.5,
        description="A cell holds infectives, and so can enter state I, when it has more than "
        "this many. The default is a whole case, to the nearest person.",
    )
    cell_recovery_days: Days = Field(
        default=15, description="The least number of days for which a cell stays in state I."
    )
    cell_immunity_days: Days = Field(
        default=15, description="Days for which a cell stays in state R."
    )
    movement_share: Share = Field(
        default=0.05,
        description="The largest share of a cell's people who move along a pathway in a day.",
    )
    movement_trigger: Share = Field(
        default=0.15,
        description="The share of a cell's people who must be infected before any move.",
    )
    move_from_full_stacks: bool = Field(
        default=False, description="Whether infected cells with a full stack count as pathways too."
    )
    pathways: LocalPath | None = Field(
        default=None, description="A file of lines, such as roads, along which people can move."
    )
    pathway_lines: list[Line] | None = Field(
        default=None, description="Pathways as straight lines, each [row, col, row, col]."
    )
    barriers: LocalPath | None = Field(
        default=None, description="A file of lines whose cells neither send nor receive infection."
    )
    barrier_lines: list[Line] | None = Field(
        default=None, description="Barriers as straight lines, each [row, col, row, col]."
    )

    @property
    def whole_people(self) -> bool:
        return self.counts == "binomial"

    @property
    def is_random(self) -> bool:
        return True

    @property
    def line_layers(self) -> dict[str, Path]:
        layers = {"pathways": self.pathways, "barriers": self.barriers}
        return {name: path for name, path in layers.items() if path}

    def state_bytes(self, cells: int, people: float) -> float:
        return (300.0 + 4 * self.far_cells) * cells

    def derived(self) -> dict[str, float]:
        """Equation 8, with the paper's plain mean of the betas."""
        beta = (self.beta0 + self.beta1 + self.beta2) / 3
        return {"beta": beta, "r0": beta / (self.turnover_rate + self.recovery_rate)}

    @property
    def stages(self) -> Stages:
        return {"S": 1, "I": 3, "R": 1}

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return PushdownModel(self, inputs, rng, state)
