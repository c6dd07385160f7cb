"""Trips between clusters of cells, such as blocks, zones, towns or cities."""

import datetime
from bisect import bisect_right
from dataclasses import dataclass
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Ints

# Two thirds of `cell_shares_of` are the same for every kind of trip, so they are held once.
_shared = WeakValueDictionary[tuple[str, int], NDArray[np.generic]]()


@dataclass(frozen=True)
class DatedShares:
    """`periods[k]` holds from `changes[k - 1]` until the day before `changes[k]`."""

    changes: list[datetime.date]
    periods: list[sparse.csr_array]

    def on(self, date: datetime.date) -> sparse.csr_array:
        return self.periods[bisect_right(self.changes, date)]


@dataclass(frozen=True)
class Trips:
    """One kind of trip, such as commuting."""

    # [cell, cluster]: the share of a cell's people who are in a cluster.
    cell_shares: sparse.csr_array
    # [from, to]: the share of a cluster's healthy people who spend a day in another.
    shares: sparse.csr_array
    is_long: bool = False
    # Whether clusters that are next in order go to nearly the same places, as blocks do.
    banded: bool = False
    # Where the shares change with the date. `shares` is then their mean.
    dated: DatedShares | None = None


def cell_shares_of(cluster: Ints) -> sparse.csr_array:
    """`Trips.cell_shares` where each cell lies wholly in one cluster. Never change it in place."""
    ones = _shared.setdefault(("ones", cluster.size), np.ones(cluster.size, np.float32))
    starts = _shared.setdefault(("starts", cluster.size), np.arange(ones.size + 1, dtype=np.int32))
    return sparse.csr_array((ones, cluster.astype(np.int32), starts))


def each_alone(cells: int) -> sparse.csr_array:
    """`Trips.cell_shares` where each cell is a cluster."""
    return cell_shares_of(np.arange(cells))
