"""The raw cells of a CSV file or a workbook, row by row."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import is_zip, read_bytes, zip_members
from geoepi.ingest.numbers import as_text
from geoepi.ingest.text import find_name, listed, read_text

MOST_WORKBOOK_BYTES = 10**9
# Text and decimals hold commas, so a comma loses ties.
_SEPARATORS = "\t;|,"
# The text and the stored type of a sheet's cells, by row and column.
_Cells = dict[tuple[int, int], tuple[str, str]]


class QuotedCell(str):
    """The text of a row's first cell that was in quotes, and so is no comment."""


class Row(NamedTuple):
    """The cells of one row, and its line number in the file."""

    line: int
    cells: list[str]


def read_rows(path: Path, sheet: str | int | None, encoding: str | None) -> list[Row]:
    """The non-empty rows of a CSV file or a workbook. A sheet is named, or counted from 1."""
    if read_bytes(path, 4) == b"\xd0\xcf\x11\xe0":
        raise GeoepiError(
            f"{path.name} is an old or password-protected Excel file. Save it as .xlsx or CSV."
        )
    if is_zip(path):
        return _choose_sheet(read_sheets(path), sheet, path.name)
    text = read_text(path, encoding)
    if re.match(r"\s*<[!?a-z][^<>]*>(?![ \t]*[,;\t|])", text, re.IGNORECASE):
        raise GeoepiError(f"{path.name} is a web page or XML, not a table. Save the table as CSV.")
    # A quote mark in a comment must not open a cell.
    text = re.sub(r"(?m)^# .*", lambda comment: comment[0].replace('"', ""), text)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        return list(_split("\n" + text[declared.end() :], declared[1], path.name))
    separator = max(_SEPARATORS, key=lambda mark: _regularity(text, mark))
    if not _regularity(text, separator) and _regularity(text, " ") > 0.8:
        separator = " "
    return list(_split(text, separator, path.name))


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _regularity(text: str, separator: str) -> float:
    """The share of the first rows that this mark splits into the commonest number of cells."""
    try:
        rows = list(islice(_reader(text[:1_000_000], separator), 200))
    except csv.Error:
        return 0
    rows = [row for row in rows if any(row) and not row[0].startswith("#")]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) / max(len(rows), 1)


def _split(text: str, separator: str, source: str) -> Iterator[Row]:
    reader, line, lines = _reader(text, separator), 1, text.split("\n")
    try:
        for raw in reader:
            if reader.line_num > line and _has_unclosed_quote(raw, separator):
                raise csv.Error
            cells = [_unwrapped(cell.strip()) for cell in raw]
            if any(cells):
                if lines[line - 1].startswith(('"#', '"/')):
                    cells[0] = QuotedCell(cells[0])
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise GeoepiError(
            f'{source}, line {line}: a quote mark (") opens here and is not closed. Remove it.'
        ) from None


def _has_unclosed_quote(cells: list[str], separator: str) -> bool:
    """Whether a cell with line breaks is really the rows after a stray quote mark."""
    later_lines = [line for cell in cells for line in cell.split("\n")[1:] if line]
    least = max(len(cells) - 1, 1)
    return bool(later_lines) and all(line.count(separator) >= least for line in later_lines)


def _unwrapped(cell: str) -> str:
    """A cell without the ="01" wrapping that makes a spreadsheet keep a leading zero."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx workbook, judged by its contents."""
    return is_zip(path) and any(m.filename == "xl/workbook.xml" for m in zip_members(path))


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of every sheet of a workbook."""
    if not is_workbook(path):
        raise GeoepiError(
            f"{path.name} is not a CSV file or an .xlsx workbook. Unzip it, or save it as one."
        )
    if sum(member.file_size for member in zip_members(path)) > MOST_WORKBOOK_BYTES:
        raise GeoepiError(
            f"{path.name} unzips to more than the limit of {MOST_WORKBOOK_BYTES / 1e9:g} GB. "
            "Save the sheet you need as CSV."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _stored_cells(path, results=False)
            if any(kind == "f" for cells in sheets.values() for _, kind in cells.values()):
                # A program that does not calculate saves no results, and those cells are not blank.
                for name, cells in _stored_cells(path, results=True).items():
                    sheets[name] |= cells
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise GeoepiError(
            f"{path.name} cannot be read as a workbook ({error}). Save it again, or as CSV."
        ) from None
    return {name: list(_sheet_rows(cells)) for name, cells in sheets.items()}


def _stored_cells(path: Path, *, results: bool) -> dict[str, _Cells]:
    """Each sheet's cells, with either its formulas or their last results."""
    import openpyxl

    sheets = {}
    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=results).worksheets:
            # Some programs record a sheet's size wrongly.
            sheet.reset_dimensions()
            sheets[sheet.title] = {
                (cell.row, cell.column): (as_text(cell.value), cell.data_type)
                for row in sheet.iter_rows()
                for cell in row
                if cell.value is not None or cell.data_type == "str"
            }
    return sheets


def _sheet_rows(cells: _Cells) -> Iterator[Row]:
    for line, places in groupby(sorted(cells), key=lambda place: place[0]):
        if texts := {place[1]: cells[place][0] for place in places if cells[place][0]}:
            yield Row(line, [texts.get(column + 1, "") for column in range(max(texts))])


def _choose_sheet(sheets: dict[str, list[Row]], wanted: str | int | None, source: str) -> list[Row]:
    if wanted is not None:
        by_number = {str(number): name for number, name in enumerate(sheets, start=1)}
        name = str(wanted) if str(wanted) in sheets else by_number.get(str(wanted), str(wanted))
        return sheets[find_name(sheets, name, source=source, what="sheet")]
    # A sheet of notes has one column.
    tables = [
        name
        for name, rows in sheets.items()
        if sum(sum(map(bool, row.cells)) > 1 for row in rows) > 1
    ]
    if len(tables) > 1:
        raise GeoepiError(f"{source} has several sheets. Set `sheet` to one of {listed(tables)}.")
    return sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])
