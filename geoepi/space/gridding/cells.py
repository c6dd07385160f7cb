"""The two ways to lay cells over a raster: equal-area squares, or blocks of its pixels."""

from abc import ABC, abstractmethod

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from geoepi.compiled import Floats, Ints
from geoepi.ingest.crs import transformer
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.space.gridding.overlap import pixel_overlaps
from geoepi.space.gridding.tiles import Tile

Overlaps = tuple[Ints, NDArray[np.integer], NDArray[np.integer], Floats]

_ROUND_SIZES_KM = [0.1, 0.2, 0.25, 0.5, 1, 2, 4, 5, 8, 10, 20, 25, 40, 50, 100, 200, 500, 2000]


def round_size_km(at_least: float) -> float:
    """The smallest round cell size, such as 2, 5 or 25 km, that is at least this large."""
    return next((size for size in _ROUND_SIZES_KM if size >= at_least), _ROUND_SIZES_KM[-1])


class CellGrid(ABC):
    """An unbounded grid of cells, whose rows and columns count from the origin of `transform`."""

    crs: CRS
    transform: Affine

    def split(self, pixel_km: tuple[float, float]) -> tuple[int, int]:
        """Into how many rows and columns a pixel must be cut to be no larger than a cell."""
        return 1, 1

    @abstractmethod
    def overlaps(self, tile: Tile, rows: Ints, cols: Ints) -> Overlaps:
        """The cells under some subpixels of a tile, in the form of `pixel_overlaps`."""


class SquareCells(CellGrid):
    """Squares of `cell_km` in an equal-area CRS."""

    def __init__(self, crs: CRS, cell_km: float, source_crs: CRS) -> None:
        self.crs, self._cell_km = crs, cell_km
        self.transform = Affine.scale(1000 * cell_km, -1000 * cell_km)
        self._from_source = transformer(source_crs, crs)

    def split(self, pixel_km: tuple[float, float]) -> tuple[int, int]:
        down, right = (int(np.ceil(km / self._cell_km - 0.1)) or 1 for km in pixel_km)
        return down, right

    def overlaps(self, tile: Tile, rows: Ints, cols: Ints) -> Overlaps:
        # Projecting is the slow part, so only the corners of populated pixels are projected.
        needed = np.zeros(np.add(tile.shape, 1), dtype=bool)
        for down, right in np.ndindex(2, 2):
            needed[rows + down, cols + right] = True
        x, y = np.empty((2, *needed.shape))
        east, north = self._from_source.transform(*tile.xy(*np.nonzero(needed)))
        x[needed], y[needed] = east / self.transform.a, north / self.transform.e
        return pixel_overlaps(y, x, rows, cols)


class PixelBlocks(CellGrid):
    """Cells that are blocks of a raster's own pixels, `block` rows by columns."""

    def __init__(self, raster: PopulationRaster, block: tuple[int, int], meridian: float | None):
        self.crs, self._block = raster.crs, block
        grid, self._width = raster.transform, raster.shape[1]
        self.transform = grid * Affine.scale(block[1], block[0])
        # A region may lie at both ends of a world raster. Its cells are then joined past the edge.
        self._first: int | None = None
        if meridian is not None and self.crs.is_geographic and grid.a * self._width > 359.99:
            self._first = round(((meridian - grid.c) % 360 - 180) / grid.a)

    def overlaps(self, tile: Tile, rows: Ints, cols: Ints) -> Overlaps:
        rows, cols = rows + tile.rows.start, cols + tile.cols.start
        if self._first is not None:
            cols = (cols - self._first) % self._width + self._first
        starts = np.arange(rows.size + 1)
        return starts, rows // self._block[0], cols // self._block[1], np.ones(rows.size)
