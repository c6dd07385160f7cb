"""One mobility for many copies of a landscape, with no travel between them."""

import datetime

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.mobility.base import Mobility, TravelLimits

# Up to this many cells, full matrices are quicker than the mobility's own passes.
_FEW_CELLS = 500


class StackedMobility(Mobility):
    """Its cells and sites are all those of the first copy, then all those of the second."""

    def __init__(self, one: Mobility, cells: int, copies: int) -> None:
        self._one, self._cells, self._copies = one, cells, copies
        self.sites, self.sick_ratio = one.sites * copies, one.sick_ratio
        self.mixes_locally, self.changes = one.mixes_locally, one.changes
        self._matrices: tuple[Floats, Floats, Floats] | None = None
        if max(cells, one.sites) <= _FEW_CELLS:
            each, none = np.eye(cells), np.zeros((cells, cells))
            home, away = one.to_sites(each, none), one.to_sites(none, each)
            self._matrices = home, away, one.to_cells(np.eye(one.sites))
        self._all_meet_at_home = bool(
            self._matrices and np.array_equal(self._matrices[0], np.eye(cells))
        )

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        rows = len(residents)
        residents, travelling = (each.reshape(-1, self._cells) for each in (residents, travelling))
        if self._matrices is None:
            return self._one.to_sites(residents, travelling).reshape(rows, -1)
        home, away, _ = self._matrices
        present = travelling @ away
        present += residents if self._all_meet_at_home else residents @ home
        return present.reshape(rows, -1)

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        each = at_sites.reshape(-1, self._one.sites)
        found = self._one.to_cells(each) if self._matrices is None else each @ self._matrices[2]
        return found.reshape(len(at_sites), -1)

    def on(self, date: datetime.date | None, limits: TravelLimits | None) -> Mobility:
        """`limits` are for the cells of one copy, and hold in all."""
        today = self._one.on(date, limits)
        return self if today is self._one else StackedMobility(today, self._cells, self._copies)

    def links(self) -> tuple[Ints, Ints, Floats]:
        """Those of the first copy."""
        return self._one.links()
