"""Travel between groups of cells (blocks, zones, towns or cities), on top of local mixing."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numba import prange
from scipy import sparse

from geoepi.compiled import NEGLIGIBLE, Floats, Ints, threaded
from geoepi.mobility.base import Crowd, Mobility
from geoepi.mobility.local_mixing import local_mixing
from geoepi.mobility.panels import Panels
from geoepi.mobility.sparse import Chain, rows_summing_to_one, scale_rows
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
        self.leaving = trips.members @ self._between.average(np.ones(self._people.size))
        self._depart, self._arrive = (
            Chain(trips.members),
            Chain(rows_summing_to_one(residents) @ to_nodes),
        )

    def carry(self, people: Floats, infectious: Floats) -> tuple[Floats, Floats]:
        return self._arrive.carry(*self._between.carry(*self._depart.carry(people, infectious)))

    def average(self, at_nodes: Floats, out: Floats) -> Floats:
        return self._depart.average(self._between.average(self._arrive.average(at_nodes)), out)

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
        self._at_home = np.empty((2, lattice.size))
        self._stay, self._mix = Chain(to_nodes), Chain(*blurs)
        self.sites = (blurs or [to_nodes])[-1].shape[1]

    def meet(self, crowd: Crowd, out: Floats) -> None:
        _stay_home(crowd, self.leaving, self.sick_ratio, self._at_home)
        people, ill = self._stay.carry(self._at_home[0], self._at_home[1])
        for journeys in self._journeys:
            visitors, ill_visitors = journeys.carry(crowd.mobile, crowd.mobile_infectious)
            people, ill = people + visitors, ill + self.sick_ratio * ill_visitors
        people, ill = self._mix.carry(people, ill)
        np.divide(ill, np.maximum(people, NEGLIGIBLE), out=out)

    def risk(self, chance: Floats, out: Floats) -> None:
        at_nodes = self._mix.average(chance)
        away, spare = self._at_home
        self._journeys[0].average(at_nodes, away)
        for journeys in self._journeys[1:]:
            away += journeys.average(at_nodes, spare)
        _blend(self.leaving, self._stay.average(at_nodes, spare), away, out)

    def risk_at_home(self, chance: Floats) -> Floats:
        return self._stay.average(self._mix.average(chance))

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
        self._at_home = np.empty((2, self.sites))
        self._go = Chain(shares)

    def meet(self, crowd: Crowd, out: Floats) -> None:
        _stay_home(crowd, self.leaving, self.sick_ratio, self._at_home)
        visitors, ill_visitors = self._go.carry(crowd.mobile, crowd.mobile_infectious)
        ill = self._at_home[1] + self.sick_ratio * ill_visitors
        np.divide(ill, np.maximum(self._at_home[0] + visitors, NEGLIGIBLE), out=out)

    def risk(self, chance: Floats, out: Floats) -> None:
        _blend(self.leaving, chance, self._go.average(chance), out)

    def links(self) -> tuple[Ints, Ints, Floats]:
        return links_of(self.flows)


@threaded
def _stay_home(crowd: Crowd, leaving: Floats, sick_ratio: float, out: Floats) -> None:
    people, mobile, infectious, mobile_infectious = crowd
    for cell in prange(leaving.size):
        out[0, cell] = people[cell] - leaving[cell] * mobile[cell]
        out[1, cell] = infectious[cell] - sick_ratio * leaving[cell] * mobile_infectious[cell]


@threaded
def _blend(leaving: Floats, at_home: Floats, away: Floats, out: Floats) -> None:
    for cell in prange(leaving.size):
        out[cell] = (1 - leaving[cell]) * at_home[cell] + away[cell]
