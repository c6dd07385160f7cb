import networkx as nx
import numpy as np
import pandas as pd
import pytest
from making import CLOSED, layer, run, write_raster, write_shapes
from scipy import sparse
from shapely import box

import geoepi
from geoepi import GeoepiError
from geoepi.mobility.fitting import fit_laws
from geoepi.space.base import on_earth_km


@pytest.fixture
def new_york(data):
    folder = data / "observed/ny_commuting"
    cities = {"file": folder / "NY_counties_2011.geojson", "id": "tile_id"}
    mobility = {"kind": "observed", "file": folder / "NY_commuting_flows_2011.csv"}
    return geoepi.Scenario(days=100, cities=cities, mobility=mobility)


def test_both_laws_explain_new_yorks_commuters(new_york):
    fit = geoepi.fit_mobility(new_york)
    assert fit.radiation_cpc >= 0.52 and fit.gravity_cpc >= 0.52
    assert fit.commuter_share == pytest.approx((8_831_941 - 5_853_895) / 19_498_514)


def test_observed_flows_are_the_graphs_edges(new_york):
    graph = geoepi.city_graph(new_york)
    table = pd.read_csv(new_york.mobility.file, dtype={"origin": str, "destination": str})
    table = table[table["origin"] != table["destination"]]
    assert graph.number_of_nodes() == 62 and graph.number_of_edges() == len(table)
    for row in table.itertuples():
        assert graph[row.origin][row.destination]["flow"] == pytest.approx(row.flow)
    assert geoepi.run(new_york).summary["attack_rate"] > 0.8


def test_fitting_recovers_known_exponents():
    rng = np.random.default_rng(2)
    points, people = (
        on_earth_km(rng.uniform(0, 2, 40), rng.uniform(0, 2, 40)),
        rng.lognormal(10, 1, 40),
    )
    km = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(40, np.inf))
    pull = people**0.7 / km**2.6
    fit = fit_laws(
        points, people, sparse.csr_array(0.1 * people[:, None] * pull / pull.sum(1)[:, None])
    )
    assert (fit.population_exponent, fit.distance_exponent) == pytest.approx((0.7, 2.6), abs=0.01)
    assert fit.gravity_cpc > 0.999


@pytest.fixture
def towns(tmp_path):
    rows = ["name,lon,lat,population", "London,-0.1278,51.5074,9000", "Paris,2.3522,48.8566,2000"]
    (tmp_path / "towns.csv").write_text("\n".join([*rows, "Lyon,4.8357,45.764,500"]))
    return {"file": tmp_path / "towns.csv"}


def test_edges_by_each_rule_have_geodesic_lengths(towns):
    def graph(**mobility):
        return geoepi.city_graph(geoepi.Scenario(cities=towns, mobility=mobility))

    gravity = graph(kind="gravity", long_trip_share=0)
    near, far = (gravity["Paris"][town] for town in ("London", "Lyon"))
    assert near["distance_km"] == pytest.approx(343.9, abs=0.1)
    ratio = 9000 / near["distance_km"] ** 2 / (500 / far["distance_km"] ** 2)
    assert near["flow"] / far["flow"] == pytest.approx(ratio, rel=1e-3)
    assert near["flow"] + far["flow"] == pytest.approx(0.055 * 2000)

    radiation = graph(kind="radiation", long_trip_share=0)["Paris"]
    ratio = 9000 / (2000 * 11_000) / (500 / (11_000 * 11_500))
    assert radiation["London"]["flow"] / radiation["Lyon"]["flow"] == pytest.approx(ratio)
    nearest = {("London", "Paris"), ("Paris", "London"), ("Lyon", "Paris")}
    assert set(graph(kind="nearest", links=1).edges) == nearest


def test_graphml_comes_back_as_it_went(towns, tmp_path):
    first = geoepi.city_graph(geoepi.Scenario(cities=towns))
    nx.write_graphml(first, tmp_path / "towns.graphml")
    again = geoepi.Scenario(
        cities={"file": tmp_path / "towns.graphml"}, mobility={"kind": "observed"}
    )
    second = geoepi.city_graph(again)
    assert dict(second.nodes(data=True)) == dict(first.nodes(data=True))
    np.testing.assert_allclose(*(nx.to_numpy_array(g, weight="flow") for g in (first, second)))


@pytest.fixture
def islands(tmp_path):
    """Three areas in a row, the last far from the others."""
    people = np.zeros((1, 40))
    people[0, [0, 1, 2, 39]] = 1000, 3000, 2000, 500
    shapes = [
        box(-120, -30.1, -119.8, -30),
        box(-119.8, -30.1, -119.7, -30),
        box(-116.1, -30.1, -116, -30),
    ]
    raster = write_raster(tmp_path / "people.tif", people, -120, -30)
    return raster, write_shapes(tmp_path / "areas.gpkg", shapes, name=["West", "Middle", "Far"])


def test_polygons_take_people_and_centres_from_a_raster_and_edges_from_borders(islands):
    tables = {"region": {"population": islands[0]}, "cities": {"file": islands[1]}}
    graph = geoepi.city_graph(geoepi.Scenario(mobility={"kind": "borders"}, **tables))
    assert dict(graph.nodes(data="population")) == pytest.approx(
        {"West": 4000, "Middle": 2000, "Far": 500}
    )
    assert graph.nodes["West"]["lon"] == pytest.approx(-119.875, abs=0.02)
    assert set(graph.edges) == {("West", "Middle"), ("Middle", "West")}


def between_zones(islands, tmp_path, table, **mobility):
    (tmp_path / "flows.csv").write_text(table)
    return run(
        days=1,
        region={"population": islands[0], "aggregate": [1, 1]},
        zones={"file": islands[1]},
        mobility={"kind": "observed", "file": tmp_path / "flows.csv", "mixing_km": 0} | mobility,
        model=CLOSED,
        outbreak={"place": "Far", "infected": 50},
    )


@pytest.mark.parametrize(
    "table",
    [
        "origin,destination,flow\nWest,Far,400\nWest,West,999",
        ",West,Middle,Far\nWest,0,0,400\nMiddle,0,0,0\nFar,0,0,0",
    ],
)
def test_the_tables_own_commuters_carry_the_infection(islands, tmp_path, table):
    infections = layer(between_zones(islands, tmp_path, table), "zone_infections")
    chance = -np.expm1(-0.6 * 50 / (500 + 400))
    np.testing.assert_allclose(infections, [400 * chance, 0, 50 + 450 * chance], rtol=1e-6)


def test_unknown_ids_and_impossible_flows_are_never_passed_over(islands, tmp_path):
    table = "origin,destination,flow\nWest,Far,400\nWset,Far,30"
    with pytest.raises(GeoepiError, match=r"'Wset'.*Did you mean 'West'.*30 of its 430"):
        between_zones(islands, tmp_path, table)
    skipped = between_zones(islands, tmp_path, table, unknown_ids="skip")
    assert any("'Wset'" in warning for warning in skipped.summary["warnings"])
    with pytest.raises(GeoepiError, match="9,000 people a day leave West"):
        between_zones(islands, tmp_path, "origin,destination,flow\nWest,Far,9000")


def test_the_atlas_gives_cities_without_their_districts():
    graph = geoepi.city_graph(geoepi.Scenario(region={"country": "Spain"}, cities={}))
    assert {"Madrid", "Barcelona", "Palma"} <= set(graph) and not {"Latina", "Eixample"} & set(
        graph
    )
    assert min(people for _, people in graph.nodes(data="population")) >= 50_000
