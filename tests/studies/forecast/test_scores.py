import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geoepi.results.forecast import LEVELS, MEDIAN
from geoepi.studies.forecast.scores import flat_baseline, trend_baseline, weighted_interval_score


def test_wis_matches_the_reference_values(data):
    table = pd.read_csv(data.parent / "expected/wis.csv")
    quantiles = stats.norm.ppf(LEVELS, *table[["normal_mean", "normal_sd"]].to_numpy().T[..., None])
    found = weighted_interval_score(quantiles, table["observed"].to_numpy())
    assert found == pytest.approx(table["wis_23_quantiles"].to_numpy(), rel=1e-12)


def test_the_flat_baseline_is_a_random_walk_from_the_last_count():
    rng = np.random.default_rng(1)
    walk = 1e4 + rng.normal(0, 10, 5000).cumsum()
    found = flat_baseline(np.array([walk, [*walk[:-3], *[np.nan] * 3], walk * np.nan]), 4, rng)
    assert (found[0, :, MEDIAN] == walk[-1]).all() and (found[1, :, MEDIAN] == walk[-4]).all()
    widths = (found[:2, :, -3] - found[:2, :, 2]) / (2 * stats.norm.ppf(0.95) * 10)
    assert widths == pytest.approx(np.sqrt([[1, 2, 3, 4], [4, 5, 6, 7]]), rel=0.08)
    assert np.isnan(found[2]).all()
    assert flat_baseline(np.array([[50.0, 0, 40, 1]]), 2, rng).min() == 0


def test_the_flat_baseline_scores_about_as_the_hubs_own(data):
    """The hub's saw earlier versions of the counts, so the two cannot be equal."""
    folder, rng = data / "observed/flusight_us", np.random.default_rng(1)
    counts = pd.read_csv(folder / "cases.csv").pivot(index="zone", columns="date", values="cases")
    hub = pd.read_csv(folder / "hub_wis.csv")
    dates, ours = sorted(set(hub["reference_date"]))[2:-4:5], 0
    for at in map(counts.columns.get_loc, dates):
        quantiles = flat_baseline(counts.to_numpy()[:, :at], 4, rng)
        ours += np.nansum(weighted_interval_score(quantiles, counts.to_numpy()[:, at : at + 4]))
    theirs = hub[hub["reference_date"].isin(dates)]["FluSight-baseline"].sum()
    assert ours / theirs == pytest.approx(1, abs=0.15)


def test_the_trend_baseline_follows_growth_and_beats_the_flat_one_on_it():
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.outer([100, 300, 20], 1.25 ** np.arange(14))).astype(float)
    past, later = counts[:, :10], counts[:, 10:]
    trend = trend_baseline(past, 4)
    assert trend[1, 0, MEDIAN] / past[1, -1] == pytest.approx(1.25**0.6, rel=0.03)
    assert (np.diff(trend, axis=2) >= 0).all()
    scores = [
        weighted_interval_score(q, later).mean() for q in (trend, flat_baseline(past, 4, rng))
    ]
    assert scores[0] < 0.8 * scores[1]
