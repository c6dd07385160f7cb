"""Travel between groups of cells (blocks, zones, towns or cities), on top of local mixing."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numba import prange
from scipy import sparse

from geoepi.compiled import Floats, Ints, block_count, block_of, in_order, threaded
from geoepi.mobility.base import Mobility
from geoepi.mobility.kernels.panels import Panels
from geoepi.mobility.kernels.sparse import Chain, rows_summing_to_one, scale_rows
from geoepi.mobility.local_mixing import local_mixing
from geoepi.space.cities import links_of
from geoepi.space.lattice import Lattice

# People a day. A large country has tens of millions of weaker links.
_FEWEST_DRAWN = 0.01


@dataclass
class Trips:
    """`members[cell, group]` is the share of a cell's people in a group, and `shares[g, h]` the
    share of group g's healthy people who spend a day in group h."""

    members: sparse.csr_array
    shares: sparse.csr_array


class _Journeys:
    """Trips as three steps: from cells to their group, to another group, and out to its nodes."""

    def __init__(self, trips: Trips, population: Floats, to_nodes: sparse.csr_array) -> None:
        residents = sparse.csr_array(scale_rows(trips.members, population).T)
        self._people, self._centres = residents.sum(axis=1), residents.argmax(axis=1)
        self._between = Panels(trips.shares)
        self.leaving = trips.members @ self._between.average(np.ones((1, self._people.size)))[0]
        self._depart, self._arrive = (
            Chain(trips.members),
            Chain(rows_summing_to_one(residents) @ to_nodes),
        )

    def add_visitors(self, travelling: Floats, at_nodes: Floats) -> None:
        self._arrive.carry(self._between.carry(self._depart.carry(travelling)), at_nodes)

    def add_visits(self, at_nodes: Floats, at_cells: Floats) -> None:
        self._depart.average(self._between.average(self._arrive.average(at_nodes)), at_cells)

    def links(self) -> tuple[Ints, Ints, Floats]:
        """Between the most populous cells of the groups."""
        origins, destinations, shares = self._between.entries(
            _FEWEST_DRAWN / np.maximum(self._people, 1)
        )
        return self._centres[origins], self._centres[destinations], shares * self._people[origins]


class LatticeRoutes(Mobility):
    """Travellers spread over their destination group as its residents do, and then mix locally."""

    def __init__(
        self, lattice: Lattice, trips: list[Trips], mixing_km: float, sick_ratio: float
    ) -> None:
        self.sick_ratio = sick_ratio
        to_nodes, blurs = local_mixing(lattice, mixing_km)
        self._journeys = [_Journeys(each, lattice.population, to_nodes) for each in trips]
        self.leaving = reduce(np.add, (journeys.leaving for journeys in self._journeys))
        self._stay, self._mix = Chain(to_nodes), Chain(*blurs)
        self.sites = (blurs or [to_nodes])[-1].shape[1]

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        at_nodes = self._stay.carry(_staying(residents, travelling, self.leaving, None))
        for journeys in self._journeys:
            journeys.add_visitors(travelling, at_nodes)
        return self._mix.carry(at_nodes)

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        at_nodes = self._mix.average(at_sites)
        at_home = self._stay.average(at_nodes)
        at_cells = _staying(at_home, at_home, self.leaving, out)
        for journeys in self._journeys:
            journeys.add_visits(at_nodes, at_cells)
        return at_cells

    def to_cells_at_home(self, at_sites: Floats) -> Floats:
        return self._stay.average(self._mix.average(at_sites))

    def links(self) -> tuple[Ints, Ints, Floats]:
        each = zip(*(journeys.links() for journeys in self._journeys), strict=True)
        origins, destinations, people = map(np.concatenate, each)
        return origins, destinations, people


class CityRoutes(Mobility):
    """Everyone in a city on a day mixes with everyone else there."""

    def __init__(self, population: Floats, flows: sparse.csr_array, sick_ratio: float) -> None:
        self.sites = population.size
        self.sick_ratio = sick_ratio
        self.flows = flows
        shares = scale_rows(flows, 1 / population)
        self.leaving = shares.sum(axis=1)
        self._go = Chain(shares)

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        return self._go.carry(travelling, _staying(residents, travelling, self.leaving, out))

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        return self._go.average(at_sites, _staying(at_sites, at_sites, self.leaving, out))

    def links(self) -> tuple[Ints, Ints, Floats]:
        return links_of(self.flows)


def _staying(everybody: Floats, travelling: Floats, leaving: Floats, out: Floats | None) -> Floats:
    out = np.empty(everybody.shape) if out is None else out
    _subtract_leavers(everybody, travelling, leaving, out)
    return out


@threaded
def _subtract_leavers(everybody: Floats, travelling: Floats, leaving: Floats, out: Floats) -> None:
    for block in prange(block_count(leaving.size)):
        at = block_of(block)
        for row in range(len(out)):
            _subtract_block(everybody[row][at], travelling[row][at], leaving[at], out[row][at])


@in_order
def _subtract_block(everybody: Floats, travelling: Floats, leaving: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = everybody[i] - leaving[i] * travelling[i]
