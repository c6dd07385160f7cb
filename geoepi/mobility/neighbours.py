"""The commuting of Holko et al., equation 15: to the eight neighbours and one dense cell."""

import copy
import datetime

import numpy as np
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import warn
from geoepi.mobility.base import Mobility, TravelLimits
from geoepi.mobility.kernels import stencil
from geoepi.mobility.routes import Routes
from geoepi.mobility.trips import Trips, each_alone
from geoepi.space.lattice import Lattice
from geoepi.space.neighbourhood import nearest_dense, populated_neighbours

PAPER_CELL_KM = 18


class NeighbourCommuting(Mobility):
    def __init__(
        self,
        lattice: Lattice,
        commuter_share: float,
        sick_ratio: float,
        far_share: float,
        dense_people: float,
    ) -> None:
        self.sites = lattice.size
        self.sick_ratio = sick_ratio
        self._lattice = lattice
        self.dense = nearest_dense(lattice, dense_people)
        self._warn(far_share, dense_people)
        count = (populated_neighbours(lattice) >= 0).sum(axis=0, dtype=np.uint8)
        self._shares = stencil.Shares(commuter_share, commuter_share * far_share)
        self._departures: Floats | None = None
        self._layout = stencil.layout_of(lattice, count, self.dense)

    def _warn(self, far_share: float, dense_people: float) -> None:
        side_km = self._lattice.side_km
        if self._lattice.crs is not None and not 2 / 3 <= side_km / PAPER_CELL_KM <= 3 / 2:
            warn(
                f"'neighbours' commuting counts in cells and was made for cells of {PAPER_CELL_KM} "
                f"km. These are {side_km:.3g} km, so the epidemic's speed comes from the cell "
                'size. Set mobility.kind = "gravity", which is stated in kilometres.'
            )
        stranded = int((self.dense < 0).sum())
        if stranded and far_share:
            warn(
                f"{stranded:,} of {self.sites:,} cells have no cell above {dense_people:,.0f} "
                "people to commute to, so their far commuters go to neighbours. "
                "Lower mobility.dense_population or use larger cells to change that."
            )

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(residents.shape) if out is None else out
        if self._departures is not None:
            travelling = travelling * self._departures
        stencil.to_sites(self._layout, self._shares, residents, travelling, out)
        return out

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(at_sites.shape) if out is None else out
        stencil.to_cells(self._layout, self._shares, at_sites, out)
        if self._departures is None:
            return out
        return self._departures * out + (1 - self._departures) * at_sites

    def on(self, date: datetime.date | None, limits: TravelLimits | None) -> Mobility:
        """All its trips count as short."""
        if limits is None:
            return self
        (departures, arrivals), *more = limits.short or [(np.zeros(self.sites), None)]
        if arrivals is None and not more:
            limited = copy.copy(self)
            limited._departures = departures
            return limited
        # The stencil cannot turn arrivals away, so the same trips are stored link by link.
        people, (origins, destinations, travellers) = self._lattice.population, self.links()
        entries = travellers / people[origins], (origins, destinations)
        shares = sparse.csr_array(entries, shape=(self.sites, self.sites))
        trips = [Trips(each_alone(self.sites), shares)]
        return Routes(people, trips, self.sick_ratio).on(date, limits)

    def links(self) -> tuple[Ints, Ints, Floats]:
        targets = np.vstack([populated_neighbours(self._lattice), self.dense])
        direction, origins = np.nonzero(targets >= 0)
        far = self._shares.far * (self.dense[origins] >= 0)
        near = (self._shares.everywhere - far) / np.maximum(self._layout.neighbours[origins], 1)
        people = np.where(direction < 8, near, far) * self._lattice.population[origins]
        return origins, targets[direction, origins], people
