"""Find the header and the data among titles, comments, totals and footnotes."""

from collections import Counter

from geoepi.errors import GeoepiError, note
from geoepi.ingest.cells import Row
from geoepi.ingest.dates import is_date
from geoepi.ingest.names import fold
from geoepi.ingest.numbers import is_blank, is_number

_TOTALS = {"total", "totals", "grand total", "total general", "totale", "totaal", "sum", "subtotal"}
_TOTALS |= {"gesamt", "insgesamt", "summe", "razem", "ogolem", "suma", "celkem", "итого", "всего"}


def is_total(text: str) -> bool:
    return fold(text).strip(":* ") in _TOTALS


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def split_table(rows: list[Row], source: str) -> tuple[list[str], list[Row]]:
    """The column names, and the rows of data, each with one cell a column."""
    rows = _without_comments(rows, source)
    if len(rows) < 2:
        raise GeoepiError(f"{source} has no data. It needs a row of column names, then rows.")
    start = _header_position(rows)
    header, body = rows[start], rows[start + 1 :]
    _note_skipped(rows[:start], "a title", source)
    body = [row for row in body if row.cells != header.cells]
    end = len(body)
    while end > 1 and _filled(header) > 1 and _is_footnote(body[end - 1], body[end - 2]):
        end -= 1
    _note_skipped(body[end:], "a footnote", source)
    totals = {row.line: row for row in body[:end] if _is_total_row(row)}
    _note_skipped(list(totals.values()), "a total", source)
    body = [row for row in body[:end] if row.line not in totals]
    if not body:
        raise GeoepiError(f"{source} has column names but no rows of data. Check the file.")
    return _squared(header, body, source)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _has_values(row: Row) -> bool:
    return any(is_value(cell) or (cell and is_blank(cell)) for cell in row.cells)


def _is_prose(row: Row) -> bool:
    return any(": " in f"{cell} " or len(cell.split()) > 4 for cell in row.cells)


def _without_comments(rows: list[Row], source: str) -> list[Row]:
    def is_comment(row: Row) -> bool:
        first = row.cells[0]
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
    _note_skipped(among, "a comment", source)
    return kept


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


def _is_footnote(row: Row, above: Row) -> bool:
    if any(map(is_value, row.cells)) and not row.cells[0].endswith(":"):
        return False
    if _filled(row) > 1:
        return _is_prose(row) and (row.line > above.line + 1 or _filled(row) < _filled(above))
    return _is_prose(row) or row.line > above.line + 1 or len(row.cells) == 1


def _is_total_row(row: Row) -> bool:
    first = next(filter(None, row.cells))
    if first[0].isdigit() or not is_total(first):
        return False
    return all(is_blank(cell) or is_number(cell) or is_total(cell) for cell in row.cells)


def _note_skipped(rows: list[Row], what: str, source: str) -> None:
    if rows:
        text = " ".join(filter(None, rows[0].cells))[:60]
        more = f", with {len(rows) - 1:,} more" if len(rows) > 1 else ""
        note(f"{source}: line {rows[0].line} ('{text}') is left out as {what}{more}.")


def _squared(header: Row, body: list[Row], source: str) -> tuple[list[str], list[Row]]:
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
