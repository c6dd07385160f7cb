"""The world's large lakes. They are a layer of their own: country outlines include them."""

from functools import cache

import shapely
from shapely.geometry.base import BaseGeometry

from geoepi.ingest.atlas.storage import read_shapes
from geoepi.ingest.longitudes import around_meridian


def lakes_touching(shape: BaseGeometry) -> list[BaseGeometry]:
    """The lakes that meet a shape in degrees, which may run past 180.

    Each is a whole WGS84 polygon, whose holes are its large islands.
    """
    tree = _tree()
    hits = tree.query(around_meridian(shape, 0), predicate="intersects")
    return list(tree.geometries[sorted(hits)])


@cache
def _tree() -> shapely.STRtree:
    return shapely.STRtree(shapely.get_parts(read_shapes("lakes.npz")))
