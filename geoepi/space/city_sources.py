"""Build the cities of a city graph from the atlas or a file. Mobility adds the links later."""

from collections import Counter

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.longitudes import around_meridian, meridian_of, near_meridian
from geoepi.ingest.vector.places import Places, read_places
from geoepi.space.cities import CityGraph
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.homes import Homes
from geoepi.space.region import Region
from geoepi.space.settings import CitySettings
from geoepi.space.zones import Areas, Zones


def from_atlas(towns: pd.DataFrame) -> CityGraph:
    """Cities from the atlas's towns. Districts are left out, as their city counts their people."""
    towns = towns[~towns["district"]]
    names, seen = list(towns["name"]), Counter[str]()
    ids = []
    for name in names:
        seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    people, lon, lat = (towns[key].to_numpy(float) for key in ("population", "lon", "lat"))
    return CityGraph(people, ids, names, lon, lat)


def read_city_file(settings: CitySettings) -> Places:
    """Read the file that the [cities] table names."""
    assert settings.file is not None
    return read_places(settings.file, **settings.model_dump(exclude={"file", "min_population"}))


def has_polygons(places: Places) -> bool:
    """Whether every place is a polygon, so that its people can be counted from a raster."""
    return bool((shapely.get_dimensions(places.geometry) == 2).all())


def centres_of(places: Places) -> NDArray[np.object_]:
    """The middle of each place, as a point."""
    return np.array([around_meridian(s, meridian_of(s)).centroid for s in places.geometry])


def from_places(places: Places, homes: Homes | None) -> CityGraph:
    """Cities from the places of a file.

    With `homes`, their people and the centres of polygons come from a raster.
    """
    lon, lat = shapely.get_coordinates(centres_of(places)).T
    people = places.population if homes is None else homes.people.sum(axis=1)
    assert people is not None
    shapes = places.geometry if has_polygons(places) else None
    if homes is not None and shapes is not None:
        lon, lat = np.where(people > 0, homes.centres, (lon, lat))
    lon = near_meridian(lon, 0)
    return CityGraph(people, places.ids, places.names, lon, lat, places.flows, shapes, places.keys)


def select_cities(cities: CityGraph, settings: CitySettings, region: Region | None) -> CityGraph:
    """The cities that are in the region and have enough people."""
    inside = region.holds(cities.lon, cities.lat) if region else np.ones(cities.size, bool)
    if (empty := np.flatnonzero(inside & ~(cities.population > 0))).size and settings.file:
        warn(
            f"{empty.size:,} cities have no people and are left out: {cities.names[empty[0]]}, ..."
        )
    kept = np.flatnonzero(inside & (cities.population > 0))
    large = kept[cities.population[kept] >= settings.min_population]
    if not large.size:
        largest = f"The largest has {cities.population[kept].max():,.0f}. " if kept.size else ""
        raise GeoepiError(
            f"The region has no city of {settings.min_population:,.0f} people or more. {largest}"
            "Lower cities.min_population, or check the region."
        )
    people = cities.population[large].sum()
    note(f"The graph has {large.size:,} cities with {people:,.0f} people. Nobody else is modelled.")
    return cities.subset(large)


def zones_of(cities: CityGraph, areas: Areas) -> Zones:
    """Assign each city to the zone that holds its centre, or else to the nearest."""
    zone = np.full(cities.size, -1)
    points = shapely.points(cities.lon, cities.lat)
    city, holder = shapely.STRtree(areas.shapes).query(points, "intersects")
    zone[city] = holder
    if (stray := zone < 0).any():
        zone[stray] = EdgeIndex(areas.shapes).nearest(cities.lon[stray], cities.lat[stray])[0]
    at = zone, np.arange(cities.size)
    return Zones.of(areas, sparse.csr_array((cities.population, at), (len(areas.ids), cities.size)))
