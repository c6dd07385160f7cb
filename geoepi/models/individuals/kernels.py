"""The compiled step of individuals.

An infectious agent makes a Poisson number of contacts, each with a random agent in its
neighbourhood. That is the same as giving every neighbour its share of the rate, but it costs the
same at any radius, and tells who infected whom.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, kernel
from geoepi.draws import Key, branch, uniform
from geoepi.models.agents.cartogram import Cartogram, Indices
from geoepi.models.agents.model import States
from geoepi.models.controls import ControlArrays
from geoepi.models.individuals.infectivity import Infectivity, draw_infectivity
from geoepi.models.state import MemberState

# ILL is the state of both I and J. They differ in a case's DIAGNOSED, which is 0 or 1, or under
# derived diagnosis the chance that it has been diagnosed by now.
SUSCEPTIBLE, EXPOSED, ILL, ASYMPTOMATIC, _J, RECOVERED, VACCINATED, EMPTY = range(8)
INFECTIVITY, DIAGNOSED, SECONDARY_CASES = range(3)

Cases = NDArray[np.float32]


class AgentGrid(NamedTuple):
    width: int
    cell: Indices
    people: Indices
    state: States
    # A row for each agent, which means something only while it is infected.
    cases: Cases
    # Room for the list of infected agents.
    active: Indices
    # How many ended infections caused each number of others.
    infectors: Indices


class Chances(NamedTuple):
    """In one step, but for birth, death and waning, which are in one day."""

    steps: int
    radius: int
    contacts: float
    asymptomatic_infectiousness: float
    diagnosed_infectiousness: float
    vaccine_leak: float
    onset: float
    symptomatic_share: float
    asymptomatic_recovery: float
    recovery: float
    diagnosis: float
    diagnosis_is_derived: bool
    diagnosed_recovery: float
    disease_death: float
    birth: float
    death: float
    waning: float


def new_grid(agents: Cartogram, status: States, state: MemberState) -> AgentGrid:
    cases = state.array("cases", {"agent": status.size, "case_fact": 3}, np.float32)
    infectors = state.array("infectors", {"secondary_cases": status.size + 1}, np.int32)
    active = np.zeros(status.size + 1, dtype=np.int32)
    return AgentGrid(agents.width, agents.cell, agents.people, status, cases, active, infectors)


@kernel
def _is_infected(state: int) -> bool:
    return (state >= EXPOSED) & (state <= ASYMPTOMATIC)


@kernel
def _agent_near(row: int, col: int, radius: int, height: int, width: int, bits: Key) -> int:
    """Any agent of the square round this one, cut at the lattice's edges."""
    top, left = max(row - radius, 0), max(col - radius, 0)
    rows, cols = min(row + radius + 1, height) - top, min(col + radius + 1, width) - left
    down = (np.int64(bits >> np.uint64(32)) * rows) >> 32
    right = (np.int64(bits & np.uint64(0xFFFFFFFF)) * cols) >> 32
    return int((top + down) * width + left + right)


@kernel
def begin_cases(cases: Cases, agents: Ints, infectivity: Infectivity, key: Key) -> None:
    for agent in agents:
        cases[agent, INFECTIVITY] = draw_infectivity(infectivity, branch(key, agent))
        cases[agent, DIAGNOSED] = cases[agent, SECONDARY_CASES] = 0


@kernel
def move(
    grid: AgentGrid, controls: ControlArrays, radius: int, share: float, backwards: bool, key: Key
) -> None:
    """Swap agents in turn. A sweep carries some people along with it, so its direction alternates.

    Only agents that stand for equally many people swap, which keeps every cell's population.
    """
    state, people, cell, cases = grid.state, grid.people, grid.cell, grid.cases
    width, height = grid.width, (state.size + grid.width - 1) // grid.width
    # Moving an index beside each state spares the swaps a branch that cannot be predicted.
    origin = grid.active
    for agent in range(state.size):
        origin[agent] = agent
    for down in range(height):
        row = height - 1 - down if backwards else down
        length = min(width, state.size - row * width)
        for right in range(length):
            col = length - 1 - right if backwards else right
            bits = branch(key, row * width + col)
            here = np.uint64(row * width + col)
            there = np.uint64(_agent_near(row, col, radius, height, width, bits))
            if there >= np.uint64(state.size) or people[there] != people[here]:
                continue
            chance = share
            if controls.in_force and cell[here] != cell[there]:
                a, b = cell[here], cell[there]
                chance *= min(controls.travel[a], controls.travel[b])
                chance *= controls.crossing[controls.side[a], controls.side[b]]
            if chance >= 1 or uniform(bits, 0) < chance:
                state[here], state[there] = state[there], state[here]
                origin[here], origin[there] = origin[there], origin[here]
    agents = np.empty(state.size + 1, dtype=np.int32)
    carried = np.empty((_list_infected(state, agents), 3), dtype=np.float32)
    for i in range(len(carried)):
        for fact in range(3):
            carried[i, fact] = cases[origin[agents[i]], fact]
    for i in range(len(carried)):
        for fact in range(3):
            cases[agents[i], fact] = carried[i, fact]


@kernel
def _list_infected(state: States, agents: Indices) -> int:
    count = np.uint64(0)
    for agent in range(state.size):
        agents[count] = agent
        count += np.uint64(_is_infected(state[agent]))
    return int(np.int64(count))


@kernel
def renew(grid: AgentGrid, chances: Chances, key: Key) -> tuple[float, float]:
    """A day's births, other deaths and waning. Gives the first two."""
    state, people, births, deaths = grid.state, grid.people, 0.0, 0.0
    waning = chances.death + (1 - chances.death) * chances.waning
    likeliest = max(chances.birth, waning)
    for agent in range(state.size if likeliest else 0):
        draw = uniform(key, agent)
        if draw >= likeliest:
            continue
        if state[agent] == EMPTY:
            if draw < chances.birth:
                state[agent] = SUSCEPTIBLE
                births += people[agent]
        elif draw < chances.death:
            if _is_infected(state[agent]):
                grid.infectors[min(int(grid.cases[agent, SECONDARY_CASES]), state.size)] += 1
            state[agent] = EMPTY
            deaths += people[agent]
        elif state[agent] == RECOVERED and draw < waning:
            state[agent] = SUSCEPTIBLE
    return births, deaths


@kernel
def spread(
    grid: AgentGrid,
    controls: ControlArrays,
    chances: Chances,
    infectivity: Infectivity,
    key: Key,
    new: Floats,
    deaths: Floats,
) -> float:
    """A day's steps. Those infected in a step first change in the next. Gives the reported."""
    active, reported = grid.active, 0.0
    count = _list_infected(grid.state, active)
    for step in range(chances.steps):
        listed = _transmit(grid, controls, chances, count, branch(key, 2 * step), new)
        own = branch(key, 2 * step + 1)
        kept, diagnosed = _progress(grid, chances, infectivity, count, own, deaths)
        for i in range(listed - count):
            active[kept + i] = active[count + i]
        count, reported = kept + listed - count, reported + diagnosed
    return reported


@kernel
def _transmit(
    grid: AgentGrid, controls: ControlArrays, chances: Chances, count: int, key: Key, new: Floats
) -> int:
    """Table 2. Adds the newly exposed to the `count` active agents, and gives the new length."""
    state, cell, cases, active = grid.state, grid.cell, grid.cases, grid.active
    width, height = grid.width, (state.size + grid.width - 1) // grid.width
    listed, most_tries = count, 20 * (2 * chances.radius + 1) ** 2
    for i in range(count if state.size > 1 else 0):
        agent = active[i]
        expected = chances.asymptomatic_infectiousness * (state[agent] == ASYMPTOMATIC)
        if state[agent] == ILL:
            spared = cases[agent, DIAGNOSED] * (1 - chances.diagnosed_infectiousness)
            expected = cases[agent, INFECTIVITY] * (1 - spared)
        expected *= chances.contacts
        draw = uniform(key, agent)
        # The wait for the first contact is at least this long, so most agents need no logarithm.
        if draw >= expected:
            continue
        row, col = divmod(agent, width)
        wait, bits = -math.log1p(-draw), branch(key, agent)
        while wait < expected:
            other, tries = agent, 0
            while other == agent or other >= state.size:
                bits = branch(bits, 0)
                other = _agent_near(row, col, chances.radius, height, width, bits)
                # A contact that a cordon stops is made with somebody else, if there is anybody.
                if controls.in_force and other < state.size:
                    sides = controls.side[cell[agent]], controls.side[cell[other]]
                    if uniform(bits, 3) >= controls.crossing[sides[0], sides[1]]:
                        other, tries = agent, tries + 1
                if tries > most_tries:
                    break
            wait -= math.log(uniform(bits, 1))
            chance = chances.vaccine_leak if state[other] == VACCINATED else 0.0
            chance = 1.0 if state[other] == SUSCEPTIBLE else chance
            if controls.in_force:
                chance *= controls.infectiousness[cell[agent]] * controls.contact[cell[other]]
            if uniform(bits, 2) < chance:
                state[other], active[listed] = EXPOSED, other
                listed += 1
                cases[other, DIAGNOSED] = cases[other, SECONDARY_CASES] = 0
                cases[agent, SECONDARY_CASES] += 1
                new[cell[other]] += grid.people[other]
    return listed


@kernel
def _progress(
    grid: AgentGrid,
    chances: Chances,
    infectivity: Infectivity,
    count: int,
    key: Key,
    deaths: Floats,
) -> tuple[int, float]:
    """Table 1. Drops ended infections from `active`. Gives those left, and the reported."""
    state, cases, active, people = grid.state, grid.cases, grid.active, grid.people
    kept, reported = 0, 0.0
    likeliest = max(chances.onset, chances.asymptomatic_recovery)
    for i in range(count):
        agent = active[i]
        draw = uniform(key, agent)
        active[kept] = agent
        kept += 1
        if state[agent] == ILL:
            known = cases[agent, DIAGNOSED]
            dying, found = known * chances.disease_death, (1 - known) * chances.diagnosis
            ending = dying + known * chances.diagnosed_recovery + (1 - known) * chances.recovery
            if draw < dying:
                state[agent] = EMPTY
                deaths[grid.cell[agent]] += people[agent]
            elif draw < ending:
                state[agent] = RECOVERED
            if chances.diagnosis_is_derived:
                reported += found * people[agent]
                staying = known * (1 - chances.diagnosed_recovery) - dying
                cases[agent, DIAGNOSED] = min(max((staying + found) / max(1 - ending, 1e-12), 0), 1)
            elif ending <= draw < ending + found:
                reported += people[agent]
                cases[agent, DIAGNOSED] = 1
        elif draw >= likeliest:
            continue
        elif state[agent] == ASYMPTOMATIC:
            if draw < chances.asymptomatic_recovery:
                state[agent] = RECOVERED
        elif draw < chances.onset * chances.symptomatic_share:
            state[agent] = ILL
            cases[agent, INFECTIVITY] = draw_infectivity(infectivity, branch(key, agent))
        elif draw < chances.onset:
            state[agent] = ASYMPTOMATIC
        if state[agent] >= RECOVERED:
            grid.infectors[min(int(cases[agent, SECONDARY_CASES]), state.size)] += 1
            kept -= 1
    return kept, reported


@kernel
def count_diagnosed(grid: AgentGrid, counts: Floats) -> None:
    """Split the ill, who are all counted as I, between I and J."""
    state, cell = grid.state, grid.cell
    for agent in range(state.size):
        if state[agent] == ILL:
            diagnosed = float(grid.cases[agent, DIAGNOSED]) * grid.people[agent]
            counts[ILL, cell[agent]] -= diagnosed
            counts[_J, cell[agent]] += diagnosed
