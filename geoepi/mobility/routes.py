"""Travel between groups of cells (blocks, zones, towns or cities), on top of local mixing."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.mobility.mixing import local_mixing
from geoepi.mobility.operator import Mobility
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
        self._stay = Chain(to_nodes)
        self._go = Chain(members, self._shares, rows_summing_to_one(self._residents) @ to_nodes)
        self._mix = Chain(*blurs)
        self.sites = (blurs or [to_nodes])[-1].shape[1]

    def meet(self, people: Floats, mobile: Floats, scale: float, out: Floats) -> None:
        staying = self._stay.carry(people - scale * self.leaving * mobile)
        out[:] = self._mix.carry(staying + scale * self._go.carry(mobile))

    def risk(self, chance: Floats, out: Floats) -> None:
        at_nodes = self._mix.average(chance)
        out[:] = (1 - self.leaving) * self._stay.average(at_nodes) + self._go.average(at_nodes)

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
        self._go = Chain(shares)

    def meet(self, people: Floats, mobile: Floats, scale: float, out: Floats) -> None:
        out[:] = people + scale * (self._go.carry(mobile) - self.leaving * mobile)

    def risk(self, chance: Floats, out: Floats) -> None:
        out[:] = (1 - self.leaving) * chance + self._go.average(chance)

    def links(self) -> tuple[Ints, Ints, Floats]:
        flows = sparse.coo_array(self.flows)
        return flows.row.astype(np.int64), flows.col.astype(np.int64), flows.data
