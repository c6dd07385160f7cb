"""Find the age band of each entry of a table of cases."""

import math
from collections.abc import Sequence

import numpy as np

from geoepi.by_age import band_labels
from geoepi.compiled import Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_blank
from geoepi.ingest.table.age_labels import age_groups, parse_ages
from geoepi.ingest.table.cases.columns import AGE_TITLE
from geoepi.ingest.table.cases.entries import Entries
from geoepi.ingest.table.cases.totals import says_total
from geoepi.simulate.observations.locating import UNASSIGNED


def bands_of(entries: Entries, bands: Sequence[float], *, asked: bool, detect: bool) -> Ints | None:
    """Each entry's band, or -1 if it is left out. None if all ages are to be added up.

    Groups that do not fit the bands are an error if their column was `asked` for.
    """
    column = entries.age
    if column is None and detect and not entries.is_line_list:
        titled = [each for each in entries.labels if AGE_TITLE.search(fold(each))]
        column = titled[0] if len(titled) == 1 else None
    if column is None or len(bands) < 2:
        if asked:
            note(f"The scenario has no age bands, so the ages of {entries.source} are added up.")
        return None
    labels = [label for label in entries.distinct(column) if not says_total(label)]
    unknown = [label for label in labels if is_blank(label) or UNASSIGNED.search(fold(label))]
    if not (known := [label for label in labels if label not in unknown]):
        return None
    try:
        band = _bands(known, bands, entries)
    except GeoepiError as error:
        if asked:
            raise
        note(f"{error} Until then, its ages are added up.")
        return None
    if lost := np.nansum(entries.counts[entries.marked(column, unknown.__contains__)]):
        warn(f"{entries.source}: {lost:,.0f} of its counts have no age, and are left out.")
    if not asked:
        note(f"{entries.source} is counted by age band.")
    label = entries.labels[column]
    return np.asarray(np.array([band.get(text, -1) for text in label.categories])[label.codes])


def _bands(labels: list[str], bands: Sequence[float], entries: Entries) -> dict[str, int]:
    source, ages = entries.source, {label: parse_ages(label) for label in labels}
    single = {label: age.low for label, age in ages.items() if age and age.high is None}
    found = {label: int(np.searchsorted(bands, low, "right")) - 1 for label, low in single.items()}
    if entries.is_line_list:
        labels = [label for label in labels if label not in single]
    elif len(single) == len(labels) and 1 in np.diff(sorted(single.values())):
        labels = []
    if not labels:
        return found
    edges, groups = age_groups(labels, source, gaps_ok=True)
    band_of = np.searchsorted(bands, edges, "right") - 1
    ends, band_ends = [*edges[1:], math.inf], [*bands[1:], math.inf]
    for label, group in zip(labels, groups, strict=True):
        found[label] = band = int(band_of[group])
        lacking = [g for g in np.flatnonzero(band_of == band) if g not in groups]
        is_partial = (lacking or bands[band] not in edges) and not entries.is_line_list
        if ends[group] > band_ends[band] or is_partial:
            raise GeoepiError(
                f"{source}: its age groups, such as '{label}', do not add up to the band "
                f"{band_labels(bands)[band]}. Set ages.bands to some of its edges: "
                f"{', '.join(f'{edge:g}' for edge in edges)}."
            )
    return found
