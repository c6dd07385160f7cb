"""Warn of inhabited islands that a country's outline lacks."""

import numpy as np
import shapely

from geoepi.compiled import Floats
from geoepi.errors import warn
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import polygons_of
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.gridding.tiles import Georeference, Tile
from geoepi.space.region import OFFSHORE_KM, Region

_SEARCH_KM = 600
_MOST_PIXELS = 100_000_000
_BLOCK_KM = 10


def warn_of_missing_islands(region: Region, georeference: Georeference, pixel_km: float) -> None:
    """Warn if a raster has people of the region's country far out at sea, who are left out.

    They are taken as the country's if it is the nearest, has a town there, or is the only one in
    which the raster counts anybody.
    """
    window = region.surroundings(_SEARCH_KM)
    tiles = georeference.tiles(georeference.to_raster_crs(window))
    if not tiles or sum(np.prod(tile.shape) for tile in tiles) > _MOST_PIXELS:
        return
    block = max(int(_BLOCK_KM / pixel_km), 1)
    lon, lat, people = np.hstack([_settlements(georeference, tile, block) for tile in tiles])
    host, window = region.host_countries[0], region.surroundings(_SEARCH_KM + 100)
    # A part of the mainland that the user's outline leaves out is no island.
    home = region.shape
    if not region.country:
        parts = shapely.get_parts(host.outline)
        home = polygons_of(shapely.union_all([home, *parts[shapely.intersects(home, parts)]]))
    lands = [home, *(c.outline for c in atlas.countries_touching(window) if c != host)]
    shapely.prepare([*lands, window])
    on_land = np.array([shapely.contains_xy(land, lon, lat) for land in lands])
    is_national = people[on_land[1:].any(axis=0)].sum() < 0.02 * people.sum()
    afloat = ~on_land.any(axis=0) & shapely.contains_xy(window, lon, lat)
    reach_km = OFFSHORE_KM + pixel_km / 2
    afloat[afloat] = EdgeIndex(lands[:1]).nearest(lon[afloat], lat[afloat], reach_km)[1] > reach_km
    if not afloat.any():
        return
    lon, lat, people = lon[afloat], lat[afloat], people[afloat]
    coasts = shapely.intersection(shapely.simplify(lands, 0.02), window)
    nearest, km, _ = EdgeIndex(coasts).nearest(lon, lat)
    towns = shapely.multipoints(host.towns[["lon", "lat"]].to_numpy())
    far = (km > reach_km) | (nearest == 0)
    has_town = shapely.dwithin(towns, shapely.points(lon[far], lat[far]), 0.2)
    ours = np.flatnonzero(far)[(nearest[far] == 0) | has_town | is_national]
    if people[ours].sum() >= 10:
        most = ours[people[ours].argmax()]
        warn(
            f"{georeference.raster.name} has {people[ours].sum():,.0f} people on islands that the "
            f"outline of {host.name} lacks, such as at lon {lon[most]:.2f}, lat {lat[most]:.2f}. "
            "They are left out. To count them, give a region.boundary that has the islands, or a "
            "national raster with no outline."
        )


def _settlements(georeference: Georeference, tile: Tile, block: int) -> Floats:
    """The longitude, latitude and people of each populated block of pixels in a tile."""
    people = georeference.raster.read(tile.rows, tile.cols)
    rows, cols = np.nonzero(people)
    blocks = rows // block * people.shape[1] + cols // block
    _, first, inverse = np.unique(blocks, return_index=True, return_inverse=True)
    lon, lat = georeference.lon_lat_of(rows[first] + tile.rows.start, cols[first] + tile.cols.start)
    return np.array([lon, lat, np.bincount(inverse, people[rows, cols])])
