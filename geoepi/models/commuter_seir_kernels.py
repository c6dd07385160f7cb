"""The compiled step of commuter-seir: equations 16 to 23 of Holko et al."""

from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import Floats, Ints, block_count, block_of, kernel, threaded, total
from geoepi.draws import Key, binomial, branch, normal, uniform

S, E, I, R = range(4)  # noqa: E741

# Far ahead of a wave, counts would sink to subnormal numbers, on which processors are slow.
NEGLIGIBLE = 1e-100


class State(NamedTuple):
    counts: Floats
    cohorts: Floats
    row_of_age: Ints  # as of the end of the step, so age 0 is the row that recovers
    weight: Floats
    new_infections: Floats
    deaths: Floats
    people: Floats
    mobile: Floats  # the healthy, and the infected weighted by how much they travel


class Rates(NamedTuple):
    birth: float
    death: float
    disease_death: float
    sick_ratio: float
    latent_days: int


@kernel
def chance_of_any(expected: float) -> float:
    """1 - exp(-expected) to 1e-12, in plain arithmetic so that loops over it are vectorised."""
    x = min(expected, 40.0) * (1 / 32)
    tail = 1 / 120 - x * (1 / 720 - x * (1 / 5040 - x * (1 / 40320)))
    chance = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * tail))))
    for _ in range(5):
        chance *= 2 - chance
    return min(chance, 1.0)


@threaded
def infection_chance(beta: float, present: Floats, infectious: Floats) -> None:
    """Equation 17, written over the infectious present."""
    for block in prange(block_count(present.size)):
        people, chance = present[block_of(block)], infectious[block_of(block)]
        for i in range(people.size):
            chance[i] = chance_of_any(beta * max(chance[i], 0.0) / max(people[i], NEGLIGIBLE))


@threaded
def add_noise(noise: float, key: Key, chance: Floats) -> None:
    """Equation 16."""
    for site in prange(chance.size):
        if chance[site] > 0:
            chance[site] = min(max(chance[site] * (1 + noise * normal(key, site)), 0.0), 1.0)


@threaded
def advance(state: State, rates: Rates, risk: Floats, round_down: bool) -> Floats:
    """Equations 18 to 23. Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        people = total(state.people[block_of(block)])
        vital[block, 0], vital[block, 1] = rates.birth * people, rates.death * people
        _advance_block(state, rates, risk, round_down, block_of(block))
        _count_block(state, rates, block_of(block))
    return vital


@kernel
def _advance_block(state: State, rates: Rates, risks: Floats, round_down: bool, at: slice) -> None:
    growth = 1 + rates.birth - rates.death
    susceptible, risk, new = state.counts[S][at], risks[at], state.new_infections[at]
    for i in range(risk.size):
        cases = growth * susceptible[i] * min(risk[i], 1.0)
        cases = np.floor(cases) if round_down else cases
        new[i] = cases if cases > NEGLIGIBLE else 0.0
        susceptible[i] = max(growth * susceptible[i] - new[i], 0.0)
    recovered, cohort = state.counts[R][at], state.cohorts[state.row_of_age[0]][at]
    survived = state.weight[-1]
    for i in range(risk.size):
        recovered[i] = growth * recovered[i] + survived * cohort[i]
        cohort[i] = new[i]
    exposed, infectious, deaths = state.counts[E][at], state.counts[I][at], state.deaths[at]
    for i in range(risk.size):
        deaths[i] = rates.disease_death * (exposed[i] + infectious[i])


@kernel
def _count_block(state: State, rates: Rates, at: slice) -> None:
    """Add the cohorts up afresh. A running sum would lose the digits of a fading epidemic."""
    exposed, infectious = state.counts[E][at], state.counts[I][at]
    for i in range(exposed.size):
        exposed[i] = 0.0
        infectious[i] = 0.0
    for age in range(state.row_of_age.size):
        stage = exposed if age < rates.latent_days else infectious
        cohort, weight = state.cohorts[state.row_of_age[age]][at], state.weight[age]
        for i in range(stage.size):
            stage[i] += weight * cohort[i]
    susceptible, recovered = state.counts[S][at], state.counts[R][at]
    people, mobile = state.people[at], state.mobile[at]
    for i in range(people.size):
        healthy, sick = susceptible[i] + recovered[i], exposed[i] + infectious[i]
        people[i] = healthy + sick
        mobile[i] = healthy + rates.sick_ratio * sick


@threaded
def advance_whole(state: State, rates: Rates, risk: Floats, key: Key) -> Floats:
    """The same equations as draws of whole people. Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        at = block_of(block)
        first, last = at.start, min(at.stop, risk.size)
        vital[block, 0], vital[block, 1] = _draw_block(state, rates, risk, key, first, last)
        _count_block(state, rates, at)
    return vital


@kernel
def _draw_block(
    state: State, rates: Rates, risk: Floats, key: Key, first: int, last: int
) -> tuple[float, float]:
    infection, disease, vital, victim = branch(key, 0), branch(key, 1), branch(key, 2), branch(key, 3)
    counts, cohort = state.counts, state.cohorts[state.row_of_age[0]]
    turnover = rates.birth + rates.death
    births = other_deaths = 0.0
    for cell in range(first, last):
        # Births and deaths are rare, so draw how many a cell has, and only then whose they are.
        sick = counts[E, cell] + counts[I, cell]
        dead = binomial(disease, cell, sick, rates.disease_death)
        events = binomial(vital, cell, state.people[cell] - dead, turnover)
        if dead + events > 0:
            born = _turn_over(state, rates, branch(victim, cell), cell, int(dead), int(events))
            births += born
            other_deaths += events - born
        new = binomial(infection, cell, counts[S, cell], risk[cell])
        counts[S, cell] -= new
        counts[R, cell] += cohort[cell]
        cohort[cell] = state.new_infections[cell] = new
        state.deaths[cell] = dead
    return births, other_deaths


@kernel
def _turn_over(state: State, rates: Rates, key: Key, cell: int, dead: int, events: int) -> int:
    """Give a cell's disease deaths, then its births and other deaths, to people at random."""
    counts, cohorts = state.counts, state.cohorts
    sick, born = counts[E, cell] + counts[I, cell], 0
    for event in range(dead + events):
        natural = event >= dead
        birth = natural and uniform(key, 2 * event) * (rates.birth + rates.death) < rates.birth
        change = 1 if birth else -1
        born += birth
        healthy = counts[S, cell] + counts[R, cell] if natural else 0.0
        person = np.floor(uniform(key, 2 * event + 1) * (sick + healthy))
        if person >= sick:
            counts[S if person - sick < counts[S, cell] else R, cell] += change
            continue
        sick += change
        for row in range(cohorts.shape[0]):
            person -= cohorts[row, cell]
            if person < 0:
                cohorts[row, cell] += change
                break
    return born
