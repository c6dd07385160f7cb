"""CSV files that a spreadsheet opens with the right letters, and in which it runs nothing."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

# Where the list separator is a semicolon, Excel starts a cell there, quoted or not.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d+)?(e[+-]\d+)?|inf)")
_ROWS_AT_ONCE = 20_000


def write_csv(table: pd.DataFrame | Iterable[pd.DataFrame], path: Path) -> None:
    """Write the columns, without the index. Text that looks like a formula gains an apostrophe.

    A long table may come in parts, whose text columns are categories that hold all of its text.
    """
    with path.open("wb") as file:
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            columns = [_prepared(column) for _, column in part.items()]
            if number == 0:
                file.write(_heading(part, columns))
            file.writelines(_lines(columns, len(part)))


def _heading(table: pd.DataFrame, columns: list[NDArray[np.generic]]) -> bytes:
    header = b",".join(_quoted(str(name)) for name in table.columns)
    texts = [text for column in columns if column.dtype == object for text in set(column)]
    for dtype in table.dtypes:
        texts += map(str, getattr(dtype, "categories", ()))
    # Excel needs the mark to read UTF-8. Some scripts trip on it, so it is not always there.
    is_plain = all(text.isascii() for text in [header, *texts])
    return codecs.BOM_UTF8 * (not is_plain) + header + b"\n"


def _lines(columns: list[NDArray[np.generic]], count: int) -> Iterator[bytes]:
    for first in range(0, count, _ROWS_AT_ONCE):
        cells: list[Iterable[bytes]] = []
        part = (column[first : first + _ROWS_AT_ONCE] for column in columns)
        for dtype, alike in groupby(part, key=lambda column: column.dtype):
            run = list(alike)
            cells += run if dtype.kind == "O" else [_numbers(np.column_stack(run))]
        yield b"\n".join(row or b'""' for row in map(b",".join, zip(*cells, strict=True)))
        yield b"\n"


def _prepared(column: pd.Series) -> NDArray[np.generic]:
    """Numbers as they are; anything else as the bytes of its cells."""
    values = column.to_numpy()
    if (
        isinstance(column.dtype, np.dtype)
        and values.dtype.kind in "iuf"
        and not np.isinf(values).any()
    ):
        return np.asarray(values)
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        column = column.map(str, na_action="ignore")
    codes, distinct = pd.factorize(column)
    texts = [_quoted(text) for text in distinct.astype(str)]
    return np.asarray(np.array([*texts, b""], dtype=object)[codes])


def _numbers(block: NDArray[np.generic]) -> list[bytes]:
    """Each row's numbers, exact and joined by commas, ten times as fast as pandas does it."""
    text = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _quoted(text: str) -> bytes:
    if not _NUMBER.fullmatch(text):
        text = _FORMULA.sub(r"\1'", text)
    if re.search(r'[",;\t\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="replace")
