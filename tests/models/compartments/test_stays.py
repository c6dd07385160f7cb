import math

import numpy as np
import pytest
from declared import HERE, mixed, seir

from geoepi.models.compartments.stays import stay_of


def moments(stay):
    """The mean and variance of the steps in a stay, from following people through it."""
    people = np.zeros(len(stay.leave))
    people[0], mean, square, step = stay.stays, 0.0, 0.0, 0
    while people.sum() > 1e-13:
        step += 1
        leaving = people * stay.leave
        going_on = leaving * stay.onward
        gone = (leaving - going_on).sum()
        mean, square = mean + step * gone, square + step**2 * gone
        people -= leaving
        people[1:] += going_on[:-1]
    return mean, square - mean**2


@pytest.mark.parametrize("infectious", [False, True])
@pytest.mark.parametrize("shape", [0.4, 1, 1.5, 2, 2.5, 7, 20, math.inf])
@pytest.mark.parametrize("steps", [0.3, 1, 1.7, 2, 5.2, 17.4, 60])
def test_a_stay_keeps_its_mean(steps, shape, infectious):
    mean, variance = moments(stay_of(steps, shape, infectious))
    assert mean == pytest.approx(steps, rel=1e-9)
    if steps == 60 and not infectious:
        assert variance == pytest.approx(steps**2 / shape, rel=0.03, abs=1e-6)


@pytest.mark.parametrize("shape", [None, 2.5, "fixed"])
def test_periods_need_not_be_whole_days(shape):
    model = seir(5.2, 2.9, shape, r0=0, steps_per_day=1)
    totals = mixed(model, 300, outbreak=HERE | {"exposed": 1000}).totals
    assert [totals["E"].sum(), totals["I"].sum()] == pytest.approx([5200, 2900], rel=1e-9)
