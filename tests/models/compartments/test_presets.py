"""The built-in diseases, against theory in continuous time that shares no code with the model."""

import math
import re
import tomllib

import numpy as np
import pytest
from declared import HERE, mixed
from scipy import integrate, optimize

import geoepi
from geoepi.models.compartments.preset import preset_names, preset_text

PEOPLE = 1e9
# Days in which a dozen generations pass.
LONG_ENOUGH = {"cholera": 400, "covid-19": 120, "ebola": 250, "measles": 160, "mpox": 260}
LONG_ENOUGH |= {"pandemic-influenza": 50, "seasonal-influenza": 40}


def table_of(name):
    """A preset in which each value by age is its middle one."""

    def middle(value):
        if isinstance(value, dict) and "ages" in value:
            return value["values"][len(value["values"]) // 2]
        return {k: middle(v) for k, v in value.items()} if isinstance(value, dict) else value

    return middle(tomllib.loads(preset_text(name))["model"])


def onward(own):
    shares = {own["next"]: 1} if isinstance(own["next"], str) else own["next"]
    rest = 1 - sum(share for share in shares.values() if share != "rest")
    return {name: rest if share == "rest" else share for name, share in shares.items()}


def discounted(compartments, name, rate):
    """The Laplace transform of infectiousness from entering a compartment."""
    own = compartments[name]
    if "days" not in own or own.get("immune"):
        return 0.0
    shape = own.get("shape", 1)
    leaving = (1 + rate * own["days"] / shape) ** -shape
    later = sum(share * discounted(compartments, to, rate) for to, share in onward(own).items())
    spent = (1 - leaving) / rate if rate else own["days"]
    return own.get("infectiousness", 0) * spent + leaving * later


def euler_lotka(model):
    water = model.get("reservoir", {"share": 0, "days": 0})

    def offspring(rate):
        routes = 1 - water["share"] + water["share"] / (1 + rate * water["days"])
        days = [discounted(model["compartments"], "E", each) for each in (rate, 0)]
        return model["r0"] * routes * days[0] / days[1]

    return optimize.brentq(lambda rate: offspring(rate) - 1, 1e-6, 5)


def trace(model, days, **tables):
    """A run from so little infection that the susceptible never run short."""
    seed = HERE | {"exposed": 2**-20}
    return mixed(model, days, people=PEOPLE, outbreak=seed, **tables).totals["new_infections"]


@pytest.mark.parametrize("name", preset_names())
def test_growth_is_that_of_euler_and_lotka(name):
    model = table_of(name)
    rate = euler_lotka(model)
    days = min(round(20 / rate), LONG_ENOUGH[name])
    new = trace(model, days)
    half = days // 2
    assert math.log(new[days] / new[half]) / (days - half) == pytest.approx(rate, rel=0.025)


@pytest.mark.parametrize("name", preset_names())
def test_a_case_has_r0_offspring(name):
    """With transmission cut to an R of 0.5, a chain has 1 / (1 - R) cases on average."""
    cut = {"kind": "transmission", "factor": 0.5 / table_of(name)["r0"]}
    new = trace({"preset": name}, LONG_ENOUGH[name], intervention=cut)
    assert 1 - new[0] / new.sum() == pytest.approx(0.5, rel=0.002)


@pytest.mark.parametrize("bands", [[0, 5, 20, 50, 65], [0, 1, 33, 90]])
@pytest.mark.parametrize("name", ["covid-19", "measles", "cholera"])
def test_with_any_bands_each_case_just_replaces_itself_at_one_over_r0(name, bands):
    cut = {"kind": "transmission", "factor": 1 / table_of(name)["r0"]}
    new = trace({"preset": name}, LONG_ENOUGH[name], intervention=cut, ages={"bands": bands})
    assert new.iloc[-1] == pytest.approx(new.iloc[-30], rel=0.002)


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
def test_fatality_does_not_lower_r0(counts):
    model = {"preset": "ebola", "r0": 0.5, "counts": counts}
    seeds = HERE | {"exposed": 200_000}
    summary = mixed(model, 250, people=PEOPLE, outbreak=seeds).summary
    assert 1 - 200_000 / summary["infections"] == pytest.approx(0.5, rel=0.01)
    assert summary["deaths"] / summary["infections"] == pytest.approx(0.708, abs=0.002)


def test_cholera_follows_its_differential_equations():
    direct, water = 1.5 * np.array([0.7, 0.3 / 30]) / (0.25 * 10 + 0.75 * 2 * 0.1)

    def change(_, y):
        s, e1, e2, i, a, r, _, w = y
        infections = s * (direct * (i + 0.1 * a) + water * w) / y[:6].sum()
        return [
            r / 3333 - infections,
            infections - e1 / 0.9,
            (e1 - e2) / 0.9,
            0.25 * e2 / 0.9 - i / 10,
            0.75 * e2 / 0.9 - a / 2,
            0.957 * i / 10 + a / 2 - r / 3333,
            0.043 * i / 10,
            i + 0.1 * a - w / 30,
        ]

    days = np.arange(401)
    start = [1e6 - 100, 0, 0, 100, 0, 0, 0, 0]
    solved = integrate.solve_ivp(change, (0, 400), start, t_eval=days, rtol=1e-9, atol=1e-9).y
    for steps, error in [(None, 0.04), (8, 0.005)]:
        totals = mixed({"preset": "cholera", "steps_per_day": steps}, 400).totals
        for column, row in {"S": 0, "I": 3, "R": 5, "D": 6, "reservoir": 7}.items():
            assert np.abs(totals[column] - solved[row]).max() < error * solved[row].max(), column


@pytest.mark.parametrize("name", preset_names())
def test_a_printed_preset_is_the_preset_and_cites_or_marks_its_values(name, tmp_path):
    text = preset_text(name)
    (tmp_path / "copy.toml").write_text(text, encoding="utf-8")
    named = geoepi.Scenario(model={"preset": name.upper()})
    copy = geoepi.Scenario.from_file(tmp_path / "copy.toml").model
    assert copy == named.model.model_copy(update={"preset": None})
    assert geoepi.Scenario.from_toml(named.to_toml()).model == named.model
    assert re.search("doi:", text) and re.search("[Cc]hosen", text.partition("[model]")[2])


def test_diseases_of_mosquitoes_are_said_not_to_be_covered():
    with pytest.raises(geoepi.GeoepiError, match="mosquitoes"):
        geoepi.Scenario(model={"preset": "Dengue"})


def test_measles_with_nobody_immune_is_warned_of():
    with pytest.warns(geoepi.GeoepiWarning, match="prior_immunity"):
        mixed({"preset": "measles"}, 5)
