"""Measles before vaccination, against the weekly reports of England and Wales."""

import pytest
from real_measles import main_period, reported, share_faded, simulated


def test_london_has_an_epidemic_every_other_year(data):
    weekly = simulated(data, "London", counts="continuous")
    assert main_period(reported(data, "London")) == pytest.approx(2, abs=0.05)
    assert main_period(weekly) == pytest.approx(2, abs=0.1)
    assert weekly.max() > 20 * weekly["1951":].quantile(0.1) > 20


def test_in_a_small_town_it_dies_out_between_epidemics(data):
    weekly = simulated(data, "Consett")
    assert share_faded(reported(data, "Consett")) > 0.2
    assert 0.2 < share_faded(weekly) < 0.9
    assert weekly.max() > 50
