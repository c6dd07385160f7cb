import shutil
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from affine import Affine
from PIL import Image
from pyproj import CRS, Transformer
from rio_cogeo import cog_validate

import geoepi
from geoepi.export import write_result
from geoepi.export.folder.atomic import staged
from geoepi.export.palettes import ZERO, classes
from geoepi.export.qml import raster_style
from geoepi.measures import Measure


def test_rasters_hold_the_result_in_its_place(saved, results):
    result, folder = results["poland"], saved["poland"] / "rasters"
    for name, values in result.variables("cell").items():
        assert cog_validate(folder / f"{name}.tif", strict=True, quiet=True) == (True, [], [])
        assert (folder / f"{name}.qml").is_file()
        with rasterio.open(folder / f"{name}.tif") as raster:
            assert (raster.descriptions, raster.units) == ((values.long_name,), (values.unit,))
            there = Transformer.from_crs(4326, CRS(raster.crs.to_wkt()), always_xy=True)
            points = zip(*there.transform(*result.space.lon_lat), strict=True)
            sampled = np.ravel(list(raster.sample(points)))
            np.testing.assert_array_equal(sampled, values.astype(np.float32))
            assert raster.read(masked=True).count() == values.count()


def test_a_large_sparse_grid_has_dated_bands_and_true_overviews(on_grid, tmp_path):
    lived_in = np.zeros((700, 1100), dtype=bool)
    lived_in[240:270, 500:530] = lived_in[-3:, -5:] = True
    result = on_grid(lived_in, Affine(1000, 0, 2e5, 0, -1000, 6e6), "ESRI:54009")
    write_result(result, tmp_path)
    path = tmp_path / "rasters/prevalence.tif"
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    with rasterio.open(path) as raster:
        dates = [str(result.scenario.start + np.timedelta64(d, "D").item()) for d in (0, 7, 14, 20)]
        assert list(raster.descriptions) == dates
        for band, frame in enumerate(result.frames, 1):
            np.testing.assert_array_equal(raster.read(band), result.space.to_raster(frame))
        mean = raster.read(4)[240:242, 500:502].mean()
    with rasterio.open(path, overview_level=0) as half:
        assert half.read(4)[120, 250] == pytest.approx(mean)
    with rasterio.open(path, overview_level=1) as quarter:
        assert quarter.read(4)[60, 125] == pytest.approx(
            result.space.to_raster(frame)[240:244, 500:504].mean()
        )
    # Most readers other than GDAL fail on a tile that is left out.
    with Image.open(path.with_name("population.tif")) as image:
        np.testing.assert_array_equal(np.isfinite(image), lived_in)
    assert {each.suffix for each in path.parent.iterdir()} == {".tif", ".qml"}


def test_an_estimate_fed_back_in_is_still_an_estimate(saved, results):
    region = {"population": saved["poland"] / "rasters/population.tif", "aggregate": [1, 1]}
    summary = geoepi.run(geoepi.Scenario(days=1, region=region)).summary
    assert summary["population"] == pytest.approx(results["poland"].summary["population"])
    assert summary["population_is_estimate"]


@pytest.mark.parametrize("scale", ["share", "difference"])
def test_a_style_colours_as_the_classes_do(scale):
    sizes = np.float32([*np.linspace(0, 1, 51).round(2), 1e-30, 0.99e-5, 1e-5, 1.01e-5])
    values = np.append(sizes, -sizes) if scale == "difference" else sizes
    found = classes(values, Measure("x", "X", scale, "of residents"))
    items = list(ElementTree.fromstring(raster_style(found)).iter("item"))
    for value, index in zip(values.tolist(), found.index(values), strict=True):
        colour = next(item.get("color") for item in items if value <= float(item.get("value")))
        assert colour == (found.colours[index] if abs(value) > 0.995e-5 else ZERO)


def test_too_little_disk_is_refused(results, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10))
    with pytest.raises(geoepi.GeoepiError, match="MB of free disk"), staged(tmp_path) as folder:
        write_result(results["fiji"], folder)
    assert not list(tmp_path.iterdir())
