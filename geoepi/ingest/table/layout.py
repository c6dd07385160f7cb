"""Find the header and the data among titles, comments, totals and footnotes."""

import re
from collections import Counter
from collections.abc import Callable

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.dates import is_date
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_blank, is_number
from geoepi.ingest.table.rows import QuotedCell, Row

_TOTALS = {"total", "totals", "grand total", "total general", "totale", "totaal", "sum", "subtotal"}
_TOTALS |= {"gesamt", "insgesamt", "summe", "razem", "ogolem", "suma", "celkem", "итого", "всего"}
_ALSO_PLACES = {"sum", "suma"}
_NOTE = re.compile(r"(?i)^[*†©]|^(sources?|notes?|generated|exported)\b|:( |$)|(\S+ ){6}")
_MULTIPLE = re.compile(r"(?i)thousand|million|\b(tsd|tys|mio|mln)\b|000|%|per ?cent|\bk\b")
# Data that is no plain number, such as 90%, <5 or 0-4.
_QUANTITY = re.compile(r"\d\s*[%+]|^[<>~≤≥]\s*\d|\d\s*[-–]\s*\d|^[2-9]")
_UNIT = re.compile(
    r"(?i)^[(\[].*[)\]]$|°|\b(persons?|people|inhabitants|cases|count|number|n|no|deg(rees?)?|km|"
    rf"trips|days?|yyyy|per)\b|{_MULTIPLE.pattern.removeprefix('(?i)')}"
)


def is_total(text: str) -> bool:
    """Whether a cell is the word for a total, in one of several languages."""
    return fold(text).strip(":* ") in _TOTALS


def is_value(text: str) -> bool:
    """Whether a cell is a number or a date, and so is no column name."""
    return is_number(text) or is_date(text)


def split_table(
    rows: list[Row], source: str, keep_totals: bool = False
) -> tuple[list[str], list[Row]]:
    """The column names, and the rows of data, each with one cell a column."""
    rows = _without_comments(rows, source)
    if len(rows) < 2:
        raise GeoepiError(f"{source} has no data. It needs a row of column names, then rows.")
    start = _header_position(rows)
    header, body = rows[start], rows[start + 1 :]
    _note_skipped(rows[:start], "a title", source)
    body = [row for row in body if row.cells != header.cells]
    body = _without_units(header, body, source)
    end = _end_of_data(body) if _filled(header) > 1 else len(body)
    _note_skipped(body[end:], "a footnote", source)
    totals = {} if keep_totals else {row.line: row for row in _total_rows(body[:end])}
    _note_skipped(list(totals.values()), "a total", source)
    body = [row for row in body[:end] if row.line not in totals]
    if not body:
        raise GeoepiError(f"{source} has column names but no rows of data. Check the file.")
    return _rectangular(header, body, source)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _has_values(row: Row) -> bool:
    return any(is_value(cell) or (cell and is_blank(cell)) for cell in row.cells)


def _is_prose(row: Row) -> bool:
    return len(row.cells[0].split()) > 4 or any(": " in f"{cell} " for cell in row.cells)


def _without_comments(rows: list[Row], source: str) -> list[Row]:
    def is_comment(row: Row) -> bool:
        first, *others = row.cells
        # A name such as "#1 District" has data beside it. A row of hashtags has more hashtags.
        is_name = isinstance(first, QuotedCell) or re.match(r"#\d+ *[^\W\d]", first)
        if is_name and any(cell and not cell.startswith("#") for cell in others):
            return False
        return first.startswith(("#", "//")) and first != "#N/A" and not first.endswith("!")

    kept = [row for row in rows if not is_comment(row)]
    if not kept:
        return kept
    above = rows[: rows.index(kept[0])]
    # NumPy writes its header as a comment, and a first column may be called #.
    if above and _filled(above[-1]) == _filled(kept[0]) > 1 and _is_data(kept[0], above[-1]):
        line, (first, *others) = above[-1]
        kept.insert(0, Row(line, [first.lstrip("#/ ") or first, *others]))
    among = [row for row in rows[len(above) :] if is_comment(row)]
    like_data = any(_filled(row) > 1 and is_value(row.cells[-1]) for row in among)
    _note_skipped(among, "a comment", source, warn if like_data else note)
    return kept


def _without_units(header: Row, body: list[Row], source: str) -> list[Row]:
    """Leave out a first row that gives units, such as `,degrees,degrees,persons`."""
    if len(body) < 2 or any(is_value(cell) or _QUANTITY.search(cell) for cell in body[0].cells):
        return body
    below = body[1:50]
    over_values = {
        at: cell
        for at, cell in enumerate(body[0].cells[: len(header.cells)])
        if not is_blank(cell)
        and sum(any(map(is_value, row.cells[at : at + 1])) for row in below) > len(below) / 2
    }
    # One word where a number should be may be a slip in a real row.
    is_empty = all(is_blank(cell) or _UNIT.search(cell) for cell in body[0].cells)
    if not is_empty and len(over_values) < 2 and not any(map(_UNIT.search, over_values.values())):
        return body
    for at, cell in over_values.items():
        if _MULTIPLE.search(cell):
            warn(
                f"{source}, line {body[0].line}: the column '{header.cells[at]}' is in '{cell}', "
                "but its numbers are taken as they stand. If it is used, convert it to people."
            )
    _note_skipped(body[:1], "units", source)
    return body[1:]


def _is_data(row: Row, comment: Row) -> bool:
    return _has_values(row) and not _has_values(comment) and not _is_prose(comment)


def _header_position(rows: list[Row]) -> int:
    usual = Counter(_filled(row) for row in rows[:200]).most_common(1)[0][0]
    # A matrix has an empty corner.
    least = max(usual - 1, min(max(_filled(row) for row in rows[:200]), 2))
    position = next(at for at, row in enumerate(rows) if _filled(row) >= least)
    for below in range(position + 1, min(position + 12, len(rows) - 1)):
        title, row = rows[position], rows[below]
        if _filled(row) < _filled(title) or _has_values(row) or row.cells == title.cells:
            if _filled(row) >= least and not _is_prose(row):
                break
            continue
        set_apart = row.line > title.line + 1 and rows[below + 1].line == row.line + 1
        if _filled(title) < _filled(row) or _has_values(title) or _is_prose(title) or set_apart:
            position = below if _has_values(rows[below + 1]) else position
    return position


def _end_of_data(body: list[Row]) -> int:
    """Where the footnotes start: rows that read like notes, or lone cells below a gap."""
    end = len(body)
    for at in range(len(body) - 1, 0, -1):
        row, above = body[at], body[at - 1]
        set_apart, first = row.line > above.line + 1, next(filter(None, row.cells))
        is_note = bool(_NOTE.search(first))
        if is_value(first) or (_filled(row) > 1 and not is_note):
            break
        if is_note and (set_apart or _filled(row) < _filled(body[0]) or not _has_values(row)):
            end = at
        elif _filled(row) > 1:
            break
        elif set_apart and len(row.cells) == 1:
            end = at
    return end


def _total_rows(body: list[Row]) -> list[Row]:
    """Rows that add up others, whichever column says so: `Total,,9` or `2020-03-01,Total,9`."""
    words = {cell for row in body for cell in row.cells if not cell[:1].isdigit()}
    labels = set(filter(is_total, words))
    if not labels:
        return []
    marked = [row for row in body if not labels.isdisjoint(row.cells)]
    # A column may say Total in every row, as a breakdown by sex does when it is not used.
    always = {at for at, cell in enumerate(body[0].cells) if cell in labels}
    always = {
        at for at in always if all(row.cells[at : at + 1] == [body[0].cells[at]] for row in body)
    }
    return [
        row
        for row in marked
        for at, cell in enumerate(row.cells)
        if cell in labels
        and at not in always
        and (row is body[-1] or fold(cell) not in _ALSO_PLACES)
    ]


def _note_skipped(
    rows: list[Row], what: str, source: str, say: Callable[[str], None] = note
) -> None:
    if rows:
        text = " ".join(filter(None, rows[0].cells))[:60]
        more = f", with {len(rows) - 1:,} more" if len(rows) > 1 else ""
        say(f"{source}: line {rows[0].line} ('{text}') is left out as {what}{more}.")


def _rectangular(header: Row, body: list[Row], source: str) -> tuple[list[str], list[Row]]:
    # R writes no name above its row names.
    if all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] in header.cells for row in body
    ):
        header = Row(header.line, ["", *header.cells])
    width = max(at for at, cell in enumerate(header.cells) if cell) + 1
    for line, cells in body:
        if any(cells[width:]):
            raise GeoepiError(
                f"{source}, line {line}: '{next(filter(None, cells[width:]))}' lies beyond the "
                f"{width} columns named on line {header.line}. Name every column, and put quotes "
                "round any value that holds the separator."
            )
        cells[width:] = []
        cells.extend([""] * (width - len(cells)))
    used = [at for at in range(width) if header.cells[at] or any(row.cells[at] for row in body)]
    if len(used) < width:
        body = [Row(line, [cells[at] for at in used]) for line, cells in body]
    return [" ".join(header.cells[at].split()) for at in used], body
