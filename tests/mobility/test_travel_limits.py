"""Restrictions on long trips, on leaving and on arriving, against trips counted one by one."""

import numpy as np
import pytest
from making import layer, run

from geoepi import GeoepiError
from geoepi.mobility import settings as kinds
from geoepi.mobility.base import TravelLimits
from geoepi.mobility.lattice import lattice_mobility
from geoepi.space.lattice import Lattice

LATTICE = Lattice.from_array(np.random.default_rng(0).uniform(1e3, 9e4, (6, 7)), 30)
WEST, NORTH = (LATTICE.cols < 2).astype(float), (LATTICE.rows < 3).astype(float)


def whereabouts(settings, limits=None):
    """[home, place], checked to be the same both ways."""
    mobility, each = lattice_mobility(settings, LATTICE).on(None, limits), np.eye(LATTICE.size)
    found = mobility.to_sites(each, each)
    np.testing.assert_allclose(mobility.to_cells(each).T, found, atol=1e-15)
    np.testing.assert_allclose(found.sum(axis=1), 1, rtol=1e-12)
    return found * (1 - each)


@pytest.mark.parametrize("long_only", [False, True])
@pytest.mark.parametrize(("leaving", "arriving"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("settings", [kinds.Gravity(mixing_km=0), kinds.Neighbours()])
def test_each_trip_is_cut_once_by_each_restriction(settings, leaving, arriving, long_only):
    limits, made = TravelLimits(), np.ones((LATTICE.size, LATTICE.size))
    for area, reduction in ((WEST, 0.6), (NORTH, 1.0)):
        limits = limits.cut(
            area, reduction, leaving=leaving, arriving=arriving, long_only=long_only
        )
        made *= 1 - reduction * (leaving * area[:, None] + arriving * np.outer(1 - area, area))
    short = everything = whereabouts(settings)
    if settings.kind == "gravity":
        short = whereabouts(settings.model_copy(update={"long_trip_share": 0}))
        assert (everything - short).sum(axis=1).min() > 0.02
    expected = short + made * (everything - short) if long_only else made * everything
    np.testing.assert_allclose(whereabouts(settings, limits), expected, atol=1e-15)


@pytest.mark.parametrize("space", ["lattice", "commuter-seir", "graph-sis"])
def test_an_island_stays_free_only_if_long_trips_stop_both_ways(space):
    tables = {"days": 200, "region": {"country": "Spain"}, "outbreak": {"place": "Madrid"}}
    tables["landmark"] = [{"place": "Las Palmas de Gran Canaria"}, {"place": "Toledo"}]
    tables["mobility"] = {"max_km": 100}
    if space == "lattice":
        tables["region"]["cell_km"] = 30
    else:
        tables |= {"cities": {}, "model": {"kind": space}}
    ban = {"kind": "travel-restriction", "reduction": 1, "trips": "long"}
    ban |= {"place": "Las Palmas de Gran Canaria", "radius_km": 400}
    for direction in ("leaving", "arriving", "both"):
        model = {"recovery": 0.1} if space == "graph-sis" else {}
        tables["model"] = tables.get("model", {}) | model
        marks = run(**tables, intervention=ban | {"direction": direction}).tables["landmarks"]
        assert marks["onset_day"].notna().tolist() == [direction != "both", True]


def test_stopping_all_long_trips_leaves_commuting():
    tables = {"days": 60, "region": {"grid": [9, 9], "people_per_cell": 5e4, "cell_km": 25}}
    ban = {"kind": "travel-restriction", "reduction": 1, "trips": "long"}
    banned, without = (
        run(**tables, intervention=ban),
        run(**tables, mobility={"long_trip_share": 0}),
    )
    np.testing.assert_allclose(layer(banned, "infections"), layer(without, "infections"), rtol=1e-9)


def test_restrictions_that_cannot_act_are_refused_or_warned_of():
    ban, tables = {"kind": "travel-restriction", "reduction": 1}, {"region": {"grid": [3, 3]}}
    tables |= {"days": 2, "outbreak": {"infected": 1}}
    with pytest.raises(GeoepiError, match="pushdown cannot honour restrictions on long trips"):
        run(**tables, model={"kind": "pushdown"}, intervention=ban | {"trips": "long"})
    with pytest.raises(GeoepiError, match="needs an area to arrive in"):
        run(**tables, intervention=ban | {"direction": "arriving"})
    (warning,) = run(**tables, intervention=ban | {"trips": "long"}).summary["warnings"]
    assert "has no long trips" in warning
