"""Longitude arithmetic and shapes that cross the antimeridian (180°)."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180

Bounds = tuple[float, float, float, float]


def on_sphere_km(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """Longitudes and latitudes as x, y, z in km on a sphere, for nearest-neighbour searches."""
    x, y = np.radians(lon), np.radians(lat)
    unit = np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], axis=-1)
    return np.asarray(EARTH_RADIUS_KM * unit, dtype=np.float64)


def near_meridian(lon: ArrayLike, meridian: float) -> NDArray[np.float64]:
    """Longitudes shifted by multiples of 360° to lie within 180° of a meridian."""
    lon = np.asarray(lon, dtype=np.float64)
    return np.asarray(lon - 360 * np.floor((lon - meridian + 180) / 360))


def middle_meridian(west: ArrayLike, east: ArrayLike) -> float:
    """The meridian opposite the widest gap between spans of longitude; 0 if there is no gap."""
    starts = near_meridian(west, 0)
    order = np.argsort(starts)
    widths = np.asarray(east) - np.asarray(west)
    reached = np.maximum.accumulate((starts + widths)[order])
    gaps = np.append(starts[order][1:], starts.min() + 360) - reached
    widest = int(np.argmax(gaps))
    if gaps[widest] < 1e-6:
        return 0.0
    return float(near_meridian(reached[widest] + gaps[widest] / 2 + 180, 0))


def meridian_of(shape: BaseGeometry) -> float:
    """The meridian through the middle of a shape, whichever way round the world is shorter."""
    bounds = shapely.bounds(shapely.get_parts(shape))
    return middle_meridian(bounds[:, 0], bounds[:, 2])


def polygons_of(shape: BaseGeometry | NDArray[np.object_]) -> BaseGeometry:
    """One multipolygon from shapes that do not overlap, without their lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def around_meridian(shape: BaseGeometry, meridian: float) -> BaseGeometry:
    """A shape shifted and cut to lie within 180° of a meridian.

    Fiji comes out in one piece around 180, and cut in two around 0.
    """
    west, _, east, _ = shape.bounds
    if shape.is_empty or (west >= meridian - 180 and east <= meridian + 180):
        return shape
    window = shapely.box(meridian - 180, -90, meridian + 180, 90)
    turns = [translate(shape, xoff=turn).intersection(window) for turn in (-360, 0, 360)]
    return polygons_of(shapely.union_all([polygons_of(turn) for turn in turns]))


def widened(bounds: Bounds, km: float) -> Bounds:
    """Bounds in degrees, enlarged by at least `km` on every side."""
    west, south, east, north = bounds
    south, north = max(south - km / KM_PER_DEGREE, -90), min(north + km / KM_PER_DEGREE, 90)
    degrees = km / KM_PER_DEGREE / max(np.cos(np.radians(max(-south, north))), 0.02)
    return west - degrees, south, east + degrees, north
