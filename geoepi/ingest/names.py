"""Match place names and ids, ignoring case, accents and padding."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, suggest

# Letters that Unicode does not split into a base and an accent.
_PLAIN = str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h"}
    | dict.fromkeys("’‘ʻʼ`´", "'")
    | dict.fromkeys("-‐‑–—_", " ")
)


def fold(name: object) -> str:
    """A name without case, accents, hyphens or padding: `Łódź ` and `LODZ` both give `lodz`."""
    text = str(name).casefold().translate(_PLAIN)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.translate(_PLAIN).split())


def _as_number(name: str) -> str:
    """A spreadsheet turns the id 0201 into 201, or 201.0."""
    digits = re.fullmatch(r"0*(\d+)([.,]0+)?", name.strip())
    return digits[1] if digits else fold(name)


@dataclass
class Matches:
    """The result of `match_ids`.

    `positions` gives each value's index among the places, or -1. `unknown` lists the values that
    matched nothing, and `known` the ids and names to suggest in their stead.
    """

    positions: NDArray[np.int64]
    unknown: list[str]
    known: list[str]

    def describe_unknown(self) -> str:
        shown = ", ".join(f"'{value}'" for value in self.unknown[:5])
        more = f" and {len(self.unknown) - 5:,} more" if len(self.unknown) > 5 else ""
        hint = suggest(self.unknown[0], self.known, most=1).strip()
        return f"no place has the id or name {shown}{more}" + (f" ({hint})" if hint else "")


def match_ids(
    values: Sequence[str],
    ids: Sequence[str],
    names: Sequence[str],
    *,
    source: str,
    aliases: Sequence[Sequence[str]] = (),
) -> Matches:
    """Find places by id, else by name, else by their folded `aliases`.

    Raises GeoepiError, naming `source`, for a value that fits two places.
    """
    spellings: list[Callable[[str], str]] = [str.strip, fold, _as_number]
    lookups = []
    for spell in spellings:
        for labels in (ids, names):
            places: dict[str, list[int]] = defaultdict(list)
            for position, label in enumerate(labels):
                places[spell(label)].append(position)
            lookups.append((spell, places))
    by_alias: dict[str, list[int]] = defaultdict(list)
    for position, others in enumerate(aliases):
        for alias in others:
            by_alias[alias].append(position)
    lookups.append((fold, by_alias))
    found = {}
    for value in dict.fromkeys(values):
        hits = next((at[spell(value)] for spell, at in lookups if spell(value) in at), [-1])
        if len(hits) > 1:
            raise GeoepiError(
                f"{source}: '{value}' fits {len(hits)} places. Give one of their ids, "
                f"{', '.join(ids[hit] for hit in hits[:5])}. For a file, they come from the column "
                "that `id` names in [zones] or [cities]."
            )
        found[value] = hits[0]
    return Matches(
        np.array([found[value] for value in values], dtype=np.int64),
        [value for value, position in found.items() if position < 0],
        [*ids, *names],
    )
