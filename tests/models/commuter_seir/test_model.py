import numba
import numpy as np
import pandas as pd
import plain_seir
import pytest
from making import CLOSED, layer, run, write_raster

import geoepi
from geoepi.cores import threads
from geoepi.models.force_of_infection import _infection_chance
from geoepi.simulate import simulation

SEEDED = [(8, 17), (11, 11), (17, 10), (17, 20), (17, 22), (19, 14), (20, 25), (24, 9)]
SEEDED += [(24, 12), (25, 14), (28, 27), (29, 22), (29, 29), (30, 22), (31, 26)]


def paper(data, days, **model):
    return geoepi.Scenario(
        days=days,
        region={"population": data / "gpw/poland_36x36.tif", "aggregate": [1, 1]},
        mobility={"kind": "neighbours"},
        model=model,
        outbreak=[{"row": row, "col": col, "infected": 20} for row, col in SEEDED],
    )


def test_daily_totals_match_the_reference_series(data):
    expected = pd.read_csv(data.parent / "expected/poland_36x36_beta_0.6_exact.csv")
    totals = geoepi.run(paper(data, len(expected) - 1, beta=0.6)).totals
    np.testing.assert_allclose(totals[list("SEIR")], expected[list("SEIR")], rtol=1e-6)


@pytest.mark.parametrize(
    ("beta", "r0", "peak_day", "peak"),
    [(0.3, 1.1993, 234, 492_727), (0.4, 1.5990, 108, 2_196_841), (0.6, 2.3983, 64, 5_016_741)],
)
def test_continuous_counts_give_the_reference_table(data, beta, r0, peak_day, peak):
    scenario = paper(data, 400, beta=beta)
    summary = geoepi.run(scenario).summary
    assert round(geoepi.measure_r0(scenario), 4) == r0
    assert (summary["peak_day"], round(summary["peak_infected"])) == (peak_day, peak)


@pytest.mark.parametrize(
    ("beta", "r0", "peak_day"), [(0.3, 1.000, 488), (0.4, 1.387, 126), (0.6, 2.107, 70)]
)
def test_floored_counts_give_the_reference_table(data, beta, r0, peak_day):
    scenario = paper(data, 900, beta=beta, counts="floor")
    assert round(geoepi.measure_r0(scenario), 3) == r0
    assert geoepi.run(scenario).summary["peak_day"] == peak_day


@pytest.mark.parametrize(("counts", "r0"), [("continuous", 0.7996), ("floor", 0.6)])
def test_below_the_threshold_the_outbreak_dies_out(data, counts, r0):
    scenario = paper(data, 400, beta=0.2, counts=counts)
    result = geoepi.run(scenario)
    assert geoepi.measure_r0(scenario) == pytest.approx(r0, abs=5e-5 if r0 > 0.7 else 5e-4)
    assert result.summary["infections"] < 5000
    assert result.totals["infected"].iloc[-1] < 0.01


def ragged(seed, shape=(40, 70)):
    """People with holes, lone cells and a few dense ones."""
    rng = np.random.default_rng(seed)
    return np.round(rng.lognormal(7, 2, shape) + 30) * (rng.random(shape) < rng.uniform(0.2, 0.9))


def on_ragged(tmp_path, seed, mobility="neighbours", **tables):
    grid = ragged(seed)
    row, col = np.argwhere(grid == grid.max())[0]
    raster = write_raster(tmp_path / "people.tif", grid, size=0.05)
    return run(
        days=60,
        random_seed=seed,
        region={"population": raster, "aggregate": [1, 1]},
        mobility={"kind": mobility},
        outbreak={"row": int(row), "col": int(col), "infected": 500},
        **tables,
    )


@pytest.mark.parametrize(
    ("seed", "latent", "infectious", "counts"),
    [(1, 2, 4, "continuous"), (2, 0, 1, "continuous"), (3, 5, 9, "continuous"), (4, 2, 4, "floor")],
)
def test_the_kernel_equals_the_plain_equations(tmp_path, seed, latent, infectious, counts):
    model = {"beta": 1.3, "latent_days": latent, "infectious_days": infectious, "counts": counts}
    result = on_ragged(tmp_path, seed, model=model)
    grid = ragged(seed)
    people = grid[grid > 0]
    seeds = 500.0 * (np.arange(people.size) == people.argmax())
    totals, infections = plain_seir.simulate(
        people, plain_seir.commuting(grid), seeds, 1.3, 60, latent, infectious, counts == "floor"
    )
    np.testing.assert_allclose(result.totals[list("SEIR")], totals, rtol=1e-9)
    np.testing.assert_allclose(layer(result, "infections"), infections, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("counts", ["continuous", "floor", "binomial"])
@pytest.mark.parametrize("seed", range(4))
def test_people_balance_and_stay_countable(tmp_path, counts, seed):
    rng = np.random.default_rng(seed)
    model = {
        "counts": counts,
        "beta": rng.uniform(0.5, 30),
        "noise": rng.uniform(0, 1.5),
        "birth_rate": rng.uniform(0, 0.002),
        "death_rate": rng.uniform(0, 0.002),
        "disease_death_rate": rng.uniform(0, 0.1),
        "immunity_days": [None, 20][seed % 2],
    }
    vaccine = {"kind": "vaccination", "coverage": 0.5, "end_day": 20, "leaky": seed == 3}
    mobility = ["neighbours", "gravity"][seed // 2]
    result = on_ragged(tmp_path, seed, mobility, model=model, intervention=[vaccine] * (seed > 0))
    totals = result.totals
    compartments = totals[[name for name in "SEIRV" if name in totals]]
    change = totals["births"] - totals["other_deaths"] - totals["deaths"]
    expected = result.summary["population"] + change.cumsum()
    np.testing.assert_allclose(compartments.sum(axis=1), expected, rtol=1e-12)
    assert totals["deaths"].sum() > 0 and totals["births"].sum() > 0
    assert compartments.min(axis=None) >= 0 and layer(result, "infections").min() >= 0
    frames = np.array(list(result._contents.frames))
    assert frames.min() >= 0 and frames.max() <= 1
    if counts == "binomial":
        assert (compartments % 1 == 0).all(axis=None)
        assert (layer(result, "infections") % 1 == 0).all()


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="one core")
@pytest.mark.parametrize("mobility", ["neighbours", "gravity"])
@pytest.mark.parametrize("counts", ["continuous", "binomial"])
def test_one_seed_gives_one_result_on_any_threads(tmp_path, monkeypatch, counts, mobility):
    monkeypatch.setattr(simulation, "_BYTES_FOR_THREADS", 0)
    results = []
    for count in (1, 2):
        with threads(count):
            results.append(on_ragged(tmp_path, 4, mobility, model={"counts": counts, "noise": 0.5}))
    assert results[0].summary["cells"] > 1024
    assert results[0]._contents.data.identical(results[1]._contents.data)


def one_town(people=1e6, **tables):
    return run(region={"grid": [1, 1], "people_per_cell": people}, **tables)


def test_binomial_means_are_the_continuous_equations():
    model = {"infection_fatality_ratio": 0.1, "birth_rate": 0.002, "death_rate": 0.001}
    tables = {"days": 40, "outbreak": {"infected": 20_000}}
    exact = one_town(1e7, model=model, **tables).totals.iloc[-1]
    drawn = one_town(1e7, model=model | {"counts": "binomial"}, **tables).totals.iloc[-1]
    columns = [*"SEIR", "deaths", "births", "other_deaths"]
    np.testing.assert_allclose(
        drawn[columns].astype(float), exact[columns].astype(float), rtol=0.04
    )


def test_the_fatality_ratio_is_the_share_of_infections_that_kill():
    model = {"infection_fatality_ratio": 0.07, "birth_rate": 0, "death_rate": 0}
    summary = one_town(model=model, outbreak={"exposed": 20}).summary
    assert summary["deaths"] / summary["infections"] == pytest.approx(0.07, rel=1e-6)


def test_r0_in_a_scenario_is_the_r0_that_is_measured():
    scenario = geoepi.Scenario(
        region={"country": "Malta"}, model={"r0": 1.7}, outbreak={"infected": 1}
    )
    assert geoepi.measure_r0(scenario) == pytest.approx(1.7, rel=1e-4)


def test_noise_multiplies_the_chance_by_a_normal_draw():
    tables = {"days": 1, "region": {"grid": [60, 60], "people_per_cell": 1e4}}
    tables |= {"mobility": {"kind": "neighbours", "commuter_share": 0}}
    tables |= {"outbreak": {"scatter": True, "infected": 36_000}}
    quiet, noisy = (layer(run(model={"noise": cv}, **tables), "infections") - 10 for cv in (0, 0.2))
    assert np.mean(noisy / quiet) == pytest.approx(1, abs=0.01)
    assert np.std(noisy / quiet) == pytest.approx(0.2, abs=0.01)


def test_waning_immunity_settles_where_one_case_makes_one():
    result = one_town(days=4000, model={"beta": 0.5, "immunity_days": 30} | CLOSED)
    last = result.totals.iloc[-1]
    assert last["S"] * -np.expm1(-0.5 * last["I"] / 1e6) == pytest.approx(last["I"] / 4, rel=1e-6)
    assert last["R"] / 30 == pytest.approx(last["new_infections"], rel=1e-6)
    assert "attack_rate" not in result.summary and result.summary["infections_per_person"] > 10


def test_the_vectorised_exponential_is_exact_to_fourteen_digits():
    expected = np.geomspace(1e-90, 500, 2000)
    _infection_chance(1.0, np.ones(expected.size), found := expected.copy())
    np.testing.assert_allclose(found, -np.expm1(-expected), rtol=1e-14)
