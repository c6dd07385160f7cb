"""Travel between groups of cells (blocks, zones, towns or cities), on top of local mixing."""

from dataclasses import dataclass

import numpy as np
from numba import prange
from scipy import sparse

from geoepi.compiled import NEGLIGIBLE, Floats, Ints, threaded
from geoepi.mobility.mixing import local_mixing
from geoepi.mobility.operator import Crowd, Mobility
from geoepi.mobility.sparse import Chain, rows_summing_to_one, scale_rows
from geoepi.space.lattice import Lattice


@dataclass
class Trips:
    """`members[cell, group]` is the share of a cell's people in a group, and `shares[g, h]` the
    share of group g's healthy people who spend a day in group h."""

    members: sparse.csr_array
    shares: sparse.csr_array


class LatticeRoutes(Mobility):
    """Travellers spread over their destination group as its residents do, and then mix locally."""

    def __init__(
        self, lattice: Lattice, trips: list[Trips], mixing_km: float, sick_ratio: float
    ) -> None:
        self.sick_ratio = sick_ratio
        members = sparse.hstack([trip.members for trip in trips], format="csr")
        self._shares = sparse.block_diag([trip.shares for trip in trips], format="csr")
        self._residents = sparse.csr_array(scale_rows(members, lattice.population).T)
        to_nodes, blurs = local_mixing(lattice, mixing_km)
        self.leaving = members @ self._shares.sum(axis=1)
        self._at_home = np.empty((2, lattice.size))
        self._stay = Chain(to_nodes)
        self._go = Chain(members, self._shares, rows_summing_to_one(self._residents) @ to_nodes)
        self._mix = Chain(*blurs)
        self.sites = (blurs or [to_nodes])[-1].shape[1]

    def meet(self, crowd: Crowd, out: Floats) -> None:
        _stay_home(crowd, self.leaving, self.sick_ratio, self._at_home)
        people, ill = self._stay.carry(self._at_home[0], self._at_home[1])
        visitors, ill_visitors = self._go.carry(crowd.mobile, crowd.mobile_infectious)
        people, ill = self._mix.carry(people + visitors, ill + self.sick_ratio * ill_visitors)
        np.divide(ill, np.maximum(people, NEGLIGIBLE), out=out)

    def risk(self, chance: Floats, out: Floats) -> None:
        at_nodes = self._mix.average(chance)
        _blend(self.leaving, self._stay.average(at_nodes), self._go.average(at_nodes), out)

    def risk_at_home(self, chance: Floats) -> Floats:
        return self._stay.average(self._mix.average(chance))

    def links(self) -> tuple[Ints, Ints, Floats]:
        """Between the most populous cells of the groups."""
        centres = self._residents.argmax(axis=1)
        flows = scale_rows(self._shares, self._residents.sum(axis=1)).tocoo()
        return centres[flows.row], centres[flows.col], flows.data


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
        flows = sparse.coo_array(self.flows)
        return flows.row.astype(np.int64), flows.col.astype(np.int64), flows.data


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
