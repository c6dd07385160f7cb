"""Select features by their attributes, and give them ids and names."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geoepi.errors import GeoepiError, note
from geoepi.ingest.keys import Keys, are_small_numbers, is_code_title, is_counter_title
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import as_text, is_number
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import find_column, listed

Wanted = str | int | float
Where = Mapping[str, Wanted | Sequence[Wanted]]

_NAME = re.compile(
    r"name|nazw|nazev|\bnom(e|bre)?\b|naam|navn|denominazione|label|^gen$|^adm\d [a-z]{2}$"
    r"|^(admin|city|town|place|zone|district|county|province|region|municipality)$"
)
_FRACTION = re.compile(r"-?\d+\.\d{3,}")


def _columns(features: pd.DataFrame) -> list[str]:
    """The names of a layer's columns, without its geometry."""
    return [column for column in features.columns if column != "geometry"]


def texts(features: pd.DataFrame, column: str) -> list[str]:
    """A column's values as text, with missing values empty."""
    return [as_text(value) for value in features[column]]


def column_texts(features: pd.DataFrame) -> dict[str, list[str]]:
    """The `texts` of every column."""
    return {column: texts(features, column) for column in _columns(features)}


def attribute_table(features: pd.DataFrame, source: str, decimal: str | None = None) -> Table:
    """A layer's attributes. Its rows keep the numbers that they had before any was selected."""
    columns = column_texts(features)
    lines = [*(features.index + 1)]
    return Table(source, [*columns], [*columns.values()], lines, decimal, "feature")


def select(features: pd.DataFrame, where: Where | None, *, source: str) -> pd.DataFrame:
    """The features that have one of the wanted values in each column. Every value must occur."""
    chosen = features
    for key, wanted in (where or {}).items():
        column = find_column(_columns(features), key, source=source)
        options = [wanted] if isinstance(wanted, Wanted) else list(wanted)
        if not options:
            raise GeoepiError(f"{source}: `where` lists no values for {column}. Give at least one.")
        values = texts(chosen, column)
        keep = np.zeros(len(chosen), dtype=bool)
        for option in options:
            found = _matching(values, as_text(option))
            if not any(found):
                raise _nothing_found(chosen, column, option, source, len(chosen) < len(features))
            keep |= found
        chosen = chosen[keep]
    return chosen


def _plain(text: str) -> str:
    """Folded, with 02 the same as 2."""
    digits = re.fullmatch(r"(-?)0*(\d+)", text)
    return digits[1] + digits[2] if digits else fold(text)


def _matching(values: list[str], wanted: str) -> list[bool]:
    # Accents are ignored only when they have to be, for they may tell two places apart.
    exact = [value.casefold() == wanted.casefold() for value in values]
    return exact if any(exact) else [_plain(value) == _plain(wanted) for value in values]


def _nothing_found(
    features: pd.DataFrame, column: str, wanted: Wanted, source: str, narrowed: bool
) -> GeoepiError:
    values, text = sorted(set(texts(features, column)) - {""}), as_text(wanted)
    elsewhere = [
        other for other in _columns(features) if any(_matching(texts(features, other), text))
    ]
    folded = {fold(value): value for value in values}
    near = [key for key in folded if fold(text) and fold(text) in key]
    near = near or difflib.get_close_matches(fold(text), folded)
    hint = f" Did you mean {listed((folded[key] for key in near), 5)}?" if near else ""
    if elsewhere:
        hint += f" That value is in {listed(elsewhere, 4)}."
    if "-99" in values:
        hint += " Natural Earth gives -99 for France, Norway and others: select by ADM0_A3."
    among = " among those that the other keys select" if narrowed else ""
    return GeoepiError(
        f"{source} has no feature with {column} = '{text}'{among}."
        + (hint or f" Its values are {listed(values)}.")
    )


def labels(
    features: pd.DataFrame, *, name: str | None, id: str | None, source: str
) -> tuple[list[str], list[str]]:
    """Each feature's unique id, and its name, which others may share."""
    columns = column_texts(features)
    if name is not None:
        name = find_column(columns, name, source=source)
    elif name := name_column(columns):
        note(f"{source}: names come from the column '{name}'. Set `name` to use another.")
    names = [str(text) for text in columns[name]] if name else [""] * len(features)
    if id is not None:
        id = find_column(columns, id, source=source)
        ids = _checked_ids(columns[id], id, source)
    elif _is_unique(names):
        ids = names
    else:
        codes = [c for c, values in columns.items() if is_code_title(c) and _is_unique(values)]
        # An official code says more than a row counter.
        codes.sort(key=lambda column: not re.search("cod|kod|iso", fold(column)))
        ids = columns[codes[0]] if codes else [str(row + 1) for row in range(len(features))]
        if len(features) > 1:
            origin = f"the column '{codes[0]}'" if codes else "row numbers"
            note(f"{source}: names are missing or repeated, so ids come from {origin}.")
    ids = [str(text) for text in ids]
    return ids, [own or fallback for own, fallback in zip(names, ids, strict=True)]


def keys_of(
    features: pd.DataFrame,
    ids: list[str],
    *,
    id_is_given: bool,
) -> Keys:
    """The columns by which a table may name the features that `labels` gave these ids."""
    if id_is_given:
        return Keys({}, ids_are_own=True)
    every = {column: [*map(str, values)] for column, values in column_texts(features).items()}
    columns = {
        column: values
        for column, values in every.items()
        if _is_unique(values) and not any(_FRACTION.fullmatch(value) for value in values)
    }
    origins = [column for column, values in columns.items() if values == ids]
    if not origins:
        return Keys(columns, ids_are_own=False)
    is_counter = all(map(is_counter_title, origins)) and all(map(str.isdecimal, ids))
    is_official = any(re.search("cod|kod|iso|fips", fold(column)) for column in origins)
    return Keys(columns, not is_counter and (is_official or not are_small_numbers(ids)))


def _is_unique(values: list[str]) -> bool:
    return all(values) and len(set(values)) == len(values)


def _checked_ids(ids: list[str], column: str, source: str) -> list[str]:
    if _is_unique(ids):
        return ids
    value, times = ("", ids.count("")) if "" in ids else Counter(ids).most_common(1)[0]
    fault = f"'{value}' occurs {times} times" if value else f"it is empty in {times} rows"
    raise GeoepiError(
        f"{source}: the column '{column}' cannot be the id, because {fault}. Set `id` to a column "
        "of unique codes, or leave it out."
    )


def name_column(columns: dict[str, list[str]]) -> str | None:
    """The column of words that tells most features apart: districts, not their province."""

    def rank(column: str) -> tuple[bool, float, bool, bool]:
        values, title = columns[column], fold(column)
        distinct = len(set(values) - {""}) / len(values)
        called_name = bool(_NAME.search(title)) and not is_code_title(title)
        return called_name, min(distinct, 0.8), title == "name", not is_code_title(title)

    def is_words(values: list[str]) -> bool:
        sample = [value for value in values if value][:200]
        words = [v for v in sample if not is_number(v) and sum(map(str.isdigit, v)) < len(v) / 2]
        return len(words) > len(sample) / 2

    candidates = [column for column, values in columns.items() if is_words(values)]
    best = max(candidates, key=rank, default=None)
    return best if best and (rank(best)[0] or rank(best)[1] >= 0.8) else None
