"""Each country's provinces, states or regions. Together they cover its outline exactly."""

import gzip
import json
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.ingest.atlas.lookup import Country, countries
from geoepi.ingest.atlas.storage import FOLDER, read_shapes
from geoepi.ingest.names import fold

PROVINCES_CREDIT = "Provinces: Natural Earth, and may be out of date"


@dataclass(frozen=True)
class Province:
    """A first-level division of a country.

    `id` is its ISO 3166-2 code, such as `DE-BY`, or else is made from its name, as `GBR.london`
    is. `aliases` are its other spellings and codes, folded as `names.fold` does.
    """

    id: str
    name: str
    aliases: tuple[str, ...]
    country: Country
    # Its index among its country's provinces, or None if it is the whole country.
    position: int | None

    @property
    def outline(self) -> BaseGeometry:
        """Its land and inland water, in WGS84, cut at the antimeridian."""
        if self.position is None:
            return self.country.outline
        return _outlines(self.country.iso3)[self.position]

    @property
    def full_name(self) -> str:
        """Its name with its country's, for lists in which another province has the same name."""
        return f"{self.name} ({self.country.name})"


def provinces_of(country: Country) -> list[Province]:
    """A country's provinces by name. One that has none gives itself, with its three-letter code."""
    if country.iso3 not in _labels():
        return [Province(country.iso3, country.name, (country.iso2.lower(),), country, None)]
    return [
        Province(id, name, tuple(filter(None, aliases.split("|"))), country, position)
        for position, (id, name, aliases) in enumerate(_labels()[country.iso3])
    ]


def province_aliases(id: str, name: str) -> tuple[str, ...]:
    """The other spellings of the province with this id and name; none if there is no such."""
    province = _by_id().get(id)
    if province is None or name not in (province.name, province.full_name):
        return ()
    return (*province.aliases, fold(province.name))


@cache
def _by_id() -> dict[str, Province]:
    return {province.id: province for country in countries() for province in provinces_of(country)}


@cache
def _labels() -> dict[str, list[list[str]]]:
    return dict(json.loads(gzip.decompress((FOLDER / "provinces.json.gz").read_bytes())))


@cache
def _outlines(iso3: str) -> NDArray[np.object_]:
    return read_shapes("provinces.npz", f"{iso3}/")
