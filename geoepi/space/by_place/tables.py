"""Values by zone, city or age, from an inline table or a file."""

from collections.abc import Sequence

import numpy as np

from geoepi.by_age import ByAge, in_bands, regrouping
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note
from geoepi.ingest.table.age_labels import age_spans
from geoepi.ingest.table.breakdown import Breakdown
from geoepi.settings import plain_key
from geoepi.space.by_place.percentages import check_limit, divisor
from geoepi.space.by_place.places import Places, gaps_in_words, places_named, read_by_zone_and_age
from geoepi.space.by_place.settings import OTHERS, ValueFile
from geoepi.space.landscape import Landscape


def from_inline(
    table: dict[str, ByAge],
    landscape: Landscape,
    bands: Sequence[float],
    by_year: Floats,
    key: str,
    otherwise: float | None,
) -> Floats:
    """[band, cell] from a table such as { North = 0.9, others = 0.7 }. Either size may be 1."""
    named = {name: value for name, value in table.items() if plain_key(name) != OTHERS}
    others = next((table[name] for name in table if name not in named), otherwise)
    rest = in_bands(0 if others is None else others, bands, by_year, f"{key}.{OTHERS}")
    if not named:
        return rest[:, None]
    places = places_named(list(named), landscape, key)
    positions = places.find(list(named), key, "refuse")
    values = np.tile(rest[:, None], len(places.ids))
    seen: dict[int, str] = {}
    for at, (name, value) in zip(positions, named.items(), strict=True):
        if seen.setdefault(at, name) != name:
            raise GeoepiError(f"{key}: '{seen[at]}' and '{name}' are one place. Keep one.")
        values[:, at] = in_bands(value, bands, by_year, f"{key} for '{name}'")
    missing = ~np.isin(np.arange(len(places.ids)), positions) & (places.population > 0)
    if others is None and missing.any():
        raise GeoepiError(
            f"{key} has no value for {places.listed(missing)}. Name every place, or add "
            f"{OTHERS} = ... for the rest."
        )
    return places.to_cells(_one_row_if_alike(values))


def from_table(
    file: ValueFile,
    landscape: Landscape,
    bands: Sequence[float],
    by_year: Floats,
    key: str,
    most: float,
    otherwise: float | None,
) -> Floats:
    """[band, cell] from a table by zone, by age or by both. Either size may be 1."""
    name = file.file.name
    if file.band or file.crs:
        raise GeoepiError(f"{name} is a table, so {key} takes no band or crs. Remove them.")
    table = read_by_zone_and_age(file.file, file, file.value, landscape, of_people=False)
    if table.zones is None and table.ages is None:
        raise GeoepiError(
            f"{name} has no column of zones or ages that is recognised. Name one, as in "
            f'{key} = {{ file = "{name}", zone = "district" }}.'
        )
    places = places_named(table.zones, landscape, name) if table.zones else None
    edges, values = _laid_out(table, file, places, key, most)
    others = otherwise if file.others is None else file.others
    missing = np.isnan(values) & (places.population > 0 if places else True)
    if missing.any() and file.others is None:
        lack = f"{name} has no value for {gaps_in_words(missing, edges, places)}"
        if others is None:
            raise GeoepiError(
                f'{lack}. Add what is missing, or write {key} = {{ file = "{name}", '
                f"{OTHERS} = ... }}."
            )
        note(f"{lack}, where {key} is taken as {others:g}.")
    values = _one_row_if_alike(np.nan_to_num(values, nan=others or 0))
    if len(values) > 1:
        values = regrouping(bands, edges, by_year).T @ values
    return places.to_cells(values) if places else values


def _laid_out(
    table: Breakdown, file: ValueFile, places: Places | None, key: str, most: float
) -> tuple[list[float], Floats]:
    """The lower edges of a table's age groups, and [group, place], which is NaN where blank."""
    zone = np.zeros(table.values.size, dtype=np.int64)
    if places and table.zones:
        zone = places.find(table.zones, table.source, file.unknown_ids, table.zone_title)
    scale = divisor(table.values[~table.signed], file, key, most, headed=table.headed_percent)
    numbers = np.where(zone >= 0, table.values / np.where(table.signed, 100, scale), np.nan)
    check_limit(numbers, file, key, most, table.zones)
    rows = np.flatnonzero(zone >= 0)
    labels = [table.ages[row] if table.ages else "0+" for row in rows]
    edges, spans = age_spans(labels, zone[rows].tolist(), table.source)
    values = np.full((len(edges), len(places.ids) if places else 1), np.nan)
    seen = set()
    for row, span in zip(rows, spans, strict=True):
        if (zone[row], span.start) in seen:
            names = [f"'{each[row]}'" for each in (table.zones, table.ages) if each]
            raise GeoepiError(
                f"{table.source} has more than one value for {' at age '.join(names)}. Keep one "
                "year, sex or dose, or name the columns that tell them apart as `zone` and `age`."
            )
        seen.add((zone[row], span.start))
        values[span, zone[row]] = numbers[row]
    return edges, values


def _one_row_if_alike(values: Floats) -> Floats:
    return values[:1] if (values == values[0]).all() else values
