"""Awkward files, taken all the way through a run."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from raster_forms import FORMS, Grid

import geoepi


def run(cell_km=18, zones=None, **region):
    return geoepi.run(geoepi.Scenario(region={"cell_km": cell_km, **region}, zones=zones, days=1))


def people(**region):
    return run(**region).dataset["population"].fillna(0)


@pytest.mark.parametrize(
    "form", ["south_up", "zip_of_tiles", "gpw_netcdf_year", "national_grid_without_crs"]
)
def test_raster_forms_fill_the_same_cells(data, tmp_path, form):
    clean = people(country="Poland", population=data / "gpw/polp00ag.asc")
    found = people(country="Poland", **FORMS[form](Grid.poland(data), tmp_path))
    assert float(found.sum()) == pytest.approx(38_604_206, rel=1e-3)
    # Regridding to 4 km moves a few people across the edges of cells.
    assert float(abs(found - clean).sum() / clean.sum()) < (0.05 if "grid" in form else 1e-6)


@pytest.mark.parametrize("country", ["United Kingdom", "Fiji"])
def test_a_world_from_0_to_360(data, tmp_path, country):
    world = data / "gpw/gpw_v4_population_count_rev11_2020_30_min.tif"
    with rasterio.open(world) as file:
        turned = Grid(np.roll(file.read(1), 360, axis=1), Affine(0.5, 0, 0, 0, -0.5, 90))
    clean = people(country=country, population=world, cell_km=50)
    found = people(country=country, population=turned.save(tmp_path / "a.tif"), cell_km=50)
    assert float(abs(found - clean).sum() / clean.sum()) < 1e-3


@pytest.mark.parametrize(
    ("file", "keys", "raster", "count", "name"),
    [
        ("poland/powiaty_2180/powiaty.shp", {}, "gpw/polp00ag.asc", 380, "powiat złotoryjski"),
        ("poland/powiaty-min.geojson", {}, "gpw/polp00ag.asc", 380, "powiat łosicki"),
        ("poland/wojewodztwa_shp/wojewodztwa.shp", {}, "gpw/polp00ag.asc", 16, "ŚLĄSKIE"),
        ("italy/limits_IT_provinces.topo.json", {}, "worldpop/ita_*", 107, "Forlì-Cesena"),
        ("uae/*.zip", {"layer": "are_admbnda_adm1_fcsc_20230515"}, "worldpop/are_*", 7, "Dubai"),
    ],
)
def test_awkward_boundaries_as_region_and_zones(data, file, keys, raster, count, name):
    path, population = next(data.glob(f"boundaries/{file}")), next(data.glob(raster))
    result = run(boundary=path, population=population, zones={"file": path, **keys})
    assert len(result.zones) == count
    assert name in set(result.zones["name"])
    assert result.zones["population"].sum() == pytest.approx(result.summary["population"])
    with rasterio.open(population) as grid:
        everyone = grid.read(1, masked=True).sum(dtype=float)
    assert result.summary["population"] == pytest.approx(everyone, rel=0.005)
