import networkx as nx
import numpy as np
import pytest
from driving import built, counts
from making import layer, run
from scipy import sparse

from geoepi.mobility.routes import Routes
from geoepi.models.base import ModelInputs
from geoepi.models.controls import Controls
from geoepi.models.graph_sis import GraphSis, SisEquation

PEOPLE = np.array([1000.0, 400, 250, 700])
FLOWS = np.array([[0, 50, 10, 0], [20, 0, 0, 0], [5, 40, 0, 30], [0, 0, 15, 0.0]])
PAPER = {"transmission": 0.25, "recovery": 0.8, "travelling_share": 0.2}


def on_k10(tmp_path, days, transmission):
    graph = nx.complete_graph(10)
    nx.set_edge_attributes(graph, 1.0, "flow")
    for city in graph:
        graph.nodes[city].update(population=100, lon=10 + city / 10, lat=50.0)
    nx.write_graphml(graph, tmp_path / "k10.graphml")
    return lambda rounding: run(
        days=days,
        cities={"file": tmp_path / "k10.graphml"},
        mobility={"kind": "observed"},
        model=PAPER | {"kind": "graph-sis", "transmission": transmission, "rounding": rounding},
        outbreak={"place": "0", "infected": 10},
    ).totals["I"]


def test_the_complete_graph_gives_the_papers_series(tmp_path):
    expected = [10, 22, 50, 110, 220, 390, 550, 610, 600, 600]
    np.testing.assert_allclose(on_k10(tmp_path, 9, 0.25)(0.01), expected, rtol=1e-12)


def test_weaker_transmission_settles_at_a_third(tmp_path):
    series = on_k10(tmp_path, 200, 0.15)
    assert series(0.01).iloc[-1] == pytest.approx(330, rel=1e-12)
    assert series(0).iloc[-1] == pytest.approx(1000 / 3, rel=1e-9)


def step(shares, **settings):
    flows = sparse.csr_array(FLOWS)
    routes = Routes(PEOPLE, [], 1)
    routes.flows = flows
    inputs = ModelInputs(PEOPLE, routes)
    model = built(GraphSis(**PAPER | settings), inputs)
    model.infect(np.arange(4), PEOPLE * shares, latent=False)
    model.step(1, Controls())
    return counts(model)[1] / PEOPLE


@pytest.mark.parametrize("travel", ["printed", "weighted"])
@pytest.mark.parametrize(
    "shares", [*np.eye(4) * 0.3, np.array([0.1, 0.5, 0.02, 0.8])], ids=[*"abcd", "all"]
)
def test_every_term_of_equation_1(shares, travel):
    p, r, eta = PAPER.values()
    w = FLOWS / FLOWS.max()
    expected = []
    for u, own in enumerate(shares):
        near = [v for v in range(4) if FLOWS[u, v] or FLOWS[v, u]]
        visitors = sum(PEOPLE[v] / PEOPLE.max() * w[v, u] * shares[v] for v in near)
        away = {
            v: 1 - w[v, u] if travel == "printed" else FLOWS[u, v] / FLOWS[u].sum() for v in near
        }
        visits = sum(away[v] * shares[v] for v in near)
        at_home = p * (1 - eta) * (1 - own) * (own + visitors)
        expected.append((1 - r) * own + at_home + p * eta * (1 - own) * visits)
    np.testing.assert_allclose(step(shares, travel=travel), expected, rtol=1e-12)


@pytest.mark.parametrize("city", range(4))
def test_exact_spreading_thresholds_from_both_sides(city):
    equation = SisEquation(GraphSis(**PAPER, rounding=0.01), PEOPLE, sparse.csr_array(FLOWS))
    thresholds = equation.spreading_thresholds(city)
    assert set(thresholds.exact) == {v for v in range(4) if FLOWS[city, v] or FLOWS[v, city]}
    for neighbour, least in thresholds.exact.items():
        below, above = (np.eye(4)[city] * least * nudge for nudge in (0.999, 1.001))
        assert step(below, rounding=0.01)[neighbour] == 0
        assert step(above, rounding=0.01)[neighbour] == pytest.approx(0.01)


def test_the_printed_threshold_is_twice_the_exact_one_on_an_even_graph():
    flows = sparse.csr_array(1 - np.eye(10))
    found = SisEquation(
        GraphSis(**PAPER, rounding=0.01), np.full(10, 100.0), flows
    ).spreading_thresholds(0)
    assert (found.printed, found.exact[1]) == pytest.approx((0.05, 0.025))


@pytest.mark.parametrize("rounding", [0, 0.01])
def test_a_city_grows_just_when_its_growth_condition_holds(rounding):
    equation = SisEquation(GraphSis(**PAPER, rounding=rounding), PEOPLE, sparse.csr_array(FLOWS))
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(300):
        shares = rng.integers(0, 50, 4) / 100 * (rng.random(4) < 0.8)
        grew = step(shares, rounding=rounding) > shares + 1e-12
        margin = 1 - shares - equation.growth_thresholds(shares)
        clear = abs(margin) > 1e-9
        assert (grew == (margin > 0))[clear].all()
        outcomes += list(grew)
    assert 0.1 < np.mean(outcomes) < 0.9


def test_a_city_with_no_infection_near_it_cannot_grow():
    equation = SisEquation(GraphSis(**PAPER), PEOPLE, sparse.csr_array(FLOWS))
    assert np.isposinf(equation.growth_thresholds(np.zeros(4))).all()


def spain(**tables):
    model = {"kind": "graph-sis", "recovery": 0.1, "travel": "weighted"}
    return run(
        days=120, region={"country": "Spain"}, model=model | tables.pop("model", {}), **tables
    )


def test_rounding_that_would_erase_the_outbreak_is_warned_of():
    summary = spain(model={"rounding": 0.01}).summary
    assert any("rounding may erase" in warning for warning in summary["warnings"])
    assert summary["infections"] == pytest.approx(20)


@pytest.mark.parametrize(
    "action",
    [
        {"kind": "cordon", "place": "Madrid", "radius_km": 1},
        {"kind": "travel-restriction", "reduction": 1},
    ],
)
def test_closed_roads_keep_the_infection_in_madrid(action):
    assert (layer(spain(), "infections") > 0).sum() > 50
    assert (layer(spain(intervention=action), "infections") > 0).sum() == 1


def test_vaccination_lowers_the_endemic_level_as_theory_says():
    vaccine = {"kind": "vaccination", "coverage": 0.25, "efficacy": 0.8}
    tables = {"region": {"country": "Malta"}, "cities": {"min_population": 1}, "days": 600}
    model = {"kind": "graph-sis", "recovery": 0.1, "transmission": 0.4, "travelling_share": 0}
    alone = {"kind": "travel-restriction", "reduction": 1}
    result = run(
        model=model,
        intervention=[vaccine, alone],
        outbreak={"scatter": True, "infected": 1},
        **tables,
    )
    share = result.totals["I"].iloc[-1] / result.summary["population"]
    assert share == pytest.approx(1 - 0.2 - 0.1 / 0.4, abs=1e-4)
