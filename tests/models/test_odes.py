import numpy as np
import pytest
from scipy.optimize import brentq

from geoepi.models import odes
from geoepi.models.individuals.settings import Individuals


def final_size(r0):
    return brentq(lambda share: 1 - np.exp(-r0 * share) - share, 1e-6, 1)


def test_closed_epidemics_end_at_the_final_size():
    seir = odes.seir([1e6, 0, 1, 0], [900], beta=0.6, onset_rate=0.5, recovery_rate=0.25)
    sir = odes.sirs([1e6, 1, 0, 0], [900], beta=0.6, recovery_rate=0.25)
    assert [seir[3, 0], sir[2, 0]] == pytest.approx([1e6 * final_size(2.4)] * 2, rel=1e-5)


def test_births_hold_susceptibles_at_one_over_r0():
    rates = {"beta": 0.6, "onset_rate": 0.5, "recovery_rate": 0.25}
    end = odes.seir([990, 0, 10, 0], [5000], birth_rate=0.01, death_rate=0.01, **rates)[:, 0]
    r0 = 0.5 / 0.51 * 0.6 / 0.26
    assert [end[0], end.sum()] == pytest.approx([1000 / r0, 1000], rel=1e-6)


def test_waning_gives_the_endemic_level():
    end = odes.sirs([990, 10, 0, 0], [3000], beta=0.5, recovery_rate=0.1, waning_rate=0.02)[:, 0]
    assert end == pytest.approx([200, 800 / 6, 800 * 5 / 6, 0], rel=1e-6)


def test_vaccination_alone_is_exponential():
    end = odes.sirs([1000, 0, 0, 0], [50], beta=0.5, recovery_rate=0.1, vaccination_rate=0.01)
    assert end[3, 0] == pytest.approx(1000 * (1 - np.exp(-0.5)), rel=1e-6)


def test_genevas_first_wave():
    reported = Individuals().ode(174_673, 207, 136, 72)[-1]
    assert (round(reported[-1]), np.diff(reported).argmax() + 1) == (6163, 25)
    without_diagnosed = Individuals(diagnosed_infectiousness=0).ode(174_673, 207, 136, 72)
    assert without_diagnosed[-1, -1] == pytest.approx(1624, abs=1)


def test_r0_of_individuals_gives_its_final_size():
    closed = {"birth_rate": 0, "death_rate": 0, "disease_death_rate": 0}
    model = Individuals(
        r0=2, asymptomatic_infectiousness=0.3, diagnosed_infectiousness=0.5, **closed
    )
    assert model.ode(1e6, 1, 0, 600)[5, -1] == pytest.approx(1e6 * final_size(2), rel=1e-5)
