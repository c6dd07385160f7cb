import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Geod, Transformer
from raster_forms import FORMS, Grid, gpw_netcdf, total, zipped

from geoepi.errors import GeoepiError
from geoepi.ingest.raster.reader import open_population, total_people


@pytest.fixture(scope="module")
def poland(data):
    return Grid.poland(data)


@pytest.fixture
def small():
    return Grid(np.arange(1.0, 401).reshape(20, 20), Affine(0.1, 0, 20, 0, -0.1, 50))


def centre(grid):
    to_degrees = Transformer.from_crs(grid.crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(*grid.axes()))
    return np.average(lon % 360, weights=grid.people), np.average(lat, weights=grid.people)


def read_in_windows(raster):
    rows, cols = (
        [slice(at, min(at + 77, size)) for at in range(0, size, 77)] for size in raster.shape
    )
    people = np.block([[raster.read(down, across) for across in cols] for down in rows])
    return Grid(people, raster.transform, raster.crs)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_people_in_the_same_place(form, poland, tmp_path):
    keys = FORMS[form](poland, tmp_path)
    before = set(tmp_path.iterdir())
    paths, crs = keys.pop("population"), keys.pop("population_crs", None)
    with open_population(paths, crs=crs, **keys) as raster:
        grid = read_in_windows(raster)
    assert grid.people.dtype == np.float64
    assert grid.transform.e < 0
    assert grid.people.sum() == pytest.approx(38_604_206, rel=1e-4)
    # A pixel is 3 km wide, so a slip of half a pixel would show.
    assert Geod(ellps="WGS84").inv(*centre(grid), *centre(poland))[2] < 100
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("file", "people", "credit"),
    [
        ("gpw/polp00ag.asc", 38_604_206, "GPW v3"),
        ("gpw/gpw_v4_population_count_rev11_2020_30_min.tif", 7_969_444_353, "GPW v4"),
        ("gpw/gpw_v4_population_count_rev11_2020_1_deg.asc", 7_969_444_602, "GPW v4"),
        ("other_grids/ghs_pop_belgium_POP.tif", 20_602_096, "GHS-POP"),
        ("worldpop/abw_ppp_2020_UNadj_constrained.tif", 106_766, "WorldPop"),
    ],
)
def test_real_products(data, file, people, credit):
    with open_population([data / file]) as raster:
        assert total_people(raster) == pytest.approx(people, rel=1e-6)
        assert credit in raster.credit


def test_a_file_may_credit_its_producer_and_call_itself_an_estimate(small, tmp_path):
    with rasterio.open(small.save(tmp_path / "a.tif"), "r+") as file:
        file.update_tags(GEOEPI_ESTIMATE="yes", TIFFTAG_COPYRIGHT="GeoNames")
    with open_population([tmp_path / "a.tif"]) as raster:
        assert (raster.is_estimate, raster.credit) == (True, "Population: GeoNames")


def test_neighbouring_countries_add_up(data):
    files = [data / f"worldpop/{iso}_ppp_2020_1km_Aggregated_UNadj.tif" for iso in ("che", "deu")]
    assert total(*files) == pytest.approx(8_654_618 + 83_783_945, rel=1e-4)


def test_gpw_density_needs_its_land_area(data, remarks):
    density, land = (
        data / f"gpw/sao_miguel/gpw_v411_2020_{name}_2020.tif" for name in ("density", "land_area")
    )
    assert total(density, land_area=land) == pytest.approx(145_603, rel=1e-4)
    with pytest.raises(GeoepiError, match=r"region\.land_area"):
        total(density)
    with pytest.raises(GeoepiError, match="not a population grid"):
        total(land)
    assert not remarks.warnings
    assert total(density, units="density") == pytest.approx(203_586, rel=0.005)
    assert "too many people" in remarks.warnings[0]


@pytest.mark.parametrize(
    "name", ["Pop Density.tif", "ken_ppp_2020_dens.tif", "GHS_POP_density.tif"]
)
def test_a_name_that_hints_at_density_needs_units(small, tmp_path, name):
    path = small.save(tmp_path / name)
    with pytest.raises(GeoepiError, match=r"region\.units"):
        total(path)
    assert total(path, units="count") == 80_200


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda land: land.holding(land.people * 1e6), "more land than"),
        (lambda land: land.part(slice(0, 10), slice(0, 20)), "has no land where"),
        (lambda land: replace(land, transform=land.transform * Affine.scale(2)), "line up"),
    ],
)
def test_a_wrong_land_area_is_refused(small, tmp_path, change, message):
    land = change(small.holding(np.full((20, 20), 50.0))).save(tmp_path / "land.tif")
    with pytest.raises(GeoepiError, match=message):
        total(small.save(tmp_path / "a.tif"), land_area=land)


def test_a_lone_pixel_of_9999_is_people(small, tmp_path):
    small.people[0, 0] = 9999
    assert total(small.save(tmp_path / "a.tif")) == 80_200 + 9998


@pytest.mark.parametrize(
    ("transform", "crs", "message"),
    [
        (Affine(0.1, 0.02, 20, 0.02, -0.1, 50), "EPSG:4326", "rotated"),
        (Affine(1000, 0, 5e5, 0, -1000, 5e5), None, r"region\.population_crs"),
        (Affine(1000, 0, 5e5, 0, -1000, 5e5), "EPSG:4326", "claims to be in degrees"),
        (Affine(0.1, 0, 20, 0, -0.1, 50), "EPSG:2180", "look like degrees"),
        (Affine.identity(), None, "where on Earth"),
    ],
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_grid_that_cannot_be_placed_is_refused(small, tmp_path, transform, crs, message):
    with pytest.raises(GeoepiError, match=message):
        total(Grid(small.people, transform, crs).save(tmp_path / "a.tif"))


def test_bands_and_years_must_be_clear(small, tmp_path):
    three = small.holding(np.stack([small.people] * 3))
    bands = three.save(tmp_path / "a.tif")
    stack = gpw_netcdf(small, tmp_path / "a.nc", "Count", {})
    for path, options, message in [
        (bands, {}, r"3 bands\. Set region\.band"),
        (bands, {"band": 4}, "no band 4"),
        (three.holding(three.people % 200).save(tmp_path / "map.tif", "uint8"), {}, "picture"),
        (stack, {"year": 2012}, "2000, 2005, 2010, 2015, 2020"),
        (stack, {"band": 9}, "only bands 1 to 5"),
        (small.save(tmp_path / "ken_ppp_2020.tif"), {"year": 2010}, "no year 2010"),
    ]:
        with pytest.raises(GeoepiError, match=message):
            total(path, **options)


def test_nobody_is_counted_twice(small, tmp_path):
    first = small.save(tmp_path / "a_2000.tif")
    later = small.holding(small.people * 1.1)
    with pytest.raises(GeoepiError, match="counted twice"):
        total(zipped(tmp_path / "a.zip", [first, later.save(tmp_path / "a_2010.tif")]))
    with pytest.raises(GeoepiError, match="counted twice"):
        total(first, later.part(slice(5, 20), slice(5, 20)).save(tmp_path / "part.tif"))
    coarse = replace(small, transform=small.transform * Affine.scale(2))
    with pytest.raises(GeoepiError, match="same grid"):
        total(first, coarse.save(tmp_path / "coarse.tif"))


@pytest.mark.parametrize(
    "form",
    [
        "worldpop",
        "bil",
        "ascii_tiles",
        "zip_of_years",
        *[name for name in FORMS if name.startswith(("gpw_netcdf_year", "netcdf"))],
    ],
)
def test_an_unfinished_download_is_refused(form, poland, tmp_path):
    keys = FORMS[form](poland, tmp_path)
    paths = keys.pop("population")
    paths[0].write_bytes(paths[0].read_bytes()[: paths[0].stat().st_size * 2 // 3])
    with pytest.raises(GeoepiError, match="damaged or incomplete"):
        total(*paths, **keys)


def test_a_window_of_a_global_raster_needs_little_memory(tmp_path):
    profile = {"dtype": "float32", "tiled": True, "sparse_ok": True, "nodata": -1}
    place = (43_200, 21_600, 1, "EPSG:4326", Affine(1 / 120, 0, -180, 0, -1 / 120, 90))
    with rasterio.open(tmp_path / "world.tif", "w", "GTiff", *place, **profile) as file:
        file.write(np.ones((1, 10, 10), "float32"), window=((4500, 4510), (24_000, 24_010)))
    tracemalloc.start()
    with open_population([tmp_path / "world.tif"]) as raster:
        assert raster.read(slice(4200, 4900), slice(23_300, 24_500)).sum() == 100
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
