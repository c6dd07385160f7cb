"""Population as polygons and points."""

import numpy as np
import pytest
import shapely
from cutting import landscape, people
from making import write_shapes

from geoepi.errors import GeoepiError
from geoepi.space.projection import area_km2

WEST_HALF = [-121, -31, -119.9, -29]


def centres(step, count):
    across = (np.arange(count) + 0.5) * step
    return [axis.ravel() for axis in np.meshgrid(across - 120, across - 30)]


def test_census_squares(tmp_path):
    x, y = centres(0.01, 20)
    squares = shapely.box(x - 0.005, y - 0.005, x + 0.005, y + 0.005)
    counts = np.where(x < -119.9, 150, 50)
    file = write_shapes(tmp_path / "grid.gpkg", squares, OBJECTID=range(400), TOT_P=counts)
    assert people(population=file) == pytest.approx(40_000)
    assert people(population=file, bbox=WEST_HALF) == pytest.approx(30_000)


def test_polygons_of_any_size_with_counts_or_densities(tmp_path):
    shapes = [shapely.Point(-120, -30).buffer(r, quad_segs=2) for r in (0.1, 0.0001)]
    shapes[1] = shapely.affinity.translate(shapes[1], 0.15)
    file = write_shapes(tmp_path / "a.gpkg", shapes, men=[1000, 7], density=[10, 0])
    with pytest.raises(GeoepiError, match=r"region\.population_column"):
        people(population=file)
    assert people(population=file, population_column="men") == pytest.approx(1007)
    with pytest.raises(GeoepiError, match="may hold densities"):
        people(population=file, population_column="density")
    found = people(population=file, population_column="density", units="density")
    assert found == pytest.approx(10 * area_km2(shapes[0]), rel=0.005)


def test_grid_points_become_their_own_pixels(write):
    rows = [f"{x:.4f},{y:.4f},100" for x, y in zip(*centres(1 / 120, 24), strict=True)]
    file = write("ken_general_2020.csv", "\n".join(["longitude,latitude,ken_general_2020", *rows]))
    lattice = landscape(population=file, aggregate=[1, 1]).space
    assert lattice.shape == (24, 24) and set(lattice.population) == {100}
    file = write("ken_pd_2020_1km_ASCII_XYZ.csv", "\n".join(["X,Y,Z", *rows]))
    area = area_km2(shapely.box(-120, -30, -119.8, -29.8))
    assert people(population=file) == pytest.approx(100 * area, rel=0.005)


def test_scattered_points_stay_where_they_are(write):
    file = write("villages.csv", "name,lon,lat,pop\nA,-119.97,-30,40\nB,-119.61,-29.83,2")
    assert people(population=file, bbox=WEST_HALF) == pytest.approx(40)
