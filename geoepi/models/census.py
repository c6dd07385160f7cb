"""What the recorder needs to know of a model's people each day."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import (
    Floats,
    Ints,
    add,
    block_count,
    block_kernel,
    block_of,
    fill,
    negligible_in,
    scratch,
    total,
)
from geoepi.cores import on_all_cores, threaded

HEALTHY, INFECTED, DEAD = range(3)


class Census(NamedTuple):
    # [block of cells, compartment].
    totals: Floats
    # The infected share of each cell's living people.
    prevalence: Floats


class CountedRows(NamedTuple):
    """The rows of a model's people that can hold anybody, and what each is."""

    rows: Ints
    compartments: Ints
    health: Ints


def empty_census(people: Floats, compartments: int) -> Census:
    return Census(np.empty((block_count(people.shape[1]), compartments)), np.empty_like(people[0]))


@threaded
def take_census(people: Floats, counted: CountedRows, out: Census) -> None:
    on_all_cores(_count_block, len(out.totals), (people, counted, out))


@block_kernel
def _count_block(block: int, people: Floats, counted: CountedRows, out: Census) -> None:
    totals, prevalence = out.totals[block], out.prevalence[block_of(block)]
    healthy, infected = (
        scratch(prevalence.size, people.dtype),
        scratch(prevalence.size, people.dtype),
    )
    fill(healthy, 0.0)
    fill(infected, 0.0)
    fill(totals, 0.0)
    for index, row in enumerate(counted.rows):
        own, health = people[row][block_of(block)], counted.health[index]
        totals[counted.compartments[index]] += total(own)
        if health != DEAD:
            add(own, infected if health == INFECTED else healthy)
    for i in range(prevalence.size):
        prevalence[i] = infected[i] / max(infected[i] + healthy[i], negligible_in(infected))
