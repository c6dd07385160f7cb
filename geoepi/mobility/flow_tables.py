"""Commuting from an origin-destination table."""

from pathlib import Path

import numpy as np
from scipy import sparse

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, warn
from geoepi.ingest.names import match_ids
from geoepi.ingest.table.flows import read_flows
from geoepi.mobility.kernels.sparse import scale_rows
from geoepi.mobility.settings import Observed

TABLE_KEYS = {"origin", "destination", "flow", "sheet", "encoding", "decimal"}


def observed_flows(
    settings: Observed, file: Path, ids: list[str], names: list[str]
) -> sparse.csr_array:
    """People a day between different places. Rows that repeat a pair add up."""
    table = read_flows(file, **settings.model_dump(include=TABLE_KEYS))
    index = match_ids([*table.origins, *table.destinations], ids, names, source=file.name)
    origins, destinations = np.split(index.positions, 2)
    known = (origins >= 0) & (destinations >= 0)
    if index.unknown:
        message = (
            f"{file.name}: {index.describe_unknown()}. Their rows hold "
            f"{table.people[~known].sum():,.0f} of its {table.people.sum():,.0f} people"
        )
        if settings.unknown_ids == "refuse" or not known.any():
            raise GeoepiError(
                f"{message}. Name the matching column with `id` in [zones] or [cities], mend the "
                'table, or set mobility.unknown_ids = "skip".'
            )
        warn(f"{message}, and are left out.")
    absent = np.setdiff1d(np.arange(len(ids)), index.positions)
    if absent.size:
        warn(
            f"{file.name} has no row for {absent.size:,} of the {len(ids):,} places, such as "
            f"{names[absent[0]]}, so nobody commutes to or from them."
        )
    used = known & (origins != destinations) & (table.people > 0)
    ends = origins[used], destinations[used]
    return sparse.csr_array((table.people[used], ends), shape=(len(ids), len(ids)))


def observed_shares(
    settings: Observed, file: Path, ids: list[str], names: list[str], population: Floats
) -> sparse.csr_array:
    """The share of each place's residents who go to each other place."""
    flows = observed_flows(settings, file, ids, names)
    leaving, arriving = flows.sum(axis=1), flows.sum(axis=0)
    if (too_many := np.flatnonzero(leaving > population)).size:
        place = too_many[0]
        raise GeoepiError(
            f"{file.name}: {leaving[place]:,.0f} people a day leave {names[place]}, which has "
            f"{population[place]:,.0f}. Flows must be people a day, not a week's or a year's trips."
        )
    if (empty := np.flatnonzero((arriving > 0) & (population == 0))).size:
        raise GeoepiError(
            f"{file.name}: people commute to {names[empty[0]]}, where nobody in the region lives. "
            "Widen the region, or remove its rows."
        )
    return scale_rows(flows, 1 / np.where(population > 0, population, 1))
