"""How much of each pixel falls in each cell of another grid, by exact area.

GDAL's sum resampling does this for one raster, but zones need the weights themselves. Compiled code
would take longer to compile than this takes on most countries.
"""

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints

# A pixel that spans more cells than this lies across the seam of a world map.
_MOST_CELLS_SPANNED = 64
# Where edges coincide, rounding alone would put a trace of a person in the next cell.
_NEGLIGIBLE_SHARE = 1e-7
# So that the arrays of a batch stay in the processor's cache.
_ENTRIES_AT_ONCE = 4096
_CORNERS = (0, 0), (0, 1), (1, 1), (1, 0)


def pixel_overlaps(
    down: Floats, right: Floats, rows: Ints, cols: Ints
) -> tuple[Ints, NDArray[np.int32], NDArray[np.int32], Floats]:
    """The share of each pixel's area that falls in each cell.

    `down` and `right` give the position of every pixel corner, in cells. `rows` and `cols` choose
    the pixels. Gives where each pixel's entries start, and each entry's cell row, cell column and
    share.
    """
    y, x = (np.array([axis[rows + r, cols + c] for r, c in _CORNERS]) for axis in (down, right))
    top, left, height, width = _boxes(y, x)
    counts = height * width
    starts = np.concatenate([[0], np.cumsum(counts)])
    pixel = np.repeat(np.arange(rows.size), counts)
    below, beside = np.divmod(
        (np.arange(pixel.size) - starts[pixel]).astype(np.int32), width[pixel]
    )
    cell_rows, cell_cols = top[pixel] + below, left[pixel] + beside

    areas, divided = np.ones(pixel.size), np.flatnonzero(counts[pixel] > 1)
    for first in range(0, divided.size, _ENTRIES_AT_ONCE):
        at = divided[first : first + _ENTRIES_AT_ONCE]
        areas[at] = _area_in_unit_square(
            y.take(pixel[at], axis=1) - cell_rows[at], x.take(pixel[at], axis=1) - cell_cols[at]
        )
    areas[areas < _NEGLIGIBLE_SHARE * np.bincount(pixel, areas)[pixel]] = 0
    kept = np.bincount(pixel, areas)[pixel]
    return starts, cell_rows, cell_cols, np.divide(areas, kept, 1 / counts[pixel], where=kept > 0)


def _boxes(y: Floats, x: Floats) -> NDArray[np.int32]:
    """The top, left, height and width of the cells under each pixel, from [corner, pixel]."""
    with np.errstate(invalid="ignore"):
        top, left = np.floor(y.min(axis=0)), np.floor(x.min(axis=0))
        height, width = np.floor(y.max(axis=0)) - top + 1, np.floor(x.max(axis=0)) - left + 1
    boxes = np.array([top, left, height, width])
    # A pixel that is torn, or partly off the map, goes whole to a corner that has a place.
    torn = np.flatnonzero(~(np.maximum(height, width) <= _MOST_CELLS_SPANNED))
    boxes[:, torn] = 0
    for own_y, own_x in zip(y, x, strict=True):
        at = torn[np.isfinite(own_y[torn]) & np.isfinite(own_x[torn])]
        boxes[:2, at], boxes[2:, at] = np.floor([own_y[at], own_x[at]]), 1
    return boxes.astype(np.int32)


def _area_in_unit_square(y: Floats, x: Floats) -> Floats:
    """The sum, over a polygon's edges, of the square's signed area between the edge and y = 0."""
    next_y, next_x = np.roll(y, -1, axis=0), np.roll(x, -1, axis=0)
    start, end = x.clip(0, 1), next_x.clip(0, 1)
    slope = (next_y - y) / np.where(start == end, 1, next_x - x)
    first, last = y + slope * (start - x), y + slope * (end - x)
    low, high = np.minimum(first, last), np.maximum(first, last)
    bottom, top = low.clip(0, 1), high.clip(0, 1)
    within, above = (top - bottom) * (top + bottom) / 2, np.maximum(high, 1) - np.maximum(low, 1)
    mean_height = np.divide(within + above, high - low, top, where=high > low)
    return np.asarray(np.abs(((end - start) * mean_height).sum(axis=0)))
