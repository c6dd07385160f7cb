"""Match a table's rows to the zones of a landscape, or to its cities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from geoepi.by_age import band_labels
from geoepi.compiled import Flags, Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.keys import Keys
from geoepi.ingest.table.breakdown import Breakdown, read_breakdown
from geoepi.ingest.table.reader import read_table
from geoepi.ingest.text import listed
from geoepi.space.by_place.settings import ZoneAgeColumns
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape
from geoepi.space.zones import REST, Zones, match_table, match_zones


@dataclass
class Places:
    """Zones or cities. `shares[place, cell]` is the share of a cell's people who live in one."""

    ids: list[str]
    names: list[str]
    shares: sparse.csr_array
    population: Floats
    keys: Keys | None = None

    def count(self, labels: Sequence[str]) -> float:
        """How many of the places some labels name."""
        try:
            found = match_zones(labels, self.ids, self.names, source="").positions
        except GeoepiError:
            # A name fits two places. A column of ids is better, and without one the user is told.
            return 0.5
        return np.unique(found[found >= 0]).size

    def find(
        self, labels: Sequence[str], source: str, unknown_ids: str | None, title: str | None = None
    ) -> Ints:
        """Each label's place, or -1 for one that is skipped. `title` is a file's column."""
        keys = None if title is None else self.keys
        found = match_table(labels, title or "", self.ids, self.names, keys, source=source)
        if not found.unknown:
            return found.positions
        message = f"{source}: {found.describe_unknown()}"
        unnamed = ~np.isin(np.arange(len(self.ids)), found.positions) & (self.population > 0)
        # A national table may serve a part of the country.
        if unknown_ids is None and not (unnamed & (np.array(self.ids) != REST)).any():
            note(f"{message}. Their rows are left out.")
        elif unknown_ids == "skip" and (found.positions >= 0).any():
            warn(f"{message}. Their rows are left out.")
        else:
            lacking = f" Nothing names {self.listed(unnamed)}." if unnamed.any() else ""
            skip = ', or set unknown_ids = "skip"' if unknown_ids is None else ""
            raise GeoepiError(f"{message}.{lacking} Correct the names{skip}.")
        return found.positions

    def listed(self, chosen: Flags) -> str:
        """The names of some places, for a message."""
        return listed((self.names[at] for at in np.flatnonzero(chosen)), 6)

    def to_cells(self, values: Floats) -> Floats:
        """From [band, place] to [band, cell]. A cell in several zones gets the mean by people."""
        cells = np.empty((len(values), self.shares.shape[1]))
        for band, row in enumerate(values):
            cells[band] = row @ self.shares
        return cells


def _kinds_of_place(landscape: Landscape) -> list[Places]:
    space = landscape.space
    kinds = landscape.zones, Zones.of_cities(space) if isinstance(space, CityGraph) else None
    return [Places(k.ids, k.names, k.shares, k.population, k.keys) for k in kinds if k]


def places_named(labels: Sequence[str], landscape: Landscape, source: str) -> Places:
    """The zones, or the cities if the labels name more of those."""
    if not (kinds := _kinds_of_place(landscape)):
        raise GeoepiError(
            f"{source} names zones, such as '{labels[0]}', so the scenario needs a [zones] table. "
            'Give it a file of polygons, or builtin = "provinces".'
        )
    return max(kinds, key=lambda places: places.count(labels))


def _most_named(kinds: list[Places], labels: Sequence[str]) -> float:
    return max((places.count(labels) for places in kinds), default=0)


def read_by_zone_and_age(
    file: Path, keys: ZoneAgeColumns, value: str | None, landscape: Landscape, *, of_people: bool
) -> Breakdown:
    """Read a table, whose column of zones is the one that fits the landscape's."""
    table = read_table(file, sheet=keys.sheet, encoding=keys.encoding, decimal=keys.decimal)
    count = partial(_most_named, _kinds_of_place(landscape))
    return read_breakdown(
        table, count, zone=keys.zone, age=keys.age, value=value, of_people=of_people
    )


def gaps_in_words(missing: Flags, edges: list[float], places: Places | None) -> str:
    """The places and ages that are marked in [group, place], for a message."""
    wholly = np.asarray(missing.all(axis=0))
    if places and wholly.any():
        return places.listed(wholly)
    group = int(missing.any(axis=1).argmax())
    where = f" in {places.listed(missing[group])}" if places else ""
    return f"ages {band_labels(edges)[group]}{where}"
