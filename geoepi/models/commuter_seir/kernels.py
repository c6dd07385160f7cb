"""The compiled step of commuter-seir: equations 18 to 23 of Holko et al."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import (
    Floats,
    Ints,
    add,
    block_kernel,
    block_of,
    copy,
    fill,
    in_order,
    inlined,
    negligible_in,
    scratch,
    total,
)
from geoepi.cores import on_all_cores, threaded
from geoepi.draws import Key, binomials, branch, positions_of, uniform
from geoepi.models.force_of_infection import EVERYBODY, INFECTIOUS

S = 0
_Vital = tuple[float, float]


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
def _leak(risk: Floats, leak: float, out: Floats) -> None:
    """The risk of people whose force of infection is `leak` times others'."""
    for i in range(risk.size):
        out[i] = -np.expm1(leak * np.log1p(-min(risk[i], 1.0))) if leak else 0.0


@threaded
def advance(arrays: Arrays, rates: Rates, risk: Floats, round_down: bool) -> _Vital:
    """One day of continuous counts. Gives the births and other deaths."""
    people = 0.0
    for block in range(len(arrays.totals)):
        people += total(arrays.totals[block])
    on_all_cores(_advance_block, len(arrays.totals), (arrays, rates, risk, round_down))
    return rates.birth * people, rates.death * people


@threaded
def count_residents(arrays: Arrays, rates: Rates) -> None:
    on_all_cores(_count_block, len(arrays.totals), (arrays, rates))


@in_order
def _infect(healthy: Floats, risk: Floats, growth: float, round_down: bool, new: Floats) -> None:
    # Every number is given the precision of the arrays, or Numba would work in double.
    number, least = healthy.dtype.type, negligible_in(healthy)
    for i in range(risk.size):
        # Single precision holds a small rate far better than a factor near 1.
        grown = healthy[i] + number(growth - 1) * healthy[i]
        cases = grown * min(number(risk[i]), number(1))
        cases = np.floor(cases) if round_down else cases
        cases = cases if cases > least else number(0)
        new[i], healthy[i] = cases, max(grown - cases, number(0))


@in_order
def _advance_block(
    block: int, arrays: Arrays, rates: Rates, risks: Floats, round_down: bool
) -> None:
    at = block_of(block)
    people, growth, number = arrays.people, 1 + rates.birth - rates.death, arrays.people.dtype.type
    susceptible, risk, new = people[S][at], risks[at], arrays.new_infections[at]
    _infect(susceptible, risk, growth, round_down, new)
    if len(people) > arrays.recovered + 1:
        leaked, breakthrough = scratch(risk.size, risk.dtype), scratch(risk.size, new.dtype)
        _leak(risk, rates.vaccine_leak, leaked)
        _infect(people[-1][at], leaked, growth, round_down, breakthrough)
        add(breakthrough, new)
    recovered, oldest = people[arrays.recovered][at], people[arrays.cohorts[-1]][at]
    for i in range(risk.size if rates.waning else 0):
        susceptible[i] += number(growth * rates.waning) * recovered[i]
    survival, renewal = growth - rates.disease_death, number(growth * (1 - rates.waning) - 1)
    dying, recovering = number(survival * rates.fatality), number(survival * (1 - rates.fatality))
    deaths, sick = arrays.deaths[at], arrays.prevalence[at]
    everybody = arrays.residents[EVERYBODY][at]
    for i in range(risk.size):
        recovered[i] += renewal * recovered[i] + recovering * oldest[i]
        deaths[i] = number(rates.disease_death) * sick[i] * everybody[i] + dying * oldest[i]
    for age in range(arrays.cohorts.size - 1, 0, -1):
        older, younger = people[arrays.cohorts[age]][at], people[arrays.cohorts[age - 1]][at]
        for i in range(risk.size):
            older[i] = number(survival) * younger[i]
    copy(new, people[arrays.cohorts[0]][at])
    _count_block(block, arrays, rates)


@in_order
def _count_block(block: int, arrays: Arrays, rates: Rates) -> None:
    """The same sums after a step as after a restore, so that a run that stops goes on exactly."""
    people, at, number = arrays.people, block_of(block), arrays.people.dtype.type
    everybody, infectious = arrays.residents[EVERYBODY][at], arrays.residents[INFECTIOUS][at]
    travelling, carriers = arrays.travelling[EVERYBODY][at], arrays.travelling[INFECTIOUS][at]
    totals, prevalence = arrays.totals[block], arrays.prevalence[at]
    exposed, healthy = scratch(everybody.size, people.dtype), scratch(everybody.size, people.dtype)
    _add_rows(people, arrays.cohorts[: rates.latent_days], at, exposed)
    _add_rows(people, arrays.cohorts[rates.latent_days :], at, infectious)
    susceptible, recovered = people[S][at], people[arrays.recovered][at]
    totals[0], totals[1], totals[2] = total(susceptible), total(exposed), total(infectious)
    totals[3] = total(recovered)
    for i in range(healthy.size):
        healthy[i] = susceptible[i] + recovered[i]
    if len(people) > arrays.recovered + 1:
        totals[4] = total(people[-1][at])
        add(people[-1][at], healthy)
    ratio, least = number(rates.sick_ratio), negligible_in(everybody)
    for i in range(healthy.size):
        sick = exposed[i] + infectious[i]
        everybody[i], travelling[i] = healthy[i] + sick, healthy[i] + ratio * sick
        prevalence[i] = sick / max(healthy[i] + sick, least)
    for i in range(healthy.size):
        carriers[i] = ratio * infectious[i]


@in_order
def _add_rows(people: Floats, rows: Ints, at: slice, out: Floats) -> None:
    """Two rows in each pass, since writing the sums takes longer than adding."""
    odd = rows.size % 2
    if odd:
        copy(people[rows[0]][at], out)
    else:
        fill(out, 0.0)
    for row in range(odd, rows.size, 2):
        one, other = people[rows[row]][at], people[rows[row + 1]][at]
        for i in range(out.size):
            out[i] += one[i] + other[i]


@threaded
def advance_whole(arrays: Arrays, rates: Rates, risk: Floats, key: Key) -> _Vital:
    """The same equations as draws of whole people. Gives the births and other deaths."""
    vital = np.empty((2, len(arrays.totals)))
    on_all_cores(_advance_whole_block, len(arrays.totals), (arrays, rates, risk, key, vital))
    return total(vital[0]), total(vital[1])


@block_kernel
def _advance_whole_block(
    block: int, arrays: Arrays, rates: Rates, risk: Floats, key: Key, vital: Floats
) -> None:
    vital[0, block], vital[1, block] = _turn_over(arrays, rates, branch(key, 0), block_of(block))
    _draw_block(arrays, rates, risk[block_of(block)], branch(key, 1), block)
    _count_block(block, arrays, rates)


@block_kernel
def _draw_share(key: Key, first: int, people: Floats, share: float, out: Floats) -> None:
    chance = scratch(people.size, np.float64)
    fill(chance, share)
    binomials(key, first, people, chance, out)


@block_kernel
def _move(moving: Floats, source: Floats, target: Floats) -> None:
    for i in range(moving.size):
        source[i] -= moving[i]
        target[i] += moving[i]


@block_kernel
def _draw_block(arrays: Arrays, rates: Rates, risk: Floats, key: Key, block: int) -> None:
    at, were_infected = block_of(block), total(arrays.totals[block][1:3])
    people, new, expected = arrays.people, arrays.new_infections[at], arrays.expected_infections[at]
    susceptible, recovered = people[S][at], people[arrays.recovered][at]
    oldest, moving = people[arrays.cohorts[-1]][at], scratch(new.size, np.float64)
    binomials(branch(key, 0), at.start, susceptible, risk, new)
    for i in range(new.size):
        expected[i] = susceptible[i] * risk[i]
        susceptible[i] -= new[i]
    if rates.vaccine_leak:
        vaccinated, leaked = people[-1][at], scratch(new.size, np.float64)
        _leak(risk, rates.vaccine_leak, leaked)
        binomials(branch(key, 1), at.start, vaccinated, leaked, moving)
        for i in range(new.size):
            expected[i] += vaccinated[i] * leaked[i]
        _move(moving, vaccinated, new)
    if rates.waning:
        _draw_share(branch(key, 2), at.start, recovered, rates.waning, moving)
        _move(moving, recovered, susceptible)
    if rates.fatality:
        _draw_share(branch(key, 3), at.start, oldest, rates.fatality, moving)
        _move(moving, oldest, arrays.deaths[at])
    if not (were_infected or total(new)):
        return
    add(oldest, recovered)
    for age in range(arrays.cohorts.size - 1, 0, -1):
        copy(people[arrays.cohorts[age - 1]][at], people[arrays.cohorts[age]][at])
    copy(new, people[arrays.cohorts[0]][at])


@block_kernel
def _turn_over(arrays: Arrays, rates: Rates, key: Key, at: slice) -> tuple[float, float]:
    """Births and deaths are rare, so draw how many a cell has, and only then whose they are."""
    disease, vital, victim = branch(key, 0), branch(key, 1), branch(key, 2)
    people, prevalence, dead = (
        arrays.residents[EVERYBODY][at],
        arrays.prevalence[at],
        arrays.deaths[at],
    )
    sick, alive = scratch(dead.size, np.float64), scratch(dead.size, np.float64)
    for i in range(dead.size):
        # Whole numbers, so this is exact, and quicker than adding up the stages.
        sick[i] = np.rint(prevalence[i] * people[i])
    _draw_share(disease, at.start, sick, rates.disease_death, dead)
    for i in range(dead.size):
        alive[i] = people[i] - dead[i]
    events = scratch(dead.size, np.float64)
    _draw_share(vital, at.start, alive, rates.birth + rates.death, events)
    births = _assign(arrays, rates, victim, at, sick, events)
    return births, total(events) - births


@block_kernel
def _assign(
    arrays: Arrays, rates: Rates, key: Key, at: slice, sick: Floats, events: Floats
) -> float:
    """Give each cell's disease deaths, then its births and other deaths, to people at random.

    Every cell's first event comes first, so that their draws are made together. Gives the births.
    """
    dead, people = arrays.deaths[at], arrays.residents[EVERYBODY][at]
    has_any, busy = scratch(dead.size, np.uint8), scratch(dead.size, np.uint32)
    for i in range(dead.size):
        has_any[i] = dead[i] + events[i] > 0
    count = positions_of(has_any, busy)
    change, person = scratch(count, np.float64), scratch(count, np.float64)
    rows, kept = scratch(count, np.uint32), scratch(count, np.uint32)
    event, births, birth_share = 0, 0.0, rates.birth / (rates.birth + rates.death)
    while count:
        # Apart, these loops need not wait for the addresses that they write to.
        for turn in range(count):
            own = branch(key, at.start + busy[turn])
            change[turn] = 1.0 if uniform(own, 2 * event) < birth_share else -1.0
            person[turn] = uniform(own, 2 * event + 1)
        for turn in range(count):
            i = busy[turn]
            if event < dead[i]:
                change[turn] = -1.0
            chosen = np.floor(person[turn] * (sick[i] if event < dead[i] else people[i]))
            rows[turn] = _row_of(arrays, at.start + i, chosen, sick[i])
            sick[i] += change[turn] if chosen < sick[i] else 0.0
            people[i] += change[turn]
            has_any[turn] = event + 1 < dead[i] + events[i]
        for turn in range(count):
            arrays.people[rows[turn], np.uint64(at.start + busy[turn])] += change[turn]
        births += (total(change[:count]) + count) / 2
        event, count = event + 1, positions_of(has_any[:count], kept)
        for turn in range(count):
            busy[turn] = busy[kept[turn]]
    return births


@inlined
def _row_of(arrays: Arrays, cell: int, person: float, sick: float) -> int:
    """The stage of a cell's person with some number, counting the infected first."""
    people, row = arrays.people, 0
    if person >= sick:
        # Flags take the place of branches, which chance would make unpredictable.
        person -= sick + people[S, cell]
        return int(arrays.recovered * (person >= 0) + (person >= people[arrays.recovered, cell]))
    for row in arrays.cohorts:
        person -= people[row, cell]
        if person < 0:
            break
    return row
