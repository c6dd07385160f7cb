"""The base class of lattices and city graphs, and distances on the earth."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geoepi.compiled import Floats, Ints

_EQUATOR_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.00669437999014


def on_earth_km(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Longitudes and latitudes as x, y, z in km on the WGS84 ellipsoid."""
    x, y = np.radians(lon), np.radians(lat)
    radius = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(y) ** 2)
    axes = [np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), (1 - _ECCENTRICITY_SQUARED) * np.sin(y)]
    return np.asarray(np.stack([radius * axis for axis in axes], axis=-1), dtype=np.float64)


def along_ground_km(straight_km: Floats) -> Floats:
    """Convert straight-line distances to distances over the ground, to 0.01% up to 3,000 km."""
    return np.asarray(2 * 6371.0 * np.arcsin(np.minimum(straight_km / (2 * 6371.0), 1)))


def whole_people(population: Floats) -> Floats:
    """Round to whole people, so that the sum over any consecutive cells is off by under one."""
    return np.diff(np.floor(np.cumsum(population) + 0.5), prepend=0)


class Space(ABC):
    """The populated places of a run, called cells: the squares of a lattice, or cities.

    Every per-cell array lists them in one order.
    """

    population: Floats
    # What users call one of its cells, and several.
    nouns: ClassVar[tuple[str, str]] = "cell", "cells"

    @property
    def size(self) -> int:
        return self.population.size

    @property
    def is_plain_grid(self) -> bool:
        """Whether it is an abstract grid with no position on the earth."""
        return False

    @property
    @abstractmethod
    def lon_lat(self) -> tuple[Floats, Floats]:
        """Each cell's centre, in WGS84."""

    @property
    @abstractmethod
    def reach_km(self) -> float:
        """How far from the nearest cell a point may lie and still belong to the region."""

    @cached_property
    def points_km(self) -> Floats:
        return on_earth_km(*self.lon_lat)

    def nearest(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Ints, Floats]:
        """The cell nearest to each point, and how far away it is in km."""
        straight_km, cells = self.tree.query(on_earth_km(lon, lat))
        return cells, along_ground_km(straight_km)

    def sample(self, size: int) -> Ints:
        """The cells of so many people, taken at even steps through all of them."""
        so_far = np.cumsum(self.population)
        return np.asarray(np.searchsorted(so_far, (np.arange(size) + 0.5) / size * so_far[-1]))

    def forget_positions(self) -> None:
        """Free the cached coordinates and search tree, which can be as large as a run's state."""
        for name in ("lon_lat", "points_km", "tree"):
            vars(self).pop(name, None)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points_km, leafsize=64, balanced_tree=False, compact_nodes=False)
