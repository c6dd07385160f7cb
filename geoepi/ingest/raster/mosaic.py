"""Several tiles on one grid, read as one raster."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy
from affine import Affine

from geoepi.errors import GeoepiError
from geoepi.ingest.crs import parse_crs
from geoepi.ingest.raster.bands import Band, Values
from geoepi.ingest.raster.subgroups import Group, group_of


class Mosaic:
    """Raster tiles read as one. Those of different age and sex groups are added up.

    Raises GeoepiError if they differ in grid, or if two of one group cover one area.
    """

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
        self._groups: dict[Group, list[int]] = {}
        for at, tile in enumerate(tiles):
            self._groups.setdefault(group_of(tile.name), []).append(at)
        pairs = (pair for own in self._groups.values() for pair in combinations(own, 2))
        for one, other in ((tiles[a], tiles[b]) for a, b in pairs):
            alike = np.allclose(one.bounds, other.bounds, rtol=0, atol=first.transform.a / 2)
            if alike and _share_their_people(one, other):
                raise _overlap_error(f"{one.name} and {other.name}")

    def read(self, rows: slice, cols: slice) -> Values:
        """A window, which is 0 wherever no tile lies."""
        first, *others = self._groups.values()
        values = self._read_group(first, rows, cols)
        for group in others:
            values += self._read_group(group, rows, cols)
        return values

    def _read_group(self, tiles: list[int], rows: slice, cols: slice) -> Values:
        values = np.zeros((rows.stop - rows.start, cols.stop - cols.start))
        for at in tiles:
            tile, (top, left) = self.tiles[at], self._corners[at]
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
                if scipy.ndimage.minimum_filter(
                    (old > 0) & (new > 0), size=5, mode="constant"
                ).any():
                    raise _overlap_error(f"{tile.name} and another of the population files")
            old += new
        return values


def _share_their_people(one: Band, other: Band) -> bool:
    """Whether two tiles of one extent mostly fill the same pixels, unlike two countries' parts."""
    height, width = one.shape
    step, filled = max(1_000_000 // width, 1), np.zeros(3)
    for top in range(0, height, step):
        window = slice(top, min(top + step, height)), slice(0, width)
        ours, theirs = one.read(*window) > 0, other.read(*window) > 0
        filled += (ours & theirs).sum(), ours.sum(), theirs.sum()
        if filled.min() > 10_000:
            break
    return bool(filled[0] > filled[1:].min() / 2)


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
