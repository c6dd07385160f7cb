"""What the models of individuals share: a state at each site, summed back to map cells."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from geoepi.compiled import Floats, Ints, kernel
from geoepi.draws import Key, RandomStreams, uniform
from geoepi.errors import note, warn
from geoepi.models.agents.cartogram import Indices, cartogram_of
from geoepi.models.base import Model, ModelInputs, ModelSettings
from geoepi.models.restrictions import no_restrictions

States = NDArray[np.uint8]


class AgentSettings(ModelSettings):
    spaces = ("lattice",)
    uses_mobility = False
    # Unless `people_per_site` is given, sites stand for as few people as keeps them to this many.
    usual_most_agents: ClassVar[int]

    people_per_site: Annotated[int, Field(ge=1, le=1_000_000)] | None = None

    @property
    def whole_people(self) -> bool:
        return True

    def people_per_agent(self, people: float) -> int:
        return self.people_per_site or max(math.ceil(people / self.usual_most_agents), 1)

    def state_bytes(self, cells: int, people: float) -> float:
        # Laying the sites out takes more memory than running on them.
        return 100.0 * cells + 70.0 * min(people, people / self.people_per_agent(people) + cells)


class AgentModel(Model):
    """A site's state is the row of `counts` that its people are in. Higher states are empty."""

    def __init__(self, settings: AgentSettings, inputs: ModelInputs, rng: RandomStreams) -> None:
        super().__init__(inputs, rng)
        self._people_per_agent = settings.people_per_agent(float(inputs.population.sum()))
        if self._people_per_agent > 1 and settings.people_per_site is None:
            note(
                f"Each site of {settings.kind} stands for up to {self._people_per_agent} people, "
                "who share one fate. Set model.people_per_site for another number."
            )
        self.agents = cartogram_of(inputs, self._people_per_agent)
        self.state: States = np.zeros(self.agents.cell.size, dtype=np.uint8)
        self._free = no_restrictions(inputs.population.size)
        self._seedings = 0

    def immunise(self, share: Floats, into: Literal["R", "V"], day: int, turn: int) -> None:
        key = self.rng.key(f"immunise {turn}", day)
        _immunise(self.state, self.agents.cell, share, self.compartments.index(into), key)
        self._count()

    def finish(self) -> dict[str, Any]:
        return {"sites": self.state.size, "people_per_site": self._people_per_agent}

    def _count(self) -> None:
        _sum_to_cells(self.state, self.agents.cell, self.agents.people, self.counts)

    def _choose(self, cells: Ints, people: Floats) -> Ints:
        """Susceptible sites that hold so many people: exactly, or on average if sites are shared.

        Every susceptible in a cell has the same chance, by systematic sampling.
        """
        self._seedings += 1
        rng = self.rng.generator("seed sites", self._seedings)
        chance = np.zeros(self.susceptible.size)
        chance[cells] = people / self.susceptible[cells]
        free = rng.permutation(np.flatnonzero((chance > 0)[self.agents.cell] & (self.state == 0)))
        free = free[np.argsort(self.agents.cell[free], kind="stable")]
        # The margin keeps a cell's whole number whole, in spite of rounding in the sum.
        passed = np.floor(np.cumsum(chance[self.agents.cell[free]]) + rng.uniform(0.01, 0.99))
        chosen = free[np.diff(passed, prepend=0) > 0] if passed[-1] else free[:1]
        wanted, found = people.sum(), self.agents.people[chosen].sum()
        if abs(found - wanted) > 0.1 * wanted:
            warn(
                f"An outbreak of {wanted:,.0f} infects {found:,} people, because a site stands for "
                f"up to {self._people_per_agent}. Lower model.people_per_site, or infect more "
                "people.",
                once_by_wording=True,
            )
        return chosen


@kernel
def _immunise(state: States, cell: Indices, share: Floats, into: int, key: Key) -> None:
    for agent in range(state.size):
        if uniform(key, agent) < share[cell[agent]] and state[agent] == 0:
            state[agent] = into


@kernel
def _sum_to_cells(state: States, cell: Indices, people: Indices, counts: Floats) -> None:
    counts.fill(0.0)
    for agent in range(state.size):
        if state[agent] < counts.shape[0]:
            counts[state[agent], np.uint32(cell[agent])] += people[agent]
