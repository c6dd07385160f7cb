"""People are neither lost nor invented, on real rasters and boundaries."""

import numpy as np
import pytest
import rasterio
import shapely
from cutting import landscape
from making import layer, run, worldpop
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling

COUNTRIES = "boundaries/natural_earth/ne_50m_admin_0_countries.zip"
GPW = "gpw/gpw_v4_population_count_rev11_2020_30_min.tif"
POWIATS = "boundaries/poland/powiaty-min.geojson"


def people(**region):
    return landscape(**region).space.population.sum()


@pytest.mark.parametrize(
    "cells",
    [
        {"cell_km": 18},
        {"cell_km": 2},
        {"cell_km": 300},
        {"aggregate": [4, 8]},
        {"aggregate": [1, 1]},
    ],
)
@pytest.mark.parametrize("outline", [{}, {"country": "Poland"}])
def test_gpw_poland_keeps_everybody(data, cells, outline):
    total = people(population=data / "gpw/polp00ag.asc", **cells, **outline)
    assert total == pytest.approx(38_604_206, rel=1e-6)


@pytest.mark.parametrize("kind", ["count", "density"])
def test_an_island_keeps_its_coast(data, kind):
    folder = data / "gpw/sao_miguel"
    land = {"land_area": folder / "gpw_v411_2020_land_area_2020.tif"} if kind == "density" else {}
    found = landscape(
        population=folder / f"gpw_v411_2020_{kind}_2020.tif",
        boundary=folder / "concelhos.gpkg",
        zones={"file": folder / "concelhos.gpkg"},
        **land,
    )
    assert found.space.population.sum() == pytest.approx(145_603, rel=0.005)
    assert found.zones.population.sum() == pytest.approx(found.space.population.sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("code", "raster", "least", "most"),
    [
        ("FJI", GPW, 900_000, 960_000),
        ("POL", GPW, 38.0e6, 39.5e6),
        ("BEL", "other_grids/ghs_pop_belgium_POP.tif", 0.995 * 11.64e6, 1.005 * 11.64e6),
        ("ARE", "worldpop/are_ppp_2020_1km_Aggregated_UNadj.tif", 0.98 * 9_890_400, 9_890_401),
        ("ITA", "worldpop/ita_ppp_2020_1km_Aggregated_UNadj.tif", 0.995 * 60_461_828, 60_461_829),
    ],
)
def test_countries_on_rough_outlines(data, code, raster, least, most):
    found = landscape(population=data / raster, boundary=data / COUNTRIES, where={"ADM0_A3": code})
    total = found.space.population.sum()
    assert least <= total <= most
    with rasterio.open(data / raster) as file:
        everybody = np.nansum(file.read(1).astype(float).clip(0))
    assert total + found.source.people_outside == pytest.approx(everybody, rel=1e-9)


def test_a_canton_shares_its_border_pixels(data):
    canton = data / "boundaries/switzerland/geneva.geojson"
    assert people(population=worldpop(data, "che"), boundary=canton) == pytest.approx(
        490_000, rel=0.02
    )


def test_a_country_is_picked_from_a_file_of_many(data):
    by_name = people(population=data / GPW, boundary=data / COUNTRIES, country="Poland")
    assert by_name == people(
        population=data / GPW, boundary=data / COUNTRIES, where={"NAME": "poland"}
    )


def test_provinces_cut_one_by_one_add_up_to_the_country(data):
    file = data / "boundaries/geoboundaries/cm_admin1_geoboundaries.geojson"
    whole = landscape(population=worldpop(data, "cmr"), zones={"file": file}, cell_km=20)
    for name, expected in list(zip(whole.zones.names, whole.zones.population, strict=True))[:3]:
        alone = people(population=worldpop(data, "cmr"), boundary=file, where={"shapeName": name})
        assert alone == pytest.approx(expected, rel=0.005)


def test_cells_hold_what_gdal_sums_into_them(data):
    lattice = landscape(population=worldpop(data, "che"), cell_km=3).space
    grid = {"crs": lattice.crs, "transform": lattice.transform}
    grid |= {"height": lattice.shape[0], "width": lattice.shape[1]}
    exactly = {"resampling": Resampling.sum, "tolerance": 1e-6, "warp_mem_limit": 512}
    with (
        rasterio.open(worldpop(data, "che")) as file,
        WarpedVRT(file, dtype="float64", **grid, **exactly) as warped,
    ):
        summed = warped.read(1).clip(0)
    ours = np.nan_to_num(lattice.to_raster(lattice.population))
    assert abs(ours - summed).sum() / 2 < 1e-4 * summed.sum()


@pytest.mark.parametrize("cells", [{"cell_km": 20}, {"aggregate": [1, 1]}])
def test_fiji_is_one_small_lattice_across_the_antimeridian(data, cells):
    lattice = landscape(population=data / GPW, country="Fiji", **cells).space
    assert max(lattice.shape) < 70
    assert lattice.lon_lat[0].min() < -178 and lattice.lon_lat[0].max() > 178


def test_nobody_is_placed_in_a_cell_outside_the_region(data):
    found = landscape(population=data / GPW, country="Portugal", cell_km=10)
    outline = shapely.transform(found.outline, _into(found.space.crs), interleaved=False)
    x, y = found.space.xy
    assert shapely.dwithin(outline, shapely.box(x - 5e3, y - 5e3, x + 5e3, y + 5e3), 30).all()


def _into(crs):
    from pyproj import Transformer

    return Transformer.from_crs(4326, crs, always_xy=True).transform


def test_zone_populations_do_not_depend_on_the_cells(data):
    fine, coarse = (
        landscape({"file": data / POWIATS}, population=worldpop(data, "pol"), cell_km=km).zones
        for km in (4, 60)
    )
    assert len(fine.ids) == len(set(fine.ids)) == 380 > len(set(fine.names))
    np.testing.assert_allclose(coarse.population, fine.population, rtol=1e-9)
    assert fine.population.sum() == pytest.approx(37_846_605, rel=1e-4)
    # The 2021 census counted 1.86 million.
    warsaw = next(i for i, name in enumerate(fine.names) if name.endswith("Warszawa"))
    assert fine.population[warsaw] == pytest.approx(1.86e6, rel=0.1)


def test_zones_add_up_to_the_region_on_every_day(data):
    zones = {"file": data / POWIATS, "name": "nazwa"}
    region = {"population": data / "gpw/polp00ag.asc", "country": "Poland", "cell_km": 18}
    result = run(days=120, region=region, zones=zones)
    assert len(result._contents.zones) == 380
    for name in [*"SEIR", "new_infections", "deaths"]:
        np.testing.assert_allclose(layer(result, f"zone_{name}").sum(axis=0), result.totals[name])
    assert layer(result, "zone_infections").sum() == pytest.approx(result.summary["infections"])


def test_zones_beyond_the_region_are_left_out(data):
    found = landscape(
        {"file": data / "boundaries/italy/limits_IT_provinces.topo.json", "name": "prov_name"},
        population=worldpop(data, "ita"),
        boundary=data / "boundaries/italy/limits_IT_regions.geojson",
        where={"reg_name": "Lombardia"},
    )
    assert len(found.zones.names) == 12 and "Milano" in found.zones.names
    assert found.zones.population.sum() == pytest.approx(10.0e6, rel=0.03)
