"""Build the edges of a city graph from its settings."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoepi.errors import GeoepiError, warn
from geoepi.mobility import settings as kinds
from geoepi.mobility.kernels.sparse import rows_summing_to_one, scale_rows
from geoepi.mobility.large_towns import large_towns, long_distance_shares
from geoepi.mobility.laws import destination_shares, gravity, law_of
from geoepi.mobility.long_trips import MOST_CLUSTERS, clusters_of, long_trips, main_flows
from geoepi.mobility.routes import Routes
from geoepi.mobility.trips import Trips, each_alone
from geoepi.space.cities import CityGraph

CANDIDATES = 1000
# Simplified neighbours often miss each other by a few metres.
_BORDER_GAP_DEGREES = 2e-4


def city_mobility(
    settings: kinds.MobilitySettings,
    cities: CityGraph,
    observed: Trips | None = None,
    added: Sequence[Trips] = (),
) -> Routes:
    """`observed` is the commuting of that kind's table, and `added` the trips of further tables."""
    if not isinstance(settings, kinds.ByLaw | kinds.Observed | kinds.Nearest | kinds.Borders):
        raise GeoepiError(
            f"mobility.kind = '{settings.kind}' needs a lattice. With [cities] or patches, choose "
            "gravity, radiation, observed, nearest or borders."
        )
    people, alone = cities.population, each_alone(cities.size)
    if isinstance(settings, kinds.Observed):
        trips = [observed or Trips(alone, _own_edges(cities)), *added]
    else:
        trips = [Trips(alone, settings.commuter_share * _destinations(settings, cities)), *added]
    if settings.long_distance_share and (large := large_towns(settings, people)).size:
        pick = sparse.eye_array(cities.size, format="csr")[large]
        far = long_distance_shares(settings, cities.points_km[large], people[large])
        trips.append(Trips(alone, sparse.csr_array(pick.T @ far @ pick), is_long=True))
    everybody = long_trips_of(settings, cities) if settings.long_trip_share else None
    return graph_routes(cities, trips, everybody, settings.sick_ratio)


def long_trips_of(settings: kinds.LongTrips, cities: CityGraph) -> Trips:
    """The trips of `long_trip_share`, between the cities or clusters of them."""
    places = cities.points_km, cities.population
    cluster = np.arange(cities.size) if cities.size <= MOST_CLUSTERS else clusters_of(*places)
    return long_trips(settings, *places, cluster)


def graph_routes(
    cities: CityGraph,
    trips: Sequence[Trips],
    far: Trips | None,
    sick_ratio: float,
    mixing: sparse.csr_array | None = None,
) -> Routes:
    """Routes with the graph's edges: all of `trips`, and the main ones of the long trips `far`."""
    people = cities.population
    edges = [(scale_rows(each.shares, people), each.is_long) for each in trips]
    if far is not None:
        trips = [*trips, far]
        edges.append((main_flows(far, people), True))
    routes = Routes(people, trips, sick_ratio, [] if mixing is None else [mixing])
    none = sparse.csr_array((cities.size, cities.size))
    routes.flows = sum((flows for flows, _ in edges), none)
    routes.long_flows = sum((flows for flows, is_long in edges if is_long), none)
    _warn_if_split(cities, routes.flows if mixing is None else routes.flows + mixing)
    return routes


def _own_edges(cities: CityGraph) -> sparse.csr_array:
    if cities.flows is None:
        raise GeoepiError(
            "mobility.kind = 'observed' needs mobility.file, a table of people a day between "
            "cities, unless cities.file is GraphML with edges."
        )
    return scale_rows(cities.flows, 1 / cities.population)


def _destinations(settings: kinds.Commuting, cities: CityGraph) -> sparse.csr_array:
    places = cities.points_km, cities.population
    if isinstance(settings, kinds.ByLaw):
        max_km, links = settings.max_km or np.inf, settings.links
        law = law_of(settings)
        return destination_shares(*places, law, candidates=CANDIDATES, max_km=max_km, links=links)
    if isinstance(settings, kinds.Nearest):
        return destination_shares(*places, gravity(0, 0), candidates=settings.links)
    if cities.shapes is None:
        raise GeoepiError(
            "mobility.kind = 'borders' needs a cities.file of polygons, or such patches."
        )
    pairs = shapely.STRtree(cities.shapes).query(cities.shapes, "dwithin", _BORDER_GAP_DEGREES)
    pairs = pairs[:, pairs[0] != pairs[1]]
    touching = sparse.csr_array((np.ones(pairs.shape[1]), pairs), shape=(cities.size, cities.size))
    return rows_summing_to_one(touching)


def _warn_if_split(cities: CityGraph, flows: sparse.csr_array) -> None:
    count, cluster = connected_components(flows, directed=False)
    if count > 1:
        apart = np.flatnonzero(cluster != np.bincount(cluster, cities.population).argmax())
        largest = cities.names[apart[cities.population[apart].argmax()]]
        nouns = cities.nouns[1]
        warn(
            f"No travel joins {apart.size:,} of the {nouns}, such as {largest}, to the rest. Set "
            f"mobility.long_trip_share = {kinds.LONG_TRIP_SHARE} for long trips, which join "
            f"{nouns} over 50 km apart."
        )
