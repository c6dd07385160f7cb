"""When things happen in the course of an infection, counted from the day of infection."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import Flags
from geoepi.models.compartments.course import Course
from geoepi.models.compartments.declaration import after_infection


class Outcome(NamedTuple):
    """The share of infections that come to something, and the mean days that they take."""

    share: float
    days: float


def in_progress(course: Course) -> Flags:
    """The compartments that an infection passes through, whether alive or not, before it ends."""
    later = after_infection(course.declared)
    return np.array(
        [
            name in later and bool(own.days) and not (own.immune or own.infected)
            for name, own in course.declared.items()
        ]
    )


def generation_days(course: Course) -> float:
    """The mean time from an infection to those that it causes, or to its shedding."""
    rate = 1e-5
    now, discounted = (course.exact_exposure_days(each).sum() for each in (0.0, rate))
    return float(np.log(now / discounted) / rate)


def first_entry(course: Course, compartments: Flags) -> Outcome:
    """How many infections reach any of some compartments, and when they first do."""
    before = in_progress(course) & ~compartments
    onward = np.eye(before.sum()) - course.branches[before][:, before]
    reaching = np.linalg.solve(onward, course.branches[before][:, compartments].sum(axis=1))
    start = np.eye(before.size)[course.first_infected, before]
    share = float(start @ reaching)
    days = np.linalg.solve(onward.T, start) @ (course.days[before] * reaching)
    return Outcome(share, float(days / share) if share else 0.0)
