"""Turn shapes as stored into valid shapes in WGS84, cut at the antimeridian."""

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.crs import WGS84, crs_label, transformer
from geoepi.ingest.longitudes import around_meridian, near_meridian, polygons_of

Shapes = NDArray[np.object_]

# A straight edge in a projection is a curve in degrees.
_LONGEST_EDGE_M = 10_000
_MULTI = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)


def in_wgs84(shapes: Shapes, crs: CRS, *, source: str, key: str) -> Shapes:
    """Reproject shapes to WGS84 and repair them. Each ends up all points, lines or polygons."""
    shapes = shapely.force_2d(shapes)
    for at in np.flatnonzero(shapely.get_type_id(shapes) == 7):
        shapes[at] = _joined(_parts(shapes[at], shapely.get_dimensions(shapes[at])))
    if crs.is_projected:
        longest = _LONGEST_EDGE_M / crs.axis_info[0].unit_conversion_factor
        # Repair first: segmentizing a broken polygon may drop parts of it.
        shapes = _repaired(shapes)
        if shapely.length(shapes).max() < 1e6 * longest:
            shapes = shapely.segmentize(shapes, longest)
    if not crs.equals(WGS84, ignore_axis_order=True):
        project = transformer(crs, WGS84).transform
        shapes = shapely.transform(shapes, project, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise GeoepiError(
            f"{source}: some coordinates are not on the Earth in {crs_label(crs)}. Set {key} to "
            "the system they are in."
        )
    west, _, east, _ = shapely.bounds(shapes).T
    for at in np.flatnonzero((east - west > 180) | (west < -180) | (east > 180)):
        drawn, shapes[at] = shapes[at], _cut_at_antimeridian(shapes[at], crs.is_projected)
        if not crs.is_projected and shapes[at].length < drawn.length - 200:
            warn(
                f"{source}: an edge jumps across the whole map, and is taken the short way round "
                "the world. If the long way is meant, add a point in the middle of that edge."
            )
    return _repaired(shapes)


def _parts(shape: BaseGeometry, dimension: int) -> list[BaseGeometry]:
    parts = shapely.get_parts(shapely.get_parts(shapely.get_parts(shape)))
    return list(parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)])


def _joined(parts: list[BaseGeometry]) -> BaseGeometry:
    if len(parts) == 1:
        return parts[0]
    return _MULTI[shapely.get_dimensions(parts[0])](parts) if parts else shapely.Polygon()


def _repaired(shapes: Shapes) -> Shapes:
    shapes = shapes.copy()
    for at in np.flatnonzero(~shapely.is_valid(shapes)):
        dimension = shapely.get_dimensions(shapes[at])
        # Part by part, or the ground where two parts overlap would become a hole.
        parts = [
            piece
            for part in _parts(shapes[at], dimension)
            for piece in _parts(shapely.make_valid(part), dimension)
        ]
        shapes[at] = shapely.union_all(parts) if parts else shapely.Polygon()
    return shapes


def _cut_at_antimeridian(shape: BaseGeometry, was_projected: bool) -> BaseGeometry:
    dimension = shapely.get_dimensions(shape)
    if dimension == 0:
        x, y = shapely.get_coordinates(shape).T
        return _joined(list(shapely.points(near_meridian(x, 0), y)))
    pieces = []
    for part in _parts(shape, dimension):
        if dimension == 1:
            line = shapely.LineString(_unwrapped(part, was_projected))
            world = shapely.box(-180, -90, 180, 90)
            for turn in (-360, 0, 360):
                pieces += _parts(translate(line, xoff=turn).intersection(world), 1)
        else:
            outer, *holes = (_ring_area(ring, was_projected) for ring in shapely.get_rings(part))
            pieces += _parts(outer.difference(shapely.union_all(holes)) if holes else outer, 2)
    return _joined(pieces)


def _unwrapped(line: BaseGeometry, was_projected: bool) -> NDArray[np.float64]:
    """Coordinates that run on past 180 where the line jumps to the other side of the map."""
    points = np.asarray(shapely.get_coordinates(line))
    x = points[:, 0]
    steps = np.diff(x)
    jumps = np.abs(steps) > 180
    if not was_projected:
        # In degrees a long edge is meant as drawn, as in a box round Eurasia, unless it joins the
        # map's two margins. A ring must also come back, and be more than a band round the world.
        jumps = np.abs(steps) > 300
        if line.is_closed and (np.sign(steps[jumps]).sum() or _is_band(steps, jumps)):
            return points
    x[1:] -= 360 * np.cumsum(np.sign(steps) * jumps)
    return points


def _is_band(steps: NDArray[np.float64], jumps: NDArray[np.bool_]) -> bool:
    return bool(np.allclose(np.abs(steps[jumps]), 360) and np.allclose(steps[~jumps], 0))


def _ring_area(ring: BaseGeometry, was_projected: bool) -> BaseGeometry:
    points = _unwrapped(ring, was_projected)
    if abs(points[-1, 0] - points[0, 0]) > 180:
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    return around_meridian(polygons_of(shapely.make_valid(shapely.Polygon(points))), 0)
