"""Tell a table's counts from the columns that label its rows or describe its cases."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.keys import is_code_title, is_counter_title
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_blank, is_number
from geoepi.ingest.table.age_labels import parse_ages
from geoepi.ingest.table.cases.calendar import DATE_PARTS
from geoepi.ingest.table.cases.reading import Reading
from geoepi.ingest.table.coordinates import coordinate_columns, paired_columns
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
    r"^cod(ice|igo)\b|^days\b|\bdelay\b|\bphone\b"
)
_OF_A_PERSON = re.compile(r"\b(patient|record|person|case (id|no|nr|num\w*))\b")
# Words that make a column one of counts, though its name is also like a code's or a place's.
_COUNTING = re.compile(r"covid|typhoid|total|\bcounts?\b")
_RATE = re.compile(r"\brate\b|per ?(cent|\d|capita|million)|%|100 ?k|\bpct\b")
SUPPRESSED = re.compile(r"(<=?|≤)\s*(\d+)")


def is_count(text: str) -> bool:
    """Whether a cell is a number, or a small one that is withheld, such as <5."""
    return is_number(text) or bool(SUPPRESSED.fullmatch(text))


def point_columns(table: Table, reading: Reading) -> list[str]:
    """The columns of x and y, or none."""
    named = reading.coordinates or coordinate_columns(table) or paired_columns(table) or ()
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
        if any(words.search(title) for words in (*MEASURE_WORDS.values(), _COUNTING)):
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
    points = point_columns(table, reading)
    taken = [*dates, *points, *columns_like(table.columns, DATE_PARTS)]
    taken += columns_like(table.columns, filter(None, [reading.zone, reading.age]))
    free = [column for column in table.columns if column not in taken]
    numbers = [column for column in table.columns_of(is_count) if column in free]
    own = columns_like(free, [measure]) or columns_like(free, [f"new {measure}"])
    if own := own or columns_like(numbers, _OTHER_NAMES.get(measure, ())):
        return own if own == [measure] else [_chosen(own, table, measure)]
    numeric = [column for column in numbers if not _describes(table, column)]
    # A zone that has not reported yet has a column of blanks.
    across = [c for c in free if c in numeric or (c and all(map(is_blank, table.text(c))))]
    if dates and numeric and are_places(across):
        return across
    labels = label_columns(table, reading, taken)
    numeric = [column for column in numeric if column not in labels]
    groups = [column for column in numeric if not is_total(column)]
    if len(groups) > 1 and all(map(_is_age_group, groups)):
        return groups
    named = [column for column in numeric if MEASURE_WORDS[measure].search(fold(column))]
    usual = [column for column in columns_like(free, _ANY_COUNT) if not _describes(table, column)]
    if usual and not named and (columns_like(usual, ["count"]) or not _names_people(table, dates)):
        return [_chosen(usual, table, measure)]
    if numeric and dates and _has_a_row_for_each_case(table, dates, labels):
        raise GeoepiError(
            f'{source} looks like a line list. Set counts = "line-list" if each row is one case, '
            f"or set `cases` to the column of counts, such as {listed(named or numeric, 3)}."
        )
    if not numeric and (dates or points):
        note(f"{source} has no column of counts, so each row is taken as one of the {measure}.")
        return []
    return [_chosen(named or [c for c in numeric if is_total(c)] or numeric, table, measure)]


def _chosen(found: list[str], table: Table, measure: str) -> str:
    source = table.source
    column = only_column(found, table.columns, source=source, key="cases")
    for other, words in MEASURE_WORDS.items():
        if other not in (measure, "cases") and words.search(fold(column)):
            warn(f"{source}: '{column}' is read as {measure}. If it counts {other}, set `measure`.")
    if _RATE.search(fold(column)):
        warn(f"{source}: '{column}' looks like a rate, but is read as a number of {measure}.")
    return column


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


def _names_people(table: Table, dates: list[str]) -> bool:
    return any(_OF_A_PERSON.search(fold(column)) for column in table.columns if column not in dates)


def _has_a_row_for_each_case(table: Table, dates: list[str], labels: list[str]) -> bool:
    """A table of counts has as many rows for one date and place as for another, and no persons."""
    days = [table.text(column) for column in dates]
    ages = [c for c in table.columns_of() if c in labels and AGE_TITLE.search(fold(c))]
    if _names_people(table, dates):
        return True
    # Counts by year of age give each age many rows.
    if any(len(set(table.text(column))) > len(table) / 2 for column in ages):
        return True
    kept = [
        table.text(column)
        for column in labels
        if column not in ages and len(set(table.text(column))) < len(table)
    ]
    sizes = Counter(Counter(zip(*days, *kept, strict=True)).values())
    return max(sizes.values()) < 0.9 * sizes.total()
