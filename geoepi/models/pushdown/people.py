"""The people of the pushdown automaton: infection, recovery, births and deaths, and movement."""

import math
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Flags, Floats, kernel
from geoepi.draws import Key, binomial, branch, uniform
from geoepi.models.controls import ControlArrays
from geoepi.models.pushdown.cells import INFECTED, MOORE, RECOVERED, Cells, passage

# Rows of `counts`. The stack has the infectives of today, of yesterday, and of all earlier days.
_S, _TODAY, _R, _V = 0, 1, 4, 5
STACK = slice(_TODAY, _R)


class Rates(NamedTuple):
    """Recovery, turnover and waning are chances in a day."""

    coupling: float
    recovery: float
    turnover: float
    waning: float
    vaccine_leak: float
    whole_people: bool


@kernel
def _some(people: float, chance: float, whole: bool, key: Key, index: int) -> float:
    return binomial(key, index, people, chance) if whole else people * chance


@kernel
def force(
    counts: Floats, betas: Floats, cells: Cells, controls: ControlArrays, rates: Rates
) -> Floats:
    """The day's hazard for each cell's susceptibles.

    A share `coupling` of their contacts is with everybody in the neighbourhood, the cell included.
    Weighting by people keeps one case in a hamlet from pressing on a whole town next door.
    """
    size, state, neighbours = counts.shape[1], cells.state, cells.neighbours
    people, spread, hazard = np.zeros(size), np.zeros(size), np.zeros(size)
    for cell in range(size):
        for row in range(counts.shape[0]):
            people[cell] += counts[row, cell]
        for level in range(3):
            spread[cell] += (
                betas[level] * counts[_TODAY + level, cell] * controls.infectiousness[cell]
            )
    for cell in range(size):
        if state[cell] == RECOVERED or cells.blocked[cell] or people[cell] <= 0:
            continue
        met, pressing = people[cell], spread[cell]
        for slot in range(neighbours.shape[1]):
            other = neighbours[cell, slot]
            if other >= 0:
                # Those behind a cordon are not met. A quarantine cuts contacts, as in the paper.
                crossing = controls.crossing[controls.side[other], controls.side[cell]]
                met += people[other] * controls.travel[other] * crossing
                if state[other] == INFECTED:
                    through = controls.travel[other] * passage(cells, controls, other, cell)
                    pressing += spread[other] * through
        away = rates.coupling * controls.travel[cell]
        mixed = (1 - away) * spread[cell] / people[cell] + away * pressing / met
        hazard[cell] = controls.contact[cell] * mixed
    return hazard


@kernel
def advance(counts: Floats, hazard: Floats, rates: Rates, key: Key, new: Floats) -> float:
    """Push each level of infectives down one. Gives the deaths, each replaced by a birth."""
    whole, deaths, stack = rates.whole_people, 0.0, counts[_TODAY:_R]
    for cell in range(hazard.size):
        own = branch(key, cell)
        infected = _some(counts[_S, cell], -math.expm1(-hazard[cell]), whole, own, 0)
        waned = _some(counts[_R, cell], rates.waning, whole, own, 1)
        counts[_S, cell] += waned - infected
        counts[_R, cell] -= waned
        if counts.shape[0] > _V:
            chance = -math.expm1(-rates.vaccine_leak * hazard[cell])
            in_spite = _some(counts[_V, cell], chance, whole, own, 2)
            counts[_V, cell] -= in_spite
            infected += in_spite
        stack[2, cell] += stack[1, cell]
        stack[1, cell], stack[0, cell] = stack[0, cell], infected
        reborn = 0.0
        for level in (1, 2):
            recovered = _some(stack[level, cell], rates.recovery, whole, own, 2 + level)
            dead = _some(stack[level, cell] - recovered, rates.turnover, whole, own, 4 + level)
            stack[level, cell] = stack[level, cell] - recovered - dead
            counts[_R, cell] += recovered
            reborn += dead
        for row in range(_R, counts.shape[0]):
            dead = _some(counts[row, cell], rates.turnover, whole, own, 3 + row)
            counts[row, cell] -= dead
            reborn += dead
        deaths += reborn + _some(counts[_S, cell], rates.turnover, whole, own, 9)
        counts[_S, cell] += reborn
        new[cell] = infected
    return deaths


@kernel
def move(
    counts: Floats,
    cells: Cells,
    controls: ControlArrays,
    enabled: Flags,
    triggered: Flags,
    most: float,
    whole: bool,
    key: Key,
) -> None:
    """Send up to the share `most` of a cell to the next one along a pathway (section 2.8.1).

    Infectives on the stack stay where they are (section 2.5.1), so only today's move.
    """
    usable = enabled & ~cells.blocked & (cells.state != RECOVERED)
    arrivals, onward = np.zeros(counts.shape), np.empty(MOORE, dtype=np.int64)
    for cell in range(usable.size):
        if not (usable[cell] and triggered[cell]):
            continue
        ways, own = 0, branch(key, cell)
        for slot in range(MOORE):
            onward[ways] = other = cells.neighbours[cell, slot]
            ways += other >= 0 and usable[other]
        if not ways:
            continue
        target = onward[int(uniform(own, 0) * ways)]
        share = (
            most * uniform(own, 1) * controls.travel[cell] * passage(cells, controls, cell, target)
        )
        for turn, row in enumerate((_S, _TODAY, _R, _V)):
            if row < len(counts):
                leaving = _some(counts[row, cell], share, whole, own, 2 + turn)
                counts[row, cell] -= leaving
                arrivals[row, target] += leaving
    for cell in range(usable.size):
        for row in range(counts.shape[0]):
            counts[row, cell] += arrivals[row, cell]
