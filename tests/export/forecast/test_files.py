import csv
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from made_up_forecasts import NOTICE, backtest_of, forecast_of, scores_of, zones_of

import geoepi
from geoepi.export.folder.job import MAIN_FILES
from geoepi.export.forecast import files, write_backtest, write_forecast
from geoepi.results.forecast import FLAT, MODEL
from geoepi.results.trends import trend_names
from geoepi.simulate.state_file import read_header

TARGETS = {"cases": "wk inc case", "admissions": "wk inc hosp", "deaths": "wk inc death"}
HUB_LEVELS = (
    "0.01 0.025 0.05 0.1 0.15 0.2 0.25 0.3 0.35 0.4 0.45 0.5 0.55 0.6 0.65 0.7 0.75 0.8 0.85 0.9 "
    "0.95 0.975 0.99"
)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(zones_of(8, names=["=1+1", "Łódź"]), targets=[*TARGETS], notice=NOTICE)


@pytest.fixture(scope="module")
def folder(forecast, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecast")
    write_forecast(forecast, folder, folder)
    return folder


def table(path):
    return pd.read_csv(path, dtype={"id": str, "location": str})


def colours_by_style(folder, layer):
    """For each style, how many of its rules each feature meets, and the rules' labels."""
    found = {}
    with closing(sqlite3.connect(folder / "layers.gpkg")) as database:
        query = "SELECT styleName, styleQML FROM layer_styles WHERE f_table_name = ?"
        for name, text in database.execute(query, [layer]).fetchall():
            rules = [r for r in ElementTree.fromstring(text).iter("rule") if r.get("filter")]
            tests = ", ".join(f"coalesce({rule.get('filter')}, 0)" for rule in rules)
            met = np.array(database.execute(f"SELECT {tests} FROM {layer}").fetchall())
            assert (met.sum(axis=1) == 1).all(), name
            found[name] = [rules[at].get("label") for at in met.argmax(axis=1)]
    return found


def test_the_quantiles_are_in_the_hubverse_format(forecast, folder):
    with (folder / "forecast.csv").open(encoding="ascii", newline="") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header) == (
        "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    )
    ends = ["2026-02-07", "2026-02-14", "2026-02-21", "2026-02-28"]
    expected = [
        ["2026-02-07", TARGETS[target.name], str(week), end, f"0{zone}", "quantile", level, value]
        for target in forecast.targets
        for zone in range(1, 9)
        for week, end in enumerate(ends)
        for level, value in zip(
            HUB_LEVELS.split(), target.quantiles[zone, week].astype(int).astype(str), strict=True
        )
    ]
    assert rows == expected
    region = table(folder / "forecast_region.csv")
    assert set(region["location"]) == {"region"}
    assert region["value"].tolist() == np.ravel([t.quantiles[0] for t in forecast.targets]).tolist()


def test_zones_have_the_same_values_in_every_format(forecast, folder):
    cases, people = forecast.targets[0], forecast.zones["population"].to_numpy()
    expected = {
        "observed_cases": cases.observed[1:, -1],
        "observed_cases_week_before": cases.observed[1:, -2],
        "observed_cases_per_100k": 1e5 * cases.observed[1:, -1] / people,
        "model_rt": forecast.rt[1:, -1, 11],
        "model_rt_q05": forecast.rt[1:, -1, 2],
        "model_rt_q95": forecast.rt[1:, -1, 20],
        "model_chance_growing": forecast.chance_growing[1:],
        "forecast_cases_chance_over_threshold": cases.chance_over_threshold[1:],
        "forecast_cases_week1": cases.quantiles[1:, 0, 11],
        "forecast_cases_week4_per_100k_q95": 1e5 * cases.quantiles[1:, 3, 20] / people,
        "forecast_deaths_week2_q25": forecast.targets[2].quantiles[1:, 1, 6],
    }
    layers = [
        gpd.read_file(folder / name, layer="zones") for name in ("layers.gpkg", "zones.geojson")
    ]
    for zones in (sheet := table(folder / "zones.csv"), *layers):
        assert zones["id"].tolist() == forecast.zones["id"].tolist()
        for name, values in expected.items():
            np.testing.assert_allclose(zones[name], values, atol=1e-6, err_msg=name)
    assert [zones["name"][0] for zones in (sheet, *layers)] == ["'=1+1", "=1+1", "=1+1"]
    others = [name for name in sheet if not name.startswith(("observed_", "model_", "forecast_"))]
    assert others == ["id", "name", "as_of", "population"]


def test_each_zone_has_one_class_in_every_style(folder):
    styles = colours_by_style(folder, "zones")
    trends = ["Rising", "Likely rising", "Unclear", "Likely falling", "Falling", "Too few to tell"]
    assert styles["model_trend_class"][:6] == trends
    assert table(folder / "zones.csv")["model_trend"].str.capitalize()[:6].tolist() == trends
    assert styles["model_rt"][::2] == ["1.05 to 1.2", "0.95 to 1.05", "0.85 to 0.95", "1.05 to 1.2"]
    assert styles["model_chance_growing"][:2] == ["90 to 100%", "75 to 90%"]
    assert styles["observed_cases_per_100k"][6] == "No full report"
    assert "model_trend_class" in (folder / "zones.qml").read_text("utf-8").partition("<symbols")[0]
    assert colours_by_style(folder, "zones_by_date")["forecast_cases"][0] == "No forecast"


def test_a_week_has_either_reports_or_a_forecast(forecast, folder):
    cases, weekly = forecast.targets[0], table(folder / "weekly.csv")
    for place, rows in ((0, table(folder / "weekly_region.csv")), (7, weekly[weekly.id == "07"])):
        assert rows.iloc[11][["first_date", "last_date"]].tolist() == ["2026-01-25", "2026-01-31"]
        np.testing.assert_equal(
            rows["observed_cases"].values, [*cases.observed[place], *[np.nan] * 4]
        )
        coming = [*[np.nan] * 12, *cases.quantiles[place, :, 11]]
        np.testing.assert_equal(rows["forecast_cases"].values, coming)
        np.testing.assert_allclose(rows["model_rt"][:12], forecast.rt[place, :, 11], atol=1e-6)
    assert len(weekly) == 8 * 16


def test_the_layer_by_date_keeps_the_latest_weeks(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_DATED_ROWS", 12)
    forecast = forecast_of(zones_of(2, points=True), past=1100)
    write_forecast(forecast, tmp_path, tmp_path)
    rows = gpd.read_file(tmp_path / "layers.gpkg", layer="zones_by_date").query("id == '02'")
    assert set(rows.geom_type) == {"Point"}
    assert rows["is_forecast"].tolist() == [0, 0, 1, 1, 1, 1]
    assert set((rows["next_date"] - rows["date"]).dt.days) == {7}
    assert str(rows["date"].iloc[2].date()) == "2026-02-01"
    counts = [*forecast.targets[0].observed[2, -2:], *forecast.targets[0].quantiles[2, :, 11]]
    np.testing.assert_allclose(rows["observed_or_forecast_cases_per_100k"], counts)
    assert "model_trend" not in rows
    assert len(table(tmp_path / "weekly.csv")) == 2 * 1104


def test_the_summary_opens_with_the_notice(forecast, folder):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert next(iter(summary.items())) == ("notice", NOTICE)
    assert (summary["as_of"], summary["reference_date"]) == ("2026-01-31", "2026-02-07")
    assert [*summary["zones_by_trend"].values()] == [1, 2, 2, 1, 1, 1]
    assert summary["region"]["observed_cases"] is None
    assert summary["targets"][0]["share_is_learned"] is False
    assert summary["record"][0]["relative_wis"] == pytest.approx(0.6)
    assert len(table(folder / "record.csv")) == len(forecast.record)
    assert geoepi.Scenario.from_file(folder / "scenario.toml").name == "Made-up influenza"
    absent = {name for name in MAIN_FILES["forecast"] if not (folder / name).exists()}
    assert absent == {"map.html", "report.html"}


def test_the_state_names_its_inputs_from_where_it_will_lie(small, tmp_path):
    branch = small.with_settings({"runs": 1, "days": 3, "ranges": {}, "output.state_day": 2})
    forecast = forecast_of(zones_of(2), record=pd.DataFrame())
    forecast.scenario = branch
    forecast.state_file = geoepi.run(branch)._contents.state_file
    home, staging = tmp_path / "home", tmp_path / "deep" / "staging"
    staging.mkdir(parents=True)
    write_forecast(forecast, staging, home)
    staging.rename(home)
    assert read_header(home / "state.nc").scenario.zones.file == branch.zones.file
    assert f'"../../{branch.zones.file.parent.name}/z.gpkg"' in (home / "scenario.toml").read_text()
    assert not (home / "record.csv").exists()


def test_the_observed_columns_name_the_last_week_that_has_reports():
    forecast = forecast_of(zones_of(2), targets=["cases", "deaths"])
    forecast.targets[0].observed[1, -3:] = 7, 8, np.nan
    forecast.targets[0].observed[:, -1] = np.nan
    zone = files.zones_of(forecast).features().iloc[0]
    assert (zone["observed_cases_week_before"], zone["observed_cases"]) == (7, 8)
    assert zone["observed_cases_week_to"] == "2026-01-24"
    assert zone["observed_deaths_week_to"] == zone["as_of"] == "2026-01-31"


def test_any_target_with_enough_counts_gives_a_trend():
    forecast = forecast_of(zones_of(4), targets=["deaths", "cases"])
    deaths, cases = (target.observed for target in forecast.targets)
    deaths[:, -3:], cases[0, -3:] = 0, np.nan
    cases[1:, -3:] = [[3, 3, 3], [3, 3, 4], [np.nan] * 3, [np.nan, 10, np.nan]]
    forecast.chance_growing[:] = [0.9, 1, 0.901, 1, 0.1]
    few = "too few to tell"
    assert trend_names(forecast) == ["likely rising", few, "rising", few, "falling"]


def test_a_backtest_has_its_scores_by_horizon_and_zone(tmp_path):
    zones = zones_of(4)
    scores = scores_of(zones[:3])
    scores.loc[(scores["model"] == MODEL) & (scores["location"] == "02"), "wis"] *= 3
    scores.loc[(scores["model"] == FLAT) & (scores["location"] == "03"), "wis"] = 0
    write_backtest(backtest_of(zones, scores, notice=NOTICE), tmp_path, tmp_path)
    assert table(tmp_path / "scores.csv")["wis"].tolist() == scores["wis"].tolist()
    weeks = table(tmp_path / "scores_by_horizon.csv").query("model == 'geoepi'")
    assert weeks["wis"].tolist() == [10, 20, 30, 40]
    np.testing.assert_allclose(weeks["relative_wis"], 1.5)
    by_zone = table(tmp_path / "scores_by_zone.csv").query("model == 'geoepi'")
    assert by_zone["name"].tolist() == ["District 1", "District 2", "District 3"]
    layer = gpd.read_file(tmp_path / "zones.geojson")
    np.testing.assert_allclose(layer["relative_wis_cases"], [0.6, 1.8, np.nan, np.nan])
    np.testing.assert_allclose(layer["relative_wis_to_trend_cases"], [0.75, 2.25, 0.75, np.nan])
    classes = colours_by_style(tmp_path, "zones")["relative_wis_cases"]
    assert classes == ["0.7 or less", "over 1.5", "No score", "No score"]
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert (summary["notice"], summary["dates"][-1]) == (NOTICE, "2026-01-03")
    assert {n for n in MAIN_FILES["backtest"] if not (tmp_path / n).exists()} == {"report.html"}
