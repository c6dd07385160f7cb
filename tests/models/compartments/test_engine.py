"""What holds for every declared model: the paper's SEIR, balance, threads, batches and branches."""

import numba
import numpy as np
import pytest
from declared import HERE, mixed, seir
from making import CLOSED, layer, run
from simulating import assert_equal, final

import geoepi
from geoepi.cores import threads
from geoepi.simulate import simulation as simulating
from geoepi.simulate.context import build_context
from geoepi.simulate.simulation import Member

GRID = {"grid": [35, 33], "people_per_cell": 40, "cell_km": 3}
SEED = {"row": 9, "col": 9, "infected": 300}
MEASURES = [
    {"kind": "contact-reduction", "reduction": 0.3, "trigger_prevalence": 0.01},
    {"kind": "isolation", "share": 0.2, "start_day": 9},
    {"kind": "travel-restriction", "reduction": 0.5, "start_day": 12},
    {"kind": "cordon", "row": 9, "col": 9, "radius_km": 20, "escape": 0.3, "start_day": 4},
]


@pytest.mark.parametrize("mobility", ["gravity", "radiation", "neighbours", "cities"])
def test_declared_as_the_paper_it_is_commuter_seir(mobility):
    tables = {"region": GRID, "mobility": {"kind": mobility}, "outbreak": SEED}
    tables |= {"intervention": MEASURES, "days": 80, "prior_immunity": 0.1}
    tables["season"] = {"amplitude": 0.2, "peak_date": "2026-02-01"}
    if mobility == "cities":
        tables |= {"region": {"country": "Portugal"}, "cities": {}, "mobility": {}, "outbreak": {}}
        tables["intervention"] = MEASURES[:3]
    paper = run(model={"beta": 0.6} | CLOSED, **tables)
    declared = run(model=seir(2, 4, "fixed", beta=0.6, steps_per_day=1), **tables)
    assert paper.summary["attack_rate"] > 0.05
    for column in ("S", "E", "I", "R", "new_infections"):
        np.testing.assert_allclose(declared.totals[column], paper.totals[column], rtol=1e-9)
    np.testing.assert_allclose(
        layer(declared, "infections"), layer(paper, "infections"), rtol=1e-9, atol=1e-12
    )


def random_scenario(seed):
    """Branches, waning, reinfection, infectious dead, a reservoir, ages, births and vaccines."""
    rng = np.random.default_rng(seed)
    bands = [[0], [0, 15], [0, 1, 5, 60]][seed % 3]

    def by_age(low, high):
        values = rng.uniform(low, high, len(bands)).tolist()
        return values if rng.random() < 0.5 else values[0]

    def stay(low=0.2, high=6):
        return {"days": by_age(low, high), "shape": [0.5, 1, 2.5, "fixed"][rng.integers(4)]}

    names = [f"I{number}" for number in range(rng.integers(1, 5))]
    compartments = {"S": {"infected": "I0", "susceptibility": by_age(0.3, 2)}}
    for name, following in zip(names, [*names[1:], "R"], strict=True):
        compartments[name] = stay() | {
            "infectiousness": by_age(0.1, 2),
            "next": {"F": by_age(0, 0.4), "W": by_age(0, 0.3), following: "rest"},
        }
    compartments["F"] = stay() | {"alive": False, "infectiousness": 1, "next": "D"}
    compartments["W"] = stay() | {"infected": "I0", "susceptibility": 0.4, "next": "S"}
    compartments["R"] = stay(3, 9) | {"immune": True, "next": "W"}
    compartments["D"] = {"alive": False}
    model = {
        "compartments": compartments,
        "r0": rng.uniform(1, 7),
        "counts": ["continuous", "binomial"][seed % 2],
        "steps_per_day": int(rng.integers(1, 4)),
        "birth_rate": rng.uniform(0, 0.02),
        "death_rate": by_age(0, 0.02),
        "reservoir": {"days": 5, "share": 0.4} if rng.random() < 0.5 else None,
    }
    dose = {"kind": "vaccination", "efficacy": 0.7, "leaky": bool(rng.random() < 0.5)}
    campaigns = [
        dose | {"coverage": by_age(0, 1), "end_day": 8, "delay_days": 3, "immunity_days": 9},
        dose | {"doses_per_day": 900, "dose": 2, "efficacy": 0.9, "severe_efficacy": 0.5},
        dose | {"coverage": 0.8, "routine": True},
    ]
    return geoepi.Scenario(
        start="2026-01-05",
        days=14,
        region=GRID,
        ages={"bands": bands, "travel": rng.uniform(0, 1, len(bands)).tolist()},
        model=model,
        prior_immunity=by_age(0, 0.5),
        outbreak=SEED,
        intervention=[*campaigns, *MEASURES],
    )


@pytest.mark.parametrize("seed", range(12))
def test_people_balance_in_random_models(seed):
    scenario = random_scenario(seed)
    totals = geoepi.run(scenario).totals
    assert totals["new_infections"].sum() > 350 and totals["doses"].sum() > 1000
    living = totals[[n for n, own in scenario.model.compartments.items() if own.alive]].sum(axis=1)
    change = totals["births"] - totals["other_deaths"] - totals["deaths"]
    np.testing.assert_allclose(living, 35 * 33 * 40 + change.cumsum(), rtol=1e-10)
    np.testing.assert_allclose(totals["F"] + totals["D"], totals["deaths"].cumsum(), rtol=1e-10)


@pytest.mark.parametrize("seed", range(12, 24))
def test_no_count_is_negative_and_threads_and_batches_change_nothing(seed, monkeypatch):
    monkeypatch.setattr(simulating, "_BYTES_FOR_THREADS", 0)
    scenario, context = build_context(random_scenario(seed))
    other = scenario.with_settings({"model.r0": 2, "model.compartments.I0.days": 7.5})
    with threads(1):
        alone = final(context, [Member(scenario, 1)])
    with threads(numba.config.NUMBA_NUM_THREADS):
        batch = final(context, [Member(other, 0), Member(scenario, 1)])
    assert_equal(alone, batch.select([1]))
    assert batch.people.min() >= 0
    assert (batch.people % 1 == 0).all() == scenario.model.whole_people


@pytest.mark.parametrize("seed", [1, 2])
def test_a_saved_state_goes_on_as_the_unbroken_run(seed, tmp_path):
    scenario = random_scenario(seed)
    unbroken = geoepi.run(scenario.with_settings({"output.state_day": 6}))
    branch = geoepi.run(scenario.with_settings({"start_from": unbroken.save(tmp_path / "first")}))
    assert branch.totals.equals(unbroken.totals)
    assert branch.tables["ages"].equals(unbroken.tables["ages"])


def test_whole_people_follow_the_fractions_on_average():
    model = {"preset": "covid-19"}
    tables = {"days": 200, "infected": 5000, "people": 20_000_000, "ages": {}}
    fractions = mixed(model, **tables).tables["ages"]
    whole = mixed(model | {"counts": "binomial"}, **tables).tables["ages"]
    np.testing.assert_allclose(whole["attack_rate"], fractions["attack_rate"], atol=0.002)
    assert whole["deaths"].sum() == pytest.approx(fractions["deaths"].sum(), rel=0.01)


@pytest.mark.parametrize("shape, chance", [(1, 0.5), ("fixed", 0.2032)])
def test_one_case_dies_out_as_often_as_a_branching_process(shape, chance):
    model = seir(1, 3, shape, counts="binomial", steps_per_day=8)
    region = {"grid": [40, 40], "people_per_cell": 5000}
    apart = {"kind": "neighbours", "commuter_share": 0}
    seeds = [{"row": row, "col": col, "infected": 1} for row in range(20) for col in range(40)]
    result = run(days=40, model=model, region=region, mobility=apart, outbreak=seeds)
    cases = layer(result, "infections")
    assert (cases[cases > 0] < 30).mean() == pytest.approx(chance, abs=0.05)


def test_births_are_susceptible_so_measles_comes_back():
    model = seir(8, 5, r0=17, birth_rate=1e-4, death_rate=1e-4)
    late = HERE | {"infected": 10, "day": 1460}
    result = mixed(model, 1825, prior_immunity=0.97, outbreak=late)
    assert result.totals["S"][1459] / 1e6 == pytest.approx(1 - 0.97 * np.exp(-0.1459), abs=1e-4)
    assert result.summary["infections"] > 140_000


def test_people_grow_older():
    """With no deaths, the last band gains the people of the years before its edge."""
    ages = {"bands": [0, 10], "shares": [0.5, 0.5], "contacts": [[1, 1], [1, 1]]}
    scenario, context = build_context(
        geoepi.Scenario(
            days=365,
            model=seir(r0=0, birth_rate=0.05 / 365.25, death_rate=[0, 0.1 / 365.25]),
            ages=ages | {"shares": [1, 1]},
            region={"grid": [1, 1], "people_per_cell": 1000},
            prior_immunity=[1, 0],
            outbreak=HERE | {"infected": 1e-9},
        )
    )
    people = final(context, [Member(scenario, 0)], 365).people[0, :, :, 0]
    np.testing.assert_allclose(people.sum(axis=0), [500, 500], rtol=1e-3)
    assert people[-1, 0] == pytest.approx(500 * np.exp(-0.1), rel=1e-3)
    assert people[-1, 1] == pytest.approx(500 * 0.1 * np.exp(-0.1), rel=0.01)
