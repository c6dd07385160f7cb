import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from compliance_checker.cf.cf import CF1_11Check
from compliance_checker.suite import CheckSuite
from geopandas.testing import assert_geodataframe_equal
from pyproj import CRS

from geoepi import GeoepiError
from geoepi.export import write_result
from geoepi.export.folder.atomic import staged
from geoepi.export.netcdf.file import cube, read_result, write_cube

KINDS = ["poland", "ensemble", "fiji", "cities", "grid"]
GRIDS = {
    "EPSG:4326": Affine(0.01, 0, 178, 0, -0.01, -16),
    "EPSG:2180": Affine(1000, 0, 2e5, 0, -1000, 7e5),
    "EPSG:2263": Affine(300, 0, 9e5, 0, -300, 2e5),
}


def cf_faults(path):
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with netCDF4.Dataset(path) as file:
        groups, crashes = suite.run_all(file, ["cf"])["cf"]
    assert len(groups) > 10
    return [*crashes, *(group.msgs for group in groups if group.value[0] < group.value[1])]


def one_of_each_shape(result):
    """The checker's time grows with the square of the number of variables."""
    kept = {variable.dims: name for name, variable in result.data.data_vars.items()}
    return replace(result, data=result.data.drop_vars(set(result.data) - set(kept.values())))


def assert_same(back, result):
    xr.testing.assert_identical(back.data, result.data)
    assert list(back.data.dtypes.items()) == list(result.data.dtypes.items())
    np.testing.assert_array_equal(list(back.frames), list(result.frames))
    assert back.scenario.model_dump() == result.scenario.model_dump()
    assert (back.summary, back.region) == (result.summary, result.region)
    for name in result.space.__dataclass_fields__:
        found, expected = getattr(back.space, name), getattr(result.space, name)
        if name == "flows":
            found, expected = found.toarray(), expected.toarray()
        assert (
            np.array_equal(found, expected) if isinstance(found, np.ndarray) else found == expected
        )
    for found, expected in ((back.zones, result.zones), (back.areas, result.areas)):
        if found is not None or expected is not None:
            assert_geodataframe_equal(found, expected)
    assert list(back.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(back.tables[name], table, check_exact=True)


@pytest.mark.parametrize("kind", KINDS)
def test_everything_survives(saved, results, kind):
    assert_same(read_result(saved[kind]), results[kind])


@pytest.mark.parametrize("kind", ["ensemble", "cities", "grid"])
def test_the_file_follows_cf(results, kind, tmp_path):
    write_cube(one_of_each_shape(results[kind]), tmp_path / "result.nc")
    assert cf_faults(tmp_path / "result.nc") == []


def test_cities_keep_their_shapes(results, tmp_path):
    graph = results["cities"].space
    graph = replace(graph, shapes=shapely.buffer(shapely.points(graph.lon, graph.lat), 0.1))
    result = replace(results["cities"], space=graph)
    write_result(result, tmp_path)
    assert_same(read_result(tmp_path), result)


@pytest.mark.parametrize("crs", GRIDS)
def test_other_tools_place_any_grid(on_grid, tmp_path, crs):
    lived_in = np.random.default_rng(0).random((300, 530)) < 0.01
    lived_in[:150, :200] = False
    result, path = one_of_each_shape(on_grid(lived_in, GRIDS[crs], crs)), tmp_path / "result.nc"
    write_cube(result, path)
    assert_same(read_result(path), result)
    assert cf_faults(path) == []
    with rasterio.open(f'netcdf:"{path}":prevalence') as raster:
        assert CRS(raster.crs.to_wkt()).equals(crs, ignore_axis_order=True)
        assert raster.transform.almost_equals(GRIDS[crs])
        np.testing.assert_array_equal(raster.read(2), result.space.to_raster(result.frames[1]))


@pytest.mark.parametrize("kind", ["ensemble", "cities"])
def test_xarray_reads_what_the_dataset_holds(saved, results, kind, tmp_path):
    dataset = cube(results[kind])
    dataset.to_netcdf(tmp_path / "own.nc")
    for path in (saved[kind] / "result.nc", tmp_path / "own.nc"):
        with xr.open_dataset(path, decode_coords="all") as file:
            for name in (*dataset.data_vars, "time", "date"):
                np.testing.assert_array_equal(
                    file[name].transpose(*dataset[name].dims), dataset[name]
                )
            assert file.rio.crs == dataset.rio.crs


def test_the_dataset_has_its_crs_and_reads_frames_when_asked(results):
    result, asked = results["poland"], []

    class Watched(list):
        def __getitem__(self, index):
            asked.append(index)
            return super().__getitem__(index)

    dataset = cube(replace(result, frames=Watched(result.frames)))
    assert result.space.crs.equals(dataset["prevalence"].rio.crs.to_wkt())
    assert dataset.rio.transform().almost_equals(result.space.transform)
    assert "prevalence" in repr(dataset.copy(deep=True))
    assert dataset["zone_infections"].sel(zone="NA") > 0
    grid = result.space.to_raster(result.frames[2])
    part = dataset["prevalence"].sel(time="2026-01-19").isel(y=[9, 3, 3], x=slice(None, None, -2))
    np.testing.assert_array_equal(part, grid[[9, 3, 3], ::-2])
    assert asked == [2]
    assert dataset["prevalence"][:, 9, 9].values[2] == grid[9, 9]
    assert dataset["population"].sum() == pytest.approx(result.summary["population"])


def test_a_loaded_result_can_be_saved_over_itself(results, tmp_path):
    def save(result):
        with staged(tmp_path) as folder:
            write_result(result, folder)

    save(results["fiji"])
    save(loaded := read_result(tmp_path))
    assert_same(loaded, results["fiji"])
    save(replace(results["fiji"], frames=[frame / 2 for frame in results["fiji"].frames]))
    with pytest.raises(GeoepiError, match="Load it again"):
        loaded.frames[1]


def test_other_files_are_refused(saved, tmp_path):
    path = tmp_path / "result.nc"
    with pytest.raises(GeoepiError, match="There is no"):
        read_result(tmp_path)
    whole = (saved["grid"] / "result.nc").read_bytes()
    xr.Dataset({"rain": ("x", [1.0])}).to_netcdf(path)
    for content in (path.read_bytes(), b"", b"day,date\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(GeoepiError, match="damaged, or is not a geoepi result"):
            read_result(path)
    shutil.copy(saved["grid"] / "result.nc", path)
    with netCDF4.Dataset(path, "a") as file:
        file.geoepi_format = 2
    with pytest.raises(GeoepiError, match=r"has format 2.*Upgrade"):
        read_result(path)
