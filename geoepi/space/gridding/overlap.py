"""How much of each pixel falls in each cell of another grid, by exact area.

GDAL's sum resampling does this for one raster, but zones need the weights themselves.
"""

import numpy as np
from numba import prange
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, kernel, threaded

# A pixel that spans more cells than this lies across the seam of a world map.
_MOST_CELLS_SPANNED = 64
# Where edges coincide, rounding alone would put a trace of a person in the next cell.
_NEGLIGIBLE_SHARE = 1e-7


def pixel_overlaps(
    down: Floats, right: Floats, rows: Ints, cols: Ints
) -> tuple[Ints, NDArray[np.int32], NDArray[np.int32], Floats]:
    """The share of each pixel's area that falls in each cell.

    `down` and `right` give the position of every pixel corner, in cells. `rows` and `cols` choose
    the pixels. Gives where each pixel's entries start, and each entry's cell row, cell column and
    share.
    """
    boxes = _boxes(down, right, rows, cols)
    starts = np.concatenate([[0], np.cumsum(boxes[:, 2] * boxes[:, 3])])
    cell_rows, cell_cols = np.empty((2, starts[-1]), dtype=np.int32)
    shares = np.empty(starts[-1])
    _fill(down, right, rows, cols, boxes, starts, cell_rows, cell_cols, shares)
    return starts, cell_rows, cell_cols, shares


@kernel
def _corners(values: Floats, row: int, col: int) -> tuple[float, float, float, float]:
    return values[row, col], values[row, col + 1], values[row + 1, col + 1], values[row + 1, col]


@threaded
def _boxes(down: Floats, right: Floats, rows: Ints, cols: Ints) -> NDArray[np.int32]:
    """The top, left, height and width of the cells under each pixel."""
    boxes = np.zeros((rows.size, 4), dtype=np.int32)
    for pixel in prange(rows.size):
        y, x = _corners(down, rows[pixel], cols[pixel]), _corners(right, rows[pixel], cols[pixel])
        top, left = np.floor(min(y)), np.floor(min(x))
        height, width = np.floor(max(y)) - top + 1, np.floor(max(x)) - left + 1
        if not (
            height <= _MOST_CELLS_SPANNED
            and width <= _MOST_CELLS_SPANNED
            and np.isfinite(sum(x) + sum(y))
        ):
            top = left = height = width = 0.0
            for corner in range(4):
                if np.isfinite(x[corner] + y[corner]):
                    top, left, height, width = np.floor(y[corner]), np.floor(x[corner]), 1.0, 1.0
        boxes[pixel, 0], boxes[pixel, 1], boxes[pixel, 2], boxes[pixel, 3] = (
            top,
            left,
            height,
            width,
        )
    return boxes


@threaded
def _fill(
    down: Floats,
    right: Floats,
    rows: Ints,
    cols: Ints,
    boxes: NDArray[np.int32],
    starts: Ints,
    cell_rows: NDArray[np.int32],
    cell_cols: NDArray[np.int32],
    shares: Floats,
) -> None:
    for pixel in prange(rows.size):
        y, x = _corners(down, rows[pixel], cols[pixel]), _corners(right, rows[pixel], cols[pixel])
        first, last = starts[pixel], starts[pixel + 1]
        entry, whole = first, 0.0
        for row in range(boxes[pixel, 0], boxes[pixel, 0] + boxes[pixel, 2]):
            for col in range(boxes[pixel, 1], boxes[pixel, 1] + boxes[pixel, 3]):
                area = 1.0 if last - first == 1 else _area_in_cell(y, x, row, col)
                cell_rows[entry], cell_cols[entry], shares[entry] = row, col, area
                whole += area
                entry += 1
        kept = 0.0
        for entry in range(first, last):
            if shares[entry] < _NEGLIGIBLE_SHARE * whole:
                shares[entry] = 0.0
            kept += shares[entry]
        for entry in range(first, last):
            shares[entry] = shares[entry] / kept if kept > 0 else 1 / (last - first)


@kernel
def _area_in_cell(y: tuple[float, ...], x: tuple[float, ...], row: int, col: int) -> float:
    area = 0.0
    for corner in range(4):
        after = (corner + 1) % 4
        area += _under_edge(x[corner] - col, y[corner] - row, x[after] - col, y[after] - row)
    return abs(area)


@kernel
def _under_edge(x0: float, y0: float, x1: float, y1: float) -> float:
    """The signed area of the unit square between an edge and y = 0."""
    start, end = min(max(x0, 0.0), 1.0), min(max(x1, 0.0), 1.0)
    if start == end:
        return 0.0
    slope = (y1 - y0) / (x1 - x0)
    first, last = y0 + slope * (start - x0), y0 + slope * (end - x0)
    low, high = min(first, last), max(first, last)
    bottom, top = min(max(low, 0.0), 1.0), min(max(high, 0.0), 1.0)
    if high == low:
        return (end - start) * top
    within, above = (top - bottom) * (top + bottom) / 2, max(high, 1.0) - max(low, 1.0)
    return (end - start) * (within + above) / (high - low)
