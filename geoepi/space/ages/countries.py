"""Which country each cell is in, and so which of the atlas's pyramids it takes."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints
from geoepi.ingest import atlas
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape
from geoepi.space.lattice import Lattice

# Enough cells, drawn by their people, to weigh a region's countries to a fraction of a percent.
_SAMPLE = 2000
_CELLS_AT_ONCE = 500_000


@dataclass
class Countries:
    """The countries of a region. A plain grid has one, which is None."""

    members: list[atlas.Country | None]
    # Each one's share of the people.
    weights: Floats
    # Each cell's position in `members`, if there are several and it was asked for.
    of_cell: NDArray[np.int16] | None = None

    @property
    def pyramids(self) -> Floats:
        """[country, year of age], as shares."""
        return np.array([atlas.pyramid_of(country) for country in self.members])

    @property
    def by_year(self) -> Floats:
        """The pyramid of all of them together."""
        return self.weights @ self.pyramids


def countries_of(landscape: Landscape, *, by_cell: bool) -> Countries:
    """A landscape's countries. Without `by_cell`, they are weighed on a sample of a lattice."""
    space = landscape.space
    if space.is_plain_grid:
        return Countries([None], np.ones(1))
    hosts = _hosts(landscape)
    if len(hosts) == 1:
        return Countries([*hosts], np.ones(1))
    if isinstance(space, CityGraph):
        hosts, people = list(atlas.countries()), space.population
        found = atlas.nearest_country(shapely.points(space.lon, space.lat)).astype(np.int16)
    elif by_cell or space.size <= _SAMPLE:
        found, people = _locate(space, np.arange(space.size), hosts), space.population
    else:
        found, people = _locate(space, space.sample(_SAMPLE), hosts), None
    totals = np.bincount(found, people)
    kept = np.flatnonzero(totals)
    of_cell = np.searchsorted(kept, found).astype(np.int16) if by_cell and kept.size > 1 else None
    return Countries([hosts[at] for at in kept], totals[kept] / totals.sum(), of_cell)


def _hosts(landscape: Landscape) -> list[atlas.Country]:
    """The countries of the region's towns. A cell that only straddles a border adds none."""
    space, towns = landscape.space, landscape.towns
    if towns is not None and len(towns):
        names = set(towns["country"].unique())
        return [country for country in atlas.countries() if country.name in names]
    if isinstance(space, Lattice):
        return atlas.countries_at(*space.lon_lat_of(np.unique(space.sample(50))))
    return atlas.countries_at(*space.lon_lat)


def _locate(lattice: Lattice, cells: Ints, hosts: list[atlas.Country]) -> NDArray[np.int16]:
    """The host that holds each cell's centre. A cell at sea follows the nearest on land."""
    from scipy.spatial import KDTree

    found = np.full(cells.size, -1, dtype=np.int16)
    for start in range(0, cells.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        lon, lat = lattice.lon_lat_of(cells[part])
        for position, country in enumerate(hosts):
            west, south, east, north = country.outline.bounds
            near = (found[part] < 0) & (lon > west) & (lon < east) & (lat > south) & (lat < north)
            shapely.prepare(country.outline)
            inside = shapely.contains_xy(country.outline, lon[near], lat[near])
            found[part][np.flatnonzero(near)[inside]] = position
    at_sea = found < 0
    if at_sea.all():
        return np.zeros_like(found)
    if at_sea.any():
        points = np.stack([lattice.rows[cells], lattice.cols[cells]], axis=1)
        tree = KDTree(points[~at_sea], balanced_tree=False, compact_nodes=False)
        found[at_sea] = found[~at_sea][tree.query(points[at_sea])[1]]
    return found
