"""One state holds the whole run, and members do not feel each other."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from making import CLOSED
from simulating import assert_equal, final

import geoepi
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import run_once
from geoepi.simulate.simulation import Member, Simulation

GRID = {"grid": [35, 33], "people_per_cell": 40, "cell_km": 3}
CORDON = {"kind": "cordon", "row": 9, "col": 9, "radius_km": 20, "escape": 0.3, "start_day": 4}
MEASURES = [
    {"kind": "vaccination", "doses_per_day": 200, "priority": "hotspots"},
    {"kind": "contact-reduction", "reduction": 0.3, "trigger_prevalence": 0.01},
    {"kind": "isolation", "share": 0.2, "start_day": 9},
    CORDON,
]


def prepared(**tables):
    usual = {"days": 20, "region": GRID, "outbreak": {"row": 9, "col": 9, "infected": 300}}
    return build_context(geoepi.Scenario(**usual | tables))


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
@pytest.mark.parametrize("space", ["gravity", "neighbours", "cities"])
def test_a_member_is_the_same_alone_and_in_a_batch(counts, space):
    travel = {"kind": "travel-restriction", "reduction": 0.5, "start_day": 2}
    tables = {"model": {"counts": counts, "noise": 0.2}, "intervention": [*MEASURES, travel]}
    if space == "cities":
        tables |= {"region": {"country": "Portugal"}, "cities": {}, "outbreak": {"infected": 9000}}
        tables["intervention"][3] = {"kind": "cordon", "zones": ["Porto"], "escape": 0.3}
    else:
        tables["mobility"] = {"kind": space}
    scenario, context = prepared(**tables)
    changes = [
        {},
        {"model.beta": 0.9, "model.latent_days": 5, "intervention.cordon.start_day": 12},
        {"model.infectious_days": 7, "model.latent_days": 0, "prior_immunity": 0.2},
        {"mobility.commuter_share": 0.2, "intervention.vaccination.efficacy": 0.3},
        {},
    ]
    members = [Member(scenario.with_settings(each), run) for run, each in enumerate(changes)]
    batch = final(context, members)
    assert len({people.tobytes() for people in batch.people}) == len(members)
    for index, member in enumerate(members):
        assert_equal(final(context, [member]), batch.select([index]))


@pytest.mark.parametrize("kind", ["pushdown", "individuals", "matched-sir"])
def test_the_automata_can_be_batched_selected_and_rewound(kind):
    model = {"kind": kind} | ({"counts": "binomial"} if kind == "pushdown" else {})
    scenario, context = prepared(model=model, intervention=MEASURES, days=8)
    simulation = Simulation(context, [Member(scenario, run) for run in range(2)])
    simulation.advance(4)
    snapshot, second = simulation.snapshot(), simulation.select([1, 1], runs=[1, 7])
    simulation.advance(6)
    simulation.restore(snapshot)
    for each in (simulation, second):
        each.advance(8)
    alone = final(context, [Member(scenario, 1)], 8)
    assert_equal(alone, simulation.snapshot().select([1]))
    assert_equal(alone, second.snapshot().select([0]))
    assert not np.array_equal(*second.state.people)
    assert snapshot.day == 4


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
def test_doubling_the_exposed_doubles_the_next_days_new_infectious(counts):
    scenario, context = prepared(model={"counts": counts, "latent_days": 3} | CLOSED)
    simulation = Simulation(context, [Member(scenario)] * 2)
    simulation.advance(10)
    snapshot = simulation.snapshot()
    snapshot.compartment("E")[1] *= 2
    simulation.restore(snapshot)
    for day in (11, 12, 13):
        simulation.advance(day)
        plain, doubled = simulation.state.compartment("I")[:, 0]
        assert plain.sum() > 20
        np.testing.assert_array_equal(doubled, 2 * plain)


@pytest.mark.parametrize("kind", ["commuter-seir", "pushdown"])
def test_taking_the_infected_out_of_the_state_ends_the_outbreak(kind):
    scenario, context = prepared(model={"kind": kind})
    simulation = Simulation(context, [Member(scenario)])
    simulation.advance(5)
    simulation.state.people[:, 1:] = 0
    simulation.advance(20)
    new = simulation.state.arrays["daily_new_infections"][0, 0]
    assert new[5] > 0 and not new[6:].any()


def test_the_people_of_a_model_of_agents_cannot_be_changed_without_its_agents():
    scenario, context = prepared(model={"kind": "individuals"})
    simulation = Simulation(context, [Member(scenario)])
    simulation.advance(1)
    simulation.state.compartment("E")[:] *= 2
    with pytest.raises(geoepi.GeoepiError, match="sums of its agents"):
        simulation.advance(2)


def test_the_states_transmission_acts_as_beta_does_zone_by_zone(halves):
    tables = {"region": {"country": "Luxembourg", "cell_km": 4}, "zones": {"file": halves}}
    tables["outbreak"] = {"scatter": True, "infected": 100}
    north = {"kind": "contact-reduction", "reduction": 0.6, "zones": ["North"]}
    scenario, context = prepared(**tables)
    simulation = Simulation(context, [Member(scenario)] * 2)
    simulation.state.arrays["transmission"][:] = [[1.5, 1.5], [1, 0.4]]
    simulation.advance(20)
    for people, same in zip(
        simulation.state.people, [{"model.beta": 0.9}, {"intervention": north}], strict=True
    ):
        expected = final(context, [Member(scenario.with_settings(same))]).people[0]
        np.testing.assert_allclose(people, expected, rtol=1e-9)


def test_threads_share_one_context_without_a_lock():
    scenario, context = prepared(model={"counts": "binomial"}, intervention=MEASURES)

    def infections(run):
        return run_once(scenario, context, run).layers[geoepi.measures.INFECTIONS]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(infections, range(12)))
    np.testing.assert_array_equal(together, [infections(run) for run in range(12)])


def test_threads_do_not_abort_numbas_fallback_pool():
    code = """
import concurrent.futures, numpy
from geoepi.mobility.kernels.sparse import Product
from scipy import sparse
product, ones = Product(sparse.eye_array(50_000)), numpy.ones((2, 50_000))
with concurrent.futures.ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(lambda _: product(ones).sum(), range(400))))
"""
    env = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    assert float(subprocess.check_output([sys.executable, "-c", code], env=env)) == 4e7
