"""Cells and links as WGS84 shapes, cut at the antimeridian."""

import numpy as np
import shapely
from numpy.typing import NDArray

from geoepi.compiled import Floats
from geoepi.ingest.crs import WGS84, transformer
from geoepi.ingest.longitudes import around_meridian, near_meridian
from geoepi.space.lattice import Lattice

Shapes = NDArray[np.object_]


def cell_polygons(lattice: Lattice, cells: NDArray[np.intp]) -> Shapes:
    """The outlines of some cells of a lattice, in WGS84."""
    grid = lattice.transform
    x = grid.c + grid.a * (lattice.cols[cells, None] + np.array([0, 0, 1, 1]))
    y = grid.f + grid.e * (lattice.rows[cells, None] + np.array([0, 1, 1, 0]))
    lon, lat = transformer(lattice.crs, WGS84).transform(x, y)
    middle_lon, middle_lat = (centre[:, None] for centre in lattice.lon_lat_of(cells))
    # At the rim of a world map, a corner may lie off the earth.
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    lon, lat = np.where(on_earth, lon, middle_lon), np.where(on_earth, lat, middle_lat)
    lon -= 360 * np.round((lon - middle_lon) / 360)
    # Rounding keeps a cell that ends on the antimeridian from leaving a sliver beyond it.
    corners = np.stack([lon, np.clip(lat, -90, 90)], axis=-1).round(7)
    polygons = np.asarray(shapely.polygons(corners))
    for cell in np.flatnonzero((np.abs(corners[..., 0]) > 180).any(axis=1)):
        polygons[cell] = around_meridian(shapely.make_valid(polygons[cell]), 0)
    return polygons


def link_lines(starts: tuple[Floats, Floats], ends: tuple[Floats, Floats]) -> Shapes:
    """Straight lines between longitudes and latitudes, the shorter way round the world."""
    (lon, lat), (end_lon, end_lat) = starts, ends
    lon, end_lon = near_meridian(lon, 0), near_meridian(end_lon, 0)
    points = np.stack([lon, lat, end_lon, end_lat], axis=-1).reshape(-1, 2, 2)
    lines = np.asarray(shapely.linestrings(points))
    for link in np.flatnonzero(np.abs(end_lon - lon) > 180):
        start, end = points[link]
        edge = np.copysign(180, start[0])
        share = (edge - start[0]) / (end[0] + 2 * edge - start[0])
        crossing = start[1] + share * (end[1] - start[1])
        halves = shapely.linestrings([[start, (edge, crossing)], [(-edge, crossing), end]])
        lines[link] = shapely.multilinestrings(halves[shapely.length(halves) > 0])
    return lines
