"""Split a lattice's grid into rectangles, so that no writer or reader holds all of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoepi.space.lattice import Lattice

SIDE = 256


@dataclass(frozen=True)
class Chunk:
    """A rectangle of a lattice's grid, with the populated cells in it."""

    rows: slice
    cols: slice
    # The lattice's cells that lie here, and where, counting along the chunk's rows.
    cells: NDArray[np.int32]
    places: NDArray[np.int32]

    def filled(self, values: NDArray[Any]) -> NDArray[Any]:
        """This part of the grid of per-cell values, with NaN where nobody lives."""
        shape = self.rows.stop - self.rows.start, self.cols.stop - self.cols.start
        grid = np.full(shape[0] * shape[1], np.nan, dtype=np.result_type(values, np.float32))
        grid[self.places] = values.take(self.cells)
        return grid.reshape(shape)


def chunks_of(lattice: Lattice, size: tuple[int, ...] = (SIDE, SIDE)) -> Iterator[Chunk]:
    """The chunks, of so many rows and columns, in which someone lives."""
    (height, width), (tall, wide) = lattice.shape, size
    for top in range(0, height, tall):
        first, last = np.searchsorted(lattice.rows, [top, top + tall])
        across = lattice.cols[first:last] // wide
        for column in np.flatnonzero(np.bincount(across)).tolist():
            rows = slice(top, min(top + tall, height))
            cols = slice(column * wide, min((column + 1) * wide, width))
            cells = first + np.flatnonzero(across == column)
            places = (lattice.rows[cells] - top) * (cols.stop - cols.start) + lattice.cols[cells]
            yield Chunk(rows, cols, cells.astype(np.int32), (places - cols.start).astype(np.int32))
