"""Mobility made of trips between clusters of cells, on top of local mixing."""

import copy
import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import matmul
from typing import Self

import numpy as np
from scipy import sparse

from geoepi.compiled import Floats, Ints, block_count, block_of, in_order
from geoepi.cores import on_all_cores, threaded
from geoepi.errors import GeoepiError
from geoepi.mobility.base import Mobility, TravelLimits
from geoepi.mobility.kernels.panels import Panels
from geoepi.mobility.kernels.sparse import Chain, rows_summing_to_one, scale_rows
from geoepi.mobility.trips import DatedShares, Trips, each_alone
from geoepi.space.cities import links_of

# People a day. A large country has tens of millions of weaker links.
_FEWEST_DRAWN = 0.01
# On the largest lattices, a copy of all the vectors would be the peak of a run's memory.
_VALUES_AT_ONCE = 16_000_000


class _Links(Chain):
    """A matrix of shares that has no pattern for `Panels` to use."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        super().__init__(matrix)
        self._matrix = matrix

    def entries(self, least: Floats) -> tuple[Ints, Ints, Floats]:
        rows, cols, shares = links_of(self._matrix)
        kept = shares > least[rows]
        return rows[kept], cols[kept], shares[kept]


@dataclass(frozen=True)
class _Legs:
    """One kind of trip in three legs: to the home cluster, to another, and out over that one.

    It ends at *nodes*: the points from which local mixing spreads people over the sites.
    """

    cell_shares: sparse.csr_array
    depart: Chain
    between: Panels | _Links
    arrive: Chain
    is_long: bool
    dated: DatedShares | None
    # A factor on the trips from each cell.
    departures: Floats | None = None

    def add_visitors(self, travelling: Floats, at_nodes: Floats) -> None:
        if self.departures is not None:
            travelling = travelling * self.departures
        self.arrive.carry(self.between.carry(self.depart.carry(travelling)), at_nodes)

    def add_visits(self, at_nodes: Floats, at_cells: Floats) -> None:
        at_clusters = self.between.average(self.arrive.average(at_nodes))
        if self.departures is None:
            self.depart.average(at_clusters, at_cells)
        else:
            at_cells += self.departures * self.depart.average(at_clusters)


class Routes(Mobility):
    """Travellers spread over their destination cluster as its residents do, and then mix locally.

    The matrices of `to_nodes` lead from cells to nodes, and `blurs` on to sites. Without them, the
    cells are the sites.
    """

    def __init__(
        self,
        population: Floats,
        trips: Sequence[Trips],
        sick_ratio: float,
        to_nodes: Sequence[sparse.sparray] = (),
        blurs: Sequence[sparse.sparray] = (),
    ) -> None:
        self.sick_ratio, self._population = sick_ratio, population
        self._to_nodes = to_nodes or [each_alone(population.size)]
        self.sites = (blurs or self._to_nodes)[-1].shape[1]
        self.mixes_locally = bool(to_nodes)
        self.changes = tuple(sorted({day for t in trips if t.dated for day in t.dated.changes}))
        self.has_long_trips = any(each.is_long and each.shares.nnz for each in trips)
        self._stay, self._mix = Chain(*self._to_nodes), Chain(*blurs)
        self._legs = [
            _Legs(
                each.cell_shares,
                Chain(each.cell_shares),
                Panels(each.shares) if each.banded else _Links(each.shares),
                self._arrivals(each.cell_shares, None),
                each.is_long,
                each.dated,
            )
            for each in trips
        ]
        self._leaving = self._count_leaving()

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        step = max(_VALUES_AT_ONCE // self._leaving.size, 1)
        parts = [
            self._stay.carry(_staying(residents[rows], travelling[rows], self._leaving, None))
            for rows in (slice(first, first + step) for first in range(0, len(residents), step))
        ]
        at_nodes = parts[0] if len(parts) == 1 else np.concatenate(parts)
        for legs in self._legs:
            legs.add_visitors(travelling, at_nodes)
        return self._mix.carry(at_nodes)

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        at_nodes = self._mix.average(at_sites)
        at_home = self._stay.average(at_nodes)
        at_cells = _staying(at_home, at_home, self._leaving, out)
        for legs in self._legs:
            legs.add_visits(at_nodes, at_cells)
        return at_cells

    def on(self, date: datetime.date | None, limits: TravelLimits | None) -> Self:
        if limits is None and not (date and self.changes):
            return self
        today, limits = copy.copy(self), limits or TravelLimits()
        today._legs = []
        for legs in self._legs:
            between = _Links(legs.dated.on(date)) if legs.dated and date else legs.between
            for departures, arrivals in limits.long if legs.is_long else limits.short:
                arrive = (
                    legs.arrive if arrivals is None else self._arrivals(legs.cell_shares, arrivals)
                )
                today._legs.append(
                    replace(legs, between=between, arrive=arrive, departures=departures)
                )
        today._leaving = today._count_leaving(date)
        return today

    def links(self) -> tuple[Ints, Ints, Floats]:
        """A city graph's edges, or else links between the most populous cells of the clusters."""
        if self.flows is not None:
            return links_of(self.flows)
        found = []
        for legs in self._legs:
            residents = self._residents(legs.cell_shares)
            people, centres = residents.sum(axis=1), residents.argmax(axis=1)
            origins, ends, shares = legs.between.entries(_FEWEST_DRAWN / np.maximum(people, 1))
            found.append((centres[origins], centres[ends], shares * people[origins]))
        origins, destinations, travellers = map(np.concatenate, zip(*found, strict=True))
        return origins, destinations, travellers

    def _residents(self, cell_shares: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(scale_rows(cell_shares, self._population).T)

    def _arrivals(self, cell_shares: sparse.csr_array, admitted: Floats | None) -> Chain:
        """From clusters to nodes. A row adds up to the share of the trips there that are made."""
        spread = rows_summing_to_one(self._residents(cell_shares))
        if admitted is not None:
            spread.data *= admitted[spread.indices]
        return Chain(reduce(matmul, self._to_nodes, spread))

    def _count_leaving(self, date: datetime.date | None = None) -> Floats:
        leaving = np.zeros((1, self._population.size))
        for legs in self._legs:
            legs.add_visits(np.ones((1, self._to_nodes[-1].shape[1])), leaving)
        if leaving.max() > 1 + 1e-6:
            raise GeoepiError(
                f"Commuting and other trips together take {leaving.max():.0%} of some place's "
                f"people{f' on {date}' if date else ''}. Lower mobility.commuter_share, "
                "long_trip_share or long_distance_share, or check that tables give people a day."
            )
        return np.asarray(leaving[0])


def _staying(everybody: Floats, travelling: Floats, leaving: Floats, out: Floats | None) -> Floats:
    out = np.empty(everybody.shape) if out is None else out
    _subtract_leavers(everybody, travelling, leaving, out)
    return out


@threaded
def _subtract_leavers(everybody: Floats, travelling: Floats, leaving: Floats, out: Floats) -> None:
    on_all_cores(_subtract_block, block_count(leaving.size), (everybody, travelling, leaving, out))


@in_order
def _subtract_block(
    block: int, everybody: Floats, travelling: Floats, leaving: Floats, out: Floats
) -> None:
    at = block_of(block)
    for row in range(len(out)):
        people, movers, share, staying = (
            everybody[row][at],
            travelling[row][at],
            leaving[at],
            out[row][at],
        )
        for i in range(share.size):
            staying[i] = people[i] - share[i] * movers[i]
