"""Decide how many of a pixel's people belong to the region, and to each zone.

A pixel that the outline crosses is shared with neighbouring land only, never with the sea. People
in a pixel with no land go to the nearest land, if it is within OFFSHORE_KM.
"""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import on_sphere_km
from geoepi.space.gridding.tiles import Georeference, Tile
from geoepi.space.region import OFFSHORE_KM, Region


class EdgeIndex:
    """A spatial index that finds the nearest point on the edges of WGS84 shapes."""

    def __init__(self, shapes: NDArray[np.object_] | list[BaseGeometry]) -> None:
        self._shapes = np.asarray(shapes, dtype=object)

    @cached_property
    def _points(self) -> tuple[Floats, Ints, KDTree]:
        step = np.clip(shapely.length(self._shapes).sum() / 200_000, 1e-3, 0.02)
        edges = shapely.segmentize(shapely.boundary(self._shapes), step)
        lon_lat, owners = shapely.get_coordinates(edges, return_index=True)
        return lon_lat, owners, KDTree(on_sphere_km(*lon_lat.T), balanced_tree=False)

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point: which shape, how far in km, and the longitude and latitude there."""
        lon_lat, owners, tree = self._points
        km, at = tree.query(on_sphere_km(lon, lat))
        return owners[at], km, lon_lat[at]


class RegionMask:
    """Separates the region's people from its neighbours' in each tile of a raster.

    `reach` is the area, in the raster's CRS, that can hold any of the region's people.
    """

    def __init__(self, region: Region, georeference: Georeference, pixel_km: float) -> None:
        self._georeference = georeference
        self._offshore_km = OFFSHORE_KM + pixel_km / 2
        self.reach = georeference.to_raster_crs(region.surroundings(OFFSHORE_KM + pixel_km))
        only = region.host_countries[0] if _is_national(region, georeference, pixel_km) else None
        neighbours = region.neighbours(2 * (OFFSHORE_KM + pixel_km), within=only)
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


def _is_national(region: Region, georeference: Georeference, pixel_km: float) -> bool:
    """Whether the raster counts nobody outside the region's main country.

    Its border pixels then hold that country's people alone, and must not be shared.
    """
    if not region.host_countries:
        return False
    if georeference.raster.is_estimate and len(region.host_countries) == 1:
        return True
    window = region.surroundings(100 + 3 * pixel_km) & georeference.footprint
    towns = atlas.towns_of(
        [c for c in atlas.countries_touching(window) if c != region.host_countries[0]]
    )
    points = shapely.points(towns["lon"], towns["lat"])
    home = region.host_countries[0].outline
    shapely.prepare([window, home])
    points = points[shapely.intersects(window, points)][:300]
    margin = (5 + 1.5 * pixel_km) / 60  # in degrees, which are 60 km wide or more up to 57° north
    points = points[~shapely.dwithin(home, points, margin)][:12]
    rows, cols = georeference.pixels_at(*shapely.get_coordinates(points).T)
    blank = [
        not georeference.raster.read(slice(row, row + 1), slice(col, col + 1)).any()
        for row, col in sorted(zip(rows, cols, strict=True))
    ]
    return len(blank) >= 3 and all(blank)


class ZoneMask:
    """Shares the region's people among zones by area. Those in no zone go to the nearest."""

    def __init__(self, shapes: NDArray[np.object_], georeference: Georeference) -> None:
        self._georeference = georeference
        self._edges = EdgeIndex(shapes)
        self._shapes = np.array(
            [georeference.to_raster_crs(shape) for shape in shapes], dtype=object
        )

    def shares(self, tile: Tile, rows: Ints, cols: Ints) -> sparse.csr_array:
        """The share of each of these subpixels of a tile that each zone holds."""
        covered = tile.coverage(self._shapes)[:, rows * tile.shape[1] + cols]
        land = covered.sum(axis=0)
        covered.data /= np.where(land > 0, land, 1)[covered.indices]
        if not (bare := np.flatnonzero(land == 0)).size:
            return covered
        centres = self._georeference.to_lon_lat.transform(
            *tile.xy(rows[bare] + 0.5, cols[bare] + 0.5)
        )
        zones = self._edges.nearest(*np.nan_to_num(centres, posinf=0))[0]
        return covered + sparse.csr_array((np.ones(bare.size), (zones, bare)), covered.shape)
