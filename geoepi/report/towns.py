"""Rank the towns that maps may name: where outbreaks start, then the largest."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoepi.compiled import Flags
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import on_sphere_km
from geoepi.ingest.names import fold
from geoepi.scenario import Scenario
from geoepi.space.cities import CityGraph

# With more seeds than this, their names would crowd out the large cities.
_MOST_OUTBREAKS = 3
# An outbreak given by lon and lat takes the name of a town that lies this near.
_AT_TOWN_KM = 5
_SAME_CITY_KM = 20
_CHECKED_FOR_DISTRICTS = 300


def ranked_cities(cities: CityGraph, scenario: Scenario) -> pd.DataFrame:
    """A city graph's cities, with the columns name, lon, lat, population and outbreak."""
    columns = {"lon": cities.lon, "lat": cities.lat, "population": cities.population}
    towns = pd.DataFrame({"name": cities.names, "aliases": [*map(fold, cities.ids)], **columns})
    towns = towns.sort_values("population", ascending=False, kind="stable")
    return _outbreaks_first(towns.assign(outbreak=_starts_outbreak(towns, scenario)))


def ranked_towns(
    towns: pd.DataFrame, scenario: Scenario, patches: Sequence[str] = ()
) -> pd.DataFrame:
    """Towns of the atlas, given largest first, as `ranked_cities` gives them.

    Districts of cities are left out, unless an outbreak starts there or the region is one city.
    `patches` are the ids and names by which an outbreak means a zone, and not a town.
    """
    towns = towns.assign(outbreak=_starts_outbreak(towns, scenario, patches))
    is_town = ~(towns["district"] | _named_after_neighbour(towns))
    return _outbreaks_first(towns[is_town | towns["outbreak"]] if is_town.sum() >= 4 else towns)


def _outbreaks_first(towns: pd.DataFrame) -> pd.DataFrame:
    towns = towns[["name", "lon", "lat", "population", "outbreak"]]
    return towns.sort_values("outbreak", ascending=False, kind="stable", ignore_index=True)


def _starts_outbreak(towns: pd.DataFrame, scenario: Scenario, patches: Sequence[str] = ()) -> Flags:
    found = np.zeros(len(towns), dtype=bool)
    spots = [spot for spot in scenario.outbreak if spot.place or spot.lon is not None]
    zones = set(map(fold, patches))
    spots = [spot for spot in spots if not spot.place or fold(spot.place) not in zones]
    for spot in spots[:_MOST_OUTBREAKS] if len(towns) else []:
        if spot.place:
            found |= towns.index.isin(atlas.towns_named(towns, spot.place).index[:1])
        else:
            points = on_sphere_km(towns["lon"].to_numpy(), towns["lat"].to_numpy())
            seed = on_sphere_km(np.array([spot.lon]), np.array([spot.lat]))
            km = np.linalg.norm(points - seed, axis=1)
            found[np.flatnonzero(km <= _AT_TOWN_KM)[:1]] = True
    return found


def _named_after_neighbour(towns: pd.DataFrame) -> Flags:
    """Districts that the atlas takes for cities, such as New South Memphis or Zürich (Kreis 11)."""
    found, largest = np.zeros(len(towns), dtype=bool), towns.head(_CHECKED_FOR_DISTRICTS)
    points = on_sphere_km(largest["lon"].to_numpy(), largest["lat"].to_numpy())
    names, people = largest["name"].tolist(), largest["population"].to_numpy()
    near = np.linalg.norm(points[:, None] - points, axis=2) < _SAME_CITY_KM
    for town, city in np.argwhere(near & (people > people[:, None] / 2)):
        if town != city and names[city] in names[town]:
            name = re.escape(names[city])
            found[town] |= bool(re.search(rf" {name}$|^{name} [(\d]", names[town]))
    return found
