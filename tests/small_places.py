"""Small landscapes for the tests of ages and of values by place, which import these fixtures."""

import pytest
from making import write_raster, write_shapes
from shapely import box

from geoepi.space.landscape import build_landscape
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    """Four cells of 1,000 people in Poland. The border of West and East halves the third."""
    folder = tmp_path_factory.mktemp("strip")
    raster = write_raster(folder / "people.tif", [[1000] * 4])
    shapes = [box(20, 51.9, 20.25, 52), box(20.25, 51.9, 20.4, 52)]
    zones = write_shapes(folder / "zones.gpkg", shapes, name=["West", "East"])
    region = RegionSettings(population=raster, aggregate=(1, 1))
    return build_landscape(region, ZoneSettings(file=zones), None)


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """Alder lies in the strip's first cell, and Birch in its last."""
    file = tmp_path_factory.mktemp("towns") / "towns.csv"
    file.write_text("name,lon,lat,population\nAlder,20.02,51.95,4000\nBirch,20.38,51.95,2000\n")
    return build_landscape(RegionSettings(), None, CitySettings(file=file))


@pytest.fixture(scope="module")
def grid():
    return build_landscape(RegionSettings(grid=(2, 2), people_per_cell=1000), None, None)
