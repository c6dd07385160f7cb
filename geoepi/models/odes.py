"""The differential equations that the automata are compared with. Rates are per day.

Each function takes the people in each compartment at time 0, and gives a row for each
compartment and a column for each of `times`.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from geoepi.compiled import Floats


def seir(
    start: ArrayLike,
    times: ArrayLike,
    *,
    beta: float,
    onset_rate: float,
    recovery_rate: float,
    birth_rate: float = 0.0,
    death_rate: float = 0.0,
) -> Floats:
    """S, E, I and R, with births and deaths: the counterpart of commuter-seir."""

    def change(people: Floats) -> Sequence[float]:
        s, e, i, r = people
        infections = beta * s * i / people.sum()
        return (
            birth_rate * people.sum() - infections - death_rate * s,
            infections - (onset_rate + death_rate) * e,
            onset_rate * e - (recovery_rate + death_rate) * i,
            recovery_rate * i - death_rate * r,
        )

    return _solve(change, start, times)


def sirs(
    start: ArrayLike,
    times: ArrayLike,
    *,
    beta: float,
    recovery_rate: float,
    waning_rate: float = 0.0,
    vaccination_rate: float = 0.0,
    vaccine_leak: float = 0.0,
) -> Floats:
    """S, I, R and V: the counterpart of matched-sir."""

    def change(people: Floats) -> Sequence[float]:
        s, i, r, v = people
        force = beta * i / people.sum()
        return (
            waning_rate * r - (force + vaccination_rate) * s,
            force * (s + vaccine_leak * v) - recovery_rate * i,
            recovery_rate * i - waning_rate * r,
            vaccination_rate * s - force * vaccine_leak * v,
        )

    return _solve(change, start, times)


def seiajr(
    start: ArrayLike,
    times: ArrayLike,
    *,
    beta: float,
    onset_rate: float,
    symptomatic_share: float,
    recovery_rate: float,
    diagnosis_rate: float,
    diagnosed_recovery_rate: float,
    asymptomatic_infectiousness: float,
    diagnosed_infectiousness: float,
    disease_death_rate: float,
    birth_rate: float,
    death_rate: float,
) -> Floats:
    """S, E, I, A, J, R and the cases reported so far: the counterpart of individuals."""

    def change(people: Floats) -> Sequence[float]:
        s, e, i, a, j, r, _ = people
        alive = people[:-1].sum()
        infectious = i + asymptomatic_infectiousness * a + diagnosed_infectiousness * j
        infections, onsets = beta * s * infectious / alive, onset_rate * e
        return (
            birth_rate * alive - infections - death_rate * s,
            infections - onsets - death_rate * e,
            symptomatic_share * onsets - (diagnosis_rate + recovery_rate + death_rate) * i,
            (1 - symptomatic_share) * onsets - (recovery_rate + death_rate) * a,
            diagnosis_rate * i - (diagnosed_recovery_rate + disease_death_rate + death_rate) * j,
            recovery_rate * (i + a) + diagnosed_recovery_rate * j - death_rate * r,
            diagnosis_rate * i,
        )

    return _solve(change, start, times)


def _solve(change: Callable[[Floats], Sequence[float]], start: ArrayLike, at: ArrayLike) -> Floats:
    # Slow to import, and most runs never need it.
    from scipy.integrate import solve_ivp

    times = np.asarray(at, dtype=np.float64)
    solution = solve_ivp(
        lambda _, people: change(people),
        (0, times[-1]),
        np.asarray(start, dtype=np.float64),
        t_eval=times,
        rtol=1e-8,
        atol=1e-10,
    )
    return np.asarray(np.maximum(solution.y, 0))
