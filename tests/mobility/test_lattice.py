"""Commuting stated in kilometres gives one epidemic on any cells."""

import numpy as np
import pytest
from making import layer, run

from geoepi import GeoepiError
from geoepi.mobility import routes
from geoepi.mobility import settings as kinds
from geoepi.mobility.base import TravelLimits
from geoepi.mobility.lattice import lattice_mobility
from geoepi.space.base import along_ground_km, on_earth_km
from geoepi.space.lattice import Lattice


@pytest.fixture(scope="module")
def poland(data):
    raster = data / "worldpop/pol_ppp_2020_1km_Aggregated_UNadj.tif"
    zones = {"file": data / "boundaries/poland/wojewodztwa-medium.geojson"}
    tables = {"days": 150, "zones": zones, "outbreak": {"place": "Warsaw"}}
    region = {"country": "Poland", "population": raster}
    return [run(region=region | {"cell_km": km}, **tables) for km in (10, 4, 1)]


def test_the_national_epidemic_does_not_depend_on_cell_size(poland):
    day, rate, peak = (
        [r.summary[key] for r in poland] for key in ("peak_day", "attack_rate", "peak_infected")
    )
    assert np.ptp(day) <= 2 and np.ptp(rate) <= 0.01 and np.ptp(peak) <= 0.03 * min(peak)
    assert min(rate) > 0.85


@pytest.mark.parametrize("measure", ["zone_peak_day", "zone_onset_day"])
def test_each_voivodeship_has_its_own_days_at_any_cell_size(poland, measure):
    days = np.array([layer(result, measure) for result in poland])
    assert days.shape == (3, 16) and np.ptp(days, axis=0).max() <= 3
    assert np.ptp(days[0]) > 10


def test_a_towns_onset_holds_at_any_cell_size_and_its_first_infection_does_not(poland):
    def in_lodz(name):
        return [layer(r, name)[r._contents.space.nearest(19.46, 51.76)[0]] for r in poland]

    assert np.ptp(in_lodz("onset_day")) <= 2 and np.ptp(in_lodz("arrival_day")) > 10


def test_onset_comes_later_with_distance(poland):
    for result in poland:
        straight = np.linalg.norm(
            result._contents.space.points_km - on_earth_km(21.01, 52.23), axis=1
        )
        ring, onset = along_ground_km(straight) // 50, layer(result, "onset_day")
        assert (np.diff([onset[ring == number].mean() for number in range(8)]) > 0).all()


def operator(settings, cell_km, seed=0):
    rng = np.random.default_rng(seed)
    grid = rng.lognormal(8, 2, (37, 19)) * (rng.random((37, 19)) < 0.7)
    lattice = Lattice.from_array(grid, cell_km)
    return lattice, lattice_mobility(settings, lattice)


@pytest.mark.parametrize("cell_km", [0.7, 3, 20])
@pytest.mark.parametrize("kind", [kinds.Gravity, kinds.Radiation, kinds.Neighbours])
def test_travel_loses_nobody_and_its_two_maps_are_transposes(kind, cell_km):
    lattice, mobility = operator(kind(), cell_km)
    nobody = [(np.zeros(lattice.size), None)]
    # Column s of T is what cells get from a value at site s alone.
    whereabouts = mobility.to_cells(np.eye(mobility.sites))
    at_home = mobility.on(None, TravelLimits(nobody, nobody)).to_cells(np.eye(mobility.sites))
    assert whereabouts.min() >= 0
    np.testing.assert_allclose(whereabouts.sum(axis=0), 1, rtol=1e-12)

    people, share = np.random.default_rng(1).random((2, 3, lattice.size))
    travelling = people * share
    present = mobility.to_sites(people, travelling)
    expected = travelling @ whereabouts.T + (people - travelling) @ at_home.T
    np.testing.assert_allclose(present, expected, rtol=1e-10, atol=1e-15)
    # No row feels the others, and no later call changes an earlier result.
    back, before = mobility.to_cells(present), present.copy()
    for row in (slice(0, 1), slice(1, 3), slice(2, 3)):
        np.testing.assert_array_equal(mobility.to_sites(people[row], travelling[row]), before[row])
        np.testing.assert_array_equal(mobility.to_cells(before[row]), back[row])
    np.testing.assert_array_equal(present, before)


@pytest.mark.parametrize("cell_km", [0.5, 1, 2, 5])
def test_mixing_km_is_the_spread_of_contacts(cell_km):
    side = int(80 / cell_km) | 1
    lattice = Lattice.from_array(np.ones((side, side)), cell_km)
    mobility = lattice_mobility(
        kinds.Gravity(commuter_share=0, long_trip_share=0, mixing_km=5), lattice
    )
    variances = []
    for shift in range(8):
        source = (lattice.rows == side // 2) & (lattice.cols == side // 2 + shift % (side // 8))
        people = np.array([lattice.population, source])
        everyone, infectious = mobility.to_sites(people, people)
        met = mobility.to_cells((infectious / everyone)[None])[0]
        variances.append(
            np.average(((lattice.cols - lattice.cols[source]) * cell_km) ** 2, weights=met)
        )
    assert np.sqrt(np.mean(variances)) == pytest.approx(5, rel=0.02)


def test_gravity_sends_commuters_by_people_over_distance_squared():
    grid = np.zeros((1, 9))
    grid[0, [0, 2, 8]] = 1000, 3000, 20_000
    mobility = lattice_mobility(kinds.Gravity(long_trip_share=0), Lattice.from_array(grid, 10))
    origins, destinations, people = mobility.links()
    sent = dict(zip(destinations[origins == 0], people[origins == 0], strict=True))
    assert sum(sent.values()) == pytest.approx(55)
    assert sent[1] / sent[2] == pytest.approx(3000 / 20**2 / (20_000 / 80**2), rel=1e-4)


def test_long_distance_trips_reach_islands():
    tables = {"days": 300, "region": {"country": "Spain", "cell_km": 20}}
    tables["landmark"] = [{"place": "Las Palmas de Gran Canaria"}, {"place": "Toledo"}]
    near, far = (
        run(mobility={"long_distance_share": share}, **tables).tables["landmarks"]
        for share in (0, 0.002)
    )
    assert np.isnan(near["arrival_day"][0]) and far["arrival_day"][0] > far["arrival_day"][1]
    assert far["distance_km"][0] == pytest.approx(1740, rel=0.02)


def test_neighbour_commuting_warns_of_cells_unlike_the_papers():
    tables = {"days": 1, "mobility": {"kind": "neighbours"}}
    assert not run(region={"country": "Poland"}, **tables).summary["warnings"]
    warnings = run(region={"country": "Malta", "cell_km": 1}, **tables).summary["warnings"]
    assert "made for cells of 18 km" in warnings[0] and "no cell above 50,000" in warnings[1]


def test_the_wrong_kind_of_mobility_for_a_space_is_refused():
    with pytest.raises(GeoepiError, match="joins cities"):
        run(region={"grid": [3, 3]}, mobility={"kind": "nearest"})
    with pytest.raises(GeoepiError, match="needs a lattice"):
        run(region={"country": "Spain"}, cities={}, mobility={"kind": "neighbours"})


def test_vectors_taken_a_few_at_a_time_reach_the_same_sites(monkeypatch):
    rng = np.random.default_rng(0)
    mobility = lattice_mobility(kinds.Gravity(), Lattice.from_array(rng.uniform(1, 9, (20, 20))))
    residents, travelling = rng.random((2, 5, 400))
    together = mobility.to_sites(residents, travelling)
    monkeypatch.setattr(routes, "_VALUES_AT_ONCE", 800)
    np.testing.assert_array_equal(mobility.to_sites(residents, travelling), together)


def test_cached_trips_serve_only_the_same_people_and_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOEPI_CACHE", str(tmp_path))
    people = np.random.default_rng(0).uniform(1, 100, (32, 32))
    usual, lattice = kinds.Gravity(), Lattice.from_array(people, 4)
    cases = [
        (usual, lattice),
        (kinds.Gravity(distance_exponent=1.1), lattice),
        (usual, Lattice.from_array(people.T, 4)),
        (usual, Lattice.from_array(people, 5)),
    ]
    for case in cases * 2:
        kept, built = (lattice_mobility(*case, use_cache=use) for use in (True, False))
        values = np.arange(float(built.sites))[None]
        np.testing.assert_array_equal(kept.to_cells(values), built.to_cells(values))
    assert len(list(tmp_path.glob("routes/*"))) == len(cases)
