"""Read a square matrix of contacts, with or without labels on its rows and columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_number
from geoepi.ingest.table.age_labels import age_groups, looks_like_date, parse_ages
from geoepi.ingest.table.breakdown import with_small_numbers
from geoepi.ingest.table.layout import is_total
from geoepi.ingest.table.reader import Table
from geoepi.ingest.table.rows import Row, read_rows

# With fewer rows than this, the labels 0, 1, 2 count rows and are not years of age.
_FEWEST_YEARS = 60


@dataclass
class ContactMatrix:
    """A file's matrix. `edges` are the lower edges of its age groups, if its labels give them."""

    contacts: NDArray[np.float64]
    edges: list[float] | None


def read_contacts(
    path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> ContactMatrix:
    """Read a matrix, youngest first if it has ages. Raises GeoepiError unless it is square."""
    source = path.name
    header, body, labelled = _layout(_trimmed(read_rows(path, sheet, encoding)), source)
    columns = [str(number + labelled) for number in range(1, len(body) + 1)]
    cells = list(zip(*(row.cells[labelled:] for row in body), strict=True))
    table = Table(source, columns, cells, [row.line for row in body], decimal)
    contacts = with_small_numbers(table, columns).block(columns)
    for row, at in np.argwhere(contacts < 0)[:1]:
        raise GeoepiError(f"{table.place(columns[at], row)}: contacts cannot be negative.")
    names = [row.cells[0] for row in body] if labelled else None
    down, across = _groups(names, source), _groups(header, source)
    if down and across and down[0] != across[0]:
        raise GeoepiError(f"{source} has other age groups on its rows than on its columns.")
    down, across = down or across, across or down
    if down and across:
        return ContactMatrix(contacts[np.argsort(down[1])][:, np.argsort(across[1])], down[0])
    if names and header and sorted(map(fold, names)) == sorted(map(fold, header)):
        contacts = contacts[:, [[*map(fold, header)].index(fold(name)) for name in names]]
    return ContactMatrix(contacts, None)


def _trimmed(rows: list[Row]) -> list[Row]:
    """The rows without comments, totals and empty margins."""
    rows = [row for row in rows if not row.cells[0].startswith(("#", "//"))]
    rows = rows[:1] + [row for row in rows[1:] if not is_total(row.cells[0])]
    filled = [[at for at, cell in enumerate(row.cells) if cell] for row in rows]
    left = min((at[0] for at in filled if len(at) > 1), default=0)
    return [
        Row(row.line, row.cells[left : at[-1] + 1])
        for row, at in zip(rows, filled, strict=True)
        if at[-1] >= left
    ]


def _layout(rows: list[Row], source: str) -> tuple[list[str] | None, list[Row], bool]:
    """The labels of the columns, the rows of numbers, and whether those start with a label."""
    numeric = [at for at, row in enumerate(rows) if _is_mostly_numbers(row)]
    if not numeric:
        raise GeoepiError(f"{source} has no rows of numbers. Give a square matrix of contacts.")
    block = rows[numeric[0] : numeric[-1] + 1]
    width = max(len(row.cells) for row in block)
    firsts = [row.cells[0] for row in block]
    # Lower edges are numbers too, so only the shape tells them from contacts.
    has_corner = not is_number(firsts[0]) and _are_labels(block[0].cells[1:])
    lacks_corner = len(block[0].cells) == width - 1 and _are_labels(firsts[1:])
    labelled = (
        not is_number(firsts[-1])
        or (len(block) == width and (has_corner or lacks_corner))
        or (len(block) == width - 1 and _are_labels(firsts))
    )
    size = width - labelled
    has_header = len(block) == size + 1 and _are_labels(block[0].cells[-size:])
    if len(block) != size + has_header:
        raise GeoepiError(
            f"{source} has {len(block)} rows of {size} numbers. A matrix of contacts is square, "
            "with a row and a column for each age group."
        )
    body = [Row(line, cells + [""] * (width - len(cells))) for line, cells in block[-size:]]
    above = rows[: numeric[-1] + 1 - size]
    header = above[-1].cells[-size:] if above else []
    return header if len(header) == size and all(header) else None, body, labelled


def _is_mostly_numbers(row: Row) -> bool:
    cells = row.cells[1:]
    return bool(cells) and sum(map(is_number, cells)) > len(cells) / 2


def _are_labels(cells: list[str]) -> bool:
    """Whether cells that may be numbers are rising ages from 0, or count from 1."""
    lows = [ages.low for ages in map(parse_ages, cells) if ages]
    rising = len(lows) == len(cells) and lows == sorted(set(lows))
    return rising and (lows[0] == 0 or lows == list(range(1, len(lows) + 1)))


def _groups(labels: list[str] | None, source: str) -> tuple[list[float], list[int]] | None:
    """The edges and the order of labels that are ages; None for names and row numbers."""
    if not labels or not any(parse_ages(label) or looks_like_date(label) for label in labels):
        return None
    counting = [str(number) for number in range(len(labels) + 1)]
    if labels == counting[1:] or (labels == counting[:-1] and len(labels) < _FEWEST_YEARS):
        return None
    edges, order = age_groups(labels, source)
    if len(edges) != len(labels):
        raise GeoepiError(f"{source} has an age group twice. Give each one row and one column.")
    return edges, order
