"""Each zone's shares by age, from the user's table of people."""

from pathlib import Path

import numpy as np

from geoepi.by_age import regrouping
from geoepi.compiled import Flags, Floats
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.table.age_labels import age_spans
from geoepi.space.ages.settings import AgeSettings
from geoepi.space.by_place.places import Places, gaps_in_words, places_named, read_by_zone_and_age
from geoepi.space.landscape import Landscape

# The pyramid stands in for ages that a zone lacks, up to this share of its people.
_LARGEST_GAP = 0.2


def shares_by_zone(
    file: Path, settings: AgeSettings, landscape: Landscape, by_year: Floats
) -> tuple[Places | None, list[float], Floats]:
    """The table's places if it has any, the lower edges of its groups, and [group, place]."""
    name = file.name
    table = read_by_zone_and_age(file, settings, settings.population, landscape, of_people=True)
    if table.ages is None:
        raise GeoepiError(
            f"{name} has no ages that are recognised. Name their column with ages.age, or head a "
            "column for each group like 0-4 and 85+."
        )
    places, zone = None, np.zeros(table.values.size, dtype=np.int64)
    if table.zones:
        places = places_named(table.zones, landscape, name)
        zone = places.find(table.zones, name, settings.unknown_ids, table.zone_title)
    rows = np.flatnonzero(zone >= 0)
    edges, spans = age_spans([table.ages[row] for row in rows], zone[rows].tolist(), name)
    usual = regrouping([0], edges, by_year)[:, 0]
    people, entries = np.zeros((2, len(edges), len(places.ids) if places else 1))
    for row, span in zip(rows, spans, strict=True):
        people[span, zone[row]] += table.values[row] * usual[span] / usual[span].sum()
        entries[span, zone[row]] += 1
    if entries.max() > 1:
        note(f"{name} has several numbers for one place and age, such as by sex. They are added.")
    totals = people.sum(axis=0)
    if not totals.any():
        raise GeoepiError(f"{name} counts nobody in the region. Check ages.population.")
    if places and (empty := (totals == 0) & (places.population > 0)).any():
        warn(f"{name} counts nobody in {places.listed(empty)}. The atlas's ages are used there.")
    _check_gaps((entries == 0) & (totals > 0), usual, edges, places, name)
    lacking = (entries == 0) | (totals == 0)
    counted = people / np.where(totals > 0, totals, 1) * (1 - usual @ lacking)
    return places, edges, np.where(lacking, usual[:, None], counted)


def _check_gaps(
    gaps: Flags, usual: Floats, edges: list[float], places: Places | None, name: str
) -> None:
    if (large := usual @ gaps > _LARGEST_GAP).any():
        raise GeoepiError(
            f"{name} has no row for {gaps_in_words(gaps & large, edges, places)}. Its groups must "
            "cover every age, with a last one such as 65+."
        )
    if gaps.any():
        warn(
            f"{name} has no row for {gaps_in_words(gaps, edges, places)}. Missing ages take their "
            "share in the country's pyramid."
        )
