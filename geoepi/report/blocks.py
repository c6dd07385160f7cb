"""Merge a lattice's cells into square blocks for drawing, and find the block at any point."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from geoepi.compiled import Floats, Ints
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import near_meridian
from geoepi.measures import Measure
from geoepi.space.lattice import Lattice


@dataclass
class CellBlocks:
    """A lattice merged into squares of `side` by `side` cells. A side of 1 merges nothing."""

    lattice: Lattice
    side: int
    shape: tuple[int, int]
    # Of the blocks that hold anyone: row * columns + column, in rising order.
    positions: Ints
    _block_of_cell: Ints | None

    @classmethod
    def of(cls, lattice: Lattice, side: int = 1) -> Self:
        shape = -(-lattice.shape[0] // side), -(-lattice.shape[1] // side)
        positions = (lattice.rows // side).astype(np.int64) * shape[1] + lattice.cols // side
        if side == 1:
            return cls(lattice, side, shape, positions, None)
        occupied = np.zeros(shape[0] * shape[1], dtype=bool)
        occupied[positions] = True
        kept = np.flatnonzero(occupied)
        return cls(lattice, side, shape, kept, np.searchsorted(kept, positions))

    @classmethod
    def at_most(cls, lattice: Lattice, most: int) -> Self:
        side = int(np.ceil(np.sqrt(lattice.size / most)))
        while (blocks := cls.of(lattice, side)).positions.size > most:
            side = int(np.ceil(side * np.sqrt(blocks.positions.size / most)))
        return blocks

    def means(self, values: NDArray[Any], measure: Measure) -> NDArray[Any]:
        """Each block's mean: of counts over its cells, and of other measures over its people."""
        if (block := self._block_of_cell) is None:
            return values
        known = np.isfinite(values)
        weights = known if measure.counts_people else known * self.lattice.population
        sums = np.bincount(block, np.where(known, values, 0) * weights)
        with np.errstate(invalid="ignore"):
            return np.asarray(sums / np.bincount(block, weights))

    def columns_and_rows(self, x: Floats, y: Floats, crs: CRS | None) -> tuple[Floats, Floats]:
        """Where points of any CRS lie on the grid of blocks; NaN where its projection ends."""
        lattice = self.lattice
        if lattice.crs is not None:
            x, y = transformer(crs, lattice.crs).transform(x, y)
            x, y = (np.where(np.isfinite(axis), axis, np.nan) for axis in (x, y))
            if lattice.crs.is_geographic:
                x = near_meridian(
                    x, lattice.transform.c + lattice.transform.a * lattice.shape[1] / 2
                )
        grid = lattice.transform * Affine.scale(self.side)
        return (x - grid.c) / grid.a, (y - grid.f) / grid.e

    def at(self, x: Floats, y: Floats, crs: CRS | None) -> Ints:
        """The block at each point, or -1."""
        columns, rows = self.columns_and_rows(x, y, crs)
        inside = (columns >= 0) & (columns < self.shape[1]) & (rows >= 0) & (rows < self.shape[0])
        wanted = rows[inside].astype(np.int64) * self.shape[1] + columns[inside].astype(np.int64)
        nearest = np.minimum(np.searchsorted(self.positions, wanted), self.positions.size - 1)
        found = np.full(inside.shape, -1)
        found[inside] = np.where(self.positions[nearest] == wanted, nearest, -1)
        return found
