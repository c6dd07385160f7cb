"""Long trips by everybody, routed between a bounded number of groups of places.

A place is a cell or a city. Groups are cubes of space that are halved where people are many, so
they hardly depend on a lattice's cell size.
"""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from geoepi.compiled import Floats, Ints
from geoepi.mobility.settings import MOST_OVER_MEAN, LongTrips
from geoepi.mobility.trips import Trips, members_of
from geoepi.space.base import along_ground_km

MOST_GROUPS = 1000
SMALLEST_GROUP_KM = 32.0
# Pairs of groups count as far apart in part from the first distance, and wholly from the second.
NEAR_KM, FAR_KM = 40.0, 60.0
# Of each city's long trips, a graph draws so many as edges.
EDGES = 3


def long_trips(settings: LongTrips, points_km: Floats, people: Floats, group: Ints) -> Trips:
    """Trips between two groups go by the product of their people over their distance to a power.

    The share holds for the region as a whole. If it held for each group, the remotest would travel
    furthest, and an epidemic would reach a desert before the cities.
    """
    residents = np.bincount(group, people)
    centres = np.column_stack([np.bincount(group, people * x) / residents for x in points_km.T])
    # The mean square distance between two groups' people has their spreads in it.
    spread = sum(
        np.bincount(group, people * (axis - centre[group]) ** 2) / residents
        for axis, centre in zip(points_km.T, centres.T, strict=True)
    )
    km = np.sqrt(along_ground_km(cdist(centres, centres)) ** 2 + np.add.outer(spread, spread))
    far = np.clip((km - NEAR_KM) / (FAR_KM - NEAR_KM), 0, 1)
    flows = (
        far
        * np.outer(residents, residents)
        / np.maximum(km, NEAR_KM) ** settings.long_trip_exponent
    )
    flows *= residents.sum() / max(flows.sum(), 1e-300)
    room = np.minimum(MOST_OVER_MEAN * residents / np.maximum(flows.sum(axis=1), 1e-300), 1)
    shares = flows * np.minimum.outer(room, room) / residents[:, None]
    matrix = sparse.csr_array((settings.long_trip_share or 0) * shares)
    return Trips(members_of(group), matrix, is_long=True, banded=True)


def groups_of(points_km: Floats, people: Floats) -> Ints:
    """Each place's group, counted from 0."""
    key = np.zeros(people.size, dtype=np.int64)
    for axis in points_km.T:
        key = key << 20 | np.floor(axis / SMALLEST_GROUP_KM).astype(np.int64) + (1 << 19)
    keys, cube_of_place = np.unique(key, return_inverse=True)
    cubes = keys[:, None] >> np.array([40, 20, 0]) & (1 << 20) - 1
    residents = np.bincount(cube_of_place, people)

    # The next to be halved is the group with the most people times width.
    waiting, finished = [(0.0, 0, 20, np.arange(keys.size))], list[Ints]()
    while waiting and len(waiting) + len(finished) + 7 <= MOST_GROUPS:
        _, _, level, inside = heapq.heappop(waiting)
        if level == 0:
            finished.append(inside)
            continue
        corner = (cubes[inside] >> level - 1 & 1) @ np.array([4, 2, 1])
        for part in (inside[corner == each] for each in np.unique(corner)):
            weight = residents[part].sum() * 2.0**level
            heapq.heappush(waiting, (-weight, int(part[0]), level - 1, part))
    group = np.empty(keys.size, dtype=np.int64)
    for number, inside in enumerate([*finished, *(entry[-1] for entry in waiting)]):
        group[inside] = number
    return group[cube_of_place]


def main_flows(trips: Trips, people: Floats) -> sparse.csr_array:
    """People a day on each city's strongest long trips, and on enough more to join all groups.

    Trips to a group of several cities are drawn to its largest.
    """
    group, shares = trips.members.indices, trips.shares.toarray()
    np.fill_diagonal(shares, 0)
    flows = np.bincount(group, people)[:, None] * shares
    both = flows + flows.T
    tree = minimum_spanning_tree(sparse.csr_array(-both)).toarray() != 0
    drawn = np.zeros(shares.shape, dtype=bool)
    np.put_along_axis(drawn, np.argsort(-shares, axis=1)[:, :EDGES], True, axis=1)
    by_size = np.argsort(people, kind="stable")
    largest = np.empty(len(shares), dtype=np.int64)
    largest[group[by_size]] = by_size
    cities, ends = sparse.csr_array(shares * (drawn | tree | tree.T))[group].nonzero()
    entries = people[cities] * shares[group[cities], ends], (cities, largest[ends])
    return sparse.csr_array(entries, shape=(people.size, people.size))
