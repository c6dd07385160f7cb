"""Travel between patches: that of a lattice of their homes, added up by zone.

Most commuters stay within a large zone, and most neighbours who meet share one. So the settings
mean the same whether zones are patches or are made of cells.
"""

from collections.abc import Sequence
from functools import reduce
from operator import matmul

import numpy as np
import pandas as pd
from scipy import sparse

from geoepi.mobility import settings as kinds
from geoepi.mobility.cities import city_mobility, graph_routes, long_trips_of
from geoepi.mobility.kernels.sparse import rows_summing_to_one, scale_rows
from geoepi.mobility.lattice import between_blocks, between_towns
from geoepi.mobility.local_mixing import local_mixing
from geoepi.mobility.long_trips import MOST_CLUSTERS, clusters_of, long_trips
from geoepi.mobility.routes import Routes
from geoepi.mobility.trips import Trips, each_alone
from geoepi.space.homes import Homes
from geoepi.space.patches import Patches


def patch_mobility(
    settings: kinds.MobilitySettings,
    patches: Patches,
    towns: pd.DataFrame | None = None,
    observed: Trips | None = None,
    added: Sequence[Trips] = (),
) -> Routes:
    """`observed` is the commuting of that kind's table, and `added` the trips of further tables."""
    homes = patches.homes
    assert homes is not None
    if isinstance(settings, kinds.ByLaw):
        trips = [_by_patch(between_blocks(settings, homes.lattice), homes), *added]
    elif isinstance(settings, kinds.Observed) and observed is not None:
        trips = [observed, *added]
    else:
        return city_mobility(settings, patches, observed, added)
    if settings.long_distance_share:
        trips += [_by_patch(each, homes) for each in between_towns(settings, homes.lattice, towns)]
    far = None
    if settings.long_trip_share and patches.size > MOST_CLUSTERS:
        # So many patches are no larger than the clusters, and have too many pairs to list.
        far = long_trips_of(settings, patches)
    elif settings.long_trip_share:
        places = homes.lattice.points_km, homes.lattice.population
        far = _by_patch(long_trips(settings, *places, clusters_of(*places)), homes)
    mixing = _mixing(homes, settings.mixing_km) if settings.mixing_km else None
    homes.lattice.forget_positions()
    return graph_routes(patches, trips, far, settings.sick_ratio, mixing)


def _by_patch(trips: Trips, homes: Homes) -> Trips:
    """Those of a lattice's trips that go from one patch to another."""
    residents = sparse.csr_array(homes.people @ trips.cell_shares)
    flows = residents @ trips.shares @ rows_summing_to_one(sparse.csr_array(residents.T))
    shares = scale_rows(_off_diagonal(flows), 1 / homes.people.sum(axis=1))
    return Trips(each_alone(shares.shape[0]), shares, trips.is_long)


def _mixing(homes: Homes, mixing_km: float) -> sparse.csr_array:
    """[patch, site]: where those who stay near home are, if each patch is a site."""
    to_nodes, blurs = local_mixing(homes.lattice, mixing_km)
    present = sparse.csr_array(reduce(matmul, [*to_nodes, *blurs], homes.people))
    meetings = _off_diagonal(present @ rows_summing_to_one(sparse.csr_array(present.T))).tocoo()
    people = homes.people.sum(axis=1)
    # Two people meet in either's patch, so about half as many cross a border as meet across it.
    crossing = 1 / (1 + np.sqrt(np.maximum(1 - meetings.sum(axis=1) / people, 0)))
    meetings.data *= np.minimum(crossing[meetings.row], crossing[meetings.col])
    away = scale_rows(sparse.csr_array(meetings), 1 / people)
    return sparse.csr_array(away + sparse.diags_array(1 - away.sum(axis=1)))


def _off_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))
