"""Long trips by everybody, routed between a bounded number of clusters of places.

A place is a cell or a city. Clusters are cubes of space that are halved where people are many, so
they hardly depend on a lattice's cell size.
"""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from geoepi.compiled import Floats, Ints
from geoepi.mobility.settings import MOST_OVER_MEAN, LongTrips
from geoepi.mobility.trips import Trips, cell_shares_of
from geoepi.space.base import along_ground_km

MOST_CLUSTERS = 1000
SMALLEST_CLUSTER_KM = 32.0
# Pairs of clusters count as far apart in part from the first distance, and wholly from the second.
NEAR_KM, FAR_KM = 40.0, 60.0
# Of each city's long trips, a graph draws so many as edges.
EDGES = 3


def long_trips(settings: LongTrips, points_km: Floats, people: Floats, cluster: Ints) -> Trips:
    """Trips between two clusters go by the product of their people over their distance to a power.

    The share holds for the whole region. If it held for each cluster, the remotest would travel
    furthest, and an epidemic would reach a desert before the cities.
    """
    residents = np.bincount(cluster, people)
    centres = np.column_stack([np.bincount(cluster, people * x) / residents for x in points_km.T])
    # The mean square distance between two clusters' people has their spreads in it.
    spread = sum(
        np.bincount(cluster, people * (axis - centre[cluster]) ** 2) / residents
        for axis, centre in zip(points_km.T, centres.T, strict=True)
    )
    km = np.sqrt(along_ground_km(cdist(centres, centres)) ** 2 + np.add.outer(spread, spread))
    far = np.clip((km - NEAR_KM) / (FAR_KM - NEAR_KM), 0, 1)
    flows = (
        far
        * np.outer(residents, residents)
        / np.maximum(km, NEAR_KM) ** settings.long_trip_exponent
    )
    flows *= residents.sum() / (flows.sum() or 1)
    room = 1 / np.maximum(flows.sum(axis=1) / (MOST_OVER_MEAN * residents), 1)
    shares = flows * np.minimum.outer(room, room) / residents[:, None]
    matrix = sparse.csr_array((settings.long_trip_share or 0) * shares)
    return Trips(cell_shares_of(cluster), matrix, is_long=True, banded=True)


def clusters_of(points_km: Floats, people: Floats) -> Ints:
    """Each place's cluster, counted from 0."""
    key = np.zeros(people.size, dtype=np.int64)
    for axis in points_km.T:
        key = key << 20 | np.floor(axis / SMALLEST_CLUSTER_KM).astype(np.int64) + (1 << 19)
    keys, cube_of_place = np.unique(key, return_inverse=True)
    cubes = keys[:, None] >> np.array([40, 20, 0]) & (1 << 20) - 1
    residents = np.bincount(cube_of_place, people)

    # The next to be halved is the cluster with the most people times width.
    waiting, finished = [(0.0, 0, 20, np.arange(keys.size))], list[Ints]()
    while waiting and len(waiting) + len(finished) + 7 <= MOST_CLUSTERS:
        _, _, level, inside = heapq.heappop(waiting)
        if level == 0:
            finished.append(inside)
            continue
        corner = (cubes[inside] >> level - 1 & 1) @ np.array([4, 2, 1])
        for part in (inside[corner == each] for each in np.unique(corner)):
            weight = residents[part].sum() * 2.0**level
            heapq.heappush(waiting, (-weight, int(part[0]), level - 1, part))
    cluster = np.empty(keys.size, dtype=np.int64)
    for number, inside in enumerate([*finished, *(entry[-1] for entry in waiting)]):
        cluster[inside] = number
    return cluster[cube_of_place]


def main_flows(trips: Trips, people: Floats) -> sparse.csr_array:
    """People a day on each city's strongest long trips, and on enough more to join all clusters.

    Trips to a cluster of several cities are drawn to its largest.
    """
    cluster, shares = trips.cell_shares.indices, trips.shares.toarray()
    np.fill_diagonal(shares, 0)
    flows = np.bincount(cluster, people)[:, None] * shares
    both = flows + flows.T
    tree = minimum_spanning_tree(sparse.csr_array(-both)).toarray() != 0
    drawn = np.zeros(shares.shape, dtype=bool)
    np.put_along_axis(drawn, np.argsort(-shares, axis=1)[:, :EDGES], True, axis=1)
    by_size = np.argsort(people, kind="stable")
    largest = np.empty(len(shares), dtype=np.int64)
    largest[cluster[by_size]] = by_size
    cities, ends = sparse.csr_array(shares * (drawn | tree | tree.T))[cluster].nonzero()
    entries = people[cities] * shares[cluster[cities], ends], (cities, largest[ends])
    return sparse.csr_array(entries, shape=(people.size, people.size))
