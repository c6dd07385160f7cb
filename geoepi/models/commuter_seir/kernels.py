"""The compiled step of commuter-seir: equations 18 to 23 of Holko et al."""

from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import (
    NEGLIGIBLE,
    Floats,
    Ints,
    block_count,
    block_of,
    inlined,
    kernel,
    threaded,
    total,
)
from geoepi.draws import Key, binomial, binomials, branch, uniform

# Row V is there only in a run with vaccination.
S, E, I, R, V = range(5)  # noqa: E741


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
    waning: float
    vaccine_leak: float
    sick_ratio: float
    latent_days: int


@kernel
def _leaked(risk: Floats, leak: float) -> Floats:
    """The risk of people whose force of infection is `leak` times others'."""
    leaked = np.zeros(risk.size)
    for i in range(risk.size if leak else 0):
        leaked[i] = -np.expm1(leak * np.log1p(-min(risk[i], 1.0)))
    return leaked


@threaded
def advance(state: State, rates: Rates, risk: Floats, round_down: bool) -> Floats:
    """Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        people = total(state.people[block_of(block)])
        vital[block, 0], vital[block, 1] = rates.birth * people, rates.death * people
        _advance_block(state, rates, risk, round_down, block_of(block))
        _count_block(state, rates, block_of(block))
    return vital


@kernel
def _infect(healthy: Floats, risk: Floats, growth: float, round_down: bool, new: Floats) -> None:
    for i in range(risk.size):
        cases = growth * healthy[i] * min(risk[i], 1.0)
        cases = np.floor(cases) if round_down else cases
        new[i] = cases if cases > NEGLIGIBLE else 0.0
        healthy[i] = max(growth * healthy[i] - new[i], 0.0)


@kernel
def _advance_block(state: State, rates: Rates, risks: Floats, round_down: bool, at: slice) -> None:
    growth = 1 + rates.birth - rates.death
    susceptible, risk, new = state.counts[S][at], risks[at], state.new_infections[at]
    _infect(susceptible, risk, growth, round_down, new)
    if state.counts.shape[0] > V:
        leaked, breakthrough = _leaked(risk, rates.vaccine_leak), np.empty(risk.size)
        _infect(state.counts[V][at], leaked, growth, round_down, breakthrough)
        for i in range(risk.size):
            new[i] += breakthrough[i]
    recovered, cohort = state.counts[R][at], state.cohorts[state.row_of_age[0]][at]
    for i in range(risk.size if rates.waning else 0):
        susceptible[i] += growth * rates.waning * recovered[i]
    survived, still_immune = state.weight[-1], growth * (1 - rates.waning)
    for i in range(risk.size):
        recovered[i] = still_immune * recovered[i] + survived * cohort[i]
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
    if state.counts.shape[0] > V:
        vaccinated = state.counts[V][at]
        for i in range(people.size):
            people[i] += vaccinated[i]
            mobile[i] += vaccinated[i]


@threaded
def advance_whole(state: State, rates: Rates, risk: Floats, key: Key) -> Floats:
    """The same equations as draws of whole people. Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        at = block_of(block)
        vital[block, 0], vital[block, 1] = _turn_over(state, rates, branch(key, 0), at)
        _draw_block(state, rates, risk[at], branch(key, 1), at)
        _count_block(state, rates, at)
    return vital


@kernel
def _draw_block(state: State, rates: Rates, risk: Floats, key: Key, at: slice) -> None:
    susceptible, recovered, new = state.counts[S][at], state.counts[R][at], state.new_infections[at]
    binomials(branch(key, 0), at.start, susceptible, risk, new)
    for i in range(new.size):
        susceptible[i] -= new[i]
    if rates.vaccine_leak:
        vaccinated, breakthrough = state.counts[V][at], np.empty(new.size)
        binomials(
            branch(key, 1), at.start, vaccinated, _leaked(risk, rates.vaccine_leak), breakthrough
        )
        for i in range(new.size):
            vaccinated[i] -= breakthrough[i]
            new[i] += breakthrough[i]
    if rates.waning:
        waned = np.empty(new.size)
        binomials(branch(key, 2), at.start, recovered, np.full(new.size, rates.waning), waned)
        for i in range(new.size):
            recovered[i] -= waned[i]
            susceptible[i] += waned[i]
    cohort = state.cohorts[state.row_of_age[0]][at]
    for i in range(new.size):
        recovered[i] += cohort[i]
        cohort[i] = new[i]


@kernel
def _turn_over(state: State, rates: Rates, key: Key, at: slice) -> tuple[float, float]:
    """Births and deaths are rare, so draw how many a cell has, and only then whose they are."""
    disease, vital, victim = branch(key, 0), branch(key, 1), branch(key, 2)
    exposed, infectious = state.counts[E][at], state.counts[I][at]
    people, dead, events = state.people[at], state.deaths[at], np.empty(exposed.size)
    for i in range(people.size):
        dead[i] = binomial(disease, at.start + i, exposed[i] + infectious[i], rates.disease_death)
        events[i] = binomial(vital, at.start + i, people[i] - dead[i], rates.birth + rates.death)
    births = 0.0
    for i in range(people.size):
        if dead[i] + events[i] > 0:
            cell = at.start + i
            births += _assign(
                state, rates, branch(victim, cell), cell, int(dead[i]), int(events[i])
            )
    return births, total(events) - births


@inlined
def _assign(state: State, rates: Rates, key: Key, cell: int, dead: int, events: int) -> int:
    """Give a cell's disease deaths, then its births and other deaths, to people at random."""
    counts, cohorts = state.counts, state.cohorts
    sick, born = counts[E, cell] + counts[I, cell], 0
    healthy = state.people[cell] - sick
    for event in range(dead + events):
        natural = event >= dead
        birth = natural and uniform(key, 2 * event) * (rates.birth + rates.death) < rates.birth
        change = 1 if birth else -1
        born += birth
        person = np.floor(uniform(key, 2 * event + 1) * (sick + healthy * natural))
        if person >= sick:
            healthy += change
            person -= sick + counts[S, cell]
            counts[S if person < 0 else R if person < counts[R, cell] else V, cell] += change
            continue
        sick += change
        for row in range(cohorts.shape[0]):
            person -= cohorts[row, cell]
            if person < 0:
                cohorts[row, cell] += change
                break
    return born
