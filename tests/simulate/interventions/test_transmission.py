"""Places and dates that differ in immunity or in transmission."""

import numpy as np
import pytest
from declared import HERE, mixed, seir
from making import CLOSED, layer, run, write_raster, write_shapes
from scipy import optimize
from shapely import box

import geoepi

MODELS = {"commuter-seir": {"r0": 3} | CLOSED, "compartments": seir(r0=3, steps_per_day=1)}
NAMES = ["Alder", "Birch", "Cedar"]


def final_size(r0, susceptible=1.0):
    return optimize.brentq(lambda z: z - susceptible * (1 - np.exp(-r0 * z)), 1e-3, 1)


@pytest.fixture(scope="module")
def three_towns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    rows = [f"{name},{20 + at / 2},52,1000000" for at, name in enumerate(NAMES)]
    (folder / "towns.csv").write_text("\n".join(["name,lon,lat,population", *rows]))
    shapes = [box(19.75 + at / 2, 51.8, 20.25 + at / 2, 52.2) for at in range(3)]
    return {
        "days": 300,
        "cities": {"file": folder / "towns.csv"},
        "zones": {"file": write_shapes(folder / "zones.gpkg", shapes, name=NAMES)},
        "mobility": {"commuter_share": 0, "long_trip_share": 0},
        "outbreak": [{"place": name, "infected": 1} for name in NAMES],
    }


@pytest.mark.parametrize("kind", MODELS)
def test_each_zone_ends_as_its_immunity_says(three_towns, kind):
    immunity = {"Alder": 0.95, "Birch": 0.5, "Cedar": 0.2}
    zones = run(model=MODELS[kind], prior_immunity=immunity, **three_towns).zones
    expected = [0, final_size(3, 0.5), final_size(3, 0.8)]
    np.testing.assert_allclose(zones["attack_rate"], expected, atol=1e-4)
    if kind == "compartments":
        np.testing.assert_allclose(zones["r_effective"], [0.15, 1.5, 2.4], rtol=1e-4)


@pytest.mark.parametrize("kind", MODELS)
def test_transmission_may_differ_by_zone(three_towns, kind):
    action = {"kind": "transmission", "factor": {"Alder": 0.5, "Cedar": 1.5}}
    zones = run(model=MODELS[kind], intervention=action, **three_towns).zones
    np.testing.assert_allclose(zones["attack_rate"], [*map(final_size, (1.5, 3, 4.5))], atol=1e-4)


def test_immunity_and_transmission_may_come_from_rasters(tmp_path):
    people = write_raster(tmp_path / "people.tif", np.full((4, 8), 1e4))
    halves = np.repeat([[0, 1]], 4, axis=1).repeat(4, axis=0)
    immune = write_raster(tmp_path / "immune.tif", 0.2 + 0.6 * halves)
    factor = write_raster(tmp_path / "factor.tif", 1.0 + halves)
    result = run(
        days=1,
        region={"population": people, "cell_km": 5},
        model=seir(r0=3),
        prior_immunity={"file": immune},
        intervention={"kind": "transmission", "factor": {"file": factor}},
        outbreak={"infected": 1e-6},
    )
    found = layer(result, "r_effective")
    assert np.isclose(found, 2.4).mean() > 0.35 and np.isclose(found, 1.2).mean() > 0.35


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    "rise",
    [{"kind": "contact-reduction", "reduction": -0.5}, {"kind": "transmission", "factor": 1.5}],
)
def test_transmission_can_rise_on_a_date(kind, rise):
    model = MODELS[kind] | {"r0": 1.2}
    usual = mixed(model, 60, 1).totals["new_infections"]
    result = mixed(model, 400, 1, intervention=rise | {"start_day": 30})
    assert result.totals["new_infections"][:30].equals(usual[:30])
    assert result.summary["attack_rate"] == pytest.approx(final_size(1.8), abs=1e-4)


def test_a_yearly_measure_comes_back_on_its_dates():
    holidays = {"kind": "transmission", "factor": 0, "yearly": True}
    holidays |= {"start_date": "2025-12-21", "end_date": "2026-01-08"}
    totals = mixed(
        {"r0": 1.2, "infectious_days": 30}, 1100, intervention=holidays, people=1e9
    ).totals
    dates = totals["date"][totals["new_infections"] == 0]
    assert dates.dt.year.value_counts().to_dict() == {2026: 3 + 11, 2027: 19, 2028: 19, 2029: 8}
    assert set(dates.dt.strftime("%m-%d")) == {
        *(f"12-{day}" for day in range(21, 32)),
        *(f"01-0{day}" for day in range(1, 9)),
    }


def test_an_unknown_setting_is_refused():
    closure = {"kind": "contact-reduction", "reduction": 1, "setting": "schools"}
    with pytest.raises(geoepi.GeoepiError, match=r"'schools'.*home, school, work, other"):
        mixed(seir(), 5, ages={}, intervention=closure)


@pytest.mark.parametrize("kind", MODELS)
def test_a_cordon_does_not_thin_the_contacts_of_those_inside(kind):
    """People who meet nobody from outside make all their contacts inside."""
    cordon = HERE | {"kind": "cordon", "radius_km": 1}
    region = {"grid": [3, 3], "people_per_cell": 1e6, "cell_km": 3}
    result = run(
        days=200,
        model=MODELS[kind],
        region=region,
        outbreak=HERE | {"infected": 1},
        intervention=cordon,
    )
    rates = layer(result, "attack_rate")
    assert rates[0] == pytest.approx(final_size(3), abs=1e-3) and not rates[1:].any()
