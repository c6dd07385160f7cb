"""The coast and border rule on made-up islands in the empty South Pacific, with exact answers."""

import numpy as np
import pytest
import shapely
from making import layer, run, write_raster, write_shapes
from shapely import box

from geoepi import GeoepiError
from geoepi.space.gridding.overlap import pixel_overlaps
from geoepi.space.projection import area_km2, circle

WEST, NORTH = -120.0, -30.0


def pixels(left, top, right, bottom):
    """A box given in pixels of 0.1 degrees."""
    return box(WEST + left / 10, NORTH - bottom / 10, WEST + right / 10, NORTH - top / 10)


@pytest.fixture
def cut(tmp_path):
    def on(people, shapes, zones=None, **region):
        raster = write_raster(tmp_path / "people.tif", people, WEST, NORTH)
        names = [*"abcdef"][: len(shapes)]
        file = write_shapes(tmp_path / "land.gpkg", shapes, name=names)
        region = {"population": raster, "boundary": file, "where": {"name": "a"}} | region
        if zones:
            zones = {
                "file": write_shapes(tmp_path / "zones.gpkg", zones, name=["same"] * len(zones))
            }
        return run(days=1, region=region, zones=zones, outbreak={"scatter": True, "infected": 1})

    return on


def test_a_pixel_is_shared_with_neighbouring_land_but_not_with_the_sea(cut):
    ours, theirs = pixels(0.5, 0.5, 1.25, 1), pixels(1.25, 0.5, 2, 1)
    assert cut([[100, 100]], [ours]).summary["population"] == pytest.approx(200)
    shared = cut([[100, 100]], [ours, theirs]).summary
    assert (shared["population"], shared["people_outside"]) == pytest.approx((125, 75))


def test_people_offshore_go_to_the_nearest_land_within_25_km(cut):
    people = [[100, 0, 7, 0, 0, 30, 0, 0, 0, 0, 0, 0]]
    assert cut(people, [pixels(0, 0, 1, 1)]).summary["population"] == pytest.approx(107)
    nearer = [pixels(0, 0, 1, 1), pixels(3.1, 0, 4, 1)]
    assert cut(people, nearer).summary["population"] == pytest.approx(100)


def test_zones_smaller_than_a_cell_and_with_one_name_get_their_own_people(cut):
    zones = [pixels(0, 0, 0.25, 1), pixels(0.25, 0, 1.5, 1), pixels(1.5, 0, 2, 1)]
    result = cut([[100, 1000]], [pixels(0, 0, 2, 1)], zones, cell_km=200)
    np.testing.assert_allclose(layer(result, "zone_population"), [25, 575, 500], rtol=1e-6)


def test_land_that_the_zones_leave_out_is_reported_apart(cut):
    result = cut([[100, 1000]], [pixels(0, 0, 2, 1)], [pixels(0, 0, 1, 1)])
    assert list(result._contents.zones["name"]) == ["same", "Outside the zones"]
    np.testing.assert_allclose(layer(result, "zone_population"), [100, 1000], rtol=1e-6)
    assert any("uncovered" in warning for warning in result.summary["warnings"])


def test_a_box_takes_only_what_it_covers(tmp_path):
    raster = write_raster(tmp_path / "people.tif", np.full((4, 4), 100), WEST, NORTH)
    region = {"population": raster, "bbox": pixels(0.5, 1, 2, 2).bounds}
    assert run(days=1, region=region).summary["population"] == pytest.approx(150)


def test_partial_cover_and_coarse_pixels_are_warned_of(cut):
    warnings = " ".join(cut([[100, 100]], [pixels(0, 0, 4, 1)], cell_km=1).summary["warnings"])
    assert "covers only 50%" in warnings and "much coarser" in warnings


def test_a_raster_of_another_place_or_of_nobody_is_refused(cut):
    with pytest.raises(
        GeoepiError, match=r"people\.tif covers lon -120 .* region lies at lon -110"
    ):
        cut([[100]], [pixels(100, 0, 101, 1)])
    with pytest.raises(GeoepiError, match="no people in the region"):
        cut([[0, 0]], [pixels(0, 0, 1, 1)])


def test_overlaps_are_the_areas_that_shapely_finds():
    rng = np.random.default_rng(3)
    rows, cols = np.indices((7, 7), dtype=float)
    down = 1.7 * rows + 0.6 * cols + rng.uniform(-0.2, 0.2, rows.shape) - 4
    right = 0.9 * cols - 0.4 * rows + rng.uniform(-0.2, 0.2, rows.shape)
    at = np.nonzero(np.ones((6, 6)))
    starts, cell_rows, cell_cols, shares = pixel_overlaps(
        down, right, *map(np.ascontiguousarray, at)
    )
    for pixel, (row, col) in enumerate(zip(*at, strict=True)):
        corners = [row, row, row + 1, row + 1], [col, col + 1, col + 1, col]
        quad = shapely.Polygon(np.column_stack([right[corners], down[corners]]))
        y, x = (index[starts[pixel] : starts[pixel + 1]] for index in (cell_rows, cell_cols))
        expected = shapely.area(shapely.intersection(quad, box(x, y, x + 1, y + 1))) / quad.area
        np.testing.assert_allclose(shares[starts[pixel] : starts[pixel + 1]], expected, atol=1e-6)


@pytest.mark.parametrize(("lon", "lat"), [(21, 52), (179.9, -17), (15, 89.5)])
def test_a_circle_has_its_area_anywhere(lon, lat):
    shape = circle(lon, lat, 100)
    assert shape.is_valid and -180 <= shape.bounds[0] <= shape.bounds[2] <= 180
    assert area_km2(shape) == pytest.approx(np.pi * 100**2, rel=0.01)


@pytest.mark.parametrize("corner", [np.inf, np.nan, 500.0])
def test_a_pixel_that_is_torn_or_partly_off_the_map_keeps_its_people(corner):
    down, right = np.indices((2, 2)) + 3.5
    right[0, 0] = corner
    _, rows, cols, shares = pixel_overlaps(down, right, np.array([0]), np.array([0]))
    assert (rows.tolist(), cols.tolist(), shares.tolist()) == ([4], [3], [1.0])
