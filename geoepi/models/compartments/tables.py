"""Turn the courses of infection into the arrays that the kernels follow."""

from collections.abc import Sequence

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.models.compartments.course import Course
from geoepi.models.compartments.declaration import infected_of
from geoepi.models.compartments.kernels import Table, Weights
from geoepi.models.state import Stages
from geoepi.models.transfers import shares_in_turn
from geoepi.models.vaccines import Statuses


def most_susceptible(courses: Sequence[Course]) -> Floats:
    """By band. It goes into the force of infection, so most stages need no power of the risk."""
    return np.array([course.susceptibility.max() or 1.0 for course in courses])


def table_of(
    courses: Sequence[Course], stages: Stages, steps: int, statuses: Statuses, rows: Ints
) -> Table:
    declared, counts = courses[0].declared, [*stages.values()]
    size, groups = sum(counts), len(statuses.susceptibility) * len(courses)
    # [group, source, stage]. The sources are each stage's leavers, and then each stage's infected.
    moves = {}
    leave, susceptibility = np.zeros((2, groups, size))
    for status in statuses.in_use:
        for band, course in enumerate(courses):
            group = status * len(courses) + band
            leaving, entry = course.steps(stages, steps, statuses.severity[status])
            infected = [
                entry[course.index(own.infected)] if own.infected else np.zeros(size)
                for own in declared.values()
            ]
            moves[group] = np.vstack([leaving, np.repeat(infected, counts, axis=0)])
            leave[group] = np.minimum(leaving.sum(axis=1), 1)
            relative = course.susceptibility / most_susceptible(courses)[band]
            susceptibility[group] = statuses.susceptibility[status] * np.repeat(relative, counts)
    # A sum of shares may fall a rounding error short of a stay that is sure to end.
    leave[leave > 1 - 1e-12] = 1
    source, target = np.nonzero(np.any([*moves.values()], axis=0))
    share = np.zeros((groups, source.size))
    for group, own in moves.items():
        share[group] = shares_in_turn(own)[source, target]
    alive = np.repeat([own.alive for own in declared.values()], counts)
    return Table(
        groups=np.array([*moves]),
        rows=rows,
        leave=leave,
        susceptibility=susceptibility,
        starts=np.searchsorted(source, np.arange(2 * size + 1)),
        target=np.ascontiguousarray(target),
        kills=alive[source % size] & ~alive[target],
        share=share,
        reentered=np.unique(target[target <= source % size]),
    )


def weights_of(
    courses: Sequence[Course],
    stages: Stages,
    health: dict[str, int],
    sick_ratio: float,
    travel_by_age: Floats,
    sheds: bool,
) -> Weights:
    """`health` has the state's compartments, which other members may have added to."""
    declared = courses[0].declared
    infected = infected_of(declared)
    usual = {
        name: (sick_ratio if name in infected else 1.0) * own.alive
        for name, own in declared.items()
    }
    travels = [
        usual[name] if own.travels is None else own.travels for name, own in declared.items()
    ]
    return Weights(
        np.cumsum([0, *stages.values()]),
        np.array([[*health].index(name) for name in declared]),
        np.array([health[name] for name in declared]),
        np.outer(travel_by_age, travels),
        np.array([course.infectiousness for course in courses], dtype=np.float64),
        np.array([course.shedding * sheds for course in courses], dtype=np.float64),
    )
