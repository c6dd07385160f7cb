"""The compiled step of commuter-seir: equations 18 to 23 of Holko et al."""

from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import (
    Floats,
    Ints,
    block_count,
    block_of,
    filled,
    in_order,
    inlined,
    kernel,
    negligible_in,
    threaded,
    total,
)
from geoepi.draws import Key, binomials, branch, uniform
from geoepi.models.force_of_infection import EVERYBODY, INFECTIOUS

S = 0


class Arrays(NamedTuple):
    people: Floats
    # The row of `people` for each day since infection.
    cohorts: Ints
    # The row of R. In a run with vaccination, V follows it.
    recovered: int
    new_infections: Floats
    expected_infections: Floats
    deaths: Floats
    # The arrays of `Residents` and of `Census`.
    residents: Floats
    travelling: Floats
    totals: Floats
    prevalence: Floats


class Rates(NamedTuple):
    birth: float
    death: float
    disease_death: float
    # The share who die as their illness ends.
    fatality: float
    waning: float
    vaccine_leak: float
    sick_ratio: float
    latent_days: int


@in_order
def _leaked(risk: Floats, leak: float) -> Floats:
    """The risk of people whose force of infection is `leak` times others'."""
    leaked = np.empty(risk.size)
    for i in range(risk.size):
        leaked[i] = -np.expm1(leak * np.log1p(-min(risk[i], 1.0))) if leak else 0.0
    return leaked


@threaded
def advance(arrays: Arrays, rates: Rates, risk: Floats, round_down: bool) -> Floats:
    """One day of continuous counts. Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        people = total(arrays.totals[block])
        vital[block, 0], vital[block, 1] = rates.birth * people, rates.death * people
        _advance_block(arrays, rates, risk, round_down, block_of(block))
        _count_block(arrays, rates, block)
    return vital


@threaded
def count_residents(arrays: Arrays, rates: Rates) -> None:
    for block in prange(block_count(arrays.deaths.size)):
        _count_block(arrays, rates, block)


@in_order
def _infect(healthy: Floats, risk: Floats, growth: float, round_down: bool, new: Floats) -> None:
    least = negligible_in(healthy)
    for i in range(risk.size):
        cases = growth * healthy[i] * min(risk[i], 1.0)
        cases = np.floor(cases) if round_down else cases
        new[i] = cases if cases > least else 0.0
        healthy[i] = max(growth * healthy[i] - new[i], 0.0)


@in_order
def _advance_block(
    arrays: Arrays, rates: Rates, risks: Floats, round_down: bool, at: slice
) -> None:
    people, growth = arrays.people, 1 + rates.birth - rates.death
    susceptible, risk, new = people[S][at], risks[at], arrays.new_infections[at]
    _infect(susceptible, risk, growth, round_down, new)
    if len(people) > arrays.recovered + 1:
        leaked, breakthrough = _leaked(risk, rates.vaccine_leak), np.empty(risk.size)
        _infect(people[-1][at], leaked, growth, round_down, breakthrough)
        for i in range(risk.size):
            new[i] += breakthrough[i]
    recovered, oldest = people[arrays.recovered][at], people[arrays.cohorts[-1]][at]
    for i in range(risk.size if rates.waning else 0):
        susceptible[i] += growth * rates.waning * recovered[i]
    survival, still_immune = growth - rates.disease_death, growth * (1 - rates.waning)
    dying, recovering = survival * rates.fatality, survival * (1 - rates.fatality)
    deaths, sick, everybody = (
        arrays.deaths[at],
        arrays.prevalence[at],
        arrays.residents[EVERYBODY][at],
    )
    for i in range(risk.size):
        recovered[i] = still_immune * recovered[i] + recovering * oldest[i]
        deaths[i] = rates.disease_death * sick[i] * everybody[i] + dying * oldest[i]
    for age in range(arrays.cohorts.size - 1, 0, -1):
        older, younger = people[arrays.cohorts[age]][at], people[arrays.cohorts[age - 1]][at]
        for i in range(risk.size):
            older[i] = survival * younger[i]
    _copy(new, people[arrays.cohorts[0]][at])


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@in_order
def _count_block(arrays: Arrays, rates: Rates, block: int) -> None:
    """The same sums after a step as after a restore, so that a run that stops goes on exactly."""
    people, ratio, at = arrays.people, rates.sick_ratio, block_of(block)
    everybody, infectious = arrays.residents[EVERYBODY][at], arrays.residents[INFECTIOUS][at]
    travelling, carriers = arrays.travelling[EVERYBODY][at], arrays.travelling[INFECTIOUS][at]
    exposed, totals, prevalence = (
        np.empty(everybody.size, people.dtype),
        arrays.totals[block],
        arrays.prevalence[at],
    )
    _add_rows(people, arrays.cohorts[: rates.latent_days], at, exposed)
    _add_rows(people, arrays.cohorts[rates.latent_days :], at, infectious)
    susceptible, recovered = people[S][at], people[arrays.recovered][at]
    totals[0], totals[1], totals[2] = total(susceptible), total(exposed), total(infectious)
    totals[3] = total(recovered)
    if len(people) > arrays.recovered + 1:
        vaccinated, immune = people[-1][at], np.empty(everybody.size, people.dtype)
        for i in range(everybody.size):
            immune[i] = recovered[i] + vaccinated[i]
        totals[4], recovered = total(vaccinated), immune
    for i in range(everybody.size):
        healthy, sick = susceptible[i] + recovered[i], exposed[i] + infectious[i]
        everybody[i] = healthy + sick
        travelling[i] = healthy + ratio * sick
        prevalence[i] = sick / max(healthy + sick, 1e-300)
    for i in range(everybody.size):
        carriers[i] = ratio * infectious[i]


@in_order
def _add_rows(people: Floats, rows: Ints, at: slice, out: Floats) -> None:
    """Two rows in each pass, since writing the sums takes longer than adding."""
    first, odd = people[rows[0] if rows.size else S][at], rows.size % 2
    for i in range(out.size):
        out[i] = first[i] if odd else 0.0
    for row in range(odd, rows.size, 2):
        one, other = people[rows[row]][at], people[rows[row + 1]][at]
        for i in range(out.size):
            out[i] += one[i] + other[i]


@threaded
def advance_whole(arrays: Arrays, rates: Rates, risk: Floats, key: Key) -> Floats:
    """The same equations as draws of whole people. Gives each block's births and other deaths."""
    vital = np.empty((block_count(risk.size), 2))
    for block in prange(vital.shape[0]):
        at = block_of(block)
        vital[block, 0], vital[block, 1] = _turn_over(arrays, rates, branch(key, 0), at)
        _draw_block(arrays, rates, risk[at], branch(key, 1), at)
        _count_block(arrays, rates, block)
    return vital


@kernel
def _draw_block(arrays: Arrays, rates: Rates, risk: Floats, key: Key, at: slice) -> None:
    people = arrays.people
    susceptible, recovered, new = (
        people[S][at],
        people[arrays.recovered][at],
        arrays.new_infections[at],
    )
    binomials(branch(key, 0), at.start, susceptible, risk, new)
    expected = arrays.expected_infections[at]
    for i in range(new.size):
        expected[i] = susceptible[i] * risk[i]
        susceptible[i] -= new[i]
    if rates.vaccine_leak:
        vaccinated, breakthrough = people[-1][at], np.empty(new.size)
        leaked = _leaked(risk, rates.vaccine_leak)
        binomials(branch(key, 1), at.start, vaccinated, leaked, breakthrough)
        for i in range(new.size):
            expected[i] += vaccinated[i] * leaked[i]
            vaccinated[i] -= breakthrough[i]
            new[i] += breakthrough[i]
    if rates.waning:
        waned = np.empty(new.size)
        binomials(
            branch(key, 2), at.start, recovered, filled(np.empty(new.size), rates.waning), waned
        )
        for i in range(new.size):
            recovered[i] -= waned[i]
            susceptible[i] += waned[i]
    oldest = people[arrays.cohorts[-1]][at]
    if rates.fatality:
        dying, deaths = np.empty(new.size), arrays.deaths[at]
        binomials(
            branch(key, 3), at.start, oldest, filled(np.empty(new.size), rates.fatality), dying
        )
        for i in range(new.size):
            oldest[i] -= dying[i]
            deaths[i] += dying[i]
    for i in range(new.size):
        recovered[i] += oldest[i]
    for age in range(arrays.cohorts.size - 1, 0, -1):
        _copy(people[arrays.cohorts[age - 1]][at], people[arrays.cohorts[age]][at])
    _copy(new, people[arrays.cohorts[0]][at])


@kernel
def _turn_over(arrays: Arrays, rates: Rates, key: Key, at: slice) -> tuple[float, float]:
    """Births and deaths are rare, so draw how many a cell has, and only then whose they are."""
    disease, vital, victim = branch(key, 0), branch(key, 1), branch(key, 2)
    people, dead = arrays.residents[EVERYBODY][at], arrays.deaths[at]
    work = np.empty((4, people.size))
    sick, alive, events, chance = work[0], work[1], work[2], work[3]
    for i in range(people.size):
        alive[i], dead[i] = people[i], 0.0
    _add_rows(arrays.people, arrays.cohorts, at, sick)
    if rates.disease_death:
        binomials(disease, at.start, sick, filled(chance, rates.disease_death), dead)
        for i in range(people.size):
            alive[i] -= dead[i]
    binomials(vital, at.start, alive, filled(chance, rates.birth + rates.death), events)
    births = 0.0
    for i in range(people.size):
        if dead[i] + events[i] > 0:
            cell = at.start + i
            births += _assign(
                arrays, rates, branch(victim, cell), cell, sick[i], int(dead[i]), int(events[i])
            )
    return births, total(events) - births


@inlined
def _assign(
    arrays: Arrays, rates: Rates, key: Key, cell: int, sick: float, dead: int, events: int
) -> int:
    """Give a cell's disease deaths, then its births and other deaths, to people at random."""
    people, recovered, born = arrays.people, arrays.recovered, 0
    healthy = arrays.residents[EVERYBODY, cell] - sick
    for event in range(dead + events):
        natural = event >= dead
        birth = natural and uniform(key, 2 * event) * (rates.birth + rates.death) < rates.birth
        change = 1 if birth else -1
        born += birth
        person = np.floor(uniform(key, 2 * event + 1) * (sick + healthy * natural))
        if person >= sick:
            healthy += change
            person -= sick + people[S, cell]
            immune = recovered if person < people[recovered, cell] else recovered + 1
            people[S if person < 0 else immune, cell] += change
            continue
        sick += change
        for row in arrays.cohorts:
            person -= people[row, cell]
            if person < 0:
                people[row, cell] += change
                break
    return born
