"""Find countries and towns in the atlas, by name or by position."""

import json
import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.errors import GeoepiError, suggest
from geoepi.ingest.atlas.storage import FOLDER, read_shapes
from geoepi.ingest.longitudes import around_meridian
from geoepi.ingest.names import fold

CREDIT = "Outlines: Natural Earth. Towns: GeoNames (CC BY 4.0)"


@dataclass(frozen=True)
class Country:
    name: str
    iso2: str
    iso3: str
    population: int
    aliases: tuple[str, ...]
    position: int

    @property
    def outline(self) -> BaseGeometry:
        """In WGS84, cut at the antimeridian."""
        return _outlines()[self.position]

    @property
    def towns(self) -> pd.DataFrame:
        """Largest first. `district` marks places whose people a larger city counts already."""
        return _towns(self.iso3)


@cache
def countries() -> tuple[Country, ...]:
    rows = json.loads((FOLDER / "countries.json").read_text(encoding="utf-8"))
    return tuple(
        Country(**{**row, "aliases": tuple(row["aliases"])}, position=position)
        for position, row in enumerate(rows)
    )


def find_country(name: str) -> Country:
    """The country with this name or ISO code, whatever its case and accents."""
    wanted = fold(name)
    found = [c for c in countries() if wanted in map(fold, (c.name, c.iso2, c.iso3))]
    found = found or [c for c in countries() if wanted in map(fold, c.aliases)]
    if len(found) == 1:
        return found[0]
    found = found or [c for c in countries() if wanted in fold(c.name).split()]
    if found:
        options = " or ".join(f"'{country.name}' ({country.iso3})" for country in found[:6])
        raise GeoepiError(f"The country '{name}' is not a full name. Did you mean {options}?")
    raise GeoepiError(
        f"The atlas has no country '{name}'.{suggest(name, (c.name for c in countries()))} "
        "Give its English name or ISO code, or a boundary file of your own."
    )


def countries_touching(shape: BaseGeometry) -> list[Country]:
    """The countries that meet a shape in degrees, which may run past 180."""
    hits = _tree().query(around_meridian(shape, 0), predicate="intersects")
    return [countries()[position] for position in sorted(hits)]


def nearest_country(points: NDArray[np.object_]) -> NDArray[np.int64]:
    """Each WGS84 point's country, or the nearest one, by its place in `countries()`."""
    found = np.full(points.size, -1)
    country, point = shapely.STRtree(points).query(_outlines(), predicate="intersects")
    found[point] = country
    at_sea = np.flatnonzero(found < 0)
    point, country = _tree().query_nearest(points[at_sea], all_matches=False)
    found[at_sea[point]] = country
    return found


def countries_at(lon: NDArray[np.float64], lat: NDArray[np.float64]) -> list[Country]:
    return [countries()[at] for at in np.unique(nearest_country(shapely.points(lon, lat)))]


def towns_of(nations: list[Country]) -> pd.DataFrame:
    """The towns of several countries, largest first, with their `country`."""
    if not nations:
        return countries()[0].towns.assign(country="").iloc[:0]
    towns = pd.concat([nation.towns.assign(country=nation.name) for nation in nations])
    return towns.sort_values("population", ascending=False, kind="stable", ignore_index=True)


def towns_named(towns: pd.DataFrame, name: str) -> pd.DataFrame:
    """The towns with this name, or with it as another spelling (Warszawa, Genf)."""
    wanted = fold(name)
    exact = towns["name"].map(fold) == wanted
    other = ("|" + towns["aliases"] + "|").str.contains(f"|{wanted}|", regex=False)
    # A city's nickname must not beat a town that really has the name, but "Roma" is Rome.
    rival = towns["population"] > 20 * towns["population"][exact].to_numpy().max(initial=0)
    return towns[exact | (other & rival & bool(wanted))]


@cache
def _outlines() -> NDArray[np.object_]:
    return read_shapes("outlines.npz")


@cache
def _tree() -> shapely.STRtree:
    return shapely.STRtree(_outlines())


@cache
def _towns(iso3: str) -> pd.DataFrame:
    types = {"name": str, "lon": float, "lat": float, "population": int, "aliases": str}
    with zipfile.ZipFile(FOLDER / "towns.zip") as archive, archive.open(f"{iso3}.csv") as file:
        return pd.read_csv(file, dtype={**types, "district": bool}, keep_default_na=False)
