"""Estimate contacts by setting from a pyramid alone.

Each rule says how many people somebody of one age meets, and how likely each other age is to be
among them. Rates are contacts a day, and ages are in years.
"""

import numpy as np

from geoepi.compiled import Floats
from geoepi.space.ages.pyramid import Pyramid

NOTICE = (
    "Contacts between age groups are an estimate from the age pyramid, and were not measured. "
    "Give ages.contacts for better ones."
)

GENERATION_YEARS = 29
# Everybody at home counts, so parents stand for a child's whole older generation, and so on.
PARTNER, SIBLINGS, PARENTS, GRANDPARENTS = 1.2, 10.0, 2.7, 0.9
CLASSMATES, TEACHERS = 5.0, 0.5
COLLEAGUES = 3.0
FRIENDS, STRANGERS = 2.0, 3.5


def estimate_contacts(pyramid: Pyramid) -> dict[str, Floats]:
    """A reciprocal matrix for each of home, school, work and other."""
    age, people = pyramid.ages, pyramid.people
    everybody = np.ones(age.size)

    def during(ages: list[float], levels: list[float]) -> Floats:
        return np.asarray(np.interp(age, ages, levels))

    def meet(rate: Floats, whom: Floats, older: float = 0, spread: float = np.inf) -> Floats:
        """Contacts with those of `whom` who are about so many years older."""
        gap = (age - age[:, None] - older) / spread
        chances = people * whom * np.exp(-(gap**2) / 2)
        return np.asarray(rate[:, None] * chances / (chances.sum(axis=1, keepdims=True) + 1e-12))

    child = during([17, 30, 60, 70], [1, 0.15, 0.1, 0])
    pupil = during([2, 6, 16, 23], [0, 1, 1, 0])
    worker = during([15, 24, 52, 68], [0, 1, 1, 0])
    out = during([0, 15, 25, 55, 85], [0.6, 1.3, 1.1, 0.9, 0.3])
    # Where children are many, each has more brothers and sisters.
    siblings = SIBLINGS * people[age < 15].sum()
    # A meeting that one side alone counts is doubled, since the mean of both sides is taken.
    sliced = {
        "home": meet(PARTNER * (1 - child), 1 - child, spread=4)
        + meet(siblings * child, child, spread=6)
        + meet(2 * PARENTS * child, everybody, GENERATION_YEARS, 7)
        + meet(2 * GRANDPARENTS * child * (age < 30), everybody, 2 * GENERATION_YEARS, 10),
        "school": meet(CLASSMATES * pupil, pupil, spread=2) + meet(2 * TEACHERS * pupil, worker),
        "work": meet(COLLEAGUES * worker, worker, spread=20),
        "other": meet(FRIENDS * out, out, spread=4) + meet(STRANGERS * out, out),
    }
    return {name: pyramid.in_bands(each, reciprocal=True) for name, each in sliced.items()}
