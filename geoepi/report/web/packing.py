"""Arrays as compact text for a page. static/unpack.js reads them back."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from geoepi.compiled import Ints

Packed = dict[str, Any]
_POWERS = 10.0 ** np.arange(23)
_LARGEST = 2.0**50


def pack(whole_numbers: ArrayLike, stride: int = 1) -> Packed:
    """Whole numbers as text: their differences at `stride`, deflated, lowest bytes first."""
    numbers = np.asarray(whole_numbers).ravel()
    small = numbers.dtype == np.int32
    steps = numbers.astype("<i4" if small else "<i8")
    steps[stride:] -= numbers[:-stride]
    folded = (steps << 1) ^ (steps >> (31 if small else 63))
    width = max((int(folded.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = folded.view(np.uint8).reshape(-1, folded.itemsize)[:, :width].T.tobytes()
    # Differences are small but seldom repeat, so a search for matches only costs time.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    text = base64.b64encode(deflater.compress(planes) + deflater.flush()).decode()
    return {"stride": stride, "width": width, "text": text}


@dataclass(frozen=True)
class Precision:
    """Rounding to `digits` significant figures and at most `decimals` decimals, never to tens."""

    digits: int
    decimals: int

    def codes(
        self, values: NDArray[Any], edges: Sequence[float] = (), least: float = 0
    ) -> NDArray[Any]:
        """Twice each rounded value's rank among those that can be shown.

        An odd code is a value that rounding took down to a class's edge, or from either side to
        zero: so the map has the colours of the exact values. Values nearer to zero than `least`
        count as rounded to zero. NaN has the code -1.
        """
        ranks = self._ranks(values)
        ranks[np.abs(values) < least] = 0
        codes = 2 * ranks + ((ranks == 0) & (values != 0))
        for edge, rank in zip(edges, self._ranks(np.array(edges)), strict=True):
            if rank and (level := np.flatnonzero(ranks == rank)).size:
                codes[level] += values[level] > edge
        # The odd code above -2 would be taken for NaN.
        codes -= codes < 0
        codes[np.isnan(values)] = -1
        return np.asarray(codes)

    def _ranks(self, values: NDArray[Any]) -> NDArray[Any]:
        units = np.abs(values, dtype=np.float64)
        units *= _POWERS[self.decimals]
        np.fmax(units, 0, out=units)
        top = units.max(initial=0)
        dropped = np.zeros(units.shape, dtype=np.uint8)
        for limit in _POWERS[self.digits : self.digits + self.decimals]:
            if limit <= top:
                dropped += units >= limit
        units /= _POWERS.take(dropped)
        np.rint(units, out=units)
        units += dropped * (9.0 * 10 ** (self.digits - 1))
        np.copysign(np.fmin(units, _LARGEST, out=units), values, out=units)
        return np.asarray(units, dtype=np.int32 if top < 2**27 else np.int64)


def pack_shapes(shapes: NDArray[np.object_], tolerance: float) -> dict[str, Any]:
    """Pack polygons in degrees, simplified and snapped to within about `tolerance`."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    simple = shapely.simplify(parts, tolerance, preserve_topology=False)
    # A zone that is smaller than the tolerance must still be there to be found.
    lost = np.bincount(shape_of_part, ~shapely.is_empty(simple), len(shapes))[shape_of_part] == 0
    simple[lost] = parts[lost]
    parts, source = shapely.get_parts(simple, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    step = tolerance / 2
    points: Ints = np.rint(shapely.get_coordinates(rings) / step).astype(np.int64)
    return {
        "count": len(shapes),
        "step": step,
        "owners": pack(shape_of_part[source[part_of_ring]]),
        "lengths": pack(shapely.get_num_coordinates(rings)),
        "points": pack(points, 2),
    }
