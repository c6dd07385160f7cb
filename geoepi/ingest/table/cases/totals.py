"""Find the rows that add up others, so that a total is never added to its parts."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import note, warn
from geoepi.ingest.names import fold
from geoepi.ingest.table.cases.entries import Entries
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.text import listed

_EVERYBODY = re.compile(
    r"(all|alle|both|overall|national|nationwide|whole|entire|tous|todos|tutti)( [a-z ]+)?"
    r"|(sub ?)?totale?s? [a-z ]+|[a-z ]+ (sub ?)?total|persons|00\+|0\+"
)
_ALSO_PLACES = re.compile(r"suma?|all saints|national (?!total|level).*")
# A published total often holds a few cases that no part has.
_NEARLY, _ROUGHLY = 0.02, 0.25


class Names(NamedTuple):
    """Folded names that help to tell a total from a part."""

    # Those of the region's country.
    whole: Collection[str] = ()
    # Those of its zones, which are never totals.
    parts: Collection[str] = ()


def says_total(label: str) -> bool:
    """Whether a label is a word for everybody, such as Total or All ages."""
    text = fold(label)
    return not _ALSO_PLACES.fullmatch(text) and bool(is_total(text) or _EVERYBODY.fullmatch(text))


def sum_of_others(
    entries: Entries, column: str, cell: NDArray[np.int64], kept: NDArray[np.bool_], names: Names
) -> str | None:
    """The label of a column whose counts are those of all its other labels added up, if any.

    `cell` numbers the dates, or whatever else the entries are added up within.
    """
    label, counts = entries.labels[column], np.nan_to_num(entries.counts) * kept
    sizes = np.bincount(label.codes, counts, len(label.categories))
    if np.unique(label.codes[kept]).size < 3:
        return None
    text, is_own = label.categories[sizes.argmax()], label.codes == sizes.argmax()
    own = np.bincount(cell, counts * is_own)
    rest = np.bincount(cell, counts * ~is_own) * (np.bincount(cell, is_own & kept) > 0)
    if fold(text) in names.parts or not own.any():
        return None
    apart, dates = np.abs(own - rest).sum() / np.abs(own).sum(), np.count_nonzero(own)
    is_named = fold(text) in names.whole or is_total(text) or not text
    if (is_named and apart <= _NEARLY) or (fold(text) in names.whole and apart <= _ROUGHLY):
        return str(text)
    # A few small counts add up by chance.
    is_exact = apart < 1e-9 and (dates > 2 or own.sum() >= 50)
    if is_exact or (apart <= _NEARLY and dates > 4 and (own >= rest).all()):
        return str(text)
    if fold(text) in names.whole:
        warn(
            f"{entries.source}: '{text}' is added to the other rows of '{column}', since it is "
            "not their sum. If it is their total, choose rows with `where`."
        )
    return None


def parts_of(entries: Entries, cell: NDArray[np.int64], names: Names) -> NDArray[np.bool_]:
    """Which entries to add up within each cell: all but the totals of others there."""
    kept, counts = np.ones(cell.size, dtype=bool), np.nan_to_num(entries.counts)
    for column in entries.labels:
        total = entries.marked(column, lambda t: says_total(t) and fold(t) not in names.parts)
        if (label := sum_of_others(entries, column, cell, kept & ~total, names)) is not None:
            total |= entries.marked(column, label.__eq__)
        total &= kept & (np.bincount(cell, kept & ~total) > 0)[cell]
        if not total.any():
            continue
        kept &= ~total
        found = listed(entries.subset(total).distinct(column), 3)
        note(f"{entries.source}: the rows with {column} {found} are totals, and are left out.")
        parts = counts[kept & (np.bincount(cell, total) > 0)[cell]].sum()
        if parts > (1 + _ROUGHLY) * counts[total].sum() > 0:
            warn(
                f"{entries.source}: the rows add up to {parts / counts[total].sum():.1f} times "
                "their total, so some may be subtotals. Choose rows with `where`."
            )
    return kept
