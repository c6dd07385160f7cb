from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
from pyproj import CRS
from shapely import box

import geoepi
from geoepi.export import write_result
from geoepi.space.lattice import Lattice

NAMES = ["Łódź", "أبو ظبي", "=1+1", '</script>, "{{7*7}}"', "Łódź"]


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """An result of each kind. The files that they were made from are gone."""
    zones = tmp_path_factory.mktemp("inputs") / "zones.geojson"
    strips = [box(west, 48, west + 2.2, 56) for west in (13.6, 15.8, 18, 20.2, 22.4)]
    labels = {"code": ["01", "02", "NA", "04", "05"], "name": NAMES}
    gpd.GeoDataFrame(labels, geometry=strips, crs=4326).to_file(zones)
    poland = geoepi.Scenario(
        name="Grypa w Łodzi",
        start="2026-01-05",
        days=45,
        region={"country": "Poland", "cell_km": 30},
        zones={"file": zones, "id": "code", "name": "name"},
        output={"shapefiles": True},
    )
    cordon = {"intervention": [{"kind": "cordon", "place": "Warsaw", "radius_km": 90}]}
    random = poland.with_settings({"runs": 4, "model.counts": "binomial"})
    others = {
        "poland": poland.with_settings(cordon),
        "fiji": geoepi.Scenario(days=20, region={"country": "Fiji", "cell_km": 15}),
        "cities": geoepi.Scenario(
            days=20, region={"country": "Spain"}, model={"kind": "graph-sis"}
        ),
        "grid": geoepi.Scenario(days=20, region={"grid": [5, 7], "people_per_cell": 900}),
    }
    found = {name: geoepi.run(scenario)._contents for name, scenario in others.items()}
    compared = geoepi.compare(random, random.with_settings(cordon), workers=1)
    zones.unlink()
    return found | {"ensemble": compared._comparison.results[1]}


@pytest.fixture(scope="session")
def saved(results, tmp_path_factory):
    """The folder of each of `outcomes`."""
    folders = {name: tmp_path_factory.mktemp(name) for name in results}
    for name, folder in folders.items():
        write_result(results[name], folder)
    return folders


@pytest.fixture(scope="session")
def on_grid(results):
    """Make an result with seeded values on any grid, in which `lived_in` cells have people."""

    def make(lived_in, transform, crs):
        base, random = results["grid"], np.random.default_rng(5)
        rows, cols = np.nonzero(lived_in)
        people = random.lognormal(4, 1, rows.size)
        space = Lattice(people, rows, cols, lived_in.shape, transform, CRS(crs))
        data = base.data.isel(cell=np.zeros(rows.size, dtype=int))
        data["population"] = data["population"].copy(data=people)
        frames = [random.random(rows.size, dtype=np.float32) for _ in range(len(base.frames))]
        return replace(base, data=data, frames=frames, space=space)

    return make
