"""Tables of numbers by zone, by age or by both, in long or wide form."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError, note
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import decimal_marks, is_blank, is_number
from geoepi.ingest.table.age_labels import looks_like_date, parse_ages
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import columns_like, find_column, listed

_AGES = ["age", "ages", "age group", "agegroup", "age band", "age range", "age class", "agegrp"]
_AGES += ["band", "alter", "altersgruppe", "edad", "eta", "wiek"]
_ZONES = ["zone", "id", "code", "name", "area", "region", "district", "province", "county", "place"]
_ZONES += ["city", "town", "state"]
_PEOPLE = ["population", "people", "persons", "pop", "total", "both sexes", "count", "value"]
_VALUES = ["value", "coverage", "immunity", "immune", "prior immunity", "factor", "share"]
_VALUES += ["percent", "seroprevalence"]
_SEXES = ("male", "males", "men", "m"), ("female", "females", "women", "f")
_NO_VALUES = ["", "#", "id", "index", "row", "year", "lon", "lat", "longitude", "latitude", "sex"]
_NO_AGE = {"all", "all ages", "unknown", "not stated", "not known", "unk", "missing"}
_PERCENT = re.compile(r"%|\b(percent(age)?|per cent|pct)\b")

# How many different zones some labels name.
CountZones = Callable[[Sequence[str]], float]


@dataclass
class Breakdown:
    """A table's numbers, each with its zone and its age label, if the table has those."""

    source: str
    zones: list[str] | None
    ages: list[str] | None
    # NaN where a cell is blank.
    values: NDArray[np.float64]
    # Which numbers were written with a % sign. They are as written: 95 for 95%.
    signed: NDArray[np.bool_]
    headed_percent: bool
    # The name of the column of zones.
    zone_title: str = ""


def read_breakdown(
    table: Table,
    count_zones: CountZones,
    *,
    zone: str | None,
    age: str | None,
    value: str | None,
    of_people: bool,
) -> Breakdown:
    """Lay a table out as one number to an entry.

    `zone`, `age` and `value` name columns, which are guessed when None. With `of_people`, the
    numbers are people: none may be blank, and columns of men and women both count.
    """
    zone, age, value = (
        name and find_column(table.columns, name, source=table.source)
        for name in (zone, age, value)
    )
    bare = replace(table, cells=[[_without_sign(c) for c in cells] for cells in table.cells])
    free = [column for column in table.columns if column not in (zone, age, value)]
    is_long = age or value or (not of_people and columns_like(free, _VALUES))
    wide = [] if is_long else _age_headings(free)
    if not wide:
        age = age or _age_column(table, free)
    free = [column for column in free if column != age and column not in wide]
    usual = _PEOPLE if of_people else _VALUES
    zone = zone or _zone_column(bare, free, usual, count_zones, age, bool(wide))
    likely = bare.columns_of() + columns_like(free, usual)
    numeric = [c for c in free if c in likely and c != zone]
    across = bool(age and not zone and not value and count_zones(numeric))
    if wide or across:
        columns = wide or [c for c in numeric if not columns_like([c], _NO_VALUES + usual)]
    else:
        columns = [value] if value else _value_columns(bare, numeric, of_people)
    if not of_people:
        bare = with_small_numbers(bare, columns)
    values = bare.block(columns, blank_ok=not of_people)
    for row, at in np.argwhere(values < 0)[:1]:
        raise GeoepiError(f"{table.place(columns[at], row)}: the number is negative. Mend it.")

    def down(column: str | None) -> list[str] | None:
        cells = table.text(column, blank_ok=False) if column is not None else None
        return cells and [cell for cell in cells for _ in columns]

    signed = np.array([[cell.endswith("%") for cell in table.text(c)] for c in columns]).T
    found = Breakdown(
        table.source,
        columns * len(table) if across else down(zone),
        columns * len(table) if wide else down(age),
        values.ravel(),
        signed.ravel(),
        all(_PERCENT.search(fold(column)) for column in columns),
        zone or "",
    )
    return _with_known_ages(found)


def with_small_numbers(table: Table, columns: Sequence[str]) -> Table:
    """The table, told that these columns hold no thousands, so that 1.250 is not in doubt."""
    cells = list(chain.from_iterable(table.text(column) for column in columns))
    if table.decimal or decimal_marks(cells):
        return table
    return replace(table, decimal="," if any("," in cell for cell in cells) else ".")


def _without_sign(cell: str) -> str:
    return cell[:-1].strip() if cell.endswith("%") else cell


def _age_headings(columns: list[str]) -> list[str]:
    """The columns of a wide table, which has one for each age group."""
    found = [column for column in columns if parse_ages(column)]
    if len(found) < 2 and not any(re.search(r"\d\s*(\+|[-–]\s*\d)", c) for c in found):
        return []
    # These are refused later, with the reason.
    return found + [column for column in columns if looks_like_date(column) and column not in found]


def _age_column(table: Table, columns: list[str]) -> str | None:
    def is_range(cell: str) -> bool:
        return not is_number(cell) and parse_ages(cell) is not None

    def starts_at_birth(column: str) -> bool:
        return any(ages.low == 0 for ages in filter(None, map(parse_ages, {*table.text(column)})))

    found = columns_like(columns, _AGES)
    found = found or [c for c in columns if re.search(r"\bages?\b", fold(c)) and starts_at_birth(c)]
    found = found or [c for c in table.columns_of(is_range) if c in columns and starts_at_birth(c)]
    return table.choose(None, "age", found, found) if found else None


def _zone_column(
    table: Table,
    columns: list[str],
    values: Sequence[str],
    count_zones: CountZones,
    age: str | None,
    is_wide: bool,
) -> str | None:
    """The column that names most zones, or else one that was meant to."""
    numeric, named = table.columns_of(), columns_like(columns, _ZONES)
    columns = [column for column in columns if not columns_like([column], values)]
    scores = {}
    for column in columns:
        labels = list(dict.fromkeys(table.text(column)))
        count = count_zones(labels)
        # A few numbers may equal ids by chance.
        if count and (column not in numeric or column in named or count > len(labels) / 2):
            scores[column] = (count, column not in numeric, column in named)
    # Row numbers fit zones that are numbered too, and would hide a misspelt name.
    scores = {c: score for c, score in scores.items() if not _counts_rows(table, c)} or scores
    if scores:
        best = max(scores, key=lambda column: scores[column])
        if fold(best) != "zone":
            note(f"{table.source}: the column '{best}' is used as `zone`.")
        return best
    rows_differ = len(set(table.text(age))) == len(table) if age else len(table) == 1 and is_wide
    sexes = columns_like(columns, ["sex", "gender"])
    words = [column for column in columns if column not in numeric and column not in sexes]
    return next(iter(named or ([] if rows_differ else words)), None)


def _counts_rows(table: Table, column: str) -> bool:
    counting = [str(number) for number in range(len(table) + 1)]
    return table.text(column) in (counting[1:], counting[:-1])


def _value_columns(table: Table, numeric: list[str], of_people: bool) -> list[str]:
    numeric = [column for column in numeric if not columns_like([column], _NO_VALUES)]
    if not numeric:
        raise GeoepiError(
            f"{table.source} has no column of numbers besides its zones and ages. Its columns are "
            f"{listed(table.columns)}."
        )
    if not of_people:
        return [table.choose(None, "value", _VALUES, numeric)]
    if not columns_like(numeric, _PEOPLE):
        men, women = (columns_like(numeric, names) for names in _SEXES)
        if len(men) == len(women) == 1:
            return men + women
        numeric = _sums_of_two(table, numeric) or numeric
    return [table.choose(None, "population", _PEOPLE, numeric)]


def _sums_of_two(table: Table, columns: list[str]) -> list[str]:
    """The columns that add up two others, as a total does the sexes in any language."""
    whole = {
        column: np.array([int(re.sub(r"\D", "", cell) or 0) for cell in table.text(column)], float)
        for column in columns[:30]
        if not any(map(is_blank, table.text(column)))
    }
    sums = [
        whole[a] + whole[b] for a, b in combinations(whole, 2) if whole[a].any() and whole[b].any()
    ]
    return [column for column in whole if any((whole[column] == each).all() for each in sums)]


def _with_known_ages(found: Breakdown) -> Breakdown:
    if found.ages is None:
        return found
    others = {label for label in set(found.ages) if fold(label) in _NO_AGE}
    if not others:
        return found
    kept = [at for at, label in enumerate(found.ages) if label not in others]
    if not kept:
        return replace(found, ages=None)
    note(f"{found.source}: the rows whose age is {listed(sorted(others))} are left out.")
    return replace(
        found,
        zones=found.zones and [found.zones[at] for at in kept],
        ages=[found.ages[at] for at in kept],
        values=found.values[kept],
        signed=found.signed[kept],
    )
