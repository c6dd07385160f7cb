"""The one operator through which a model sees travel."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from scipy import sparse

from geoepi.compiled import Floats, Ints


class Crowd(NamedTuple):
    """Each cell's residents."""

    people: Floats
    # How many of them travel as much as the healthy do.
    mobile: Floats
    infectious: Floats
    # How many of those travel as much as the infected do.
    mobile_infectious: Floats


class Mobility(ABC):
    """Where the residents of each cell spend a day.

    People meet at *sites*. These are the cells themselves, or with local mixing a coarser grid.
    If T[i, s] is the chance that a healthy resident of cell i is at site s, then `risk` applies
    T, and `meet` applies its transpose.
    """

    sites: int
    # How likely an infected person is to travel, against a healthy one.
    sick_ratio: float
    # People a day between cities, on a city graph.
    flows: sparse.csr_array | None = None

    @abstractmethod
    def meet(self, crowd: Crowd, out: Floats) -> None:
        """The infectious share of the people who are at each site."""

    @abstractmethod
    def risk(self, chance: Floats, out: Floats) -> None:
        """Average a chance at each site over where each cell's healthy residents are."""

    def risk_at_home(self, chance: Floats) -> Floats:
        """The same for residents who do not travel."""
        return chance

    @abstractmethod
    def links(self) -> tuple[Ints, Ints, Floats]:
        """Origin cell, destination cell and healthy travellers a day, for drawing."""
