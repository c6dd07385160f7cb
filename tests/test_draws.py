import numpy as np
import pytest
from scipy import stats

from geoepi.draws import RandomStreams, binomial, draw_shares, normal, uniform

KEY = RandomStreams(7).key("test")


def test_uniform_and_normal_draws_follow_their_laws():
    assert stats.kstest([uniform(KEY, i) for i in range(20_000)], "uniform").pvalue > 0.01
    assert stats.kstest([normal(KEY, i) for i in range(20_000)], "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        (1, 0.3),
        (10, 0.01),
        (30, 0.5),
        (25, 0.9),
        (1000, 0.019),
        (1000, 0.3),
        (4e7, 1e-4),
        (500, 0.97),
    ],
)
def test_binomial_draws_follow_the_binomial_law(trials, chance):
    drawn = np.array([binomial(KEY, i, float(trials), chance) for i in range(40_000)])
    law = stats.binom(int(trials), chance)
    edges = np.unique([-1, *law.ppf(np.linspace(0.02, 0.98, 25)), trials])
    seen = np.histogram(drawn, edges + 0.5)[0]
    assert stats.chisquare(seen, drawn.size * np.diff(law.cdf(edges))).pvalue > 0.001


def test_a_block_of_draws_equals_the_single_ones():
    rng = np.random.default_rng(0)
    trials = np.floor(10 ** rng.uniform(-0.5, 5, 30_000))
    chance = rng.permutation([*10 ** rng.uniform(-6, 0, 25_000), *rng.random(4_000), *[0, 1] * 500])
    single = [binomial(KEY, i, n, p) for i, (n, p) in enumerate(zip(trials, chance, strict=True))]
    np.testing.assert_array_equal(draw_shares(KEY, trials, chance), single)


def test_certain_and_impossible_events():
    assert [binomial(KEY, 0, 9.0, 0.0), binomial(KEY, 0, 9.0, 1.0)] == [0, 9]
    assert binomial(KEY, 0, 0.0, 0.5) == 0


def test_each_seed_run_purpose_and_day_has_its_own_key():
    keys = {
        RandomStreams(s, r).key(p, d) for s in (1, 2) for r in (0, 1) for p in "ab" for d in (0, 1)
    }
    assert len(keys) == 16
