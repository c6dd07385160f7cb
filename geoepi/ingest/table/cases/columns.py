"""Tell a table's counts from the columns that label its rows or describe its cases."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.keys import is_code_title, is_counter_title
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_number
from geoepi.ingest.table.age_labels import parse_ages
from geoepi.ingest.table.cases.calendar import DATE_PARTS
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.coordinates import coordinate_columns
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import columns_like, find_column, listed, only_column

MEASURE_WORDS = {
    "cases": re.compile(r"cases|\bcas(i|os)?\b|\bfalle\b|positiv|confirm|zachorow"),
    "admissions": re.compile(r"admi(ssion|tted)|hospitali[sz]a|\bhosp\b|ingres[os]"),
    "deaths": re.compile(r"death|dead|died|dece[dsa]|\btote|todes|muert|fallec|zgon|obito"),
}
_OTHER_NAMES = {"cases": ("case count", "incidence", "confirmed", "infections")}
_ANY_COUNT = ("count", "counts", "num", "n", "value", "number")
ZONE_NAMES = ("zone", "id", "code", "name", "area", "region", "district", "province", "county")
ZONE_TITLE = re.compile(
    r"\b(zone|area|place|location|state|city|town|county|ward|geo|adm(in)?\d)\b|name|regi[oó]|"
    r"district|provinc|country|municip|depart|kreis|canton|jurisd"
)
AGE_TITLE = re.compile(r"\bages?\b|^age ?(gr|band|cl|cat)|\balter|\bedad\b|\beta\b|\bwiek\b|idade")
# Numbers that describe a row or a case, and never count people who fell ill.
_DESCRIBES = re.compile(
    r"^(#|no|nr|bin|time|t|case|patient|record|serial|sex|gender|dose|doses|weight|height|bmi|"
    r"temp|temperature|ct|zip|pop|population)$|\b(record|case|patient|serial|row) ?(no|nr|num)|"
    r"^cod(ice|igo)\b|\bdays\b|\bdelay\b|\bphone\b"
)
SUPPRESSED = re.compile(r"(<=?|≤)\s*(\d+)")


def is_count(text: str) -> bool:
    """Whether a cell is a number, or a small one that is withheld, such as <5."""
    return is_number(text) or bool(SUPPRESSED.fullmatch(text))


def point_columns(table: Table, reading: Reading) -> list[str]:
    """The columns of x and y, or none."""
    named = reading.coordinates or coordinate_columns(table) or ()
    return [find_column(table.columns, column, source=table.source) for column in named]


def label_columns(table: Table, reading: Reading, taken: Sequence[str]) -> list[str]:
    """The columns that say where and who: those of text, and those of codes or ages."""
    named = [
        find_column(table.columns, c, source=table.source) for c in (reading.zone, reading.age) if c
    ]
    numeric, keys = table.columns_of(is_count), columns_like(table.columns, reading.keys)

    def is_label(column: str) -> bool:
        title = fold(column)
        if column not in numeric:
            return True
        if any(words.search(title) for words in MEASURE_WORDS.values()):
            return False
        is_age = AGE_TITLE.search(title) and not parse_ages(column)
        is_key = column in keys and not columns_like([column], _ANY_COUNT)
        return bool(is_key or is_age or is_code_title(column) or ZONE_TITLE.search(title))

    return [c for c in table.columns if c in named or (c not in taken and is_label(c))]


def count_columns(
    table: Table,
    reading: Reading,
    dates: list[str],
    are_places: Callable[[list[str]], bool],
) -> list[str]:
    """The column of counts, or one for each zone or age group, or none in a line list.

    `dates` are the columns of dates. `are_places` says whether column names are those of zones.
    """
    source, measure = table.source, reading.measure
    if reading.cases:
        return [find_column(table.columns, reading.cases, source=source)]
    if reading.counts == "line-list":
        return []
    taken = [*dates, *point_columns(table, reading), *columns_like(table.columns, DATE_PARTS)]
    free = [column for column in table.columns if column not in taken]
    own = columns_like(free, [measure]) or columns_like(free, [f"new {measure}"])
    if own := own or columns_like(free, _OTHER_NAMES.get(measure, ())):
        return [only_column(own, free, source=source, key="cases")] if own != [measure] else own
    numeric = [c for c in table.columns_of(is_count) if c in free and not _describes(table, c)]
    # A zone that has not reported yet has a column of blanks.
    across = [c for c in free if c in numeric or (c and not any(table.text(c)))]
    if dates and numeric and are_places(across):
        return across
    labels = label_columns(table, reading, taken)
    numeric = [column for column in numeric if column not in labels]
    groups = [column for column in numeric if not is_total(column)]
    if len(groups) > 1 and all(map(_is_age_group, groups)):
        return groups
    found = [column for column in numeric if MEASURE_WORDS[measure].search(fold(column))]
    found = found or [c for c in columns_like(free, _ANY_COUNT) if not _describes(table, c)]
    if not found and not numeric and (dates or point_columns(table, reading)):
        note(f"{source} has no column of counts, so each row is taken as one of the {measure}.")
        return []
    if not found and dates and _rows_are_uneven(table, dates, labels):
        raise GeoepiError(
            f"{source} looks like a line list, since its dates have different numbers of rows. Set "
            f'counts = "line-list" if each row is one case, or set `cases` to {listed(numeric)} '
            "if that is a count."
        )
    found = found or [c for c in numeric if is_total(c)] or numeric
    column = only_column(found, table.columns, source=source, key="cases")
    for other, words in MEASURE_WORDS.items():
        if other not in (measure, "cases") and words.search(fold(column)):
            warn(f"{source}: '{column}' is read as {measure}. If it counts {other}, set `measure`.")
    return [column]


def _is_age_group(title: str) -> bool:
    ages = parse_ages(title)
    return ages is not None and ages.high is not None


def _describes(table: Table, column: str) -> bool:
    """Whether a column of numbers is a row counter, or a fact about each case."""
    if is_counter_title(column) or _DESCRIBES.search(fold(column)):
        return True
    counting = [str(row + 1) for row in range(len(table))]
    is_number_of_row = fold(column) in ("n", "num", "number") and len(table) > 5
    return is_number_of_row and table.text(column) == counting


def _rows_are_uneven(table: Table, dates: list[str], labels: list[str]) -> bool:
    """A table of counts has as many rows for one date and place as for another."""
    kept = [
        column
        for column in labels
        if not _describes(table, column)
        and not (AGE_TITLE.search(fold(column)) and column in table.columns_of())
        and len(set(table.text(column))) < len(table)
    ]
    sizes = Counter(Counter(zip(*map(table.text, dates + kept), strict=True)).values())
    return max(sizes.values()) < 0.9 * sizes.total()
