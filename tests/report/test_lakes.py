"""Lakes are water on every kind of map: over zones, and beneath cells where people live."""

import io

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from PIL import Image, ImageColor

import geoepi
from geoepi.report.figures.drawing import figure_style
from geoepi.report.figures.map import MapFigure
from geoepi.report.layers import find_layer, layers_of
from geoepi.report.layout import MapLayout
from geoepi.report.pages import write_pages
from geoepi.report.theme import WATER

# Both lie in the open water of Lake Victoria, but the raster puts people on the second.
OPEN_WATER, ISLAND = (32.75, -1.25), (33.25, -0.75)
CASES = [("cells", OPEN_WATER, True), ("cells", ISLAND, False), ("zones", OPEN_WATER, True)]
CASES += [("zones", (35.25, -2.25), False)]


@pytest.fixture(scope="module")
def shores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shores")
    people = np.full((10, 10), 5000, dtype=np.float32)
    people[2:7, 2:6] = 0
    people[3, 4] = 5000
    grid = Affine(0.5, 0, 31, 0, -0.5, 1)
    with rasterio.open(
        folder / "people.tif", "w", "GTiff", 10, 10, 1, 4326, grid, "float32"
    ) as file:
        file.write(people, 1)
    halves = [shapely.box(31, -4, 33.5, 1), shapely.box(33.5, -4, 36, 1)]
    gpd.GeoDataFrame({"name": ["W", "E"]}, geometry=halves, crs=4326).to_file(
        folder / "zones.geojson"
    )
    scenario = geoepi.Scenario(
        days=5,
        region={"population": folder / "people.tif", "aggregate": [1, 1]},
        zones={"file": folder / "zones.geojson"},
    )
    write_pages(result := geoepi.run(scenario)._contents, folder)
    return result, folder


def is_water(picture, x, y):
    return tuple(picture[int(y), int(x), :3]) == ImageColor.getrgb(WATER)


def place(result, point):
    return np.ravel(MapLayout(result, 100).place(*np.array(point)[:, None]))


def test_on_the_web_map(shores, visit):
    reader = visit(shores[1] / "map.html")
    for level, point, wet in CASES:
        reader.choose("infections", level)
        assert is_water(reader.picture(), *reader.pixel_of(*point)) == wet


def test_in_the_report(shores, visit):
    page = visit(shores[1] / "report.html").page
    for level, point, wet in CASES:
        svg = page.locator("#totals svg.map").nth(0 if level == "cells" else -1)
        picture = np.asarray(Image.open(io.BytesIO(svg.screenshot(style="text { opacity: 0 }"))))
        assert is_water(picture, *place(shores[0], point) * picture.shape[1] / 1000) == wet


@pytest.mark.parametrize(("level", "point", "wet"), CASES)
def test_in_a_figure(shores, level, point, wet):
    layer = find_layer(layers_of([shores[0]])[0], "infections", level=level)
    with figure_style():
        page = MapFigure(layer, None, "", 100).show(0)
        for text in page.figure.axes[0].texts:
            text.set_visible(False)
        page.canvas.draw()
    picture = np.asarray(page.canvas.buffer_rgba())
    x, y = page.figure.axes[0].transData.transform(place(shores[0], point))
    assert is_water(picture, x, len(picture) - y) == wet
