"""Zones: the areas that results are reported by, and their shares of each cell's people."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.ingest import atlas
from geoepi.ingest.keys import Keys, match_on_keys
from geoepi.ingest.names import Matches, match_ids
from geoepi.space.cities import CityGraph
from geoepi.space.region import union_of

REST = "Outside the zones"


@dataclass
class Areas:
    """Polygons or points in WGS84, each with a unique id and a name."""

    ids: list[str]
    names: list[str]
    shapes: NDArray[np.object_]
    _: KW_ONLY
    # The columns of their file by which a table may name them.
    keys: Keys | None = None
    # Each one's people by its file, or NaN where that is not known.
    census: Floats | None = None
    may_overlap: bool = False

    @property
    def are_points(self) -> bool:
        return not shapely.get_dimensions(self.shapes).any()

    @cached_property
    def union(self) -> shapely.MultiPolygon:
        return union_of(self.shapes)

    def subset(self, kept: Ints) -> "Areas":
        return Areas(
            [self.ids[i] for i in kept],
            [self.names[i] for i in kept],
            self.shapes[kept],
            keys=self.keys and self.keys.subset([*kept]),
            census=None if self.census is None else self.census[kept],
            may_overlap=self.may_overlap,
        )

    def with_rest(self, shape: BaseGeometry) -> "Areas":
        """The areas and one more, for the part of the region that they leave out."""
        return Areas(
            [*self.ids, REST],
            [*self.names, REST],
            np.append(self.shapes, shape),
            keys=self.keys and self.keys.with_place(REST),
            census=None if self.census is None else np.append(self.census, np.nan),
            may_overlap=self.may_overlap,
        )


@dataclass
class Zones(Areas):
    """Areas with their populations and their shares of the cells.

    `shares[zone, cell]` is the share of a cell's people who live in a zone. Columns add to 1.
    """

    shares: sparse.csr_array
    population: Floats

    @classmethod
    def of(cls, areas: Areas, people: sparse.csr_array) -> Self:
        """From the people of each zone in each cell."""
        shares = people.copy()
        shares.data /= people.sum(axis=0)[shares.indices]
        return cls(
            areas.ids, areas.names, areas.shapes, shares, people.sum(axis=1), keys=areas.keys
        )

    @classmethod
    def of_cities(cls, cities: CityGraph) -> Self:
        """A zone for each city."""
        shapes = shapely.points(cities.lon, cities.lat) if cities.shapes is None else cities.shapes
        shares = sparse.eye_array(cities.size, format="csr")
        return cls(cities.ids, cities.names, shapes, shares, cities.population, keys=cities.keys)

    def on_cells(self, kept: Ints, population: Floats) -> Self:
        """The same zones, after cells were dropped or their people changed."""
        shares = self.shares[:, kept]
        return replace(self, shares=shares, population=shares @ population)


def match_zones(
    values: Sequence[str], ids: Sequence[str], names: Sequence[str], *, source: str
) -> Matches:
    """Find zones as `match_ids` does, and the atlas's provinces by their other spellings too."""
    found = match_ids(values, ids, names, source=source)
    if not found.unknown:
        return found
    aliases = [atlas.province_aliases(id, name) for id, name in zip(ids, names, strict=True)]
    return match_ids(values, ids, names, source=source, aliases=aliases)


def match_table(
    values: Sequence[str],
    title: str,
    ids: Sequence[str],
    names: Sequence[str],
    keys: Keys | None,
    *,
    source: str,
) -> Matches:
    """Find the places in a table's column, called `title`, never by ids that geoepi made up.

    `keys` are the columns of the places' file, if they came from one.
    """
    if keys is None:
        return match_zones(values, ids, names, source=source)
    if keys.ids_are_own:
        usual = match_zones(values, ids, names, source=source)
    else:
        # A place with no name is called by its id.
        named = [f"({id})" if name == id else name for id, name in zip(ids, names, strict=True)]
        usual = match_ids(values, [f"({id})" for id in ids], named, source=source)
        usual.known = list(names)
    return match_on_keys(values, title, keys, usual, source=source)
