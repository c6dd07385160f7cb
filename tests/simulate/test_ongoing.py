"""A start from a table carries the epidemic on as it stood."""

import numpy as np
import pandas as pd
import pytest

import geoepi
from geoepi import GeoepiError
from geoepi.results.statistics import statistics_of
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import run_once
from geoepi.simulate.simulation import Member, Simulation

REPORTING = {"reported_share": 0.25, "report_delay_days": 4}


@pytest.fixture
def scenario(tmp_path):
    towns = tmp_path / "towns.csv"
    towns.write_text("name,lon,lat,population\nAlder,20,52,40000000\nBirch,21,52,20000000")

    def build(text, outbreak=None, **tables):
        (tmp_path / "cases.csv").write_text(text)
        place = {} if "region" in tables else {"cities": {"file": towns}}
        outbreak = {"file": tmp_path / "cases.csv"} | (outbreak or {})
        usual = {"start": "2026-01-04", "days": 30, "outbreak": outbreak}
        return geoepi.Scenario(**usual | place | tables)

    return build


def daily(scenario):
    """The whole region's columns, and under `infections` its total."""
    scenario, context = build_context(scenario)
    found = statistics_of(run_once(scenario, context), scenario)
    return {m.name: values[0] for (axis, m), values in found.items() if axis != "week"}


FIXED = {"r0": 1, "latent_days": 10, "infectious_days": 7}
GAMMA = {
    "S": {"infected": "E"},
    "E": {"days": 2.5, "shape": 3, "next": "I"},
    "I": {"days": 7, "shape": 2, "infectiousness": 1, "next": "R"},
    "R": {"immune": True},
}


@pytest.mark.parametrize(
    ("model", "latent_days"),
    [
        (FIXED, 10),
        ({"r0": 1, "compartments": GAMMA}, 2.5),
        ({"r0": 1, "compartments": GAMMA, "reservoir": {"days": 20, "share": 0.5}}, 2.5),
    ],
)
def test_current_cases_at_r_1_stay_as_they_are(scenario, model, latent_days):
    burden = {"reported_share": 1, "report_delay_days": 3}
    found = daily(scenario("zone,cases\nAlder,700", model=model, burden=burden))
    for name, level in (("new_infections", 100), ("reported", 100), ("E", 100 * latent_days)):
        np.testing.assert_allclose(found[name], level, rtol=0.005)
    assert found["I"][0] == pytest.approx(700)
    assert found["infections"] == pytest.approx(
        found["E"][-1] + found["I"][-1] + found["R"][-1], 2e-3
    )


def test_cases_that_are_not_ongoing_have_all_just_become_infectious(scenario):
    found = daily(scenario("zone,cases\nAlder,700", {"ongoing": False}, model=FIXED))
    assert (found["I"][0], found["E"][0], found["new_infections"][0]) == pytest.approx(
        (700, 0, 700)
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"model": {"r0": 1.4}},
        {"model": {"preset": "covid-19", "r0": 1.5}, "ages": {"bands": [0, 60]}},
    ],
)
@pytest.mark.parametrize("later", [False, True])
def test_a_run_started_from_anothers_weekly_reports_follows_it(scenario, tables, later):
    first = scenario("", days=90, burden=REPORTING, **tables)
    truth = daily(first.with_settings({"outbreak": {"place": "Alder", "infected": 50}}))
    weeks = truth["reported"][1:].reshape(-1)[:84].reshape(-1, 7).sum(axis=1)
    dates = pd.date_range("2026-01-11", periods=12, freq="7D")
    text = pd.DataFrame({"date": dates, "zone": "Alder", "cases": weeks}).to_csv(index=False)
    when = {"outbreak.day": 65} if later else {"start": "2026-03-10", "days": 25}
    again = daily(scenario(text, days=90, burden=REPORTING, **tables).with_settings(when))
    for name in ("reported", "new_infections", "E", "I"):
        np.testing.assert_allclose(again[name][-26:], truth[name][65:], rtol=0.1, err_msg=name)
        assert not again[name][:-26].any()
    assert again["infections"] == pytest.approx(truth["infections"], rel=0.1)
    assert again["arrival_day"] == 65 * later


STEADY = "date,cases\n" + "\n".join(
    f"{day:%F},20" for day in pd.date_range("2025-11-01", "2026-01-04")
)
GRID = {"grid": [6, 6], "people_per_cell": 500}


@pytest.mark.parametrize(
    ("tables", "compartment", "days"),
    [
        ({"model": FIXED | {"counts": "binomial"}}, "E", 10),
        ({"model": {"kind": "graph-sis", "recovery": 0.2, "rounding": 0}}, "I", 5),
        ({"model": {"kind": "individuals", "latent_days": 6}, "region": GRID}, "E", 6),
        ({"model": {"kind": "matched-sir", "recovery_rate": 0.125}, "region": GRID}, "I", 8),
        (
            {"model": {"kind": "pushdown", "recovery_rate": 0.1, "rate_days": 1}, "region": GRID},
            "I",
            10.5,
        ),
    ],
)
def test_every_model_holds_a_steady_flow_times_its_stay(scenario, tables, compartment, days):
    """Little's law. The others of the 1,300 cases have moved on."""
    built, context = build_context(scenario(STEADY, {"counts": "daily"}, **tables))
    simulation = Simulation(context, [Member(built)])
    simulation.advance(0)
    state = simulation.state
    assert state.compartment(compartment).sum() == pytest.approx(20 * days, rel=0.06)
    assert state.arrays["daily_new_infections"][0, 0, 0] == pytest.approx(20, abs=1)
    assert state.people.sum() == pytest.approx(context.landscape.space.population.sum())
    if built.model.whole_people:
        assert not (state.compartment(compartment) % 1).any()
    np.testing.assert_allclose(state.arrays["earlier_infections"][0, 0], 20)


def test_reports_on_their_way_do_not_depend_on_where_a_run_stops(scenario):
    start = scenario(STEADY, {"counts": "daily", "day": 5}, burden=REPORTING, days=12)
    built, context = build_context(start.with_settings({"outbreak.2.place": "Birch"}))
    whole, halting = (Simulation(context, [Member(built)]) for _ in range(2))
    whole.advance(12)
    for day in (2, 4, 5, 8, 12):
        halting.advance(day)
        halting.restore(halting.snapshot())
    reported = whole.state.arrays["daily_reported"]
    np.testing.assert_array_equal(reported, halting.state.arrays["daily_reported"])
    assert reported[0, 0, 4] < 5 and reported[0, 0, 5] > 20


def test_any_state_with_earlier_infections_reports_them(scenario):
    burden = REPORTING | {"delay_spread": 0}
    plain = scenario("", burden=burden).with_settings({"outbreak": {"infected": 0}})
    built, context = build_context(plain)
    simulation = Simulation(context, [Member(built)])
    assert "earlier_infections" not in simulation.state.arrays
    state = simulation.snapshot()
    state.arrays["earlier_infections"] = np.zeros((1, 1, 60))
    state.dims["earlier_infections"] = ("place", "days_before")
    state.arrays["earlier_infections"][0, 0, :2] = 40, 80
    simulation.restore(state)
    simulation.advance(4)
    np.testing.assert_allclose(
        simulation.state.arrays["daily_reported"][0, 0, :5], [0, 0, 20, 10, 0]
    )


def test_a_saved_start_goes_on_as_if_it_had_not_stopped(scenario, tmp_path):
    start = scenario(STEADY, {"counts": "daily"}, burden=REPORTING, days=8, output={"state_day": 1})
    first = geoepi.run(start)
    branch = start.with_settings({"start_from": first.save(tmp_path / "saved")})
    pd.testing.assert_frame_equal(geoepi.run(branch).totals, first.totals)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,cases\n2025-06-01,5\n2025-06-02,3", "no report after 2025-06-02"),
        ("date,cases\n2026-06-01,5\n2026-06-02,3", "first date is 2026-06-01"),
        ("zone,cases\nAlder,5\nAlder,3", "several rows for the place on line 3"),
        ("id,date,zone,cases\n1,2026-01-02,Alder,5\n2,2026-01-03,Alder,3", "date_column"),
    ],
)
def test_tables_that_give_no_start_are_refused(scenario, text, message):
    with pytest.raises(GeoepiError, match=message):
        build_context(scenario(text))


def test_one_dated_row_for_each_zone_holds_current_cases(scenario):
    text = "date,zone,cases\n2026-03-01,Alder,7\n2026-03-02,Birch,2\n2026-03-02,Total,9"
    assert daily(scenario(text))["I"][0] == pytest.approx(9)


def test_a_line_list_of_points_starts_where_its_cases_are(scenario):
    rows = [f"{day:%F},21.01,52" for day in pd.date_range("2025-12-01", "2026-01-04").repeat(3)]
    built, context = build_context(scenario("\n".join(["onset,lon,lat", *rows]), model=FIXED))
    simulation = Simulation(context, [Member(built)])
    simulation.advance(0)
    np.testing.assert_allclose(simulation.state.compartment("I")[0].sum(axis=(0, 1)), [0, 21])
