"""Build the mobility of a lattice from its settings."""

import hashlib
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from geoepi.cache import cached
from geoepi.errors import GeoepiError, warn
from geoepi.mobility import settings as kinds
from geoepi.mobility.base import Mobility
from geoepi.mobility.kernels.sparse import scale_rows
from geoepi.mobility.large_towns import large_towns, long_distance_shares
from geoepi.mobility.laws import destination_shares, law_of
from geoepi.mobility.local_mixing import local_mixing
from geoepi.mobility.long_trips import clusters_of, long_trips
from geoepi.mobility.neighbours import NeighbourCommuting
from geoepi.mobility.routes import Routes
from geoepi.mobility.trips import Trips, cell_shares_of
from geoepi.space.base import on_earth_km
from geoepi.space.lattice import Lattice

# Commuters are routed between blocks of this size whatever the cells are.
BLOCK_KM = 8.0
MAX_KM = 100.0
MAX_LINKS = 100_000_000
# The mean distance between two points of a unit square.
_WITHIN_SQUARE = 0.5214
_TOWN_PEOPLE_PER_KM2 = 3000
# Smaller lattices' routes take no time to build, and larger ones' would crowd the cache.
_CACHED_CELLS = range(1000, 1_000_000)


def lattice_mobility(
    settings: kinds.MobilitySettings,
    lattice: Lattice,
    towns: pd.DataFrame | None = None,
    observed: Trips | None = None,
    added: Sequence[Trips] = (),
    *,
    use_cache: bool = False,
) -> Mobility:
    """`observed` is the commuting of that kind's table, and `added` the trips of further tables."""
    if isinstance(settings, kinds.Neighbours):
        shares = settings.commuter_share, settings.sick_ratio, settings.far_share
        return NeighbourCommuting(lattice, *shares, settings.dense_population)
    if not isinstance(settings, kinds.ByLaw | kinds.Observed):
        raise GeoepiError(
            f"mobility.kind = '{settings.kind}' joins cities. Add a [cities] table, or choose "
            "gravity, radiation, observed or neighbours."
        )
    build = partial(_routes, settings, lattice, towns, observed, added)
    has_inputs = observed or added or settings.long_distance_share
    if has_inputs or not (use_cache and lattice.size in _CACHED_CELLS):
        return build()
    cells = hashlib.sha256()
    for values in (lattice.population, lattice.rows, lattice.cols):
        cells.update(np.ascontiguousarray(values).data)
    place = cells.hexdigest(), lattice.transform.to_gdal(), lattice.crs and lattice.crs.srs
    return cached("routes", f"{settings.model_dump_json()} {place}", build, quietly=True)


def _routes(
    settings: kinds.ByLaw | kinds.Observed,
    lattice: Lattice,
    towns: pd.DataFrame | None,
    observed: Trips | None,
    added: Sequence[Trips],
) -> Routes:
    commuting = between_blocks(settings, lattice) if isinstance(settings, kinds.ByLaw) else observed
    if commuting is None:
        raise GeoepiError(
            "mobility.kind = 'observed' needs mobility.file, and a [zones] or [cities] table whose "
            "ids or names the file uses."
        )
    trips = [commuting, *added]
    if settings.long_distance_share:
        trips += between_towns(settings, lattice, towns)
    if settings.long_trip_share and (far := _between_clusters(settings, lattice)).shares.nnz:
        trips.append(far)
    lattice.forget_positions()
    to_nodes, blurs = local_mixing(lattice, settings.mixing_km)
    return Routes(lattice.population, trips, settings.sick_ratio, to_nodes, blurs)


def _between_clusters(settings: kinds.LongTrips, lattice: Lattice) -> Trips:
    places = lattice.points_km, lattice.population
    return long_trips(settings, *places, clusters_of(*places))


def between_blocks(settings: kinds.ByLaw, lattice: Lattice) -> Trips:
    """Commuting by a law, between blocks of cells."""
    sides = np.maximum(lattice.cell_km, BLOCK_KM)
    down, right = (
        np.floor((index + 0.5) * (km / side)).astype(np.int64)
        for index, km, side in zip(lattice.fixed_indices, lattice.cell_km, sides, strict=True)
    )
    down, right = down - down.min(), right - right.min()
    # Two rows at a time, so that any four blocks in order are close, and share a panel well.
    key = 2 * (down // 2 * (right.max() + 1) + right) + down % 2
    block = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    cell_shares = cell_shares_of(block)
    people = cell_shares.T @ lattice.population
    centres = scale_rows(cell_shares, lattice.population).T @ lattice.points_km / people[:, None]

    # However coarse the cells, commuters can reach the eight around their own.
    max_km = max(settings.max_km or MAX_KM, 1.5 * sides.max() if sides.max() > BLOCK_KM else 0)
    candidates = min(int(np.pi * (max_km + sides.max()) ** 2 / sides.prod()), people.size)
    if candidates * people.size > MAX_LINKS:
        fitting = np.sqrt(MAX_LINKS / people.size * sides.prod() / np.pi) - sides.max()
        raise GeoepiError(
            f"Commuting up to {max_km:g} km here needs {candidates * people.size:,} links, and the "
            f"limit is {MAX_LINKS:,}. Set mobility.max_km to {max(fitting, 1):.0f} or less, or "
            "raise region.cell_km."
        )
    # Radiation has no term for trips within a place.
    inside = _WITHIN_SQUARE * np.sqrt(sides.prod()) if isinstance(settings, kinds.Gravity) else None
    shares = destination_shares(
        centres,
        people,
        law_of(settings),
        candidates=candidates,
        max_km=max_km,
        own_km=inside,
        dtype=np.float32,
    )
    shares.data *= settings.commuter_share
    return Trips(cell_shares, shares, banded=True)


def between_towns(
    settings: kinds.LongTrips, lattice: Lattice, towns: pd.DataFrame | None
) -> list[Trips]:
    """The trips of `long_distance_share`, or none if there are no large towns."""
    if towns is None:
        warn("A plain grid has no towns, so mobility.long_distance_share does nothing.")
        return []
    towns = towns[~towns["district"]]
    towns = towns.iloc[large_towns(settings, towns["population"].to_numpy())]
    if towns.empty:
        return []
    people, points = towns["population"].to_numpy(float), on_earth_km(towns["lon"], towns["lat"])
    shares = long_distance_shares(settings, points, people)
    return [Trips(town_shares(lattice, towns), shares, is_long=True, banded=True)]


def town_shares(lattice: Lattice, towns: pd.DataFrame) -> sparse.csr_array:
    """[cell, town]: the share of a cell's people who live in each of these towns of the atlas."""
    people, points = towns["population"].to_numpy(float), on_earth_km(towns["lon"], towns["lat"])
    nearest, _ = lattice.nearest(towns["lon"], towns["lat"])
    cell_shares = sparse.lil_array((len(towns), lattice.size))
    for town, point in enumerate(points):
        radius_km = np.sqrt(people[town] / _TOWN_PEOPLE_PER_KM2 / np.pi)
        cells = sorted({nearest[town], *lattice.tree.query_ball_point(point, radius_km)})
        # A coarse cell holds more people than its town.
        cell_shares[town, cells] = min(1, people[town] / lattice.population[cells].sum())
    return scale_rows(cell_shares.T, 1 / np.maximum(cell_shares.sum(axis=0), 1))
