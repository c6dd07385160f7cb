"""One band of one raster file, north-up and with its nodata removed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.longitudes import Bounds

Values = NDArray[np.float64]

# No pixel holds more people than the largest country.
_MOST_PEOPLE = 2e9
_SENTINELS = {32_767, 65_535, *(10**digits - 1 for digits in range(4, 10))}


@dataclass
class Band:
    """One band of an open raster file, read a window at a time."""

    name: str
    # As the file declares it, if it does.
    crs: object
    stored_transform: Affine
    shape: tuple[int, int]
    # A window as stored, with declared nodata as NaN.
    read_stored: Callable[[slice, slice], Values]
    metadata: str = ""
    scale: float = 1.0
    offset: float = 0.0
    is_byte: bool = False
    # False for polygons and scattered points, whose pixels are geoepi's own.
    is_grid: bool = True
    tags: dict[str, str] = field(default_factory=dict)
    # The km² of land in each pixel, where the same file has them.
    land: "Band | None" = None
    _undeclared: set[float] = field(default_factory=set)

    def __post_init__(self) -> None:
        t = self.stored_transform
        rows, cols = self.shape
        if t.is_identity or not t.determinant:
            raise GeoepiError(
                f"{self.name} does not say where on Earth it lies. Keep its .tfw or .hdr file "
                "beside it, or export it again as a GeoTIFF."
            )
        if abs(t.b) * rows > 0.01 * abs(t.a) or abs(t.d) * cols > 0.01 * abs(t.e):
            raise GeoepiError(
                f"{self.name} is a rotated grid. Make it north-up first: "
                "gdalwarp -r sum -ot Float64 IN.tif OUT.tif"
            )
        west, east = sorted((t.c, t.c + t.a * cols))
        south, north = sorted((t.f, t.f + t.e * rows))
        self.bounds: Bounds = (west, south, east, north)
        self.transform = Affine(abs(t.a), 0, west, 0, -abs(t.e), north)
        # A later window may hold too little of an undeclared nodata value to show what it is.
        self._find_sentinel(self.read_stored(slice(0, min(rows, 4)), slice(0, cols)))

    def read(self, rows: slice, cols: slice) -> Values:
        """A north-up window. Nodata, declared or not, is 0."""
        down, right = -int(np.sign(self.stored_transform.e)), int(np.sign(self.stored_transform.a))
        stored = self.read_stored(
            _mirrored(rows, self.shape[0]) if down < 0 else rows,
            _mirrored(cols, self.shape[1]) if right < 0 else cols,
        )[::down, ::right]
        self._find_sentinel(stored)
        for sentinel in self._undeclared:
            stored[stored == sentinel] = np.nan
        if (self.scale, self.offset) != (1, 0):
            with np.errstate(over="ignore"):
                stored = stored * self.scale + self.offset
        return np.where((stored > 0) & (stored < _MOST_PEOPLE), stored, 0.0)

    def _find_sentinel(self, stored: Values) -> None:
        """Detect undeclared nodata: a run of pixels at a top value such as 65535 or 99999."""
        top = float(np.fmax.reduce(stored, axis=None, initial=0))
        if top in self._undeclared or not (top in _SENTINELS or (self.is_byte and top == 255)):
            return
        at_top = stored == top
        if (at_top[:, 2:] & at_top[:, 1:-1] & at_top[:, :-2]).any():
            self._undeclared.add(top)
            warn(
                f"{self.name} has runs of pixels with the value {top:.0f}. They are read as "
                "nodata, though the file does not declare it."
            )


def _mirrored(span: slice, size: int) -> slice:
    return slice(size - span.stop, size - span.start)


def year_in(text: str) -> int | None:
    """The last year that a name mentions. GPW v3 names have two digits: polp00ag."""
    if short := re.fullmatch(r"[a-z]{2,3}(?:p|ds?)([019][05])a?g\d*\.\w+", text.lower()):
        return int(short[1]) + (1900 if short[1] >= "90" else 2000)
    years = re.findall(r"(?<![\dR])(19[5-9]\d|20\d\d|2100)(?![\dm])", text)
    return int(years[-1]) if years else None


def choose_band(
    years: Sequence[int | None], year: int | None, band: int | None, source: str
) -> int:
    """The position of the wanted band, given the year of each where it is known."""
    known = ", ".join(str(each) for each in dict.fromkeys(years) if each)
    if band is not None:
        if not 1 <= band <= len(years):
            raise GeoepiError(
                f"{source} has no band {band}. Set region.band between 1 and {len(years)}."
            )
        if year and years[band - 1] not in (None, year):
            raise GeoepiError(f"{source}: band {band} is not for {year}. Give a band or a year.")
        return band - 1
    if year is not None and known and year not in years:
        raise GeoepiError(f"{source} has no year {year}. Set region.year to one of {known}.")
    fitting = [at for at, each in enumerate(years) if year is None or not known or each == year]
    if len(fitting) > 1:
        by_year = f"region.year to one of {known}, or " if known and year is None else ""
        raise GeoepiError(
            f"{source} has {len(years)} bands. Set {by_year}region.band to the one that holds "
            "people, counting from 1."
        )
    return fitting[0]
