"""Divide a raster into tiles, and measure how much of each pixel a shape covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import Geod
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import near_meridian, polygons_of
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.ingest.raster.coverage import coverage
from geoepi.space.projection import WGS84, box_of, projected

TILE = 512


@dataclass
class Tile:
    """A window of a raster, whose pixels are each divided into `split` rows and columns.

    These subpixels are no larger than a cell. `shape` and `transform` describe them.
    """

    rows: slice
    cols: slice
    split: tuple[int, int]
    source: Affine

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.rows.stop - self.rows.start, self.cols.stop - self.cols.start
        return height * self.split[0], width * self.split[1]

    @cached_property
    def transform(self) -> Affine:
        corner = Affine.translation(self.cols.start, self.rows.start)
        return self.source * corner * Affine.scale(1 / self.split[1], 1 / self.split[0])

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        east, south = self.transform * self.shape[::-1]
        return self.transform.c, south, east, self.transform.f

    def xy(self, rows: NDArray[np.number], cols: NDArray[np.number]) -> tuple[Floats, Floats]:
        grid = self.transform
        return grid.c + grid.a * cols, grid.f + grid.e * rows

    def to_subpixels(self, pixels: Floats) -> Floats:
        return pixels.repeat(self.split[0], axis=0).repeat(self.split[1], axis=1)

    def to_pixels(self, parts: Floats) -> Floats:
        down, right = self.split
        return np.asarray(parts.reshape(-1, down, self.shape[1] // right, right).sum(axis=(1, 3)))

    def coverage(self, shapes: NDArray[np.object_]) -> sparse.csr_array:
        """The share of each subpixel, in row-major order, that each shape covers."""
        return coverage(shapes, self.shape, self.bounds)


class Georeference:
    """A raster's position on the earth: converts between WGS84, its CRS and its pixels."""

    def __init__(self, raster: PopulationRaster) -> None:
        self.raster = raster
        height, width = raster.shape
        self.whole = Tile(slice(0, height), slice(0, width), (1, 1), raster.transform)
        self.to_lon_lat = transformer(raster.crs, WGS84)

    @cached_property
    def footprint(self) -> BaseGeometry:
        """A box in WGS84 that holds the raster."""
        if self.raster.crs.is_geographic:
            return box_of(*self.whole.bounds)
        rows, cols = np.meshgrid(*(np.linspace(0, size, 3) for size in self.raster.shape))
        if not np.isfinite(self.to_lon_lat.transform(*self.whole.xy(rows, cols))).all():
            return box_of(-180, -90, 180, 90)
        return box_of(*self.to_lon_lat.transform_bounds(*self.whole.bounds, densify_pts=100))

    def to_raster_crs(self, shape: BaseGeometry) -> BaseGeometry:
        """A WGS84 shape in the raster's own coordinates."""
        west, _, east, _ = self.whole.bounds
        if not self.raster.crs.is_geographic and not self._near.contains(shape):
            # A national projection may fold distant land back over its own.
            shape = polygons_of(shape & self._near)
        return projected(shape, self.raster.crs, (west + east) / 2)

    @cached_property
    def _near(self) -> BaseGeometry:
        near = self.footprint.buffer(1, join_style="mitre")
        shapely.prepare(near)
        return near

    def pixel_km(self, shape: BaseGeometry) -> tuple[float, float]:
        """The height and width of the pixel in the middle of a shape in the raster's CRS."""
        point, grid = shape.representative_point(), self.raster.transform
        x = point.x + np.array([0, 0, -grid.a, grid.a]) / 200
        y = point.y + np.array([-grid.e, grid.e, 0, 0]) / 200
        lon, lat = self.to_lon_lat.transform(x, y)
        metres = Geod(ellps="WGS84").inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2]
        return float(metres[0]) / 10, float(metres[1]) / 10

    def pixels_at(self, lon: Floats, lat: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of those points that lie on the raster."""
        x, y = self.to_lon_lat.transform(lon, lat, direction="INVERSE")
        grid, (height, width) = self.raster.transform, self.raster.shape
        across = (x - grid.c) % 360 if self.raster.crs.is_geographic else x - grid.c
        rows, cols = (y - grid.f) / grid.e, across / grid.a
        on = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        return rows[on].astype(np.int64), cols[on].astype(np.int64)

    def lon_lat_of(self, rows: Ints, cols: Ints) -> tuple[Floats, Floats]:
        """The centres of some pixels, with longitudes from -180 to 180. Off the earth, a pole."""
        lon, lat = self.to_lon_lat.transform(*self.whole.xy(rows + 0.5, cols + 0.5))
        return near_meridian(np.nan_to_num(lon, posinf=0), 0), np.nan_to_num(lat, posinf=90)

    def people_at(self, rows: Ints, cols: Ints) -> Floats:
        """The people of scattered pixels, read a tile at a time."""
        people = np.zeros(rows.size)
        tiles = rows // TILE * self.raster.shape[1] + cols // TILE
        order = np.argsort(tiles)
        for at in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if rows.size else []:
            down, right = (slice(int(n.min()), int(n.max()) + 1) for n in (rows[at], cols[at]))
            people[at] = self.raster.read(down, right)[
                rows[at] - down.start, cols[at] - right.start
            ]
        return people

    def tiles(self, shape: BaseGeometry | None, split: tuple[int, int] = (1, 1)) -> list[Tile]:
        """The windows that meet a shape in the raster's coordinates, or all of them."""
        grid, (height, width) = self.raster.transform, self.raster.shape
        west, south, east, north = (shape or shapely.box(*self.whole.bounds)).bounds
        rows = _spans((north - grid.f) / grid.e, (south - grid.f) / grid.e, height, split[0])
        cols = _spans((west - grid.c) / grid.a, (east - grid.c) / grid.a, width, split[1])
        tiles = [Tile(down, right, split, grid) for down in rows for right in cols]
        if shape is None:
            return tiles
        shapely.prepare(shape)
        return [tile for tile in tiles if shape.intersects(shapely.box(*tile.bounds))]


def _spans(start: float, stop: float, size: int, split: int) -> list[slice]:
    first, last = max(int(np.floor(start)), 0), min(int(np.ceil(stop)), size)
    step = max(TILE // split, 1)
    return [slice(at, min(at + step, last)) for at in range(first, last, step)]
