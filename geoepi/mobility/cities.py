"""Build the edges of a city graph from its settings."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoepi.errors import GeoepiError, warn
from geoepi.mobility import settings as kinds
from geoepi.mobility.kernels.sparse import rows_summing_to_one, scale_rows
from geoepi.mobility.large_towns import check_leaving, large_towns, law_of, long_distance_shares
from geoepi.mobility.laws import destination_shares, gravity
from geoepi.mobility.routes import CityRoutes
from geoepi.space.cities import CityGraph

CANDIDATES = 1000
# Simplified neighbours often miss each other by a few metres.
_BORDER_GAP_DEGREES = 2e-4


def city_mobility(
    settings: kinds.MobilitySettings, cities: CityGraph, observed: sparse.csr_array | None = None
) -> CityRoutes:
    if not isinstance(settings, kinds.ByLaw | kinds.Observed | kinds.Nearest | kinds.Borders):
        raise GeoepiError(
            f"mobility.kind = '{settings.kind}' needs a lattice. With [cities], choose gravity, "
            "radiation, observed, nearest or borders."
        )
    if isinstance(settings, kinds.Observed):
        shares = _own_edges(cities) if observed is None else observed
    else:
        shares = settings.commuter_share * _destinations(settings, cities)
    if settings.long_distance_share and (large := large_towns(settings, cities.population)).size:
        pick = sparse.eye_array(cities.size, format="csr")[large]
        far = long_distance_shares(settings, cities.points_km[large], cities.population[large])
        shares = shares + pick.T @ far @ pick
    flows = scale_rows(shares, cities.population)
    flows.eliminate_zeros()
    routes = CityRoutes(cities.population, flows, settings.sick_ratio)
    check_leaving(routes.leaving)
    _warn_if_split(cities, flows)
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
        raise GeoepiError("mobility.kind = 'borders' needs a cities.file of polygons.")
    pairs = shapely.STRtree(cities.shapes).query(cities.shapes, "dwithin", _BORDER_GAP_DEGREES)
    pairs = pairs[:, pairs[0] != pairs[1]]
    touching = sparse.csr_array((np.ones(pairs.shape[1]), pairs), shape=(cities.size, cities.size))
    return rows_summing_to_one(touching)


def _warn_if_split(cities: CityGraph, flows: sparse.csr_array) -> None:
    count, group = connected_components(flows, directed=False)
    if count > 1:
        apart = np.flatnonzero(group != np.bincount(group, cities.population).argmax())
        largest = cities.names[apart[cities.population[apart].argmax()]]
        warn(
            f"No travel joins {apart.size:,} of the cities, such as {largest}, to the rest. Set "
            "mobility.long_distance_share to join large towns wherever they are."
        )
