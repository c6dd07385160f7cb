"""A city graph: cities as points, joined by daily flows of people."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.ingest.keys import Keys
from geoepi.space.base import Space, whole_people

if TYPE_CHECKING:
    import networkx as nx


def links_of(flows: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """The origin, destination and flow of each entry of a sparse matrix of flows."""
    entries = flows.tocoo()
    return entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data


@dataclass(eq=False)
class CityGraph(Space):
    """A space whose cells are cities.

    `flows[i, j]` is the people who go from city i to city j and back in a day.
    """

    nouns = "city", "cities"

    population: Floats
    ids: list[str]
    names: list[str]
    lon: Floats
    lat: Floats
    flows: sparse.csr_array | None = None
    # Where cities came as polygons.
    shapes: NDArray[np.object_] | None = None
    # The columns of their file by which a table may name them.
    keys: Keys | None = None

    @property
    def lon_lat(self) -> tuple[Floats, Floats]:
        return self.lon, self.lat

    @property
    def reach_km(self) -> float:
        return 50.0

    def geodesic_km(self, origins: Ints, destinations: Ints) -> Floats:
        ends = self.lon[origins], self.lat[origins], self.lon[destinations], self.lat[destinations]
        return np.asarray(Geod(ellps="WGS84").inv(*ends)[2] / 1000)

    def links(self) -> tuple[Ints, Ints, Floats]:
        """Origin, destination and flow of each link."""
        return links_of(
            sparse.csr_array((self.size, self.size)) if self.flows is None else self.flows
        )

    def subset(self, kept: Ints) -> Self:
        return replace(
            self,
            population=self.population[kept],
            ids=[self.ids[city] for city in kept],
            names=[self.names[city] for city in kept],
            lon=self.lon[kept],
            lat=self.lat[kept],
            flows=None if self.flows is None else self.flows[kept][:, kept],
            shapes=None if self.shapes is None else self.shapes[kept],
            keys=self.keys and self.keys.subset([*kept]),
        )

    def with_whole_people(self) -> tuple[Self, Ints]:
        """The graph rounded to whole people, and the cities that still hold someone."""
        people = whole_people(self.population)
        kept = np.flatnonzero(people)
        return replace(self, population=people).subset(kept), kept

    def to_networkx(self) -> "nx.DiGraph":
        """Nodes have name, population, lon and lat; edges have flow and distance_km."""
        import networkx as nx

        graph = nx.DiGraph()
        columns = self.ids, self.names, self.population, self.lon, self.lat
        for city, name, people, lon, lat in zip(*columns, strict=True):
            graph.add_node(
                city, name=name, population=float(people), lon=float(lon), lat=float(lat)
            )
        origins, destinations, flows = self.links()
        lengths = self.geodesic_km(origins, destinations)
        graph.add_edges_from(
            (self.ids[i], self.ids[j], {"flow": float(flow), "distance_km": float(km)})
            for i, j, flow, km in zip(origins, destinations, flows, lengths, strict=True)
        )
        return graph
