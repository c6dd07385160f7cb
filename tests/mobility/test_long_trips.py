"""Epidemics jump between cities, as real ones do."""

import networkx as nx
import numpy as np
import pytest
import real_travel
from making import layer, run

import geoepi
from geoepi.mobility import long_trips
from geoepi.mobility.settings import Gravity


def test_italys_first_wave_is_within_a_factor_of_two_by_province(data):
    zones = real_travel.italy(data)
    assert real_travel.median_factor(zones["model"], zones["observed"]) <= 2
    assert len(zones) == 107 and zones["model"].min() >= 1


@pytest.mark.parametrize("line", [{"long_trip_share": 0}, {"long_distance_share": 0}])
def test_one_line_gives_the_released_ring(data, line):
    zones = real_travel.italy(data, **line)
    assert round(real_travel.median_factor(zones["model"], zones["observed"])) == 46
    assert (zones["model"] >= 1).sum() == 37


def test_influenza_from_new_york_reaches_every_state_within_weeks():
    states = real_travel.influenza("United States", "New York", 200, 50).zones
    assert len(states) == 51 and states["attack_rate"].min() > 0.6
    assert 14 < np.ptp(states["peak_day"].quantile([0.05, 0.95])) <= 63


def test_influenza_from_jakarta_reaches_the_other_islands():
    result = real_travel.influenza("Indonesia", "Jakarta", 250, 40)
    assert real_travel.share_reached(result) > 0.97


def trips_between(km, people, **settings):
    points = np.column_stack([km, np.zeros((len(km), 2))])
    cluster = np.arange(len(km))
    trips = long_trips.long_trips(Gravity(**settings), points, np.array(people, float), cluster)
    return np.array(people)[:, None] * trips.shares.toarray()


def test_trips_go_by_both_places_people_over_distance_and_never_next_door():
    flows = trips_between([0, 30, 100, 400], [1e6, 1e6, 2e6, 3e6], long_trip_exponent=1)
    assert flows.sum() == pytest.approx(0.05 * 7e6) and flows[0, 1] == 0
    assert flows[0, 2] / flows[0, 3] == pytest.approx(2 / 100 / (3 / 400), rel=1e-3)
    np.testing.assert_allclose(flows, flows.T)


def test_an_islet_is_not_swamped_by_a_small_countrys_travellers():
    flows = trips_between([0, 600], [1_200_000, 40_000])
    assert [flows[0, 1], flows[1, 0]] == pytest.approx([0.1 * 40_000] * 2)


def test_a_remote_desert_is_reached_after_the_second_city():
    towns = [{"place": name} for name in ("Kisumu", "Mombasa", "Mandera")]
    result = run(days=80, region={"country": "Kenya", "cell_km": 20}, landmark=towns)
    assert (np.diff(result.tables["landmarks"]["onset_day"]) > 0).all()


def test_a_region_under_40_km_across_has_no_long_trips():
    tables = {"days": 30, "region": {"grid": [9, 9], "people_per_cell": 500, "cell_km": 3}}
    assert run(**tables).totals.equals(run(**tables, mobility={"long_trip_share": 0}).totals)


def test_clusters_are_bounded_and_smallest_where_people_are():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(-3000, 3000, (200_000, 2)), np.zeros(200_000)])
    crowded = points[:, 0] > 2500
    cluster = long_trips.clusters_of(points, np.where(crowded, 1000.0, 1))
    sizes = np.bincount(cluster)
    assert 900 < sizes.size <= long_trips.MOST_CLUSTERS and sizes.min() > 0
    assert np.median(sizes[cluster[~crowded]]) > 10 * np.median(sizes[cluster[crowded]])


@pytest.mark.parametrize("least", [50_000, 3000])
@pytest.mark.parametrize("kind", ["commuter-seir", "graph-sis"])
def test_a_city_graph_reaches_its_islands(kind, least):
    tables = {"region": {"country": "Spain"}, "cities": {"min_population": least}}
    model = {"travel": "weighted", "recovery": 0.1} if kind == "graph-sis" else {}
    result = run(**tables, model={"kind": kind} | model, outbreak={"place": "Madrid"})
    assert np.isfinite(layer(result, "onset_day")).all() and not result.summary["warnings"]
    assert nx.is_weakly_connected(geoepi.city_graph(result.scenario))


def test_defaults_follow_the_kind_and_the_released_key():
    def share(**mobility):
        scenario = geoepi.Scenario(mobility=mobility)
        assert geoepi.Scenario.from_toml(scenario.to_toml()).to_toml() == scenario.to_toml()
        return scenario.setting("mobility.long_trip_share")

    assert share() == share(kind="radiation") == 0.05
    assert share(commuter_share=0.98) == 0.01
    for keys in ({"long_distance_share": 0}, {"kind": "neighbours"}, {"kind": "observed"}):
        assert share(**keys) is None
    saved = geoepi.Scenario(mobility={"long_distance_share": 0.002})
    assert (
        saved.with_settings({"mobility.long_trip_share": 0.03}).mobility.long_distance_share is None
    )
