"""Patches: a city graph in which each zone is one well-mixed node."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from geoepi.compiled import Floats, Ints
from geoepi.space.base import Space, along_ground_km, on_earth_km
from geoepi.space.cities import CityGraph
from geoepi.space.homes import Homes


@dataclass(eq=False)
class Patches(CityGraph):
    """A space whose cells are the zones, in their order. Zones that are points have no `shapes`."""

    nouns = "zone", "zones"

    # A result does not keep them.
    homes: Homes | None = None

    @property
    def reach_km(self) -> float:
        return super().reach_km if self.shapes is None else 10.0

    def nearest(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Ints, Floats]:
        """The patch that holds each point or is nearest, and how far its ground is, in km."""
        if self.shapes is None:
            patches, km = super().nearest(lon, lat)
            if self.homes is not None:
                km = np.minimum(km, self.homes.lattice.nearest(lon, lat)[1])
            return patches, km
        points, shape = np.atleast_1d(shapely.points(lon, lat)), np.shape(lon)
        patches, gaps = np.full(points.size, -1), np.zeros(points.size)
        holder, held = shapely.STRtree(points).query(self.shapes, "intersects")
        patches[held] = holder
        if (stray := np.flatnonzero(patches < 0)).size:
            patches[stray] = shapely.STRtree(self.shapes).nearest(points[stray])
            lines = shapely.shortest_line(self.shapes[patches[stray]], points[stray])
            ends = on_earth_km(*shapely.get_coordinates(lines).T)
            gaps[stray] = np.linalg.norm(ends[::2] - ends[1::2], axis=1)
        return patches.reshape(shape), along_ground_km(gaps).reshape(shape)

    def subset(self, kept: Ints) -> Self:
        return replace(super().subset(kept), homes=self.homes and self.homes.subset(kept))


def are_polygons(space: Space) -> bool:
    """Whether a space is of patches that are polygons."""
    return isinstance(space, Patches) and space.shapes is not None


def are_points(space: Space) -> bool:
    """Whether a space is of patches that are points."""
    return isinstance(space, Patches) and space.shapes is None


def polygon_homes(space: Space) -> Homes | None:
    """Where the people of polygon patches live. Other places are small, or have no known extent."""
    return space.homes if isinstance(space, Patches) and are_polygons(space) else None
