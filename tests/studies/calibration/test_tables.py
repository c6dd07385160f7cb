"""Tables in the forms that users bring give back the settings that made them."""

import numpy as np
import pandas as pd
import pytest
from making import write_raster

import geoepi
from geoepi import GeoepiError
from geoepi.scenario.ranges import scenario_of_run
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import Task, run_once
from geoepi.studies.calibration.expected import expected_counts
from geoepi.studies.calibration.observations import read_observations

TOWNS = ["Alder", "Birch", "Cedar"]
FIT = {"fit": {"model.r0": [1.05, 3]}, "evaluations": 40}


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    file = tmp_path_factory.mktemp("towns") / "towns.csv"
    file.write_text("name,lon,lat,population\nAlder,20,52,4e5\nBirch,20.5,52,2e5\nCedar,21,52,1e5")
    tables = {"cities": {"file": file}, "model": {"r0": 1.3}, "outbreak": {"place": "Alder"}}
    return geoepi.Scenario(start="1950-04-09", days=56, **tables)


def by_city(scenario):
    """A run's daily arrays by name, with a row for the region and then each city."""
    scenario, context = build_context(scenario)
    context.landscape = context.landscape.with_cities_as_zones()
    return {measure.name: values for measure, values in run_once(scenario, context).daily.items()}


def weekly(daily):
    """Weeks that end on Sundays, by town."""
    weeks = daily[1:, 1:].reshape(3, -1, 7).sum(axis=2).T
    return pd.DataFrame(
        weeks, pd.date_range("1950-04-16", periods=8, freq="7D", name="date"), TOWNS
    )


@pytest.fixture(scope="module")
def wide(truth):
    return weekly(by_city(truth)["new_infections"])


def long(wide):
    return wide.melt(var_name="town", value_name="cases", ignore_index=False).reset_index()


def whole(wide):
    return wide.sum(axis=1).rename("cases").reset_index()


FORMS = {
    "weekly": (whole, {"counts": "weekly"}),
    "chosen rows": (
        lambda w: pd.concat(
            [whole(w).assign(country="Here"), whole(w * 9).assign(country="There")]
        ),
        {"where": {"country": "Here"}},
    ),
    "by city": (long, {"zone": "town"}),
    "zones across": (pd.DataFrame.reset_index, {}),
    "national total": (lambda w: long(w.assign(PL=w.sum(axis=1))), {}),
    "a late report": (lambda w: whole(w.rename({w.index[4]: w.index[4] + pd.Timedelta("1D")})), {}),
    "two-digit years": (lambda w: whole(w).assign(date=w.index.strftime("%d-%b-%y")), {}),
}


def observed(truth, table, tmp_path, **keys):
    table.to_csv(tmp_path / "cases.csv", index=False, float_format="%.8f")
    return truth.with_settings({"calibration": {"file": tmp_path / "cases.csv"} | FIT | keys})


def observed_and_expected(scenario):
    scenario, context = build_context(scenario)
    tables = read_observations(scenario, scenario.calibration, context.landscape)
    context.landscape = context.landscape.with_cities_as_zones()
    return np.concatenate([t.cases for t in tables]), expected_counts(
        tables, context, Task(scenario)
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_count_is_held_against_its_own_place_and_days(truth, wide, tmp_path, form):
    shape, keys = FORMS[form]
    cases, expected = observed_and_expected(observed(truth, shape(wide), tmp_path, **keys))
    np.testing.assert_allclose(cases, expected, atol=1e-6)
    assert cases.sum() == pytest.approx(wide.to_numpy().sum())
    assert cases.size == (24 if form in ("by city", "zones across") else 8)


def test_weeks_that_are_named_by_their_first_sunday(truth, tmp_path):
    weeks = by_city(truth)["new_infections"][0, :56].reshape(-1, 7).sum(axis=1)
    table = pd.DataFrame(
        {"week_start": pd.date_range("1950-04-09", periods=8, freq="7D"), "n": weeks}
    )
    cases, expected = observed_and_expected(observed(truth, table, tmp_path, date="week_start"))
    np.testing.assert_allclose(cases, expected, atol=1e-6)


@pytest.mark.parametrize("columns", [["record", "date", "zone", "age"], ["date", "zone", "age"]])
def test_a_line_list_is_counted(truth, tmp_path, columns):
    rng = np.random.default_rng(1)
    days = pd.Timestamp(truth.start) + pd.to_timedelta(rng.integers(1, 50, 150), "D")
    table = pd.DataFrame({"record": range(1, 151), "date": days, "zone": rng.choice(TOWNS, 150)})
    table = table.assign(age=rng.integers(0, 90, 150))[columns]
    assert observed_and_expected(observed(truth, table, tmp_path, zone="zone"))[0].sum() == 150


def test_a_backlog_from_before_the_run_is_not_fitted(truth, wide, tmp_path):
    for earlier, counts in ((20, 8), (5000, 7)):
        table = whole(wide).assign(cases=lambda t, more=earlier: t["cases"].cumsum() + more)
        cases, expected = observed_and_expected(
            observed(truth, table, tmp_path, counts="cumulative")
        )
        np.testing.assert_allclose(cases, expected, atol=1e-6)
        assert cases.size == counts


def test_cases_and_deaths_by_age(truth, tmp_path):
    burden = {"reported_share": 0.5, "report_delay_days": 0}
    changes = {"model": {"preset": "covid-19"}, "ages": {"bands": [0, 60]}, "burden": burden}
    scenario = truth.with_settings(changes | {"days": 30})
    ages = geoepi.run(scenario).tables["ages"]
    tables = []
    for measure in ("cases", "deaths"):
        rows = [f"1950-05-09,{age},1" for age in ("0-59", "60+")]
        rows += [f"1950-04-09,{age},0" for age in ("0-59", "60+")]
        (file := tmp_path / f"{measure}.csv").write_text("\n".join([f"date,age,{measure}", *rows]))
        tables.append({"file": file, "measure": measure, "counts": "cumulative"})
    expected = observed_and_expected(
        scenario.with_settings({"observed": tables, "calibration": FIT})
    )[1]
    by_band = expected.reshape(2, 2, 2).sum(axis=2)
    np.testing.assert_allclose(by_band, [0.5 * ages["infections"], ages["deaths"]])


def test_several_tables_are_fitted_at_once(truth, tmp_path):
    burden = {"reported_share": 0.5, "report_delay_days": 3}
    burden |= {"admission_share": 0.1, "admission_delay_days": 6}
    scenario = truth.with_settings({"burden": burden})
    daily = by_city(scenario)
    long(weekly(daily["reported"])).to_csv(tmp_path / "a.csv", index=False, float_format="%.8f")
    whole(weekly(daily["admissions"])).to_csv(tmp_path / "b.csv", index=False, float_format="%.8f")
    tables = [{"file": tmp_path / "a.csv"}, {"file": tmp_path / "b.csv", "measure": "admissions"}]
    bounds = {"model.r0": [1.1, 2], "burden.admission_share": [0.02, 0.3]}
    changes = {"observed": tables, "calibration": {"fit": bounds, "evaluations": 100}}
    fit = geoepi.calibrate(scenario.with_settings(changes), workers=1)
    np.testing.assert_allclose(fit.estimates["estimate"], [1.3, 0.1], rtol=0.02)
    assert fit.counts.groupby("measure")["id"].nunique().to_dict() == {"admissions": 1, "cases": 3}
    assert (fit.save(tmp_path / "fit") / "fit.png").exists()
    with pytest.raises(GeoepiError, match=r"b\.csv counts admissions.*admission_share"):
        observed_and_expected(truth.with_settings({"observed": tables, "calibration": FIT}))


def test_calibrated_runs_take_whole_rows_of_a_joint_sample(truth, wide, tmp_path):
    """More first cases and slower growth fit alike, so separate draws would fit neither."""
    table = whole(wide).assign(cases=lambda t: np.random.default_rng(1).poisson(t["cases"]))
    bounds = {"model.r0": [1.1, 1.6], "outbreak.infected": [5, 50]}
    scenario = observed(truth, table, tmp_path, fit=bounds, evaluations=100, counts="weekly")
    fit = geoepi.calibrate(scenario, workers=1)
    calibrated = geoepi.Scenario.from_file(fit.save(tmp_path / "fit") / "calibrated.toml")
    sample = pd.DataFrame(calibrated.joint_sample)
    assert calibrated.runs == len(sample) == 100
    assert list(sample.iloc[0]) == list(fit.estimates["estimate"])
    assert sample.corr().iloc[0, 1] < -0.9
    widths = sample.quantile(0.95) - sample.quantile(0.05)
    np.testing.assert_allclose(widths, fit.estimates["q95"] - fit.estimates["q05"], rtol=0.15)

    runs = geoepi.run(calibrated.with_settings({"runs": 16}), workers=1).tables["runs"]
    pd.testing.assert_frame_equal(runs[list(bounds)], sample[:16])
    # A sum of Poisson counts is known to within its square root.
    assert runs["infections"].std() == pytest.approx(np.sqrt(table["cases"].sum()), rel=0.4)


def test_a_joint_sample_gives_way_to_a_value_or_a_range():
    sample = {"model": {"r0": [2, 3], "latent_days": [1, 4]}}
    scenario = geoepi.Scenario(joint_sample=sample)
    model = scenario_of_run(geoepi.Scenario.from_toml(scenario.to_toml()), 3).model
    assert (model.r0, model.latent_days) == (3, 4)
    for change in (
        {"model.beta": 0.4},
        {"ranges.model.r0": [1, 2]},
        {"ranges": {"model.r0": [1, 2]}},
    ):
        assert list(scenario.with_settings(change).joint_sample) == ["model.latent_days"]
    with pytest.raises(GeoepiError, match="same length"):
        geoepi.Scenario(joint_sample={"model.r0": [2, 3], "model.noise": [0]})


def test_observed_tables_can_be_set_by_key(tmp_path):
    scenario = geoepi.Scenario().with_settings({"observed.file": tmp_path / "a.csv"})
    scenario = scenario.with_settings({"observed.where.disease": "flu"})
    assert scenario.observed[0].where == {"disease": "flu"}
    assert geoepi.Scenario.from_toml(scenario.to_toml()).observed == scenario.observed


def test_a_model_that_reports_only_the_whole_region_cannot_be_fitted_by_zone(halves, tmp_path):
    region = {"population": write_raster(tmp_path / "few.tif", [[40], [40]], 6, 49.85)}
    scenario = geoepi.Scenario(
        start="2026-01-05",
        days=3,
        region=region | {"aggregate": (1, 1)},
        zones={"file": halves},
        model={"kind": "individuals"},
    )
    table = pd.DataFrame({"date": ["2026-01-06", "2026-01-07"], "North": [1, 2], "South": [0, 1]})
    scenario = observed(scenario, table, tmp_path, fit={"outbreak.infected": [1, 9]})
    with pytest.raises(GeoepiError, match=r"reports cases for the whole region. Add \[burden\]"):
        geoepi.calibrate(scenario, workers=1)
    burden = {"reported_share": 0.5, "report_delay_days": 0}
    cases, expected = observed_and_expected(scenario.with_settings({"burden": burden}))
    assert cases.shape == expected.shape == (4,)
