import datetime
from dataclasses import replace
from functools import partial

import known_rt
import numpy as np
import pandas as pd
import pytest
import real_forecasts

import geoepi
from geoepi import GeoepiError
from geoepi.errors import collect_remarks
from geoepi.results.forecast import MODEL
from geoepi.studies.forecast.caveats import warn_of_contrary_zones

# The default travel takes half of a small forecast's time. The tests of Rt and of Italy use it.
QUICK = known_rt.QUICK | {"mobility": {"kind": "nearest"}}
AS_OF = "2025-02-16"


@pytest.fixture(scope="module")
def counts():
    """Eight weeks in four zones, to Sunday 2 March 2025."""
    return known_rt.outbreak("covid-19", "waves", 1, zones=4, weeks=8)[:2]


@pytest.fixture
def scenario_with(counts, tmp_path):
    places, daily = counts

    def make(cases=daily, counts=None, **tables):
        scenario = known_rt.scenario_of(tmp_path, "covid-19", places, cases, **QUICK | tables)
        return scenario.with_settings({"observed.counts": counts}) if counts else scenario

    return make


@pytest.fixture(scope="module")
def usual(counts, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecast")
    scenario = known_rt.scenario_of(folder, "covid-19", *counts, **QUICK)
    return scenario, geoepi.forecast(scenario)


def medians(forecast, target="wk inc case"):
    rows = forecast.quantiles.query("output_type_id == 0.5 and target == @target")
    return rows.pivot(index="location", columns="horizon", values="value").to_numpy(float)


def warnings_of(forecast):
    return " ".join(forecast.summary["warnings"])


def test_changing_the_counts_after_the_date_changes_nothing(counts, scenario_with):
    cases = counts[1].assign(cases=counts[1].groupby("zone")["cases"].cumsum())
    scenario_with = partial(scenario_with, counts="cumulative")
    later, found = cases["date"] > AS_OF, []
    corrected = cases.assign(cases=cases["cases"].mask(later, 3))
    unknown = pd.DataFrame({"date": [pd.Timestamp("2025-03-01")], "zone": "Atlantis", "cases": 9})
    for table in (cases, pd.concat([corrected, unknown]), cases[~later]):
        found.append(geoepi.forecast(scenario_with(table), as_of=AS_OF))
    for other in found[1:]:
        pd.testing.assert_frame_equal(found[0].quantiles, other.quantiles)
        pd.testing.assert_frame_equal(found[0].zones, other.zones)
        pd.testing.assert_frame_equal(found[0]._contents.record, other._contents.record)
    assert str(found[0].quantiles["reference_date"].iloc[0]) == "2025-02-23"
    earlier = cases.assign(cases=cases["cases"] + 500 * (cases["date"] >= AS_OF))
    assert (
        medians(geoepi.forecast(scenario_with(earlier), as_of=AS_OF)) != medians(found[0])
    ).any()


def test_a_backtest_makes_each_dates_own_forecast_despite_later_corrections(counts, scenario_with):
    totals = counts[1].groupby("zone")["cases"].cumsum() - 150 * (counts[1]["date"] > "2025-02-10")
    scenario = scenario_with(counts[1].assign(cases=totals), counts="cumulative")
    scores = geoepi.backtest(scenario).scores
    assert scores.groupby("model").size().nunique() == 1
    for date in ("2025-02-09", AS_OF):
        rows = scores[(scores["model"] == MODEL) & (scores["as_of"] == date)]
        then = rows.pivot(index="location", columns="horizon", values="median").to_numpy()
        assert (then == medians(geoepi.forecast(scenario, as_of=date))[:, : then.shape[1]]).all()
    week = counts[1].query("'2025-02-24' <= date").groupby("zone")["cases"].sum()
    last = scores[scores["target_end_date"] == "2025-03-02"]
    assert (last["observed"].to_numpy() == week[last["location"]].to_numpy()).all()


def test_a_backtest_gives_the_same_on_a_cluster(usual):
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    with LocalCluster(**options, dashboard_address=None) as cluster:
        apart = geoepi.backtest(usual[0], since=AS_OF, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(apart.scores, geoepi.backtest(usual[0], since=AS_OF).scores)


def test_intervals_hold_a_known_rt_nine_times_in_ten(tmp_path):
    held = [
        known_rt.coverage(
            tmp_path, preset, "lockdown", 1, model={"preset": preset, "steps_per_day": steps}
        )
        for preset, steps in zip(known_rt.GENERATIONS, (2, 1, 1), strict=True)
    ]
    held = [at_the_time for at_the_time, _ in held]
    assert 0.85 <= np.mean(held) <= 0.95


def test_italy_is_forecast_better_than_by_the_flat_baseline(data):
    period = real_forecasts.TUNED["Italy from 22 March 2020"]._replace(every_weeks=2)
    table = real_forecasts.backtest(data, period, **{"model.steps_per_day": 1}).table
    own = table.set_index("model").loc[MODEL]
    assert own["relative_wis"] <= 0.9 and 0.83 <= own["coverage_90"] <= 0.96


def test_a_scenario_goes_on_from_a_forecast_with_its_uncertainty(usual, tmp_path):
    burden = {"reported_share": 0.3, "report_delay_days": 8.6}
    scenario = usual[0].with_settings({"burden": burden, "runs": 12})
    forecast = geoepi.forecast(scenario)
    folder = forecast.save(tmp_path / "forecast")
    going_on = scenario.with_settings({"start_from": folder, "days": 28})
    action = {"kind": "contact-reduction", "reduction": 0.4}
    compared = geoepi.compare(
        going_on, going_on.with_settings({"intervention": [action]}), workers=1
    )
    averted = compared.table.set_index("measure").loc["infections_averted"]
    assert 0 < 1.5 * averted["q05"] < averted["q95"]
    totals = compared.results[0].totals
    assert totals["date"].iloc[0] == pd.Timestamp("2025-03-02")
    # Most of the first week's reports are of infections that the forecast had already.
    assert totals["reported"][1:8].sum() == pytest.approx(medians(forecast)[:, 0].sum(), rel=0.2)
    other = geoepi.run(going_on.with_settings({"burden.reported_share": 0.1, "runs": 1, "days": 1}))
    assert "line up" in " ".join(other.summary["warnings"])
    again = geoepi.forecast(folder / "scenario.toml")
    pd.testing.assert_frame_equal(again.quantiles, forecast.quantiles)


def test_whole_people_on_a_city_graph_go_on_from_a_forecast(scenario_with, tmp_path):
    changes = {"zones": None, "cities.file": tmp_path / "places.csv", "model.counts": "binomial"}
    scenario = scenario_with().with_settings(changes)
    folder = geoepi.forecast(scenario).save(tmp_path / "forecast")
    result = geoepi.run(scenario.with_settings({"start_from": folder, "days": 7, "runs": 1}))
    assert (result.totals["new_infections"][1:] > 0).all()
    assert not (result.totals[["S", "E", "new_infections"]] % 1).any().any()


def test_missing_reports_are_not_taken_for_a_fall(counts, scenario_with, usual):
    cases = counts[1]
    gone = (cases["zone"] == "Zone 1") & (cases["date"] > "2025-02-26")
    gone |= np.random.default_rng(1).uniform(size=len(cases)) < 0.15
    forecast = geoepi.forecast(scenario_with(cases[~gone]))
    assert medians(forecast)[:, 0] == pytest.approx(medians(usual[1])[:, 0], rel=0.25)


def test_incomplete_last_days_are_left_out_with_a_warning(counts, scenario_with, usual):
    late = counts[1]["date"] > "2025-02-27"
    cases = counts[1].assign(cases=counts[1]["cases"] // np.where(late, 10, 1))
    found = geoepi.forecast(scenario_with(cases))
    assert "after 2025-02-27" in warnings_of(found) and not warnings_of(usual[1])
    believed = geoepi.forecast(scenario_with(cases).with_settings({"forecast.incomplete_days": 0}))
    whole, cut, low = (medians(each)[:, 0].sum() for each in (usual[1], found, believed))
    assert cut == pytest.approx(whole, rel=0.15) and low < 0.8 * whole


def test_a_known_intervention_lowers_the_weeks_after_it(usual):
    action = {"kind": "contact-reduction", "reduction": 0.6, "start_date": "2025-03-03"}
    found = geoepi.forecast(usual[0].with_settings({"intervention": [action]}))
    ratios = medians(found).sum(axis=0) / medians(usual[1]).sum(axis=0)
    assert ratios[0] > 0.8 and ratios[3] < 0.2


def test_an_intervention_that_is_over_is_followed_and_saved(scenario_with, tmp_path):
    dates = {"start_date": "2025-01-20", "end_date": "2025-02-20"}
    scenario = scenario_with(intervention={"kind": "contact-reduction", "reduction": 0.3, **dates})
    forecast = geoepi.forecast(scenario)
    without = geoepi.forecast(scenario.with_settings({"intervention": []}))
    assert medians(forecast)[:, 3].sum() > 1.3 * medians(without)[:, 3].sum()
    pd.testing.assert_frame_equal(geoepi.forecast(forecast.scenario).quantiles, forecast.quantiles)
    going_on = {"start_from": forecast.save(tmp_path / "out"), "days": 3, "runs": 1}
    assert geoepi.run(scenario.with_settings(going_on)).summary["infections"] > 0


def test_deaths_teach_the_share_of_cases_that_are_reported(scenario_with, tmp_path):
    run = scenario_with(
        start="2025-01-06",
        days=90,
        runs=1,
        model=QUICK["model"] | {"r0": 1.25},
        outbreak={"scatter": True, "infected": 3000, "exposed": 1500},
        burden={"reported_share": 0.02, "report_delay_days": 8.6},
    )
    weekly = geoepi.run(run).tables["weekly"].query("id != '' and first_date > '2025-02'")
    drawn = np.random.default_rng(1).poisson(weekly[["reported", "deaths"]])
    weekly[["week", "name"]].assign(cases=drawn[:, 0], deaths=drawn[:, 1]).to_csv(
        file := tmp_path / "both.csv", index=False
    )
    observed = [{"file": file, "measure": name, "cases": name} for name in ("cases", "deaths")]
    forecast = geoepi.forecast(scenario_with(observed=observed, forecast={"members": 200}))
    cases = forecast.summary["targets"][0]
    share = cases["reported_share"]
    assert cases["share_is_learned"] and share["q05"] < 0.02 < share["q95"] < 0.1
    assert medians(forecast, "wk inc death")[:, 0].sum() == pytest.approx(
        drawn[:, 1].reshape(4, -1)[:, -1].sum(), rel=0.4
    )


def test_counts_by_age_add_up_to_the_forecast(counts, scenario_with, usual):
    young = counts[1]["cases"] // 3
    parts = (
        counts[1].assign(age="0-29", cases=young),
        counts[1].assign(age="30+", cases=counts[1]["cases"] - young),
    )
    ages = {"bands": [0, 30], "shares": [0.4, 0.6], "contacts": [[6, 3], [2, 6]]}
    found = geoepi.forecast(scenario_with(pd.concat(parts), ages=ages))
    assert medians(found)[:, 0] == pytest.approx(medians(usual[1])[:, 0], rel=0.25)


def test_monthly_counts_of_the_whole_region_are_followed_with_warnings(scenario_with):
    months = pd.date_range("2024-01-31", periods=8, freq="ME")
    forecast = geoepi.forecast(
        scenario_with(pd.DataFrame({"date": months, "cases": 100 * months.day}))
    )
    assert medians(forecast)[:, 0].sum() == pytest.approx(700, rel=0.3)
    assert "whole region" in warnings_of(forecast) and "several weeks" in warnings_of(forecast)


def test_steady_growth_is_warned_of_with_what_it_would_come_to(counts, scenario_with):
    weeks = pd.DataFrame({"date": pd.date_range("2025-01-05", periods=6, freq="7D")})
    cases = weeks.assign(cases=50 * 2**weeks.index).merge(counts[0]["name"].rename("zone"), "cross")
    assert "about 100,000 in the last" in warnings_of(
        geoepi.forecast(scenario_with(cases, "weekly"))
    )


def test_a_zone_that_is_called_rising_against_its_own_reports_is_warned_of(usual):
    falling, turned = [90, 70, 60, 40, 30, 25], [90, 70, 60, 20, 30, 45]
    target = replace(usual[1]._contents.targets[0], observed=np.array([falling] * 3 + [turned]))
    with collect_remarks(silent=True) as remarks:
        warn_of_contrary_zones(target, np.array([0.9, 0.2, 0.8, 0.9]), ["Ash", "Beech", "Cedar"])
    assert [message.split(",")[0] for message in remarks.warnings] == [
        "Reports have been falling in Beech"
    ]


def test_locations_are_the_codes_that_the_table_uses(counts, tmp_path):
    codes = dict(zip(counts[0]["name"], ["01", "02", "09", "72"], strict=True))
    places = counts[0].assign(id=counts[0]["name"].map(codes))
    cases = counts[1].assign(zone=counts[1]["zone"].map(codes))
    scenario = known_rt.scenario_of(tmp_path, "covid-19", places, cases, **QUICK)
    found = geoepi.forecast(scenario, as_of=datetime.date(2025, 1, 19))
    assert found.quantiles["location"].unique().tolist() == [*codes.values()]
    assert "mostly assumption" in warnings_of(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observed": []}, r"\[observed\]"),
        ({"model": {"kind": "commuter-seir"}}, "set preset"),
        ({"forecast.as_of": "2024-01-01"}, "2024-01-01"),
        ({"intervention": {"kind": "vaccination", "coverage": 0.5}}, "start_from"),
        ({"intervention": {"kind": "isolation", "share": 0.5, "start_day": 3}}, "start_date"),
        ({"intervention": {"kind": "isolation", "share": 0.5}}, "start_date"),
    ],
)
def test_what_cannot_be_forecast_is_refused_with_its_remedy(usual, changes, message):
    with pytest.raises(GeoepiError, match=message):
        geoepi.forecast(usual[0].with_settings(changes))


def test_a_table_given_twice_and_dates_that_cannot_be_scored_are_refused(usual):
    with pytest.raises(GeoepiError, match="same place and day"):
        geoepi.forecast(usual[0].with_settings({"observed": usual[0].observed * 2}))
    with pytest.raises(GeoepiError, match="No forecast can be scored"):
        geoepi.backtest(usual[0], since="2025-03-02")
    with pytest.raises(GeoepiError, match="since: "):
        geoepi.backtest(usual[0], since="soon")
