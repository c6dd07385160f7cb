"""Decide how many of a pixel's people belong to the region, and to each zone.

A pixel that the outline crosses is shared with neighbouring land only, never with the sea. People
in a pixel with no land go to the nearest land, if it is within OFFSHORE_KM.
"""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.space.gridding.borders import counted_neighbours
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.gridding.tiles import Georeference, Tile
from geoepi.space.overlaps import shared_ground
from geoepi.space.region import OFFSHORE_KM, Region


class RegionMask:
    """Separates the region's people from its neighbours' in each tile of a raster.

    `reach` is the area, in the raster's CRS, that can hold any of the region's people. `stops` says
    whether the raster stops at the border, if the user knows.
    """

    def __init__(
        self, region: Region, georeference: Georeference, pixel_km: float, stops: bool | None = None
    ) -> None:
        self._georeference = georeference
        self._offshore_km = OFFSHORE_KM + pixel_km / 2
        self.reach = georeference.to_raster_crs(region.surroundings(OFFSHORE_KM + pixel_km))
        neighbours = counted_neighbours(region, georeference, pixel_km, stops)
        self._edges = EdgeIndex([region.shape, neighbours])
        self._inside = shapely.get_parts(georeference.to_raster_crs(region.shape))
        self._beside = shapely.get_parts(georeference.to_raster_crs(neighbours))

    def residents(self, tile: Tile, people: Floats) -> Floats:
        """The region's people in each subpixel of a tile, given everybody in each pixel."""
        inside = tile.coverage(self._inside).sum(axis=0).reshape(tile.shape)
        beside = tile.coverage(self._beside).sum(axis=0).reshape(tile.shape)
        land = tile.to_pixels(inside + beside)
        rows, cols = np.nonzero((land == 0) & (people > 0))
        if rows.size:
            centres = tile.xy((rows + 0.5) * tile.split[0], (cols + 0.5) * tile.split[1])
            lon, lat = self._georeference.to_lon_lat.transform(*centres)
            on_earth = np.isfinite(lon + lat)
            shore, km, _ = self._edges.nearest(lon[on_earth], lat[on_earth])
            ours = np.flatnonzero(on_earth)[(shore == 0) & (km <= self._offshore_km)]
            offshore = np.zeros(people.shape)
            offshore[rows[ours], cols[ours]] = 1
            inside = inside + tile.to_subpixels(offshore)
            land = tile.to_pixels(inside + beside)
        density = np.divide(people, land, out=np.zeros(people.shape), where=land > 0)
        return np.asarray(inside * tile.to_subpixels(density))


class ZoneMask:
    """Shares the region's people among zones by area. Those in no zone go to the nearest.

    Ground in several zones is shared equally. `given_up` adds up the people that each loses by it.
    """

    def __init__(
        self, shapes: NDArray[np.object_], georeference: Georeference, may_overlap: bool = False
    ) -> None:
        self._georeference = georeference
        self._edges = EdgeIndex(shapes)
        self._shapes = self._on_raster(shapes)
        self._shared = None
        if may_overlap:
            pieces, parts = shared_ground(shapes)
            self._shared = self._on_raster(pieces), parts
        self.given_up = np.zeros(shapes.size)

    def _on_raster(self, shapes: NDArray[np.object_]) -> NDArray[np.object_]:
        return np.array([self._georeference.to_raster_crs(shape) for shape in shapes], dtype=object)

    def shares(self, tile: Tile, rows: Ints, cols: Ints, people: Floats) -> sparse.csr_array:
        """The share of each of these subpixels of a tile, with its `people`, that each zone has."""
        at = rows * tile.shape[1] + cols
        covered = tile.coverage(self._shapes)[:, at]
        if self._shared is not None:
            pieces, parts = self._shared
            lost = parts @ tile.coverage(pieces)[:, at]
            self.given_up += lost @ people
            covered = (covered - lost).maximum(0)
        land = covered.sum(axis=0)
        covered.data /= np.where(land > 0, land, 1)[covered.indices]
        if not (bare := np.flatnonzero(land == 0)).size:
            return covered
        centres = self._georeference.to_lon_lat.transform(
            *tile.xy(rows[bare] + 0.5, cols[bare] + 0.5)
        )
        zones = self._edges.nearest(*np.nan_to_num(centres, posinf=0))[0]
        return covered + sparse.csr_array((np.ones(bare.size), (zones, bare)), covered.shape)
