"""The compiled step of `compartments`, which follows tables and knows no disease."""

from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import Flags, Floats, Ints, block_count, block_of, filled, in_order, threaded
from geoepi.draws import Key, branch
from geoepi.models.force_of_infection import EVERYBODY, INFECTIOUS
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
    """What a person of each stage counts for. All but `alive` are [band, stage]."""

    alive: Flags
    travels: Floats
    infectiousness: Floats
    shedding: Floats


class Flows(NamedTuple):
    """The day's sums so far. The first two are [band, cell]."""

    infections: Floats
    deaths: Floats
    expected_infections: Floats


@threaded
def advance(
    people: Floats, table: Table, risk: Floats, whole: bool, key: Key, flows: Flows
) -> None:
    """One step of `people[stage, group, cell]`, under `risk[band, cell]`."""
    for block in prange(block_count(people.shape[2])):
        _advance_block(people, table, risk, whole, key, flows, block_of(block))


@in_order
def _advance_block(
    people: Floats, table: Table, risks: Floats, whole: bool, key: Key, flows: Flows, at: slice
) -> None:
    """From the last stage back, so that nobody moves twice. Those who go back wait in `later`."""
    stages, expected = len(table.rows), flows.expected_infections[at]
    later, work = np.empty((stages, expected.size)), np.empty((3, expected.size))
    moving, chance = work[0], work[1]
    for group in table.groups:
        band = group % len(risks)
        risk, infections, deaths = (
            risks[band][at],
            flows.infections[band][at],
            flows.deaths[band][at],
        )
        for stage in table.reentered:
            filled(later[stage], 0.0)
        for stage in range(stages - 1, -1, -1):
            own, own_key = people[table.rows[stage], group][at], branch(branch(key, group), stage)
            power = table.susceptibility[group, stage]
            if power > 0:
                _raised(risk, power, chance)
                for i in range(own.size if whole else 0):
                    expected[i] += own[i] * chance[i]
                take(own, chance, whole, branch(own_key, 0), at.start, moving)
                _add(moving, infections)
                _send(
                    people,
                    table,
                    group,
                    stages + stage,
                    whole,
                    branch(own_key, 1),
                    at,
                    work,
                    later,
                    deaths,
                )
            leave = table.leave[group, stage]
            first, last = table.starts[stage], table.starts[stage + 1]
            if leave == 1 and last == first + 1 and _goes_on(table, first, stage):
                _move(own, people[table.rows[table.target[first]], group][at])
            elif leave > 0:
                filled(chance, leave)
                take(own, chance, whole and leave < 1, branch(own_key, 2), at.start, moving)
                _send(
                    people, table, group, stage, whole, branch(own_key, 3), at, work, later, deaths
                )
        for stage in table.reentered:
            _add(later[stage], people[table.rows[stage], group][at])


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
    work: Floats,
    later: Floats,
    deaths: Floats,
) -> None:
    """Share the people in `work[0]` among a source's edges."""
    moving, chance, part = work[0], work[1], work[2]
    for edge in range(table.starts[source], table.starts[source + 1]):
        share, target = table.share[group, edge], table.target[edge]
        if share == 0:
            continue
        if share < 1:
            filled(chance, share)
            take(moving, chance, whole, branch(key, edge - table.starts[source]), at.start, part)
        going = part if share < 1 else moving
        if target > source % len(table.rows):
            _add(going, people[table.rows[target], group][at])
        else:
            _add(going, later[target])
        if table.kills[edge]:
            _add(going, deaths)
        if share == 1:
            break


@in_order
def _add(values: Floats, into: Floats) -> None:
    for i in range(values.size):
        into[i] += values[i]


@threaded
def count_residents(
    people: Floats,
    table: Table,
    weights: Weights,
    residents: Floats,
    travelling: Floats,
    shed: Floats,
) -> None:
    """Fill the rows of `Residents` for everybody and each band's infectious, and `shed`."""
    for block in prange(block_count(people.shape[2])):
        _count_block(people, table, weights, residents, travelling, shed, block_of(block))


@in_order
def _count_block(
    people: Floats,
    table: Table,
    weights: Weights,
    residents: Floats,
    travelling: Floats,
    shed: Floats,
    at: slice,
) -> None:
    bands = len(weights.travels)
    for row in range(INFECTIOUS + bands):
        filled(residents[row][at], 0.0)
        filled(travelling[row][at], 0.0)
    shedding = shed[at]
    filled(shedding, 0.0)
    for group in table.groups:
        band = group % bands
        for stage in range(len(table.rows)):
            own, travels = people[table.rows[stage], group][at], weights.travels[band, stage]
            if weights.alive[stage]:
                _add_both(own, 1.0, travels, residents[EVERYBODY][at], travelling[EVERYBODY][at])
            weight = weights.infectiousness[band, stage]
            if weight > 0:
                row = INFECTIOUS + band
                _add_both(own, weight, weight * travels, residents[row][at], travelling[row][at])
            weight = weights.shedding[band, stage]
            if weight > 0:
                for i in range(shedding.size):
                    shedding[i] += weight * own[i]


@in_order
def _add_both(
    people: Floats, weight: float, travels: float, residents: Floats, travelling: Floats
) -> None:
    for i in range(people.size):
        residents[i] += weight * people[i]
        travelling[i] += travels * people[i]
