"""The user's own tables of trips, with and without dates."""

import datetime

import numpy as np
import pytest
from making import layer, run

import geoepi
from geoepi import GeoepiError
from geoepi.simulate.context import build_context

START = datetime.date(2026, 1, 5)


@pytest.fixture
def scenario(tmp_path):
    towns = "name,lon,lat,population\nAlder,20,52,400000\nBirch,24,52,200000\n"
    (tmp_path / "towns.csv").write_text(towns)

    def with_table(rows, header="date,origin,destination,flow", added=False, **keys):
        (tmp_path / "flows.csv").write_text("\n".join([header, *rows]))
        table = {"file": tmp_path / "flows.csv"} | keys
        travel = {"mobility": {"kind": "observed"} | table}
        if added:
            travel = {"mobility": {"commuter_share": 0.01, "long_trip_share": 0}, "trips": table}
        return geoepi.Scenario(
            start=START, days=40, cities={"file": tmp_path / "towns.csv"}, **travel
        )

    return with_table


def visitors(scenario, *days):
    """Alder's residents who are in Birch on these days."""
    scenario, context = build_context(scenario)
    people, mobility = np.array([[400_000.0, 0]]), context.mobility(scenario)
    dates = [START + datetime.timedelta(day) for day in days]
    return pytest.approx([mobility.on(date, None).to_sites(people, people)[0, 1] for date in dates])


def daily(flows, first=0):
    days = (START + datetime.timedelta(first + day) for day in range(len(flows)))
    return [f"{day},Alder,Birch,{flow}" for day, flow in zip(days, flows, strict=True)]


def test_seven_dates_of_a_thousand_are_a_thousand_a_day(scenario):
    dated = scenario(daily([1000] * 7))
    assert geoepi.city_graph(dated)["Alder"]["Birch"]["flow"] == pytest.approx(1000)
    found = layer(geoepi.run(dated), "infections")
    plain = geoepi.run(scenario(["Alder,Birch,1000"], "origin,destination,flow"))
    np.testing.assert_allclose(found, layer(plain, "infections"), rtol=1e-9)


def test_each_date_has_its_flows_and_a_weeks_mean_serves_outside_them(scenario):
    flows = [100, 200, 300, 400, 500, 600, 700, 800, 0]
    assert (
        visitors(scenario(daily(flows)[::-1]), -1, 0, 7, 8, 9, 99)
        == [400, 100, 800, 0] + [3300 / 7] * 2
    )


def test_the_epidemic_crosses_only_once_the_flows_begin(scenario):
    result = geoepi.run(
        scenario(daily([0] * 25 + [5000] * 7)).with_settings({"output.every_days": 1})
    )
    in_birch = result.dataset["prevalence"].sel(city="Birch").values
    assert np.flatnonzero(in_birch)[0] == 25


def test_weekly_flows_must_say_what_they_count(scenario):
    rows = ["2026-W02,Alder,Birch,700", "2026-W03,Alder,Birch,1400"]
    with pytest.raises(GeoepiError, match=r'7 days apart. Set per = "period"'):
        geoepi.run(scenario(rows))
    assert visitors(scenario(rows, per="period"), 0, 6, 7, 13) == [100, 100, 200, 200]
    assert visitors(scenario(rows, per="day"), 6, 7) == [700, 1400]


@pytest.mark.parametrize("column", ["year", "Week", "day"])
def test_rows_for_times_that_are_not_dates_are_never_added_up(scenario, column):
    rows = ["1,Alder,Birch,700", "2,Alder,Birch,800"]
    with pytest.raises(GeoepiError, match=f"again for each '{column}'"):
        geoepi.run(scenario(rows, f"{column},origin,destination,flow"))


def test_rows_for_modes_add_up_and_dates_of_record_are_no_series(scenario):
    rows = ["2021-03-21,car,Alder,Birch,700", "2021-03-21,bus,Alder,Birch,300"]
    assert visitors(scenario(rows, "date,mode,origin,destination,flow"), 0) == [1000]
    assert visitors(scenario(["2020-01-01,Alder,Birch,70", "2021-06-01,Birch,Alder,9"]), 0) == [70]


def test_flows_of_other_years_are_warned_of(scenario):
    warnings = geoepi.run(scenario(daily([5, 6], first=-900))).summary["warnings"]
    assert any("have no date in this run" in warning for warning in warnings)


def test_a_table_of_trips_comes_on_top_of_commuting(scenario):
    added = scenario(daily([100, 300]), added=True, stay_days=3)
    assert visitors(added, 0, 1) == [4000 + 300, 4000 + 900]
    assert geoepi.Scenario.from_toml(added.to_toml()).trips[0].stay_days == 3
    with pytest.raises(GeoepiError, match=r"take 1\d\d% of some place's people on 2026-01-06"):
        geoepi.run(scenario(daily([10, 150_000, 10]), added=True, stay_days=3))


@pytest.mark.parametrize(
    ("route", "zones"),
    [("Madrid,Las Palmas de Gran Canaria", None), ("ES-M,Las Palmas", {"builtin": "provinces"})],
)
def test_flights_between_towns_or_provinces_reach_an_island(tmp_path, route, zones):
    (tmp_path / "flights.csv").write_text(f"from,to,passengers\n{route},2000")
    tables = {"days": 150, "region": {"country": "Spain", "cell_km": 30}, "zones": zones}
    tables |= {"mobility": {"long_trip_share": 0}, "trips": {"file": tmp_path / "flights.csv"}}
    tables["landmark"] = {"place": "Las Palmas de Gran Canaria"}
    ban = {"kind": "travel-restriction", "reduction": 1, "trips": "long"}
    flying, grounded = (run(**tables, intervention=b).tables["landmarks"] for b in ([], ban))
    assert flying["onset_day"][0] < 70 and np.isnan(grounded["onset_day"][0])


def test_an_unknown_town_is_named(tmp_path):
    (tmp_path / "flights.csv").write_text("from,to,people\nMadrid,Barcelonna,20")
    with pytest.raises(GeoepiError, match=r"'Barcelonna'.*Did you mean 'Barcelona'"):
        run(region={"country": "Spain", "cell_km": 30}, trips={"file": tmp_path / "flights.csv"})
