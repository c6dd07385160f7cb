"""Zones that overlap: which are cut out of others, and which ground is shared."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Ints
from geoepi.ingest.longitudes import polygons_of

Shapes = NDArray[np.object_]

# An overlap of less than this share of the smaller zone is rounding.
NEGLIGIBLE = 1e-3
_NESTED = 0.9


def with_enclaves_cut_out(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Give a zone that lies inside larger ones its own ground, as a city in its district has.

    Gives the new shapes, and which zones were cut out. A zone that would be left with almost
    nothing, as a province under its districts would, is not cut.
    """
    small, large, common = _overlaps(shapes)
    areas, cut = shapely.area(shapes), shapes.copy()
    # Two drawings of one zone are neither inside the other.
    inside = areas[small] < _NESTED * areas[large]
    for zone in np.unique(small[inside]):
        own = inside & (small == zone)
        inside[own] = shapely.union_all(common[own]).area > _NESTED * areas[zone]
    for zone in np.unique(large[inside]):
        own = inside & (large == zone)
        left = polygons_of(shapes[zone] - shapely.union_all(shapes[small[own]]))
        if left.area > (1 - _NESTED) * areas[zone]:
            cut[zone] = left
        else:
            inside[own] = False
    return cut, np.unique(small[inside])


def shared_ground(shapes: Shapes) -> tuple[Shapes, sparse.csr_array]:
    """The pieces of ground that lie in several zones, and the part of each that a zone gives up.

    A piece in three zones is shared equally, so `[zone, piece]` is 2/3 for each of them.
    """
    common = _overlaps(shapes)[2]
    lines = shapely.get_parts(shapely.union_all(shapely.boundary(common)))
    pieces = shapely.get_parts(shapely.polygonize(lines))
    zone, piece = shapely.STRtree(shapely.point_on_surface(pieces)).query(shapes, "contains")
    given_up = 1 - 1 / np.bincount(piece)[piece]
    return pieces, sparse.csr_array((given_up, (zone, piece)), (shapes.size, pieces.size))


def _overlaps(shapes: Shapes) -> tuple[Ints, Ints, Shapes]:
    """Each pair of zones that overlap, the smaller first, and their common ground."""
    areas = shapely.area(shapes)
    rank = np.argsort(np.argsort(areas))
    small, large = shapely.STRtree(shapes).query(shapes, "intersects")
    once = rank[small] < rank[large]
    small, large = small[once], large[once]
    common = shapely.intersection(shapes[small], shapes[large])
    real = shapely.area(common) > NEGLIGIBLE * areas[small]
    return small[real], large[real], np.array([*map(polygons_of, common[real])], dtype=object)
