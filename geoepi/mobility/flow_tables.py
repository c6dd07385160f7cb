"""Trips from the user's origin-destination tables: observed commuting, flights or phone data."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.names import Matches
from geoepi.ingest.table.flows import Flows, read_flows
from geoepi.mobility.kernels.sparse import scale_rows
from geoepi.mobility.lattice import town_shares
from geoepi.mobility.settings import FlowTable, TripTable
from geoepi.mobility.trips import DatedShares, Trips, each_alone
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches
from geoepi.space.zones import match_table

# The keys that decide what is read from a table.
READING_KEYS = {*FlowTable.model_fields, "between"}
_LARGE_TOWNS = 2000


@dataclass(frozen=True)
class _Places:
    """What a table's origins, and then its destinations, were matched with."""

    kind: str
    names: list[str]
    cell_shares: sparse.csr_array
    matches: Matches


def read_trips(table: FlowTable, landscape: Landscape) -> Trips:
    """A table's flows between different places, as shares of their origins' residents."""
    assert table.file is not None
    keys = {*FlowTable.model_fields} - {"file", "unknown_ids", "per"}
    flows, name = read_flows(table.file, **table.model_dump(include=keys)), table.file.name
    places = _places_of(table, table.file, flows, landscape)
    origins, destinations = np.split(places.matches.positions, 2)
    known = _check_ids(table, name, flows, places)
    used = known & (origins != destinations) & (flows.people > 0)
    population = places.cell_shares.T @ landscape.space.population

    def shares_of(rows: Ints, days: float = 1) -> sparse.csr_array:
        rows = rows[used[rows]]
        entries = flows.people[rows] / days, (origins[rows], destinations[rows])
        people = sparse.csr_array(entries, shape=(population.size, population.size))
        _check_people(name, people, population, places.names)
        return scale_rows(people, 1 / np.where(population > 0, population, 1))

    if flows.dates is None or (dates := np.unique(flows.dates)).size == 1:
        if table.per == "period":
            raise GeoepiError(f'{name} has no dates that make periods. Remove per = "period".')
        return Trips(places.cell_shares, shares_of(np.arange(used.size)))
    lengths = _period_lengths(table, name, dates)
    order = np.argsort(flows.dates, kind="stable")
    rows = np.split(order, np.searchsorted(flows.dates[order], dates[1:]))
    spread = lengths if table.per == "period" else np.ones(dates.size)
    periods = [shares_of(own, days) for own, days in zip(rows, spread, strict=True)]
    changes = [*dates.tolist(), (dates[-1] + lengths[-1]).tolist()]
    note(
        f"{name} gives flows from {dates[0]} to {dates[-1] + lengths[-1] - 1}. Before and after, "
        "the mean of its first or last week is used."
    )
    first_week = np.diff(np.minimum(np.cumsum(lengths), 7), prepend=0)
    last_week = np.diff(np.minimum(np.cumsum(lengths[::-1]), 7), prepend=0)[::-1]
    dated = DatedShares(changes, [_mean(periods, first_week), *periods, _mean(periods, last_week)])
    return Trips(places.cell_shares, _mean(periods, lengths), dated=dated)


def as_added(trips: Trips, table: TripTable) -> Trips:
    """The trips of a [[trips]] table. The people who are away are the daily flow times the stay."""
    dated, days = trips.dated, table.stay_days
    if dated is not None:
        dated = replace(dated, periods=[days * shares for shares in dated.periods])
    return replace(trips, shares=days * trips.shares, dated=dated, is_long=table.long)


def _mean(periods: list[sparse.csr_array], days: Ints) -> sparse.csr_array:
    parts = [each * (own / days.sum()) for each, own in zip(periods, days, strict=True) if own]
    return sum(parts[1:], parts[0])


def _period_lengths(table: FlowTable, name: str, dates: NDArray[np.datetime64]) -> Ints:
    """A date's flows hold until the next date, and the last one's for the usual gap."""
    gaps = np.diff(dates).astype(np.int64)
    usual = round(float(np.median(gaps)))
    if usual > 1 and table.per is None:
        raise GeoepiError(
            f'The dates of {name} are about {usual} days apart. Set per = "period" if each flow is '
            'the total up to the next date, or per = "day" if it is people a day.'
        )
    return np.append(gaps, usual)


def _places_of(table: FlowTable, file: Path, flows: Flows, landscape: Landscape) -> _Places:
    labels = [*flows.origins, *flows.destinations]
    space, zones = landscape.space, landscape.zones
    if isinstance(space, CityGraph) and not isinstance(space, Patches):
        found = match_table(
            labels, flows.title, space.ids, space.names, space.keys, source=file.name
        )
        return _Places("cities", space.names, each_alone(space.size), found)
    between = table.between if isinstance(table, TripTable) else "zones"
    options = []
    if zones is not None and between != "towns":
        found = match_table(
            labels, flows.title, zones.ids, zones.names, zones.keys, source=file.name
        )
        options.append(_Places("zones", zones.names, sparse.csr_array(zones.shares.T), found))
    all_zones = options and not options[0].matches.unknown
    if landscape.towns is not None and between != "zones" and not all_zones:
        options.append(_towns_named(labels, space, landscape.towns))
    if not options:
        raise GeoepiError(
            f"The places of {file.name} must be zones or cities. Add a [zones] or [cities] table "
            "whose ids or names it uses."
        )
    best = min(options, key=lambda places: len(places.matches.unknown))
    if between is None and zones is not None:
        note(f"The places of {file.name} are taken as {best.kind}. Set `between` for the others.")
    return best


def _towns_named(labels: list[str], space: Lattice | Patches, towns: pd.DataFrame) -> _Places:
    """Of towns with one name, the largest is taken."""
    rows = {}
    for label in dict.fromkeys(labels):
        found = atlas.towns_named(towns.head(_LARGE_TOWNS), label)
        rows[label] = (atlas.towns_named(towns, label) if found.empty else found).index[:1]
    chosen = towns.loc[list(dict.fromkeys(row[0] for row in rows.values() if len(row)))]
    place = {label: chosen.index.get_loc(row[0]) if len(row) else -1 for label, row in rows.items()}
    unknown = [label for label, at in place.items() if at < 0]
    matches = Matches(
        np.array([place[label] for label in labels]), unknown, [*towns["name"].head(_LARGE_TOWNS)]
    )
    if isinstance(space, Lattice):
        return _Places("towns", [*chosen["name"]], town_shares(space, chosen), matches)
    # A patch is well mixed, so a town's trips are those of the patch that holds it.
    patch, km = space.nearest(chosen["lon"].to_numpy(), chosen["lat"].to_numpy())
    positions = np.append(np.where(km <= space.reach_km, patch, -1), -1)[matches.positions]
    unknown = [*dict.fromkeys(np.array(labels, dtype=object)[positions < 0])]
    matches = Matches(positions, unknown, matches.known)
    return _Places("towns", space.names, each_alone(space.size), matches)


def _check_ids(table: FlowTable, name: str, flows: Flows, places: _Places) -> NDArray[np.bool_]:
    """Which rows have both their places."""
    matches, is_commuting = places.matches, not isinstance(table, TripTable)
    known = np.asarray((matches.positions.reshape(2, -1) >= 0).all(axis=0))
    if matches.unknown:
        message = (
            f"{name}: {matches.describe_unknown()}. Their rows hold "
            f"{flows.people[~known].sum():,.0f} of its {flows.people.sum():,.0f} people"
        )
        if table.unknown_ids == "refuse" or not known.any():
            raise GeoepiError(
                f"{message}. Name the matching column with `id` in [zones] or [cities], mend the "
                f'table, or set {"mobility" if is_commuting else "trips"}.unknown_ids = "skip".'
            )
        warn(f"{message}, and are left out.")
    absent = np.setdiff1d(np.arange(len(places.names)), matches.positions)
    if absent.size and is_commuting:
        warn(
            f"{name} has no row for {absent.size:,} of the {len(places.names):,} places, such as "
            f"{places.names[absent[0]]}, so nobody commutes to or from them."
        )
    return known


def _check_people(name: str, flows: sparse.csr_array, population: Floats, names: list[str]) -> None:
    leaving, arriving = flows.sum(axis=1), flows.sum(axis=0)
    if (too_many := np.flatnonzero(leaving > population)).size:
        place = too_many[0]
        raise GeoepiError(
            f"{name}: {leaving[place]:,.0f} people a day leave {names[place]}, which has "
            f"{population[place]:,.0f}. Flows must be people a day, not a week's or a year's trips."
        )
    if (empty := np.flatnonzero((arriving > 0) & (population == 0))).size:
        raise GeoepiError(
            f"{name}: people travel to {names[empty[0]]}, where nobody in the region lives. "
            "Widen the region, or remove its rows."
        )
