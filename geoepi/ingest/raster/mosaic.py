"""Several tiles on one grid, read as one raster."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from affine import Affine
from scipy import ndimage

from geoepi.errors import GeoepiError
from geoepi.ingest.crs import parse_crs
from geoepi.ingest.raster.bands import Band, Values


class Mosaic:
    """Raster tiles read as one. Raises GeoepiError if they differ in grid or cover one area."""

    def __init__(self, tiles: Sequence[Band]) -> None:
        self.tiles = tiles
        first = tiles[0]
        wests, souths, easts, norths = zip(*(tile.bounds for tile in tiles), strict=True)
        self.bounds = (min(wests), min(souths), max(easts), max(norths))
        self.transform = Affine(first.transform.a, 0, min(wests), 0, first.transform.e, max(norths))
        self.crs = next((tile.crs for tile in tiles if tile.crs), None)
        self._corners = []
        for tile in tiles:
            corner = corner_on(self.transform, tile.transform, tile.shape)
            if corner is None or (tile.crs and parse_crs(tile.crs) != parse_crs(self.crs)):
                raise GeoepiError(
                    f"{tile.name} is not on the same grid as the other population files. Give "
                    "tiles of one product, at one resolution."
                )
            self._corners.append(corner)
        ends = np.add(self._corners, [tile.shape for tile in tiles]).max(axis=0)
        self.shape = (int(ends[0]), int(ends[1]))
        for one, other in combinations(tiles, 2):
            if np.allclose(one.bounds, other.bounds, rtol=0, atol=first.transform.a / 2):
                raise _overlap_error(f"{one.name} and {other.name}")

    def read(self, rows: slice, cols: slice) -> Values:
        """A window, which is 0 wherever no tile lies."""
        values = np.zeros((rows.stop - rows.start, cols.stop - cols.start))
        for tile, (top, left) in zip(self.tiles, self._corners, strict=True):
            down = slice(max(rows.start, top), min(rows.stop, top + tile.shape[0]))
            across = slice(max(cols.start, left), min(cols.stop, left + tile.shape[1]))
            if down.start >= down.stop or across.start >= across.stop:
                continue
            new = tile.read(shifted(down, -top), shifted(across, -left))
            old = values[shifted(down, -rows.start), shifted(across, -cols.start)]
            # Tiles cut with a margin repeat pixels. Neighbouring countries each hold their own
            # part of a border pixel. Anything wider than a border is two versions of one place.
            if old.any():
                new[new == old] = 0
                if ndimage.minimum_filter((old > 0) & (new > 0), size=5, mode="constant").any():
                    raise _overlap_error(f"{tile.name} and another of the population files")
            old += new
        return values


def shifted(span: slice, by: int) -> slice:
    """A slice moved along by some rows or columns."""
    return slice(span.start + by, span.stop + by)


def corner_on(grid: Affine, transform: Affine, shape: tuple[int, int]) -> tuple[int, int] | None:
    """The row and column of a grid at which a raster starts; None if their pixels differ."""
    top, left = (transform.f - grid.f) / grid.e, (transform.c - grid.c) / grid.a
    drifts = (
        top - round(top),
        left - round(left),
        shape[0] * (transform.e / grid.e - 1),
        shape[1] * (transform.a / grid.a - 1),
    )
    return (round(top), round(left)) if max(map(abs, drifts)) < 0.05 else None


def _overlap_error(files: str) -> GeoepiError:
    return GeoepiError(
        f"{files} cover the same ground, so its people would be counted twice. Keep one: set "
        "region.year, or name a single file, unzipping it if need be."
    )
