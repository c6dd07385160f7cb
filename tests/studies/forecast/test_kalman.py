import numpy as np
import pytest

from geoepi.studies.forecast.dispersion import Dispersion
from geoepi.studies.forecast.kalman import KalmanUpdate, standard_normal


def test_large_counts_in_many_zones_give_the_normal_posterior():
    rng, zones, members = np.random.default_rng(1), 30, 20_000
    shared, own = 0.3 * standard_normal(rng, members), 0.2 * standard_normal(rng, members, zones)
    logs = np.tile([0.25, 0.1, 0.3, 0.15, np.nan, 0.2], 5)
    expected = 1e6 * np.exp(shared[:, None] + own)
    update = KalmanUpdate(1e6 * np.exp(logs), expected, shared[None], Dispersion(0.01, 0), rng)
    shared, own = shared + update.of_nation(shared), own + update.of_zones(own)

    known = ~np.isnan(logs)
    sees = np.hstack([np.ones((zones, 1)), np.eye(zones)])[known]
    variance = np.linalg.inv(np.diag([0.3**-2] + [0.2**-2] * zones) + sees.T @ sees / 0.01)
    found = np.column_stack([shared, own])
    assert found.mean(axis=0) == pytest.approx(variance @ sees.T @ logs[known] / 0.01, abs=0.01)
    assert found.std(axis=0) == pytest.approx(np.sqrt(np.diag(variance)), rel=0.05)


def test_many_zones_teach_nothing_of_a_value_that_no_count_depends_on():
    rng, zones, members = np.random.default_rng(1), 400, 100
    unrelated, expected = (
        standard_normal(rng, members),
        np.exp(5 + standard_normal(rng, members, zones)),
    )
    counts = rng.poisson(np.exp(rng.normal(5, 1, zones))).astype(float)
    update = KalmanUpdate(counts, expected, unrelated[None], Dispersion(), rng)
    assert (unrelated + update.of_nation(unrelated)).std() > 0.95


@pytest.mark.parametrize("extra", [0.01, 0.1, 0.3])
def test_the_scatter_of_counts_is_learnt_and_drawn_again(extra):
    rng, dispersion, means = np.random.default_rng(1), Dispersion(), np.geomspace(2, 2000, 60)
    for _ in range(10):
        counts = rng.negative_binomial(1 / extra, 1 / (1 + extra * means)).astype(float)
        dispersion.learn(counts, np.log(means), np.full(60, 1e-4))
    drawn = dispersion.draw(rng, np.full((100, 1), 1000.0), 200)
    assert drawn.var() == pytest.approx(1000 + extra * 1000**2, rel=0.15)
