"""Tell a region's mainland from its far-off islands, which would shrink it on a map."""

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.ingest.longitudes import on_sphere_km

_MOST_OUTLIERS = 4
_MOST_OUTLYING_PEOPLE = 0.2
_LARGEST_LANDS = 12


def group_landmasses(
    lon: Floats, lat: Floats, people: Floats, region: BaseGeometry | None
) -> list[Ints]:
    """Group points in degrees: the mainland's indices, then each far-off group's, west to east.

    `people` is the number that each point stands for. Far-off land where nobody lives is in no
    group.
    """
    points = on_sphere_km(lon, lat)
    span = max(float(np.linalg.norm(np.ptp(points[people > 0], axis=0))), 50)
    cluster = _clusters(points, 0.045 * span)
    # However empty the land between two places, they belong together.
    lands = shapely.get_parts(region)
    for land in lands[np.argsort(-shapely.area(lands))[:_LARGEST_LANDS]]:
        shapely.prepare(land)
        if (joined := np.unique(cluster[shapely.intersects_xy(land, lon, lat)])).size:
            cluster[np.isin(cluster, joined)] = joined[0]
    living = np.bincount(cluster, people)
    # A cluster with many people is mainland, and so is whatever lies in view of it.
    main = (living >= min(0.1 * living.sum(), living.max()))[cluster]
    low, high = points[main].min(axis=0), points[main].max(axis=0)
    slack = 0.2 * np.linalg.norm(high - low)
    out_of_view = ((points < low - slack) | (points > high + slack)).any(axis=1)
    main |= (np.bincount(cluster, out_of_view) == 0)[cluster]
    far = np.flatnonzero(~main & (living > 0)[cluster])
    group = _clusters(points[far], 0.2 * span) if far.size else far
    too_many = people[far].sum() > _MOST_OUTLYING_PEOPLE * people.sum()
    if too_many or group.max(initial=0) >= _MOST_OUTLIERS or slack < 0.02 * span:
        return [np.union1d(np.flatnonzero(main), far)]
    outliers = [far[group == number] for number in np.unique(group)]
    return [np.flatnonzero(main), *sorted(outliers, key=lambda outlier: lon[outlier].min())]


def _clusters(points: Floats, gap_km: float) -> Ints:
    """A cluster number for each point. A gap of about `gap_km` separates clusters."""
    boxes = np.rint(3 * points / gap_km).astype(np.int64)
    _, first, box = np.unique(boxes @ [1, 1 << 20, 1 << 40], return_index=True, return_inverse=True)
    pairs = KDTree(boxes[first]).query_pairs(3, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(first.size, first.size))
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1][box])
