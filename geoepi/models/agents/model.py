"""What the models of agents share: each agent's status, summed back to map cells.

An agent is one simulated person, or several who share one fate. The scenario key that sets how
many is `people_per_site`.
"""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from geoepi.compiled import Floats, Ints, kernel
from geoepi.draws import Key, RandomStreams, uniform
from geoepi.errors import GeoepiError, note, warn
from geoepi.models.agents.cartogram import Indices, cartogram_of
from geoepi.models.base import Change, Model, ModelInputs, ModelSettings
from geoepi.models.controls import neutral_controls
from geoepi.models.state import MemberState

States = NDArray[np.uint8]


class AgentSettings(ModelSettings):
    """The settings that models of agents share."""

    spaces = ("lattice",)
    uses_mobility = False
    fixed_keys = ("people_per_site",)
    # Unless `people_per_site` is given, agents stand for as few people as keeps them to this many.
    usual_most_agents: ClassVar[int]

    people_per_site: Annotated[int, Field(ge=1, le=1_000_000)] | None = Field(
        default=None,
        description="How many people one agent stands for. Left out, as few as keep the agents to "
        "2.5 million for individuals, or a million for matched-sir.",
    )

    @property
    def whole_people(self) -> bool:
        return True

    def people_per_agent(self, people: float) -> int:
        return self.people_per_site or max(math.ceil(people / self.usual_most_agents), 1)

    def state_bytes(self, cells: int, people: float) -> float:
        # Laying the agents out takes more memory than running on them.
        return 100.0 * cells + 70.0 * min(people, people / self.people_per_agent(people) + cells)


class AgentModel(Model):
    """An agent's status is the row of `people` that it is in. With a higher one, it is dead."""

    def __init__(
        self, settings: AgentSettings, inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state)
        self.unit = settings.people_per_agent(float(inputs.population.sum()))
        if self.unit > 1 and settings.people_per_site is None:
            note(
                f"Each agent of {settings.kind} stands for up to {self.unit} people, "
                "who share one fate. Set model.people_per_site for another number."
            )
        self.agents = cartogram_of(inputs, self.unit)
        self.status: States = state.array("status", {"agent": self.agents.cell.size}, np.uint8)
        self._neutral = neutral_controls(inputs.population.size)
        self._seedings = state.array("seedings", dtype=np.int64)

    def read_state(self) -> None:
        given = self.people.copy()
        self._count()
        if not np.allclose(given, self.people, rtol=1e-9, atol=1e-6):
            raise GeoepiError(
                "The state's `people` are not the sums of its agents. This model follows single "
                "agents, so change their `status` too."
            )

    def infect_in_stages(self, cells: Ints, people: Floats, shares: Floats, whole: bool) -> None:
        chosen = self._choose(cells, people)
        # Evenly spaced draws among a cell's agents give each stage its share to within one agent.
        at = np.searchsorted(cells, self.agents.cell[chosen])
        start = self.rng.generator("stages", int(self._seedings)).uniform(size=cells.size)
        draws = (np.arange(at.size) - np.searchsorted(at, at) + start[at]) / np.bincount(at)[at]
        self._enter(chosen, (draws >= np.cumsum(shares[0], axis=0)[:-1, at]).sum(axis=0))
        self._count()

    def _enter(self, agents: Ints, stages: Ints) -> None:
        """Put susceptible agents in these rows of `people`."""
        self.status[agents] = stages

    def immunise(self, share: Floats, change: Change, day: int, turn: int) -> None:
        key = self.rng.key(change.purpose(turn), day)
        source, target = map(self.row, change)
        _immunise(self.status, self.agents.cell, share, source, target, key)
        self._count()

    def finish(self) -> dict[str, Any]:
        return {"sites": self.status.size, "people_per_site": self.unit}

    def _count(self) -> None:
        _sum_to_cells(self.status, self.agents.cell, self.agents.people, self.people)

    def _choose(self, cells: Ints, people: Floats) -> Ints:
        """Susceptible agents for so many people: exactly, or on average if one is several.

        Every susceptible in a cell has the same chance, by systematic sampling.
        """
        self._seedings[...] += 1
        rng = self.rng.generator("seed sites", int(self._seedings))
        chance = np.zeros(self.susceptible.size)
        chance[cells] = people / self.susceptible[cells]
        free = rng.permutation(np.flatnonzero((chance > 0)[self.agents.cell] & (self.status == 0)))
        free = free[np.argsort(self.agents.cell[free], kind="stable")]
        # The margin keeps a cell's whole number whole, in spite of rounding in the sum.
        passed = np.floor(np.cumsum(chance[self.agents.cell[free]]) + rng.uniform(0.01, 0.99))
        chosen = free[np.diff(passed, prepend=0) > 0] if passed[-1] else free[:1]
        wanted, found = people.sum(), self.agents.people[chosen].sum()
        if abs(found - wanted) > 0.1 * wanted:
            warn(
                f"An outbreak of {wanted:,.0f} infects {found:,} people, because an agent "
                f"stands for up to {self.unit}. Lower model.people_per_site, or "
                "infect more people.",
                once_by_wording=True,
            )
        return chosen


@kernel
def _immunise(
    state: States, cell: Indices, share: Floats, source: int, into: int, key: Key
) -> None:
    for agent in range(state.size):
        if uniform(key, agent) < share[cell[agent]] and state[agent] == source:
            state[agent] = into


@kernel
def _sum_to_cells(state: States, cell: Indices, people: Indices, counts: Floats) -> None:
    counts.fill(0.0)
    for agent in range(state.size):
        if state[agent] < counts.shape[0]:
            counts[state[agent], np.uint32(cell[agent])] += people[agent]
