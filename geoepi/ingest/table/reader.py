"""Read CSV, TSV and xlsx tables into named columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from geoepi.errors import GeoepiError
from geoepi.ingest.dates import parse_dates
from geoepi.ingest.numbers import StoredNumber, decimal_marks, is_blank, is_number, parse_numbers
from geoepi.ingest.table.layout import is_value, split_table
from geoepi.ingest.table.rows import read_rows
from geoepi.ingest.text import columns_like, find_column, only_column


@dataclass(frozen=True)
class Table:
    """The named columns of a table, with each row's line number for messages.

    Cells are text until asked for as numbers or dates, so ids such as NA and 01 survive.
    """

    source: str
    columns: list[str]
    # One sequence a column.
    cells: Sequence[Sequence[str]]
    lines: Sequence[int]
    decimal: str | None = None
    row_word: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def subset(self, rows: Sequence[int]) -> Self:
        """The table with only these rows."""
        if len(rows) == len(self):
            return self
        cells = [[column[row] for row in rows] for column in self.cells]
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows])

    def text(self, column: str, blank_ok: bool = True) -> list[str]:
        cells = [str(cell) for cell in self._cells(column)]
        if not blank_ok and "" in cells:
            raise self._empty(column, cells.index(""))
        return cells

    def numbers(self, column: str, blank_ok: bool = False) -> NDArray[np.float64]:
        """A column as numbers. Blanks, and marks such as NA, are NaN if `blank_ok`."""
        return self.block([column], blank_ok)[:, 0]

    def block(self, columns: list[str], blank_ok: bool = False) -> NDArray[np.float64]:
        """Several columns as one array of numbers, which must share a decimal mark."""
        cells = [self._cells(column) for column in columns]
        values = parse_numbers(
            chain(*cells),
            self.decimal,
            self._place_in(columns),
            lambda: decimal_marks(chain(*self.cells)),
        )
        block = np.array([[values[cell] for cell in column] for column in cells]).T
        if not blank_ok and np.isnan(block).any():
            row, column = np.argwhere(np.isnan(block))[0]
            raise self._empty(columns[column], row)
        return block

    def degrees(self, column: str) -> NDArray[np.float64]:
        """A column of longitudes or latitudes, where a point or comma can only be decimal."""
        cells = [StoredNumber(cell.replace(",", ".").rstrip("° ")) for cell in self._cells(column)]
        alone = Table(self.source, [column], [cells], self.lines, ".", self.row_word)
        return alone.numbers(column)

    def dates(self, column: str, day_first: bool | None = None) -> NDArray[np.datetime64]:
        """A column as dates. A week (2020-W13) gives its Sunday, and a timestamp its day."""
        cells = self.text(column, blank_ok=False)
        days = parse_dates(cells, day_first, self._place_in([column]))
        return np.array([days[cell] for cell in cells], dtype="datetime64[D]")

    def choose(
        self, given: str | None, key: str, usual: Sequence[str], otherwise: Sequence[str] = ()
    ) -> str:
        """The column to use for the setting `key`.

        It is `given` if the user named one, else the only column with a `usual` name, else the only
        one in `otherwise`.
        """
        if given is not None:
            return find_column(self.columns, given, source=self.source)
        found = columns_like(self.columns, [key]) or columns_like(self.columns, usual)
        if not found and otherwise and all(map(is_value, otherwise)):
            raise GeoepiError(
                f"{self.source} starts with the value '{otherwise[0]}' where a column name should "
                "be. Add a first row that names the columns."
            )
        return only_column(found or list(otherwise), self.columns, source=self.source, key=key)

    def columns_of(self, fits: Callable[[str], bool] = is_number) -> list[str]:
        """The columns whose first cells are mostly of one kind."""
        samples = ([cell for cell in cells[:200] if not is_blank(cell)] for cells in self.cells)
        return [
            column
            for column, sample in zip(self.columns, samples, strict=True)
            if sum(map(fits, sample)) > len(sample) / 2
        ]

    def refuse_negative(self, columns: list[str], values: NDArray[np.float64]) -> None:
        """Raise GeoepiError at the first negative number of people in these columns' values."""
        for row, at in np.argwhere(values.reshape(len(self), -1) < 0)[:1]:
            raise GeoepiError(
                f"{self.place(columns[at], row)}: '{self._cells(columns[at])[row]}' is negative, "
                "which a number of people cannot be. Mend or remove that row."
            )

    def place(self, column: str, row: int) -> str:
        """Where a cell is, for messages."""
        return f"{self.source}, {self.row_word} {self.lines[row]}, column '{column}'"

    def _cells(self, column: str) -> Sequence[str]:
        return self.cells[self.columns.index(find_column(self.columns, column, source=self.source))]

    def _place_in(self, columns: list[str]) -> Callable[[str], str]:
        def place(cell: str) -> str:
            column = next(column for column in columns if cell in self._cells(column))
            return self.place(column, self._cells(column).index(cell))

        return place

    def _empty(self, column: str, row: int) -> GeoepiError:
        cell = self._cells(column)[row]
        found = f"'{cell}' is not a number" if cell else "the cell is empty"
        return GeoepiError(f"{self.place(column, row)}: {found}. Fill it in, or remove the row.")


def read_table(
    path: Path,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep_totals: bool = False,
) -> Table:
    """Read a table, leaving out its title, comments, empty rows, totals and footnotes."""
    if decimal not in (None, ".", ","):
        raise GeoepiError(f'{path.name}: decimal must be "." or ",", not "{decimal}".')
    columns, rows = split_table(read_rows(path, sheet, encoding), path.name, keep_totals)
    cells = list(zip(*(row.cells for row in rows), strict=True))
    return Table(path.name, columns, cells, [row.line for row in rows], decimal)
