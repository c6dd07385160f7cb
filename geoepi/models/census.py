"""What the recorder needs to know of a model's people each day."""

from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import Floats, Ints, block_count, block_of, kernel, threaded

HEALTHY, INFECTED, DEAD = range(3)


class Census(NamedTuple):
    # [block of cells, compartment].
    totals: Floats
    # The infected share of each cell's living people.
    prevalence: Floats


def empty_census(cells: int, compartments: int) -> Census:
    return Census(np.empty((block_count(cells), compartments)), np.empty(cells))


@threaded
def take_census(people: Floats, rows: Ints, compartments: Ints, health: Ints, out: Census) -> None:
    """Count these rows, given the compartment of each, and the health of each compartment."""
    for block in prange(len(out.totals)):
        at = block_of(block)
        _count(people, rows, compartments, health, at, out.totals[block], out.prevalence[at])


@kernel
def _count(
    people: Floats,
    rows: Ints,
    compartments: Ints,
    health: Ints,
    at: slice,
    totals: Floats,
    prevalence: Floats,
) -> None:
    by_health = np.zeros((3, prevalence.size))
    totals[:] = 0.0
    for index, row in enumerate(rows):
        own, into, whole = people[row][at], by_health[health[compartments[index]]], 0.0
        for i in range(own.size):
            into[i] += own[i]
            whole += own[i]
        totals[compartments[index]] += whole
    healthy, infected = by_health[HEALTHY], by_health[INFECTED]
    for i in range(prevalence.size):
        prevalence[i] = infected[i] / max(infected[i] + healthy[i], 1e-300)
