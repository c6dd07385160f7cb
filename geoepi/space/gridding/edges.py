"""Find the nearest point on the edges of shapes."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.ingest.longitudes import on_sphere_km


class EdgeIndex:
    """A spatial index that finds the nearest point on the edges of WGS84 shapes."""

    def __init__(self, shapes: NDArray[np.object_] | list[BaseGeometry]) -> None:
        self._shapes = np.asarray(shapes, dtype=object)

    @cached_property
    def _points(self) -> tuple[Floats, Ints, KDTree]:
        step = np.clip(shapely.length(self._shapes).sum() / 200_000, 1e-3, 0.02)
        edges = shapely.segmentize(shapely.boundary(self._shapes), step)
        lon_lat, owners = shapely.get_coordinates(edges, return_index=True)
        return lon_lat, owners, KDTree(on_sphere_km(*lon_lat.T), balanced_tree=False)

    def nearest(
        self, lon: Floats, lat: Floats, within_km: float = np.inf
    ) -> tuple[Ints, Floats, Floats]:
        """For each point: which shape, how far in km, and the longitude and latitude there.

        Beyond `within_km` the distance is infinite, and the rest means nothing.
        """
        lon_lat, owners, tree = self._points
        km, at = tree.query(on_sphere_km(lon, lat), distance_upper_bound=within_km)
        at = np.minimum(at, owners.size - 1)
        return owners[at], km, lon_lat[at]
