"""Find the zone, city or cell of each entry of a table of cases."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geoepi.compiled import Flags, Floats, Ints
from geoepi.errors import GeoepiError, collect_remarks, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.crs import WGS84, parse_crs, transformer
from geoepi.ingest.keys import are_small_numbers, is_code_title, is_counter_title
from geoepi.ingest.names import Matches, fold
from geoepi.ingest.numbers import is_blank
from geoepi.ingest.table.cases.columns import AGE_TITLE, ZONE_NAMES, ZONE_TITLE
from geoepi.ingest.table.cases.entries import Entries
from geoepi.ingest.table.cases.totals import Names, says_total, sum_of_others
from geoepi.ingest.text import columns_like, listed
from geoepi.scenario.fields import CaseTable
from geoepi.simulate.places import match_rows
from geoepi.space.landscape import Landscape
from geoepi.space.zones import Zones, match_table

UNASSIGNED = re.compile(
    r"un(known|assigned|specified|allocated|defined)|not (known|stated|assigned|reported|specified)"
    r"|^(missing|pending|others?|unk)$|^out of |under investigation|unbekannt|inconnu|desconocid"
    r"|sin (asignar|especificar)|ignorad|in fase di definizione|fuori regione|nieznan|onbekend"
)
# Of a table's cases. Losing more than this to no zone is worth a warning.
_MOST_UNASSIGNED = 0.05


@dataclass
class Locator:
    """Matches one table with a landscape's zones, or with its cities if it has none."""

    table: CaseTable
    landscape: Landscape

    @property
    def zones(self) -> Zones | None:
        return self.landscape.zones_or_cities

    @property
    def key_columns(self) -> list[str]:
        """The columns of the zones' own file."""
        return [*self.zones.keys.columns] if self.zones and self.zones.keys else []

    @cached_property
    def names(self) -> Names:
        space, whole = self.landscape.space, set[str]()
        if not space.is_plain_grid:
            cell = [int(space.population.argmax())]
            lon, lat = (each[cell] for each in space.lon_lat)
            for country in atlas.countries_at(lon, lat):
                whole |= set(
                    map(fold, (country.name, country.iso2, country.iso3, *country.aliases))
                )
        parts = [*self.zones.ids, *self.zones.names] if self.zones else []
        return Names(whole, set(map(fold, parts)))

    def are_places(self, titles: list[str]) -> bool:
        """Whether at least half of a table's column names, besides totals, are those of zones."""
        titles = [title for title in titles if not says_total(title)]
        try:
            found = self._match(titles, "zone") if titles and self.zones else None
        except GeoepiError:
            return False
        return found is not None and len(found.unknown) <= len(titles) / 2

    def likely_columns(self, entries: Entries) -> list[str]:
        """The labels that may be places, with those that are called so first."""
        labels = [c for c in entries.labels if c != entries.age and not AGE_TITLE.search(fold(c))]
        shared = [c for c in columns_like(labels, self.key_columns) if not is_counter_title(c)]
        titled = [c for c in labels if ZONE_TITLE.search(fold(c)) or is_code_title(c)]
        first = [*columns_like(labels, ["zone"]), *filter(is_code_title, shared)]
        return [*dict.fromkeys([*first, *shared, *titled, *labels])]

    def zone_column(self, entries: Entries) -> str | None:
        """The column that names the most zones, if any does.

        Raises GeoepiError if the only one that might could mean several.
        """
        if entries.zone or not self.zones:
            return entries.zone
        scores, doubt = {}, None
        for column in self.likely_columns(entries):
            labels = [label for label in entries.distinct(column) if label]
            is_called = bool(columns_like([column], [*ZONE_NAMES, *self.key_columns]))
            is_titled = is_called or bool(ZONE_TITLE.search(fold(column)))
            try:
                found = self._match(labels, column)
            except GeoepiError as error:
                is_likely = is_called or (is_titled and not are_small_numbers(labels))
                doubt = doubt or (error if is_likely else None)
                continue
            places = np.unique(found.positions[found.positions >= 0]).size
            if are_small_numbers(labels) and not is_called:
                # Numbers fit some zones by chance.
                fits = places >= 0.9 * len(self.zones.ids) and is_titled
            else:
                fits = is_titled or len(found.unknown) < len(labels) / 2
            if places and fits and not (entries.is_line_list and is_counter_title(column)):
                scores[column] = places
        if not scores and doubt:
            raise doubt
        best = max(scores, key=scores.__getitem__, default=None)
        if best is not None and fold(best) != "zone":
            note(f"{entries.source}: the column '{best}' is used as `zone`.")
        return best

    def zones_of(self, entries: Entries, column: str) -> Ints | None:
        """Each entry's zone, or -1 if it is left out. None if all are of the whole region."""
        zones = self.landscape.zones_for(entries.source)
        label, everything = entries.labels[column], np.ones(entries.counts.size, dtype=bool)
        texts = [text for text in entries.distinct(column) if text]
        unknown = {"", *self._match(texts, column).unknown}
        totals = {t for t in unknown if says_total(t) or fold(t) in self.names.whole}
        total = entries.marked(column, totals.__contains__)
        if total.all():
            return None
        if not entries.is_line_list:
            day = np.unique(entries.dates.astype(np.int64), return_inverse=True)[1]
            found = sum_of_others(entries, column, day, everything & ~total, self.names)
            totals |= {found} if found is not None and found in unknown else set()
            total = entries.marked(column, totals.__contains__)
        if totals:
            note(f"{entries.source}: {listed(sorted(totals), 3)} is left out as the zones' total.")
        nowhere = (
            entries.marked(column, unknown.__contains__) & ~total & _unassigned(entries, column)
        )
        _report_unassigned(entries, column, nowhere, total)
        wanted = entries.subset(~total & ~nowhere).distinct(column)
        named = self.table.model_copy(update={"zone": column})
        positions = match_rows(named, self._meant(wanted), zones.ids, zones.names, zones.keys)
        zone_of = dict(zip(wanted, positions, strict=True))
        zone = np.array([zone_of.get(text, -1) for text in label.categories])[label.codes]
        return np.where(nowhere, -1, zone)

    def cells_of(self, entries: Entries, columns: list[str]) -> tuple[Ints, Ints]:
        """Each entry's cell and zone by its coordinates, or -1 if it is left out."""
        source, space = entries.source, self.landscape.space
        if space.is_plain_grid:
            raise GeoepiError(f"A plain grid has no place for the coordinates of {source}.")
        texts = zip(*map(entries.table.text, columns), strict=True)
        placed = np.array([not any(map(is_blank, pair)) for pair in texts])
        used = np.intersect1d(np.flatnonzero(placed), entries.rows)
        if not used.size:
            raise GeoepiError(f"{source}: no row has coordinates in {listed(columns)}.")
        lon, lat = self._degrees(entries, used, columns)
        cells, km = space.nearest(lon, lat)
        far = km > space.reach_km
        has_cases = np.isin(used, entries.rows[entries.counts > 0])
        if (far & has_cases).any():
            at = (far & has_cases).argmax()
            message = (
                f"{source}, line {entries.table.lines[used[at]]}: the point is {km[at]:,.0f} km "
                f"from anybody in the region, and {far.sum():,} of {far.size:,} points lie "
                "outside it"
            )
            if self.table.unknown_ids != "skip" or far.all():
                raise GeoepiError(
                    f"{message}. Check that lon and lat are not swapped, or set "
                    'unknown_ids = "skip".'
                )
            warn(f"{message}. They are left out.")
        if lost := np.count_nonzero(~placed[entries.rows] & (entries.counts > 0)):
            warn(f"{source}: {lost:,} rows have no coordinates, and are left out.")
        note(f"The cases of {source} are placed by their coordinates, {listed(columns)}.")
        found = np.full((2, len(entries.table)), -1)
        found[:, used[~far]] = cells[~far], self._zones_at(lon, lat, cells)[~far]
        return found[0, entries.rows], found[1, entries.rows]

    def _degrees(self, entries: Entries, rows: Ints, columns: list[str]) -> Floats:
        table = entries.table.subset(rows.tolist())
        if (system := parse_crs(self.table.crs) if self.table.crs else WGS84) is None:
            raise GeoepiError(
                f"{table.source}: '{self.table.crs}' is no coordinate system. Set `crs` to a code "
                "such as EPSG:2180."
            )
        x, y = map(table.numbers if system.is_projected else table.degrees, columns)
        if self.table.crs:
            x, y = transformer(system, WGS84).transform(x, y)
        for row in np.flatnonzero(~((np.abs(x) <= 360) & (np.abs(y) <= 90)))[:1]:
            raise GeoepiError(
                f"{table.place(columns[0], row)}: this point is off the Earth. Give longitudes and "
                "latitudes in degrees, and check that they are not swapped, or set `crs`."
            )
        return np.array([x, y])

    def _zones_at(self, lon: Floats, lat: Floats, cells: Ints) -> Ints:
        """The zone that holds each point, or else the one that has most of its cell's people."""
        if self.zones is None:
            return np.full(cells.size, -1)
        zone = np.asarray(self.zones.shares.tocsc()[:, cells].argmax(axis=0)).ravel()
        tree = shapely.STRtree(shapely.points(lon, lat))
        holder, point = tree.query(self.zones.shapes, predicate="intersects")
        zone[point] = holder
        return zone

    def _match(self, labels: list[str], title: str) -> Matches:
        assert self.zones is not None and self.table.file is not None
        zones, source = self.zones, self.table.file.name
        with collect_remarks(silent=True):
            meant = self._meant(labels)
            return match_table(meant, title, zones.ids, zones.names, zones.keys, source=source)

    def _meant(self, labels: list[str]) -> list[str]:
        """The labels with the table's `aliases` replaced."""
        aliases = {fold(name): zone for name, zone in (self.table.aliases or {}).items()}
        return [aliases.get(fold(label), label) for label in labels]


def _unassigned(entries: Entries, column: str) -> Flags:
    """Where a zone is blank, or it or the name beside its code says that it is not known."""
    found = entries.marked(column, is_blank)
    for other in entries.labels:
        if other == column or ZONE_TITLE.search(fold(other)):
            found |= entries.marked(other, lambda text: UNASSIGNED.search(fold(text)))
    return found


def _report_unassigned(entries: Entries, column: str, nowhere: Flags, total: Flags) -> None:
    if not nowhere.any():
        return
    if nowhere[~total].mean() > 0.5:
        raise GeoepiError(
            f"{entries.table.place(column, entries.rows[nowhere][0])}: the zone is missing, as it "
            "is in most rows. Fill it in, or choose rows with `where`."
        )
    counts = np.abs(np.nan_to_num(entries.counts))
    share = counts[nowhere].sum() / max(counts[~total].sum(), 1)
    (warn if share > _MOST_UNASSIGNED else note)(
        f"{entries.source}: {nowhere.sum():,} rows, with {share:.1%} of its counts, are assigned "
        "to no zone, and are left out."
    )
