"""Where a place's commuters go: the gravity and radiation laws."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from geoepi.compiled import Floats, Ints
from geoepi.mobility.settings import ByLaw, Gravity
from geoepi.space.base import along_ground_km

# Takes each origin's people (origins, 1), and its destinations' people and distances in km
# (origins, destinations), nearest first. Gives weights, whose scale within a row is free.
Law = Callable[[Floats, Floats, Floats], Floats]

# Two places at one point would draw all of each other's commuters.
SHORTEST_KM = 0.5
_PAIRS_AT_ONCE = 500_000


def gravity(population_exponent: float, distance_exponent: float) -> Law:
    def law(origin: Floats, destination: Floats, km: Floats) -> Floats:
        pull = destination**population_exponent / np.maximum(km, SHORTEST_KM) ** distance_exponent
        return np.where(destination > 0, pull, 0)

    return law


def radiation(origin: Floats, destination: Floats, km: Floats) -> Floats:
    """Simini et al. 2012: a place draws fewer commuters the more people live nearer."""
    within = origin + np.cumsum(destination, axis=1)
    return np.asarray(origin * destination / ((within - destination) * within))


def law_of(settings: ByLaw) -> Law:
    if isinstance(settings, Gravity):
        return gravity(settings.population_exponent, settings.distance_exponent)
    return radiation


def destination_shares(
    points_km: Floats,
    people: Floats,
    law: Law,
    *,
    candidates: int,
    max_km: float = np.inf,
    links: int | None = None,
    own_km: float | None = None,
    dtype: type[np.floating] = np.float64,
) -> sparse.csr_array:
    """The share of each place's commuters who go to each other place.

    Only a place's nearest `candidates` within `max_km` are weighed, and the `links` strongest are
    kept. With `own_km`, the length of a trip inside it, a place is a destination of its own too.
    """
    count = people.size
    candidates = min(candidates + 1, count)
    tree = KDTree(points_km)
    # Filled in place, since a large country's links take most of a gigabyte.
    room = count * min(candidates, links or candidates)
    shares, ends = np.empty(room, dtype), np.empty(room, np.int32)
    starts = np.zeros(count + 1, np.int32 if room < 2**31 else np.int64)
    batches = min(1 + count * candidates // _PAIRS_AT_ONCE, count)
    for origins in np.array_split(np.arange(count), batches):
        straight, near = tree.query(points_km[origins], range(1, candidates + 1), workers=-1)
        km, own = along_ground_km(straight), near == origins[:, None]
        if own_km is None:
            eligible = ~own & (km <= max_km)
        else:
            eligible = own | (km <= max_km)
            km = np.maximum(km, own_km)
        weights = law(people[origins, None], people[near] * eligible, km)
        if links is not None and links < candidates:
            weakest = np.argpartition(weights, -links, axis=1)[:, :-links]
            np.put_along_axis(weights, weakest, 0, axis=1)
        part = _rows_of_shares(weights, near, count, dtype)
        first = starts[origins[0]]
        starts[origins + 1] = first + part.indptr[1:]
        shares[first:][: part.nnz], ends[first:][: part.nnz] = part.data, part.indices
    used = slice(starts[-1])
    return sparse.csr_array((shares[used], ends[used], starts), shape=(count, count))


def _rows_of_shares(
    weights: Floats, places: Ints, count: int, dtype: type[np.floating]
) -> sparse.csr_array:
    """Each row's weights over their sum, in the columns of their places."""
    kept = weights != 0
    lengths = kept.sum(axis=1)
    shares = (weights[kept] / weights.sum(axis=1).repeat(lengths)).astype(dtype)
    entries = shares, places[kept].astype(np.int32), np.append(0, lengths.cumsum()).astype(np.int32)
    # Going by way of columns sorts each row, several times as fast as sort_indices does.
    return sparse.csr_array(entries, shape=(len(weights), count)).tocsc().tocsr()
