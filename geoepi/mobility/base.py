"""The two linear maps through which a model sees travel."""

import datetime
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

from scipy import sparse

from geoepi.compiled import Floats, Ints

# For each cell, a factor on the trips that start there and one on those that end there. None is 1.
Factors = tuple[Floats | None, Floats | None]


@dataclass(frozen=True, eq=False)
class TravelLimits:
    """The share of trips that are still made, for short trips and for long ones.

    From cell i to cell j, it is the sum over the list of `departures[i] * arrivals[j]`. A
    restriction on arrivals spares an area's own residents, and so splits each entry in two. An
    empty list stops all such trips.
    """

    short: list[Factors] = field(default_factory=lambda: [(None, None)])
    long: list[Factors] = field(default_factory=lambda: [(None, None)])
    # The factor on those who arrive in each cell from outside the region.
    from_abroad: Floats | None = None

    def cut(
        self, area: Floats, reduction: float, *, leaving: bool, arriving: bool, long_only: bool
    ) -> Self:
        """With fewer trips by an area's residents, by its visitors, or both.

        `area` is the share of each cell's people who are in it.
        """
        kept = 1 - reduction * area

        def reduced(departures: Floats | None, arrivals: Floats | None) -> list[Factors]:
            if not arriving:
                return [(_times(departures, kept), arrivals)]
            residents = _times(departures, area * (1 - reduction * leaving))
            visitors = _times(departures, 1 - area)
            parts = [(residents, arrivals), (visitors, _times(arrivals, kept))]
            return [part for part in parts if part[0].any()]

        long = [part for factors in self.long for part in reduced(*factors)]
        short = self.short if long_only else [p for each in self.short for p in reduced(*each)]
        abroad = _times(self.from_abroad, kept) if arriving else self.from_abroad
        return type(self)(short, long, abroad)


def _times(factor: Floats | None, more: Floats) -> Floats:
    return more if factor is None else factor * more


class Mobility(ABC):
    """Where the residents of each cell spend a day.

    People meet at *sites*. These are the cells themselves, or with local mixing a coarser grid.
    If T[i, s] is the chance that a healthy resident of cell i is at site s, then `to_cells`
    applies T, and `to_sites` applies its transpose.

    Both take any number of vectors, as the rows of one array. A row's result does not depend on
    the others, and nothing is kept between calls, so runs and threads can share one object.
    `out` is room that may be used for the result.
    """

    sites: int
    # How likely an infected person is to travel, against a healthy one.
    sick_ratio: float
    # On a city graph, its edges: people a day between cities, and the part of them on long trips.
    flows: sparse.csr_array | None = None
    long_flows: sparse.csr_array | None = None
    has_long_trips: bool = False
    # Whether people who stay near home still meet those of other cells.
    mixes_locally: bool = False
    # The dates on which a table of flows changes, in order.
    changes: tuple[datetime.date, ...] = ()

    @abstractmethod
    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        """How many of each cell's residents are at each site.

        `travelling` counts the same people, each weighted by how much they travel against a
        healthy person. Zeros keep everybody near home.
        """

    @abstractmethod
    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        """Average a value at each site over where each cell's healthy residents are."""

    @abstractmethod
    def on(self, date: datetime.date | None, limits: TravelLimits | None) -> "Mobility":
        """The mobility of one date, under restrictions. Those who do not travel stay near home.

        With no date, tables of flows give their means.
        """

    @abstractmethod
    def links(self) -> tuple[Ints, Ints, Floats]:
        """Origin cell, destination cell and healthy travellers a day, for drawing."""
