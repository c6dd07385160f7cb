"""One infected cell, found on the screen by its colour, against where it truly is."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from report.browsing import LEAFLET_MAP

import geoepi
from geoepi.report.layers import layers_of
from geoepi.report.layout import MapLayout
from geoepi.report.legends import FIRST_CLASS

KEPT = {"aggregate": [1, 1]}
# The raster's CRS and transform, how it is cut, and a place in the cell.
CASES = {
    "60N, degrees": (4326, Affine(0.5, 0, 5, 0, -0.25, 66), KEPT, (19.2, 60.1)),
    "60N, equal area": (4326, Affine(0.5, 0, 5, 0, -0.25, 66), {"cell_km": 30}, (27.2, 60.1)),
    "past 180, degrees": (4326, Affine(0.2, 0, 175, 0, -0.2, -12), KEPT, (-178.1, -17.1)),
    "past 180, equal area": (4326, Affine(1, 0, 150, 0, -0.4, 72), {"cell_km": 50}, (-172.5, 60.2)),
    "Mollweide": ("ESRI:54009", Affine(2e4, 0, 6e6, 0, -2e4, 7.3e6), KEPT, (100.0, 60.0)),
}


@pytest.fixture(params=CASES, scope="module")
def case(request, tmp_path_factory):
    crs, transform, cutting, (lon, lat) = CASES[request.param]
    path = tmp_path_factory.mktemp("raster") / "people_count.tif"
    with rasterio.open(path, "w", "GTiff", 50, 45, 1, crs, transform, "float32") as file:
        file.write(np.full((1, 45, 50), 1000, dtype=np.float32))
    region, outbreak = {"population": path, **cutting}, [{"lon": lon, "lat": lat}]
    result = geoepi.run(geoepi.Scenario(days=1, region=region, outbreak=outbreak))._contents
    lattice, (cell,) = result.space, np.flatnonzero(result.frames[0])
    to_degrees = Transformer.from_crs(lattice.crs, 4326, always_xy=True)
    corners = (
        lattice.cols[cell] + np.array([0, 1, 1, 0]),
        lattice.rows[cell] + np.array([0, 0, 1, 1]),
    )
    return result, np.array(to_degrees.transform(*(lattice.transform * corners))).T


def error_in_cells(mask, corners):
    """How far the middle of some pixels is from that of a cell, along its sides."""
    corners = np.asarray(corners)
    sides = np.array([corners[1] - corners[0], corners[3] - corners[0]]).T
    assert mask.sum() == pytest.approx(abs(np.linalg.det(sides)), rel=0.3)
    middle = np.argwhere(mask).mean(axis=0)[::-1] + 0.5
    return np.abs(np.linalg.solve(sides, middle - corners.mean(axis=0))).max()


def test_a_cell_is_in_its_true_place_on_the_web_map(visit, case, pages_of):
    result, corners = case
    reader = visit(pages_of(result) / "map.html")
    reader.choose(day=0)
    for _ in range(2):
        screen = reader.picture().astype(int)
        is_red = screen[..., 0] - screen[..., 1] > 60
        is_red[:, :320] = is_red[540:] = False
        assert error_in_cells(is_red, [reader.pixel_of(*corner) for corner in corners]) < 0.2
        x, y = reader.pixel_of(*corners[0])
        zoom = f"map.setZoomAround(L.point({x - 310}, {y}), map.getZoom() + 2, {{animate: false}})"
        reader.page.evaluate(f"() => {{ const map = {LEAFLET_MAP}; {zoom}; }}")
        reader.settle()


def test_a_cell_is_in_its_true_place_on_a_still_map(case):
    result, corners = case
    layout = MapLayout(result, 1000)
    picture = layout.picture(layers_of([result])[0][0], 0)
    assert error_in_cells(picture >= FIRST_CLASS, np.array(layout.place(*corners.T)).T) < 0.1
