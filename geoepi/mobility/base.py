"""The two linear maps through which a model sees travel."""

from abc import ABC, abstractmethod

from scipy import sparse

from geoepi.compiled import Floats, Ints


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
    # People a day between cities, on a city graph.
    flows: sparse.csr_array | None = None

    @abstractmethod
    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        """How many of each cell's residents are at each site.

        `travelling` counts the same people, each weighted by how much they travel against a
        healthy person. Zeros keep everybody near home.
        """

    @abstractmethod
    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        """Average a value at each site over where each cell's healthy residents are."""

    def to_cells_at_home(self, at_sites: Floats) -> Floats:
        """The same for residents who do not travel."""
        return at_sites

    @abstractmethod
    def links(self) -> tuple[Ints, Ints, Floats]:
        """Origin cell, destination cell and healthy travellers a day, for drawing."""
