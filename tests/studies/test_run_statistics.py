import io

import numpy as np

from geoepi.measures import Measure
from geoepi.results.data import QUANTILES
from geoepi.studies import run_statistics
from geoepi.studies.run_statistics import RunStatistics, packed, quantiles_of

CASES, BY_AGE, PEAK = (Measure(name, name) for name in ("cases", "by_age", "peak"))


def one_run(rng):
    """Six places for 30 days, with an epidemic on some of them, or none."""
    first, last = np.sort(rng.integers(0, 40, 2))
    during = (np.arange(30) >= first) & (np.arange(30) < last)
    daily = {CASES: rng.uniform(0, 1e9, (6, 30)), BY_AGE: rng.random((6, 3, 30))}
    return {("day", m): v * during for m, v in daily.items()} | {("", PEAK): rng.random(6)}


def test_stored_runs_give_numpys_quantiles(monkeypatch):
    monkeypatch.setattr(run_statistics, "_VALUES_AT_ONCE", 300)
    rng, kept = np.random.default_rng(0), RunStatistics(io.BytesIO())
    runs = [one_run(rng) for _ in range(21)]
    # A job whose saved work turns out to be damaged starts again.
    for number, run in [(0, runs[5]), (1, runs[6]), *enumerate(runs)]:
        kept.add(number, packed(run))
    found = kept.quantiles()
    for key in runs[0]:
        expected = np.quantile([run[key] for run in runs], QUANTILES, axis=0)
        np.testing.assert_allclose(found[key], expected, rtol=1e-7 if key[0] else 1e-14)
        np.testing.assert_allclose(found[key][:, 0], expected[:, 0], rtol=1e-14)
    np.testing.assert_array_equal(kept.each_run()[PEAK], [run["", PEAK] for run in runs])


def test_a_day_that_never_comes_is_later_than_all_others():
    days = np.array([[3.0], [1], [np.nan], [2], [np.nan]])
    np.testing.assert_allclose(quantiles_of(days)[:, 0], [1.2, 2, 3, np.nan, np.nan])
