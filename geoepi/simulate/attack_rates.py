"""Infections against residents."""

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats
from geoepi.measures import Measure


def attack(infections: Floats, population: Floats, reinfects: bool) -> dict[Measure, Floats]:
    """The attack rate, or infections per person where people can be infected again.

    An attack rate stops at 1, since births and movement can add to a place's first population.
    """
    each = np.divide(
        infections, population, out=np.full(infections.shape, np.nan), where=population > 0
    )
    if reinfects:
        return {measures.INFECTIONS_PER_PERSON: each}
    return {measures.ATTACK_RATE: np.minimum(each, 1)}
