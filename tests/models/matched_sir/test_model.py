import warnings

import numpy as np
import pytest
from driving import counts, infections, series, started

from geoepi.errors import GeoepiError, GeoepiWarning
from geoepi.models import odes
from geoepi.models.base import Change
from geoepi.models.controls import Controls
from geoepi.models.matched_sir import kernels
from geoepi.models.matched_sir.settings import MatchedSir

RATES = {"beta": 0.5, "recovery_rate": 0.1, "waning_rate": 0.02, "vaccination_rate": 0.002}
GRID = np.ones((200, 200))


def gap(model, exact, **controls):
    """The largest gap from a solution of the ODE, as a share of the people."""
    gaps = []
    for day in range(1, exact.shape[1]):
        model.step(day, Controls(**controls))
        totals = counts(model).sum(axis=1)
        gaps.append(np.abs(totals - exact[: totals.size, day]).max() / totals.sum())
        assert series(model)["ode_error"] == pytest.approx(gaps[-1], abs=1e-6)
    return max(gaps)


def solved(start=(39_600, 400, 0, 0), **changes):
    return odes.sirs(start, np.arange(71), **RATES | changes)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_stays_within_one_percent_of_the_ode(seed):
    model = started(MatchedSir(**RATES), GRID, 400, seed)
    assert gap(model, solved()) < 0.01
    with warnings.catch_warnings(action="error"):
        assert model.finish()["saturated_steps"] == 0


def test_a_whole_day_step_errs_as_a_plain_implementation_does():
    start, middle = (
        gap(started(MatchedSir(**RATES, steps_per_day=1, match_at=at), GRID, 400), solved())
        for at in ("start", "middle")
    )
    assert start == pytest.approx(0.043, abs=0.006)
    assert middle < 0.7 * start


def test_it_warns_when_it_saturates():
    model = started(MatchedSir(beta=2, steps_per_day=1), GRID, {20_100: 1})
    infections(model, 12)
    assert series(model)["q"] == 1
    with pytest.warns(GeoepiWarning, match="saturated in .* steps.*scatter"):
        assert model.finish()["saturated_steps"] > 0


def test_q_is_the_root_of_the_polynomial():
    exposed = np.array([900, 40, 25, 0, 7, 0, 0, 1, 3.0])
    wanted = sum(people * (1 - 0.7**m) for m, people in enumerate(exposed))
    assert kernels.solve_q(exposed, wanted) == pytest.approx(0.3, abs=1e-12)


@pytest.mark.parametrize(
    ("first", "reached"), [(0, [1, 5, 6]), (9, [3, 4, 8, 13, 14]), (6, [0, 1, 2, 5, 7, 10, 11, 12])]
)
def test_only_moore_neighbours_are_infected_and_edges_do_not_wrap(first, reached):
    model = started(MatchedSir(beta=100, steps_per_day=1), np.ones((4, 5)), {first: 1})
    assert list(np.flatnonzero(infections(model, 1))) == reached


@pytest.mark.parametrize("control", ["season", "contact", "infectiousness"])
def test_halving_transmission_is_halving_beta(control):
    half = 0.5 if control == "season" else np.full(GRID.size, 0.5)
    model = started(MatchedSir(**RATES | {"beta": 1}), GRID, 400)
    assert gap(model, solved(), **{control: half}) < 0.01


@pytest.mark.parametrize("leak", [0, 0.4])
def test_the_ode_takes_the_same_vaccination(leak):
    model = started(MatchedSir(**RATES), GRID, 400, vaccine_leak=leak)
    model.immunise(np.full(GRID.size, 0.25), Change("S", "V"), 0, 1)
    assert gap(model, solved((29_700, 400, 0, 9900), vaccine_leak=leak)) < 0.01


def test_nobody_can_be_exposed():
    with pytest.raises(GeoepiError, match="no latent stage"):
        started(MatchedSir(), [[9]], 0).infect(np.array([0]), np.array([1.0]), latent=True)
