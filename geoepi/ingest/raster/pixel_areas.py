"""The true area of pixels, for turning densities into people."""

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS, Transformer

_AUTHALIC = CRS.from_proj4("+proj=cea +datum=WGS84 +units=km")
_SAMPLES = 129


def pixel_areas_km2(crs: CRS, transform: Affine, rows: slice, cols: slice) -> NDArray[np.float64]:
    """The area on the ellipsoid of each pixel of a window; one column if it varies only by row."""
    if crs.is_geographic:
        degrees = np.degrees(crs.axis_info[0].unit_conversion_factor)
        edges = (transform.f + transform.e * np.arange(rows.start, rows.stop + 1)) * degrees
        to_equal_area = Transformer.from_crs("EPSG:4326", _AUTHALIC, always_xy=True)
        x, y = to_equal_area.transform(np.ones_like(edges), np.clip(edges, -90, 90))
        return np.asarray(-np.diff(y) * x[0] * transform.a * degrees)[:, None]
    from scipy.interpolate import make_interp_spline  # slow to import

    # A projection's scale changes slowly, so it is measured at a few pixels and interpolated.
    down, across = (
        np.linspace(span.start, span.stop, min(span.stop - span.start + 1, _SAMPLES))
        for span in (rows, cols)
    )
    areas = _measure(crs, transform, *np.meshgrid(across + 0.5, down + 0.5))
    areas = make_interp_spline(down, areas, k=1)(np.arange(rows.start, rows.stop))
    areas = make_interp_spline(across, areas, k=1, axis=1)(np.arange(cols.start, cols.stop))
    return np.asarray(areas)


def _measure(
    crs: CRS, transform: Affine, col: NDArray[np.float64], row: NDArray[np.float64]
) -> NDArray[np.float64]:
    to_space = Transformer.from_crs(crs, "EPSG:4978", always_xy=True)

    def metres(right: float, down: float) -> NDArray[np.float64]:
        x, y = transform.c + transform.a * (col + right), transform.f + transform.e * (row + down)
        return np.stack(to_space.transform(x, y, np.zeros_like(x)), axis=-1)

    with np.errstate(invalid="ignore"):
        sides = metres(0.5, 0) - metres(-0.5, 0), metres(0, 0.5) - metres(0, -0.5)
        areas = np.linalg.norm(np.cross(*sides), axis=-1)
    # The corners of a world map lie off the Earth.
    nominal = abs(transform.determinant) * crs.axis_info[0].unit_conversion_factor ** 2
    return np.asarray(np.where(np.isfinite(areas), areas, nominal) / 1e6)
