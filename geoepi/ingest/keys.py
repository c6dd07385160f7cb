"""Choose the column of a file of places by which a user's table names them.

Small whole numbers fit any list of places, in any order. So they are matched only with a column
that the user named, or that both files have.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoepi.errors import GeoepiError, note
from geoepi.ingest.names import Matches, fold, match_ids
from geoepi.ingest.text import listed

_CODE = re.compile(r"id$|\bid\b|code|\bcod\b|\bkod\b|\biso(?!l)|\bgid|fips|nuts|teryt|\ba3\b|^ags$")
_COUNTER = re.compile(r"(ogc |orig )?fid( \d+)?|objectid( \d+)?|oid|[gu]?id|cartodb id|index|row|")


def is_code_title(column: str) -> bool:
    """Whether a column's name suggests codes, such as `ADM1_PCODE` or `GEOID`."""
    return bool(_CODE.search(fold(column)))


def is_counter_title(column: str) -> bool:
    """Whether a column's name is one that programs give their row numbers, such as `OBJECTID`."""
    return bool(_COUNTER.fullmatch(fold(column)))


def are_small_numbers(values: Sequence[str]) -> bool:
    """Whether values are so close to 1, 2, 3, ... that another numbering would fit them too."""
    numbers = [int(value) for value in values if value.isdecimal() and len(value) < 10]
    return len(numbers) == len(values) and max(numbers, default=0) < max(10 * len(values), 100)


@dataclass(frozen=True)
class Keys:
    """The columns of a file that tell its places apart, each with a value for every place."""

    columns: dict[str, list[str]]
    # False if geoepi took row numbers, or a column like them, as the places' ids.
    ids_are_own: bool
    # A column that its author wrote for other tables to refer to, whatever its values.
    declared: str | None = None

    def subset(self, kept: Sequence[int]) -> Self:
        columns = {title: [values[at] for at in kept] for title, values in self.columns.items()}
        return replace(self, columns=columns)

    def with_place(self, label: str) -> Self:
        """The keys with one more place, which has this label in every column."""
        columns = {title: [*values, label] for title, values in self.columns.items()}
        return replace(self, columns=columns)


def match_on_keys(
    values: Sequence[str], title: str, keys: Keys, usual: Matches, *, source: str
) -> Matches:
    """Match a table's column, called `title`, with whichever of the `keys` it holds.

    `usual` is its match with the places' names and own ids, which stands unless a key does better.
    Raises GeoepiError if the values fit only by chance, or fit two keys in different ways.
    """
    if not usual.unknown and not any(_is_shared(title, column) for column in keys.columns):
        return usual
    found = {}
    for column, codes in keys.columns.items():
        try:
            found[column] = match_ids(values, codes, [], source=source)
        except GeoepiError:
            continue
    fewest = min((len(each.unknown) for each in found.values()), default=len(usual.unknown))
    best = [column for column in found if len(found[column].unknown) == fewest]
    shared = [c for c in found if _is_shared(title, c) and (found[c].positions >= 0).any()]
    shared = [c for c in shared if len(found[c].unknown) <= len(usual.unknown)]
    if not shared and fewest >= len(usual.unknown):
        return usual
    if shared and fold(title) == "id" and _fits_by_chance("", keys.columns[shared[0]]):
        # Any file may have an `id`, so sharing one settles nothing if another numbering fits too.
        shared += [c for c in best if not is_counter_title(c) and keys.declared is None]
    sure = shared or [c for c in best if c == keys.declared]
    sure = sure or [c for c in best if not _fits_by_chance(c, keys.columns[c])]
    sure = sure or [c for c in best if _fits_beyond_chance(values, keys.columns[c], found[c])]
    if not sure or any((found[c].positions != found[sure[0]].positions).any() for c in sure):
        likely = sorted(sure or best, key=is_counter_title)
        raise GeoepiError(
            f"{source}: it is not clear which places the codes in '{title}' mean. They fit "
            f"{listed(likely, 4)} in the file of places, perhaps by chance. If that is the same "
            f'numbering, set id = "{likely[0]}" in [zones] or [cities]. If not, give names.'
        )
    if not np.array_equal(found[sure[0]].positions, usual.positions):
        note(f"{source}: '{title}' is matched with the places' column '{sure[0]}'.")
    return found[sure[0]]


def _fits_by_chance(column: str, codes: list[str]) -> bool:
    # The last place may be one that geoepi added.
    codes = codes if codes[-1].isdecimal() else codes[:-1] or codes
    return are_small_numbers(codes) or (is_counter_title(column) and codes[0].isdecimal())


def _fits_beyond_chance(values: Sequence[str], codes: list[str], found: Matches) -> bool:
    """Whether numbers are too long for a row counter, or skip just where the places' codes do."""
    numbers = {int(value) for value in values if value.isdecimal() and len(value) < 10}
    if len(found.unknown) > 0.1 * len(set(values)) or not numbers:
        return False
    skipped = max(numbers) - min(numbers) + 1 - len(numbers)
    is_padded = any(code.startswith("0") and len(code) > 3 for code in codes)
    return is_padded or (skipped > 2 and len(numbers) >= 0.9 * len(codes))


def _is_shared(title: str, column: str) -> bool:
    """Whether a table's column is named after a key, as `GEOID` and `from_GEOID` are."""
    ends = r"\b(from|to|origin|orig|destination|dest|source|target|home|work)\b"
    return bool(fold(column)) and fold(column) in (fold(title), fold(re.sub(ends, "", fold(title))))
