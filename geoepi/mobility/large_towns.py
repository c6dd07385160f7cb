"""Trips between large towns alone, which `long_distance_share` asks for."""

import numpy as np
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import warn
from geoepi.mobility import settings as kinds
from geoepi.mobility.laws import destination_shares, gravity

MOST_LARGE_TOWNS = 500


def large_towns(settings: kinds.LongTrips, people: Floats) -> Ints:
    """The towns that long-distance trips join: none, with a warning, unless there are two."""
    largest = np.argsort(-people, kind="stable")[:MOST_LARGE_TOWNS]
    largest = largest[people[largest] >= settings.long_distance_population]
    if largest.size < 2:
        warn(
            f"The region has fewer than two towns of {settings.long_distance_population:,.0f} "
            "people, so there are no long-distance trips. Lower mobility.long_distance_population."
        )
        return largest[:0]
    return largest


def long_distance_shares(
    settings: kinds.LongTrips, points_km: Floats, people: Floats
) -> sparse.csr_array:
    """Distance deters these trips less than commuting, so islands are reached."""
    shares = destination_shares(points_km, people, gravity(1, 1), candidates=people.size)
    return (settings.long_distance_share or 0) * shares
