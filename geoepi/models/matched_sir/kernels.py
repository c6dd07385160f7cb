"""The compiled step of matched-sir."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, kernel
from geoepi.draws import Key, uniform
from geoepi.models.agents.cartogram import Cartogram, Indices
from geoepi.models.agents.model import States
from geoepi.models.controls import ControlArrays

SUSCEPTIBLE, INFECTIOUS, RECOVERED, VACCINATED = range(4)
# How many of an agent's neighbours can be infectious.
NEIGHBOURS = np.arange(9)
# Where each state leads, other than by infection.
_NEXT = (VACCINATED, RECOVERED, SUSCEPTIBLE, VACCINATED)


class MooreGrid(NamedTuple):
    width: int
    cell: Indices
    people: Indices
    state: States
    # 1 at infectious agents, inside a border of 0.
    sources: States
    # 9 * state + infectious neighbours.
    situation: States
    # The share of an agent's infectious contacts that restrictions let through.
    passing: NDArray[np.float32]


def new_grid(agents: Cartogram, state: States) -> MooreGrid:
    sources = np.zeros((-(-state.size // agents.width) + 2, agents.width + 2), dtype=np.uint8)
    work = np.zeros_like(state), np.ones(state.size, dtype=np.float32)
    return MooreGrid(agents.width, agents.cell, agents.people, state, sources, *work)


@kernel
def survey(grid: MooreGrid, controls: ControlArrays) -> tuple[Floats, Floats]:
    """People by state and infectious neighbours: all, and weighted by what is let through."""
    _find_situations(grid.state, grid.sources, grid.situation)
    situation, people, passing = grid.situation, grid.people, grid.passing
    # Several tallies in turn, so that one addition need not wait for the last.
    tallies = np.zeros((4, 36), dtype=np.int64)
    for agent in range(situation.size):
        tallies[agent & 3, situation[agent]] += people[agent]
    everyone = np.zeros((4, 9))
    for kind in range(36):
        for turn in range(4):
            everyone[kind // 9, kind % 9] += tallies[turn, kind]
    if not controls.in_force:
        return everyone, everyone
    reached, cell, sources, width = np.zeros((4, 9)), grid.cell, grid.sources, grid.width
    for agent in range(situation.size):
        state, count = divmod(situation[agent], 9)
        if count and (state == SUSCEPTIBLE or state == VACCINATED):  # noqa: SIM109
            row, col = divmod(agent, width)
            here, through, met = cell[agent], 0.0, -1.0
            for down in range(3):
                for right in range(3):
                    other = agent + (down - 1) * width + right - 1
                    on_grid = 0 <= other < cell.size and 0 <= col + right - 1 < width
                    there = cell[other] if on_grid else here
                    crossing = controls.crossing[controls.side[there], controls.side[here]]
                    met += crossing
                    if sources[row + down, col + right]:
                        through += controls.infectiousness[there] * crossing
            # The contacts that a cordon stops are made with the other neighbours.
            passing[agent] = controls.contact[here] * through / count * (8 / met if met > 0 else 0)
            reached[state, count] += passing[agent] * people[agent]
    return everyone, reached


@kernel
def _find_situations(state: States, sources: States, situation: States) -> None:
    width = sources.shape[1] - 2
    for row in range(sources.shape[0] - 2):
        own, marks = state[row * width : (row + 1) * width], sources[row + 1, 1:]
        for col in range(own.size):
            marks[col] = own[col] == INFECTIOUS
    column = np.empty(width + 2, dtype=np.uint8)
    for row in range(sources.shape[0] - 2):
        above, level, below = sources[row], sources[row + 1], sources[row + 2]
        for col in range(width + 2):
            column[col] = above[col] + level[col] + below[col]
        own, out = state[row * width : (row + 1) * width], situation[row * width :]
        for col in range(own.size):
            around = column[col] + column[col + 1] + column[col + 2] - level[col + 1]
            out[col] = 9 * own[col] + around


@kernel
def solve_q(exposed: Floats, wanted: float) -> float:
    """The root in [0, 1] of sum(exposed[m] * (1 - (1 - q)^m)) = wanted, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(52):
        q = (low + high) / 2
        expected, spared = 0.0, 1.0
        for count in range(1, exposed.size):
            spared *= 1 - q
            expected += exposed[count] * (1 - spared)
        low, high = (q, high) if expected < wanted else (low, q)
    return low


@kernel
def advance(
    grid: MooreGrid,
    controls: ControlArrays,
    infection: Floats,
    leaving: Floats,
    key: Key,
    new: Floats,
) -> None:
    """One step from the last survey. `infection` is by state and infectious neighbours."""
    situation, states = grid.situation, grid.state
    any_change = np.empty(36)
    for kind in range(36):
        any_change[kind] = infection[kind // 9, kind % 9] + leaving[kind // 9]
    for agent in range(situation.size):
        draw = uniform(key, agent)
        if draw < any_change[situation[agent]]:
            state, count = divmod(situation[agent], 9)
            chance = infection[state, count] * (grid.passing[agent] if controls.in_force else 1.0)
            if draw < chance:
                states[agent] = INFECTIOUS
                new[grid.cell[agent]] += grid.people[agent]
            elif draw < chance + (1 - chance) * leaving[state]:
                states[agent] = _NEXT[state]
