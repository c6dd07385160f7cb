"""Divide a still map into viewports: one for the mainland, and insets for far-off islands."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS, Transformer
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Flags, Floats, Ints
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import Bounds, near_meridian
from geoepi.report.basemap import Basemap, Shapes
from geoepi.space.lattice import Lattice
from geoepi.space.projection import WGS84, equal_area_crs

WIDTH = 1000.0
# A layout's least and greatest height.
_HEIGHTS = 520.0, 1150.0
_MARGIN = 0.05
_INSET_HEIGHTS = 150.0, 270.0


@dataclass(frozen=True)
class Viewport:
    """A rectangle of a still map, with the projection and scale of what it shows.

    `box` is in layout units: the map is WIDTH wide, and y runs downwards.
    """

    crs: CRS | None
    meridian: float
    box: Bounds
    # The part of the box that shows results. An inset leaves out the mainland's.
    focus: Bounds
    # The projected coordinates of the box's top left corner.
    left: float
    top: float
    metres_per_unit: float

    @classmethod
    def showing(cls, crs: CRS | None, meridian: float, extent: Bounds, box: Bounds) -> "Viewport":
        width, height = box[2] - box[0], box[3] - box[1]
        metres = max((extent[2] - extent[0]) / width, (extent[3] - extent[1]) / height)
        left = (extent[0] + extent[2] - width * metres) / 2
        top = (extent[1] + extent[3] + height * metres) / 2
        return cls(crs, meridian, box, box, left, top, metres)

    def focused_on(self, extent: Bounds) -> "Viewport":
        left, right = self.box[0] + (np.array(extent[::2]) - self.left) / self.metres_per_unit
        bottom, top = self.box[1] + (self.top - np.array(extent[1::2])) / self.metres_per_unit
        return replace(self, focus=(left, top, right, bottom))

    @cached_property
    def _transformer(self) -> Transformer:
        return transformer(WGS84, self.crs)

    def to_layout(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = self._transformer.transform(lon, lat)
        metres = self.metres_per_unit
        return self.box[0] + (x - self.left) / metres, self.box[1] + (self.top - y) / metres

    def to_projected(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        metres = self.metres_per_unit
        return self.left + (x - self.box[0]) * metres, self.top - (y - self.box[1]) * metres

    @property
    def is_world(self) -> bool:
        return self.crs is not None and "eqearth" in self.crs.srs

    def on_earth(self, x: Floats, y: Floats) -> Flags:
        """Which points lie within a world map's edge. Beyond it, the other side would repeat."""
        lon, lat = self._transformer.transform(*self.to_projected(x, y), direction="INVERSE")
        return np.asarray(np.abs(self.to_layout(lon, lat)[0] - x) < 1)

    def holds(self, x: Floats, y: Floats) -> Flags:
        left, top, right, bottom = self.focus
        return (x >= left) & (x < right) & (y >= top) & (y < bottom)

    @cached_property
    def degrees(self) -> Bounds:
        """A box of degrees that holds all of the viewport."""
        x, y = np.meshgrid(np.linspace(*self.box[::2], 41), np.linspace(*self.box[1::2], 41))
        lon, lat = self._transformer.transform(*self.to_projected(x, y), direction="INVERSE")
        real = np.isfinite(lon) & np.isfinite(lat)
        lon, lat = near_meridian(lon[real], self.meridian), lat[real]
        slack = max(np.ptp(lon), np.ptp(lat)) / 20
        # Short of the seam, where a world map would fold a shape over to its other side.
        west = max(lon.min() - slack, self.meridian - 179.999)
        east = min(lon.max() + slack, self.meridian + 179.999)
        return west, max(lat.min() - slack, -89.99), east, min(lat.max() + slack, 89.99)

    def project(self, shapes: Shapes, tolerance: float, within: Bounds) -> Shapes:
        """Shapes in degrees on the layout, cut to a box and good to a tolerance there."""
        degrees = tolerance * self.metres_per_unit / 111_000
        near = shapely.clip_by_rect(shapes, *self.degrees)
        near = shapely.simplify(near, degrees, preserve_topology=False)
        drawn = shapely.transform(shapely.segmentize(near, 1), self.to_layout, interleaved=False)
        drawn[~np.isfinite(shapely.bounds(drawn)).all(axis=1)] = shapely.Polygon()
        return np.asarray(shapely.clip_by_rect(drawn, *within))


def viewports_of_grid(lattice: Lattice) -> list[Viewport]:
    """The single viewport of a plain grid, which has no place on the earth."""
    grid, (rows, columns) = lattice.transform, lattice.shape
    extent = grid.c, grid.f + grid.e * rows, grid.c + grid.a * columns, grid.f
    return [Viewport.showing(None, 0, extent, (0, 0, WIDTH, _height_for(extent, 120)))]


def viewports_of(basemap: Basemap) -> list[Viewport]:
    """The mainland's viewport, then a strip of insets beneath it for any far-off islands."""
    main, *far = basemap.groups
    crs, extent = _view(basemap, main, _MARGIN)
    height = _height_for(extent, _HEIGHTS[0])
    viewports = [Viewport.showing(crs, basemap.meridian, extent, (0, 0, WIDTH, height))]
    views = [_view(basemap, group, 2 * _MARGIN) for group in far]
    metres = viewports[0].metres_per_unit
    needed = max(((extent[3] - extent[1]) / metres for _, extent in views), default=0)
    strip = round(np.clip(needed, *_INSET_HEIGHTS))
    for number, (crs, extent) in enumerate(views):
        box = WIDTH * number / len(far), height, WIDTH * (number + 1) / len(far), height + strip
        # At the main viewport's scale, if it fits.
        middle, half = (extent[1] + extent[3]) / 2, max(metres * strip, extent[3] - extent[1]) / 2
        shown = extent[0], middle - half, extent[2], middle + half
        viewports.append(Viewport.showing(crs, basemap.meridian, shown, box).focused_on(extent))
    return viewports


def _height_for(extent: Bounds, least: float) -> float:
    height = WIDTH * (extent[3] - extent[1]) / (extent[2] - extent[0])
    return float(round(np.clip(height, least, _HEIGHTS[1])))


def _view(basemap: Basemap, points: Ints, margin: float) -> tuple[CRS, Bounds]:
    """An equal-area projection about some of the basemap's points, and their extent in it."""
    lon, lat = basemap.lon[points], basemap.lat[points]
    if np.ptp(lon) > 240:
        crs = CRS(f"+proj=eqearth +lon_0={basemap.meridian} +datum=WGS84")
    else:
        crs = equal_area_crs(_hull(lon, lat).buffer(1e-3))
        # In a lattice's own projection, its cells are upright squares.
        own = basemap.space.crs if isinstance(basemap.space, Lattice) else None
        if own and _is_centred_on(own, lon, lat):
            crs = own
    x, y = transformer(WGS84, crs).transform(lon, lat)
    slack = margin * max(np.ptp(x), np.ptp(y)) or 10_000
    return crs, (x.min() - slack, y.min() - slack, x.max() + slack, y.max() + slack)


def _hull(lon: Floats, lat: Floats) -> BaseGeometry:
    """A line through the points is far quicker to make than the points themselves."""
    return shapely.linestrings(np.r_[lon, lon[0]], np.r_[lat, lat[0]]).convex_hull


def _is_centred_on(crs: CRS, lon: Floats, lat: Floats) -> bool:
    operation = crs.coordinate_operation
    if operation is None or "Azimuthal Equal Area" not in operation.method_name:
        return False
    origin = {p.name.split()[0]: float(p.value) for p in operation.params}
    middle = (lon.min() + lon.max()) / 2
    turned = abs(near_meridian(origin["Longitude"] - middle, 0)) > max(np.ptp(lon) / 10, 2)
    return not turned and lat.min() - 5 < origin["Latitude"] < lat.max() + 5
