"""Vaccination as a status, against arithmetic and the final size equation."""

import numpy as np
import pytest
from declared import HERE, mixed, seir
from scipy import optimize

import geoepi

AGES = {"bands": [0, 20, 65], "shares": [0.3, 0.5, 0.2], "contacts": [[3, 5, 2]] * 3}
DOSE = {"kind": "vaccination", "efficacy": 1}
TRACE = HERE | {"infected": 1e-9}


def unprotected(campaigns, day, model=None, **tables):
    """The share, by age, whom an epidemic that reaches everybody at once infects after `day`."""
    wave = {"kind": "transmission", "factor": 0, "end_day": day}
    result = mixed(
        model or seir(0.01, 1, "fixed", r0=500, steps_per_day=4),
        day + 3,
        outbreak=HERE | {"infected": 1, "day": day},
        intervention=[*campaigns, wave],
        **{"ages": AGES, "prior_immunity": 1e-12} | tables,
    )
    return result.tables["ages"]["attack_rate"].to_numpy(), result.totals["doses"]


def test_independent_campaigns_reach_some_people_twice():
    campaigns = [DOSE | {"coverage": 0.6, "start_day": day} for day in (1, 30)]
    left, doses = unprotected([each | {"independent": True} for each in campaigns], 40)
    np.testing.assert_allclose(left, 0.16, atol=1e-5)
    assert doses.sum() == pytest.approx(1.2e6)
    _, doses = unprotected([*campaigns[:1], campaigns[1] | {"coverage": 0.5}], 40)
    assert doses.sum() == pytest.approx(1e6)


def test_an_independent_dose_gives_a_second_chance_where_the_first_failed():
    each = DOSE | {"coverage": 0.6, "efficacy": 0.9, "independent": True}
    campaigns = [each | {"start_day": first, "duration_days": 7} for first in (1, 20)]
    np.testing.assert_allclose(unprotected(campaigns, 40)[0], (1 - 0.54) ** 2, atol=1e-5)


def test_ages_are_served_in_order_up_to_their_uptake():
    campaign = DOSE | {"doses_per_day": 10_000, "ages": ["65+", "0-19"], "uptake": 0.8}
    left, doses = unprotected([campaign | {"start_day": 1, "end_day": 22}], 30)
    np.testing.assert_allclose(left, [1 - 60_000 / 300_000, 1, 0.2], atol=1e-5)
    left, doses = unprotected([campaign], 60)
    np.testing.assert_allclose(left, [0.2, 1, 0.2], atol=1e-5)
    assert doses.sum() == pytest.approx(400_000)


def test_coverage_may_differ_by_age():
    left, _ = unprotected([DOSE | {"coverage": [0.9, 0, 0.5], "duration_days": 9}], 12)
    np.testing.assert_allclose(left, [0.1, 1, 0.5], atol=1e-5)


def test_a_second_dose_brings_the_efficacy_of_both():
    first = DOSE | {"coverage": 0.8, "efficacy": 0.85}
    second = DOSE | {"coverage": 0.5, "efficacy": 0.97, "dose": 2, "start_day": 5}
    left, doses = unprotected([first, second], 10)
    np.testing.assert_allclose(left, 0.2 + 0.3 * 0.15 + 0.5 * 0.03, atol=1e-5)
    assert doses.sum() == pytest.approx(1.3e6)


def test_protection_comes_after_its_delay_and_wanes():
    campaign = DOSE | {"coverage": 1, "start_day": 1}
    assert unprotected([campaign | {"delay_days": 14}], 14)[0][0] == pytest.approx(
        1 / np.e, abs=0.04
    )
    waned = unprotected([campaign | {"immunity_days": 200}], 200)[0][0]
    assert waned == pytest.approx(1 - 1 / np.e, abs=0.005)


def test_routine_doses_go_to_the_newborn_alone():
    campaign = DOSE | {"coverage": 0.9, "routine": True}
    result = mixed(seir(r0=0, birth_rate=1e-4), 100, ages=AGES, intervention=campaign)
    totals = result.totals
    np.testing.assert_allclose(totals["doses"], 0.9 * totals["births"])
    assert totals["vaccinated"].iloc[-1] == pytest.approx(0.9 * totals["births"].sum())


@pytest.mark.parametrize("leaky", [False, True])
def test_final_sizes_are_those_of_theory(leaky):
    def infected(z):
        risk = 1 - np.exp(-3 * z)
        return 0.5 * risk + 0.5 * (1 - np.exp(-3 * 0.4 * z) if leaky else 0.4 * risk)

    campaign = DOSE | {"coverage": 0.5, "efficacy": 0.6, "leaky": leaky}
    summary = mixed(seir(r0=3, steps_per_day=1), infected=1, intervention=campaign).summary
    final = optimize.brentq(lambda z: z - infected(z), 0.1, 1)
    assert summary["attack_rate"] == pytest.approx(final, abs=1e-5)
    assert summary["r_effective"] == pytest.approx(3 * 0.7, rel=1e-5)


def test_protection_against_severe_illness_acts_once():
    campaign = DOSE | {"coverage": 1, "efficacy": 0, "severe_efficacy": 0.8}
    tables = {"infected": 1, "ages": AGES, "days": 150}
    without = mixed({"preset": "covid-19"}, **tables).summary
    given = mixed({"preset": "covid-19"}, intervention=campaign, **tables).summary
    assert given["infections"] == pytest.approx(without["infections"], rel=0.005)
    assert given["deaths"] == pytest.approx(0.2 * without["deaths"], rel=0.01)


@pytest.mark.parametrize(
    "campaign, cause",
    [
        ({"ages": "60+"}, "'60\\+' must be whole bands of .ages., which are 0-19, 20-64, 65"),
        ({"ages": ["20+", "65+"]}, "overlap"),
        ({"routine": True}, "set model.birth_rate"),
        ({"dose": 2}, "add a campaign of first ones"),
        ({"coverage": [90, 80, 70]}, "0.4 for 40%"),
    ],
)
def test_a_senseless_campaign_is_refused(campaign, cause):
    with pytest.raises(geoepi.GeoepiError, match=cause):
        geoepi.Scenario(model=seir(), ages=AGES, intervention=DOSE | {"coverage": 0.5} | campaign)
