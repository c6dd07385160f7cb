"""Equal-area projections, and moving shapes between coordinate systems."""

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod
from shapely.geometry.base import BaseGeometry

from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import (
    EARTH_RADIUS_KM,
    KM_PER_DEGREE,
    around_meridian,
    meridian_of,
    near_meridian,
    on_sphere_km,
    polygons_of,
)

WGS84 = CRS.from_epsg(4326)
# Edges this short stay straight to a few metres in any projection.
_EDGE_DEGREES = 0.1


def equal_area_crs(shape: BaseGeometry) -> CRS:
    """An equal-area CRS centred on a WGS84 shape: azimuthal, or cylindrical past a hemisphere."""
    meridian = meridian_of(shape)
    parts = shapely.get_parts(around_meridian(shape, meridian))
    lon, lat = shapely.get_coordinates(shapely.centroid(parts)).T
    weights = shapely.area(parts) * np.cos(np.radians(lat))
    # Rounded, so that slightly different outlines of one place share a lattice.
    lon = round(float(near_meridian(np.average(lon, weights=weights), 0)), 1)
    lat = round(float(np.average(lat, weights=weights)), 1)
    rim = on_sphere_km(*shapely.get_coordinates(shapely.segmentize(shapely.boundary(parts), 10)).T)
    if (rim @ on_sphere_km(lon, lat)).min() / EARTH_RADIUS_KM**2 < np.cos(np.radians(100)):
        return CRS(f"+proj=cea +lat_ts=30 +lon_0={round(meridian)} +datum=WGS84 +units=m")
    return CRS(f"+proj=laea +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m")


def projected(shape: BaseGeometry, crs: CRS, meridian: float = 0) -> BaseGeometry:
    """A WGS84 shape in another CRS. If that is in degrees, it lies within 180° of `meridian`."""
    if not crs.equals(WGS84, ignore_axis_order=True) and not shape.is_empty:
        forth = transformer(WGS84, crs)
        parts = _with_short_edges(_clear_of_seam(shape, crs), _EDGE_DEGREES)
        parts = shapely.transform(parts, forth.transform, interleaved=False)
        shape = polygons_of(parts[np.isfinite(shapely.bounds(parts)).all(axis=1)])
        if not shape.is_valid:
            shape = polygons_of(shapely.make_valid(shape, method="structure"))
    return around_meridian(shape, meridian) if crs.is_geographic else shape


def _with_short_edges(shape: BaseGeometry, longest: float) -> NDArray[np.object_]:
    """A shape's polygons. Rings are split as lines, since GEOS would check a polygon at length."""
    rings, polygon = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    return np.asarray(shapely.polygons(shapely.segmentize(rings, longest), indices=polygon))


def _clear_of_seam(shape: BaseGeometry, crs: CRS) -> BaseGeometry:
    """Cut a shape opposite the CRS's central meridian, where a world map splits."""
    parameters = crs.coordinate_operation.params if crs.coordinate_operation else []
    centre = next((float(p.value) for p in parameters if p.name.startswith("Longitude")), 0.0)
    shape = around_meridian(shape, centre)
    if shape.bounds[0] > centre - 179.99 and shape.bounds[2] < centre + 179.99:
        return shape
    return polygons_of(shape & shapely.box(centre - 180 + 1e-7, -90, centre + 180 - 1e-7, 90))


def area_km2(shape: BaseGeometry) -> float:
    """The area of a WGS84 shape, to half a percent."""

    def to_equal_area(lon_lat: np.ndarray) -> np.ndarray:
        north = EARTH_RADIUS_KM * np.sin(np.radians(lon_lat[:, 1]))
        return np.column_stack([KM_PER_DEGREE * lon_lat[:, 0], north])

    return float(shapely.transform(shape, to_equal_area).area)


def box_of(west: float, south: float, east: float, north: float) -> BaseGeometry:
    """A box of degrees, cut at the antimeridian. East may be less than west."""
    if east - west >= 360:
        west, east = -180, 180
    box = shapely.box(west, max(south, -90), east if east > west else east + 360, min(north, 90))
    return around_meridian(box, 0)


def circle(lon: float, lat: float, radius_km: float) -> BaseGeometry:
    """All ground within a distance of a point, cut at the antimeridian."""
    bearings = np.linspace(0, 360, 361)
    each = np.ones(bearings.size)
    lons, lats, _ = Geod(ellps="WGS84").fwd(
        lon * each, lat * each, bearings, 1e3 * radius_km * each
    )
    ring = np.column_stack([np.unwrap(lons, period=360), lats])
    if abs(ring[0, 0] - ring[-1, 0]) > 180:
        pole = np.copysign(90, lat)
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    ring[:, 0] -= ring[:, 0].mean() - near_meridian(ring[:, 0].mean(), 0)
    return around_meridian(shapely.make_valid(shapely.Polygon(ring)), 0)
