import numpy as np
import pandas as pd
import pytest
from making import layer, write_shapes
from scipy import stats
from shapely import box

import geoepi
from geoepi import GeoepiError
from geoepi.space.landscape import build_landscape
from geoepi.space.settings import RegionSettings
from geoepi.studies.calibration.likelihood import BACKGROUND, negative_log_likelihood
from geoepi.studies.calibration.observations import read_observations

TRUTH = geoepi.Scenario(
    start="2026-01-05",
    days=70,
    region={"country": "Luxembourg", "cell_km": 10},
    model={"beta": 0.55},
    intervention={
        "kind": "contact-reduction",
        "name": "lockdown",
        "reduction": 0.6,
        "start_day": 35,
    },
    burden={"reported_share": 0.3, "report_delay_days": 3},
)


def noisy(mean, seed):
    return np.random.default_rng(seed).negative_binomial(30, 30 / (30 + mean))


def fit(scenario, table, tmp_path, **calibration):
    table.to_csv(tmp_path / "cases.csv", index=False)
    settings = {"file": tmp_path / "cases.csv", "evaluations": 150} | calibration
    wrong = {"model.beta": 0.3, "intervention.reduction": 0.1, "calibration": settings}
    return geoepi.calibrate(scenario.with_settings(wrong), workers=1)


BOTH = {"model.beta": [0.2, 1.0], "intervention.lockdown.reduction": [0, 1]}


def test_beta_and_a_lockdown_are_recovered_and_ready_to_run(tmp_path):
    totals = geoepi.run(TRUTH).totals
    table = pd.DataFrame({"date": totals["date"], "cases": totals["reported"].round()})
    found = fit(TRUTH, table.drop(index=[10, 11, 40]), tmp_path, fit=BOTH)
    for row, truth in zip(found.estimates.itertuples(), (0.55, 0.6), strict=True):
        assert row.estimate == pytest.approx(truth, abs=0.001)
        assert row.q05 < truth < row.q95 and row.q95 - row.q05 < 0.05
    assert found.summary["r_squared"] > 0.999

    folder = found.save(tmp_path / "fit")
    best = geoepi.Scenario.from_file(folder / "calibrated.toml").with_settings({"runs": 1})
    again = geoepi.run(best).totals.drop(index=[10, 11, 40])
    np.testing.assert_allclose(
        again["reported"], pd.read_csv(folder / "fit.csv")["fitted"], rtol=1e-5, atol=1e-6
    )
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_random_model_is_fitted_to_cumulative_counts_by_zone(tmp_path):
    halves = [box(5.5, 49, 7, 49.75), box(5.5, 49.75, 7, 50.5)]
    zones = {"file": write_shapes(tmp_path / "zones.gpkg", halves, name=["South", "North"])}
    scenario = TRUTH.with_settings(
        {"zones": zones, "model.counts": "binomial", "intervention.reduction": 0.1}
    )
    result = geoepi.run(scenario.with_settings({"random_seed": 99}))
    so_far = noisy(layer(result, "zone_reported"), 2).cumsum(axis=1)
    table = pd.DataFrame(so_far.T, result.totals["date"], ["South", "North"]).melt(
        ignore_index=False
    )
    columns = {"zone": "variable", "cases": "value", "counts": "cumulative", "evaluations": 40}
    found = fit(scenario, table.reset_index(), tmp_path, fit={"model.beta": [0.3, 0.9]}, **columns)
    row = found.estimates.iloc[0]
    assert row["q05"] < 0.55 < row["q95"] and row["q95"] - row["q05"] < 0.1


GRID = build_landscape(RegionSettings(grid=(1, 1)), None, None)


def observed(tmp_path, rows, **calibration):
    (tmp_path / "cases.csv").write_text("date,cases\n" + "\n".join(rows))
    settings = {"file": tmp_path / "cases.csv", "fit": {"model.beta": [0, 1]}} | calibration
    scenario = TRUTH.with_settings({"calibration": settings})
    (found,) = read_observations(scenario, scenario.calibration, GRID)
    return list(zip(found.first_day, found.last_day, found.cases, strict=True))


def test_gaps_and_corrections_become_spans_of_days(tmp_path):
    rows = ["2026-01-06,5", "2026-01-07,12", "2026-01-08,", "2026-01-09,10", "2026-01-10,30"]
    assert observed(tmp_path, rows, counts="cumulative") == [
        (0, 1, 5),
        (2, 2, 5),
        (3, 4, 0),
        (5, 5, 20),
    ]
    rows = ["2026-01-06,5", "2026-01-07,2", "2026-01-09,-3", "2026-01-10,8"]
    assert observed(tmp_path, rows) == [(1, 1, 4), (2, 2, 0), (4, 4, 0), (5, 5, 8)]
    assert observed(tmp_path, rows, until="2026-01-07") == [(1, 1, 5), (2, 2, 2)]


@pytest.mark.parametrize("gap", [["2026-01-07,"], []])
def test_a_date_that_lacks_one_regions_row_is_no_correction(tmp_path, gap):
    rows = [
        "2026-01-06,100",
        "2026-01-06,10",
        *gap,
        "2026-01-07,20",
        "2026-01-08,300",
        "2026-01-08,30",
    ]
    assert observed(tmp_path, rows, counts="cumulative") == [(0, 1, 110), (2, 3, 220)]


@pytest.mark.parametrize("weeks", [("2026-W02", "2026-W04"), ("2026-01-05", "2026-01-19")])
def test_weeks_are_given_by_number_or_first_day(tmp_path, weeks):
    rows = [f"{weeks[0]},5", f"{weeks[1]},9"]
    assert observed(tmp_path, rows, counts="weekly") == [(0, 6, 5), (14, 20, 9)]


def test_counts_that_do_not_look_daily_are_not_taken_for_it_unasked(tmp_path):
    weeks = observed(tmp_path, ["2026-01-11,5", "2026-01-18,9", "2026-02-01,4"])
    assert weeks == [(0, 6, 5), (7, 13, 9), (21, 27, 4)]
    rising = [f"2026-01-{day:02d},{day * 3}" for day in range(6, 30)]
    with pytest.raises(GeoepiError, match=r'never fall.*"cumulative"'):
        observed(tmp_path, rising)
    assert len(observed(tmp_path, rising, counts="daily")) == 24


def test_counts_from_another_time_are_refused(tmp_path):
    with pytest.raises(GeoepiError, match="too few cases in the 70 days from 2026-01-05"):
        observed(tmp_path, ["2020-03-01,5", "2020-03-02,9"])


def test_the_likelihoods_are_scipys():
    mean = np.linspace(1, 300, 400)
    cases = noisy(mean, 3)
    least, size = negative_log_likelihood(cases, mean - BACKGROUND, poisson=False)
    assert least == pytest.approx(-stats.nbinom.logpmf(cases, size, size / (size + mean)).sum())
    assert size == pytest.approx(30, rel=0.2)
    assert negative_log_likelihood(cases, mean - BACKGROUND, poisson=True)[0] == pytest.approx(
        -stats.poisson.logpmf(cases, mean).sum()
    )
