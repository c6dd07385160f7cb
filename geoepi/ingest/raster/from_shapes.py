"""Population that is no raster, as a band: census squares, hexagons, other polygons, and points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from scipy import sparse

from geoepi.errors import GeoepiError, note
from geoepi.ingest.crs import WGS84
from geoepi.ingest.keys import is_code_title, is_counter_title
from geoepi.ingest.longitudes import KM_PER_DEGREE, around_meridian, middle_meridian, near_meridian
from geoepi.ingest.raster.bands import Band, Values
from geoepi.ingest.raster.coverage import coverage
from geoepi.ingest.table.coordinates import coordinate_columns, coordinates_of
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.text import find_column
from geoepi.ingest.vector.attributes import attribute_table
from geoepi.ingest.vector.places import holds_shapes, people_column, people_of
from geoepi.ingest.vector.reader import read_features

_CRS_KEY = "region.population_crs"
_MOST_POLYGON_PIXELS = 9_000_000
_PIXELS_ACROSS_POLYGON = 8
_MOST_PIXELS_ACROSS = 5000


def band_of_shapes(
    path: Path, *, column: str | None, layer: str | None, crs: str | None, is_density: bool
) -> Band:
    """The people of a vector file, or of a table of points, on a grid.

    A polygon's people are spread evenly over it. Points on a regular grid become its pixels.
    """
    if not holds_shapes(path):
        table = read_table(path, sheet=layer)
        x, y, system = coordinates_of(table, crs, _CRS_KEY)
        column, people = _people(table, column)
        return _of_points(path.name, column, x, y, people, system, is_density)
    features = read_features(
        path, layer=layer, crs=crs, kind="places", section="region", key_prefix="population_"
    )
    table = attribute_table(features, path.name)
    column, people = _people(table, column)
    shapes = features.geometry.to_numpy()
    dimensions = set(shapely.get_dimensions(shapes))
    if dimensions == {2}:
        return _of_polygons(path.name, column, shapes, people, is_density)
    if dimensions != {0}:
        raise GeoepiError(f"{path.name} mixes points and polygons. Give a layer of one kind.")
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    return _of_points(path.name, column, x, y, people, WGS84, is_density)


def _people(table: Table, column: str | None) -> tuple[str, Values]:
    if column is None:
        position = coordinate_columns(table) or ()
        numbers = [c for c in table.columns_of() if c not in position]
        numbers = [c for c in numbers if not is_code_title(c) and not is_counter_title(c)]
        column = people_column(table, "region.population_column", numbers)
    column = find_column(table.columns, column, source=table.source)
    return column, np.nan_to_num(people_of(table, column, blank_ok=True))


def _of_points(
    name: str, column: str, x: Values, y: Values, people: Values, crs: CRS, is_density: bool
) -> Band:
    if crs.is_geographic:
        x = near_meridian(x, middle_meridian(x, x))
    width, height = _spacing(x), _spacing(y)
    is_grid = bool(width and height and 0.2 < width / height < 5)
    if not is_grid:
        if is_density:
            raise GeoepiError(
                f"The points of {name} are on no regular grid, so they have no area for a density. "
                "Give numbers of people."
            )
        finest = 0.1 / KM_PER_DEGREE if crs.is_geographic else 100.0
        width = height = max(max(np.ptp(x), np.ptp(y)) / _MOST_PIXELS_ACROSS, finest)
    grid = Affine(width, 0, x.min() - width / 2, 0, -height, y.max() + height / 2)
    rows, cols = (
        np.round(n).astype(np.int64) for n in ((y.max() - y) / height, (x - x.min()) / width)
    )
    band = _band(name, column, sparse.csr_array((people, (rows, cols))), grid, crs)
    return replace(band, is_grid=is_grid)


def _spacing(values: Values) -> float:
    """The step of the regular grid that coordinates lie on, even rounded and with gaps; else 0."""
    distinct = np.unique(np.round(values, 7))
    if distinct.size < 3 or distinct.size > 0.75 * values.size:
        return 0.0
    gaps = np.diff(distinct)
    steps = np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = float(np.ptp(distinct) / steps.sum())
    drift = distinct[1:] - distinct[0] - step * np.cumsum(steps)
    return step if np.abs(drift).max() < 0.1 * step and steps.sum() < 1e6 else 0.0


def _of_polygons(
    name: str, column: str, shapes: NDArray[np.object_], people: Values, is_density: bool
) -> Band:
    bounds = shapely.bounds(shapely.get_parts(shapes))
    meridian = middle_meridian(bounds[:, 0], bounds[:, 2])
    if np.ptp(bounds[:, ::2]) > 180:
        shapes = np.array([around_meridian(shape, meridian) for shape in shapes], dtype=object)
    west, south, east, north = shapely.total_bounds(shapes)
    small = np.sqrt(np.quantile(shapely.area(shapes), 0.1))
    coarsest = np.sqrt((east - west) * (north - south) / _MOST_POLYGON_PIXELS)
    side = max(min(small / _PIXELS_ACROSS_POLYGON, 0.005), coarsest)
    shape = max(round((north - south) / side), 1), max(round((east - west) / side), 1)
    grid = Affine((east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north)
    found = coverage(shapes, shape, (west, south, east, north)).tocoo()
    polygon, covered, (rows, cols) = found.row, found.data, np.divmod(found.col, shape[1])
    if not is_density:
        covered = covered * np.cos(np.radians(north + grid.e * (rows + 0.5)))
        covered /= np.bincount(polygon, covered)[polygon]
    values = sparse.csr_array((covered * people[polygon], (rows, cols)), shape)
    note(f"The people of each polygon of {name} are spread evenly over it.")
    return replace(_band(name, column, values, grid, WGS84), is_grid=False)


def _band(name: str, column: str, values: sparse.csr_array, grid: Affine, crs: CRS) -> Band:
    def read(rows: slice, cols: slice) -> Values:
        return np.asarray(values[rows, cols].toarray(), dtype=np.float64)

    return Band(name, crs.to_wkt(), grid, values.shape, read, metadata=column)
