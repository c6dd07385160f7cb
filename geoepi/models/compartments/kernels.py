"""The compiled step of `compartments`, which follows tables and knows no disease."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import (
    BLOCK,
    Flags,
    Floats,
    Ints,
    add,
    block_count,
    block_of,
    copy,
    fill,
    in_order,
    kernel,
    negligible_in,
    scratch,
    total,
)
from geoepi.cores import on_all_cores, threaded
from geoepi.draws import Key, branch
from geoepi.models.census import DEAD, INFECTED, Census
from geoepi.models.force_of_infection import EVERYBODY, INFECTIOUS, Residents
from geoepi.models.transfers import take


class Table(NamedTuple):
    """How people move between stages. A group's age band is its index modulo the bands."""

    # Those that can hold anybody.
    groups: Ints
    # Where each stage lies in `people`, which may have more for other members.
    rows: Ints
    # [group, stage]: the chance of leaving in a step, and a power on the chance of no infection.
    leave: Floats
    susceptibility: Floats
    # Where the edges start of each stage's leavers, and after those, of each stage's infected.
    starts: Ints
    # For each edge: its stage, whether that is a death, and by group its share of those left.
    target: Ints
    kills: Flags
    share: Floats
    # The stages that are entered from themselves or from later ones.
    reentered: Ints


class Weights(NamedTuple):
    """What a person of each compartment counts for. The last three are [band, compartment]."""

    # Where each compartment's stages start in `Table.rows`, and where the last one's end.
    edges: Ints
    # Its column in the census, and HEALTHY, INFECTED or DEAD.
    columns: Ints
    health: Ints
    travels: Floats
    infectiousness: Floats
    shedding: Floats


class Flows(NamedTuple):
    """The day's sums so far. The first two are [band, cell], and the others by cell."""

    infections_by_age: Floats
    deaths_by_age: Floats
    infections: Floats
    deaths: Floats
    expected_infections: Floats


class Counts(NamedTuple):
    """Where the people are counted: all of `residents` but a reservoir's row, and the others."""

    weights: Weights
    residents: Residents
    shed: Floats
    census: Census


class Step(NamedTuple):
    # [band, cell].
    risk: Floats
    whole: bool
    key: Key
    # A day has one step or more.
    is_first: bool
    # Whether to count each block afterwards, while it is in the cache.
    then_count: bool


@threaded
def advance(people: Floats, table: Table, step: Step, flows: Flows, counts: Counts) -> None:
    """One step of `people[stage, group, cell]`."""
    on_all_cores(_advance_block, block_count(people.shape[2]), (people, table, step, flows, counts))


@kernel
def _advance_block(
    block: int, people: Floats, table: Table, step: Step, flows: Flows, counts: Counts
) -> None:
    at, later = block_of(block), np.empty((len(table.rows), BLOCK), people.dtype)
    if step.is_first:
        fill(flows.expected_infections[at], 0.0)
        for band in range(len(step.risk)):
            fill(flows.infections_by_age[band][at], 0.0)
            fill(flows.deaths_by_age[band][at], 0.0)
    for group in table.groups:
        _advance_group(people, table, group, step, flows, at, later)
    _sum_bands(flows.infections_by_age, at, flows.infections)
    _sum_bands(flows.deaths_by_age, at, flows.deaths)
    if step.then_count:
        _count_block(block, people, table, counts)


@in_order
def _sum_bands(by_age: Floats, at: slice, out: Floats) -> None:
    fill(out[at], 0.0)
    for band in range(len(by_age)):
        add(by_age[band][at], out[at])


@in_order
def _advance_group(
    people: Floats, table: Table, group: int, step: Step, flows: Flows, at: slice, later: Floats
) -> None:
    """From the last stage back, so that nobody moves twice. Those who go back wait in `later`."""
    risks, whole, key = step.risk, step.whole, branch(step.key, group)
    stages, band, expected = len(table.rows), group % len(risks), flows.expected_infections[at]
    infections, deaths = flows.infections_by_age[band][at], flows.deaths_by_age[band][at]
    moving, chance = scratch(deaths.size, people.dtype), scratch(deaths.size, people.dtype)
    for stage in table.reentered:
        fill(later[stage], 0.0)
    for stage in range(stages - 1, -1, -1):
        own, own_key = people[table.rows[stage], group][at], branch(key, stage)
        power = table.susceptibility[group, stage]
        if power > 0:
            _raised(risks[band][at], power, chance)
            for i in range(own.size if whole else 0):
                expected[i] += own[i] * chance[i]
            take(own, chance, whole, branch(own_key, 0), at.start, moving)
            add(moving, infections)
            source, draws = stages + stage, branch(own_key, 1)
            _send(people, table, group, source, whole, draws, at, moving, later, deaths)
        leave = table.leave[group, stage]
        first, last = table.starts[stage], table.starts[stage + 1]
        if leave == 1 and last == first + 1 and _goes_on(table, first, stage):
            _move(own, people[table.rows[table.target[first]], group][at])
        elif leave > 0:
            fill(chance, leave)
            take(own, chance, whole and leave < 1, branch(own_key, 2), at.start, moving)
            _send(people, table, group, stage, whole, branch(own_key, 3), at, moving, later, deaths)
    for stage in table.reentered:
        add(later[stage][: deaths.size], people[table.rows[stage], group][at])


@in_order
def _goes_on(table: Table, edge: int, stage: int) -> bool:
    return bool(table.target[edge] > stage and not table.kills[edge])


@in_order
def _move(source: Floats, target: Floats) -> None:
    """All at once, as in each stage of a fixed stay."""
    for i in range(source.size):
        target[i] += source[i]
        source[i] = 0.0


@in_order
def _raised(risk: Floats, power: float, out: Floats) -> None:
    """The risk of people whose force of infection is `power` times as great."""
    if power == 1:
        for i in range(out.size):
            out[i] = min(max(risk[i], 0.0), 1.0)
    else:
        for i in range(out.size):
            out[i] = -np.expm1(power * np.log1p(-min(max(risk[i], 0.0), 1.0)))


@in_order
def _send(
    people: Floats,
    table: Table,
    group: int,
    source: int,
    whole: bool,
    key: Key,
    at: slice,
    moving: Floats,
    later: Floats,
    deaths: Floats,
) -> None:
    """Share the people who are moving among a source's edges."""
    chance, part = scratch(moving.size, moving.dtype), scratch(moving.size, moving.dtype)
    for edge in range(table.starts[source], table.starts[source + 1]):
        share, target = table.share[group, edge], table.target[edge]
        if share == 0:
            continue
        if share < 1:
            fill(chance, share)
            take(moving, chance, whole, branch(key, edge - table.starts[source]), at.start, part)
        going = part if share < 1 else moving
        if target > source % len(table.rows):
            add(going, people[table.rows[target], group][at])
        else:
            add(going, later[target])
        if table.kills[edge]:
            add(going, deaths)
        if share == 1:
            break


@threaded
def count(people: Floats, table: Table, counts: Counts) -> None:
    on_all_cores(_count_block, block_count(people.shape[2]), (people, table, counts))


@in_order
def _count_block(block: int, people: Floats, table: Table, counts: Counts) -> None:
    weights, (residents, travelling), shed, census = counts
    at, bands = block_of(block), len(weights.travels)
    totals, prevalence, shedding = census.totals[block], census.prevalence[at], shed[at]
    for row in range(INFECTIOUS + bands):
        fill(residents[row][at], 0.0)
        fill(travelling[row][at], 0.0)
    fill(shedding, 0.0)
    fill(totals, 0.0)
    fill(prevalence, 0.0)
    everybody, summed = residents[EVERYBODY][at], scratch(prevalence.size, people.dtype)
    for group in table.groups:
        band = group % bands
        for index, health in enumerate(weights.health):
            first, last = weights.edges[index], weights.edges[index + 1]
            own, travels = people[table.rows[first], group][at], weights.travels[band, index]
            for stage in range(first + 1, last):
                if stage == first + 1:
                    copy(own, summed)
                add(people[table.rows[stage], group][at], summed)
                own = summed
            totals[weights.columns[index]] += total(own)
            if health != DEAD:
                _add_both(own, 1.0, travels, everybody, travelling[EVERYBODY][at])
            if health == INFECTED:
                add(own, prevalence)
            weight, row = weights.infectiousness[band, index], INFECTIOUS + band
            if weight > 0:
                _add_both(own, weight, weight * travels, residents[row][at], travelling[row][at])
            weight = weights.shedding[band, index]
            for i in range(shedding.size if weight > 0 else 0):
                shedding[i] += weight * own[i]
    for i in range(prevalence.size):
        prevalence[i] /= max(everybody[i], negligible_in(everybody))


@in_order
def _add_both(
    people: Floats, weight: float, travels: float, residents: Floats, travelling: Floats
) -> None:
    number = people.dtype.type
    for i in range(people.size):
        residents[i] += number(weight) * people[i]
        travelling[i] += number(travels) * people[i]
