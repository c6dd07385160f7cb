"""The compiled step of individuals.

An infectious site makes a Poisson number of contacts, each with a random site in its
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
from geoepi.models.individuals.infectivity import Infectivity, draw_infectivity
from geoepi.models.restrictions import Restrictions

# ILL is the state of both I and J. They differ in a case's DIAGNOSED, which is 0 or 1, or under
# derived diagnosis the chance that it has been diagnosed by now.
SUSCEPTIBLE, EXPOSED, ILL, ASYMPTOMATIC, _J, RECOVERED, VACCINATED, EMPTY = range(8)
INFECTIVITY, DIAGNOSED, SECONDARY_CASES = range(3)

Cases = NDArray[np.float32]


class Lattice(NamedTuple):
    width: int
    cell: Indices
    people: Indices
    state: States
    # A row for each site, which means something only while it is infected.
    cases: Cases
    # Room for the list of infected sites.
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


def new_lattice(sites: Cartogram, state: States) -> Lattice:
    cases = np.zeros((state.size, 3), dtype=np.float32)
    active, infectors = np.zeros((2, state.size + 1), dtype=np.int32)
    return Lattice(sites.width, sites.cell, sites.people, state, cases, active, infectors)


@kernel
def _is_infected(state: int) -> bool:
    return (state >= EXPOSED) & (state <= ASYMPTOMATIC)


@kernel
def _site_near(row: int, col: int, radius: int, height: int, width: int, bits: Key) -> int:
    """Any site of the square round this one, cut at the lattice's edges."""
    top, left = max(row - radius, 0), max(col - radius, 0)
    rows, cols = min(row + radius + 1, height) - top, min(col + radius + 1, width) - left
    down = (np.int64(bits >> np.uint64(32)) * rows) >> 32
    right = (np.int64(bits & np.uint64(0xFFFFFFFF)) * cols) >> 32
    return int((top + down) * width + left + right)


@kernel
def begin_cases(cases: Cases, sites: Ints, infectivity: Infectivity, key: Key) -> None:
    for site in sites:
        cases[site, INFECTIVITY] = draw_infectivity(infectivity, branch(key, site))
        cases[site, DIAGNOSED] = cases[site, SECONDARY_CASES] = 0


@kernel
def move(
    lattice: Lattice, rules: Restrictions, radius: int, share: float, backwards: bool, key: Key
) -> None:
    """Swap sites in turn. A sweep carries some people along with it, so its direction alternates.

    Only sites that stand for equally many people swap, which keeps every cell's population.
    """
    state, people, cell, cases = lattice.state, lattice.people, lattice.cell, lattice.cases
    width, height = lattice.width, (state.size + lattice.width - 1) // lattice.width
    # Moving an index beside each state spares the swaps a branch that cannot be predicted.
    origin = lattice.active
    for site in range(state.size):
        origin[site] = site
    for down in range(height):
        row = height - 1 - down if backwards else down
        length = min(width, state.size - row * width)
        for right in range(length):
            col = length - 1 - right if backwards else right
            bits = branch(key, row * width + col)
            here = np.uint64(row * width + col)
            there = np.uint64(_site_near(row, col, radius, height, width, bits))
            if there >= np.uint64(state.size) or people[there] != people[here]:
                continue
            chance = share
            if rules.in_force and cell[here] != cell[there]:
                a, b = cell[here], cell[there]
                chance *= min(rules.travel[a], rules.travel[b])
                chance *= rules.crossing[rules.side[a], rules.side[b]]
            if chance >= 1 or uniform(bits, 0) < chance:
                state[here], state[there] = state[there], state[here]
                origin[here], origin[there] = origin[there], origin[here]
    sites = np.empty(state.size + 1, dtype=np.int32)
    carried = np.empty((_list_infected(state, sites), 3), dtype=np.float32)
    for i in range(len(carried)):
        for fact in range(3):
            carried[i, fact] = cases[origin[sites[i]], fact]
    for i in range(len(carried)):
        for fact in range(3):
            cases[sites[i], fact] = carried[i, fact]


@kernel
def _list_infected(state: States, sites: Indices) -> int:
    count = np.uint64(0)
    for site in range(state.size):
        sites[count] = site
        count += np.uint64(_is_infected(state[site]))
    return int(np.int64(count))


@kernel
def renew(lattice: Lattice, chances: Chances, key: Key) -> tuple[float, float]:
    """A day's births, other deaths and waning. Gives the first two."""
    state, people, births, deaths = lattice.state, lattice.people, 0.0, 0.0
    waning = chances.death + (1 - chances.death) * chances.waning
    likeliest = max(chances.birth, waning)
    for site in range(state.size if likeliest else 0):
        luck = uniform(key, site)
        if luck >= likeliest:
            continue
        if state[site] == EMPTY:
            if luck < chances.birth:
                state[site] = SUSCEPTIBLE
                births += people[site]
        elif luck < chances.death:
            if _is_infected(state[site]):
                lattice.infectors[min(int(lattice.cases[site, SECONDARY_CASES]), state.size)] += 1
            state[site] = EMPTY
            deaths += people[site]
        elif state[site] == RECOVERED and luck < waning:
            state[site] = SUSCEPTIBLE
    return births, deaths


@kernel
def spread(
    lattice: Lattice,
    rules: Restrictions,
    chances: Chances,
    infectivity: Infectivity,
    key: Key,
    new: Floats,
    deaths: Floats,
) -> float:
    """A day's steps. Those infected in a step first change in the next. Gives the reported."""
    active, reported = lattice.active, 0.0
    count = _list_infected(lattice.state, active)
    for step in range(chances.steps):
        listed = _transmit(lattice, rules, chances, count, branch(key, 2 * step), new)
        own = branch(key, 2 * step + 1)
        kept, diagnosed = _progress(lattice, chances, infectivity, count, own, deaths)
        for i in range(listed - count):
            active[kept + i] = active[count + i]
        count, reported = kept + listed - count, reported + diagnosed
    return reported


@kernel
def _transmit(
    lattice: Lattice, rules: Restrictions, chances: Chances, count: int, key: Key, new: Floats
) -> int:
    """Table 2. Adds the newly exposed to the `count` active sites, and gives the new length."""
    state, cell, cases, active = lattice.state, lattice.cell, lattice.cases, lattice.active
    width, height = lattice.width, (state.size + lattice.width - 1) // lattice.width
    listed = count
    for i in range(count if state.size > 1 else 0):
        site = active[i]
        expected = chances.asymptomatic_infectiousness * (state[site] == ASYMPTOMATIC)
        if state[site] == ILL:
            spared = cases[site, DIAGNOSED] * (1 - chances.diagnosed_infectiousness)
            expected = cases[site, INFECTIVITY] * (1 - spared)
        expected *= chances.contacts
        luck = uniform(key, site)
        # The wait for the first contact is at least this long, so most sites need no logarithm.
        if luck >= expected:
            continue
        row, col = divmod(site, width)
        wait, bits = -math.log1p(-luck), branch(key, site)
        while wait < expected:
            other = site
            while other == site or other >= state.size:
                bits = branch(bits, 0)
                other = _site_near(row, col, chances.radius, height, width, bits)
            wait -= math.log(uniform(bits, 1))
            chance = chances.vaccine_leak if state[other] == VACCINATED else 0.0
            chance = 1.0 if state[other] == SUSCEPTIBLE else chance
            if rules.in_force:
                a, b = cell[site], cell[other]
                chance *= rules.infectiousness[a] * rules.contact[b]
                chance *= rules.crossing[rules.side[a], rules.side[b]]
            if uniform(bits, 2) < chance:
                state[other], active[listed] = EXPOSED, other
                listed += 1
                cases[other, DIAGNOSED] = cases[other, SECONDARY_CASES] = 0
                cases[site, SECONDARY_CASES] += 1
                new[cell[other]] += lattice.people[other]
    return listed


@kernel
def _progress(
    lattice: Lattice,
    chances: Chances,
    infectivity: Infectivity,
    count: int,
    key: Key,
    deaths: Floats,
) -> tuple[int, float]:
    """Table 1. Drops ended infections from the active sites. Gives those left, and the reported."""
    state, cases, active, people = lattice.state, lattice.cases, lattice.active, lattice.people
    kept, reported = 0, 0.0
    likeliest = max(chances.onset, chances.asymptomatic_recovery)
    for i in range(count):
        site = active[i]
        luck = uniform(key, site)
        active[kept] = site
        kept += 1
        if state[site] == ILL:
            known = cases[site, DIAGNOSED]
            dying, found = known * chances.disease_death, (1 - known) * chances.diagnosis
            ending = dying + known * chances.diagnosed_recovery + (1 - known) * chances.recovery
            if luck < dying:
                state[site] = EMPTY
                deaths[lattice.cell[site]] += people[site]
            elif luck < ending:
                state[site] = RECOVERED
            if chances.diagnosis_is_derived:
                reported += found * people[site]
                staying = known * (1 - chances.diagnosed_recovery) - dying
                cases[site, DIAGNOSED] = min(max((staying + found) / max(1 - ending, 1e-12), 0), 1)
            elif ending <= luck < ending + found:
                reported += people[site]
                cases[site, DIAGNOSED] = 1
        elif luck >= likeliest:
            continue
        elif state[site] == ASYMPTOMATIC:
            if luck < chances.asymptomatic_recovery:
                state[site] = RECOVERED
        elif luck < chances.onset * chances.symptomatic_share:
            state[site] = ILL
            cases[site, INFECTIVITY] = draw_infectivity(infectivity, branch(key, site))
        elif luck < chances.onset:
            state[site] = ASYMPTOMATIC
        if state[site] >= RECOVERED:
            lattice.infectors[min(int(cases[site, SECONDARY_CASES]), state.size)] += 1
            kept -= 1
    return kept, reported


@kernel
def count_diagnosed(lattice: Lattice, counts: Floats) -> None:
    """Split the ill, who are all counted as I, between I and J."""
    state, cell = lattice.state, lattice.cell
    for site in range(state.size):
        if state[site] == ILL:
            diagnosed = float(lattice.cases[site, DIAGNOSED]) * lattice.people[site]
            counts[ILL, cell[site]] -= diagnosed
            counts[_J, cell[site]] += diagnosed
