"""What commands print. Text is never read as markup, since it may hold users' names."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from geoepi.cli import json_lines
from geoepi.errors import printable
from geoepi.progress import reporting_to

if TYPE_CHECKING:
    from rich.console import Console


# What the colour of a line means.
_KINDS = {"dim": "note", "yellow": "warning", "red": "error"}


@cache
def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "", *, style: str | None = None, stderr: bool = False) -> None:
    """Print a line. A dim one is a note, a yellow one a warning, and a red one an error."""
    if (lines := json_lines.current()) is None:
        console(stderr=stderr).print(printable(text), style=style, soft_wrap=True)
    elif text.strip():
        kind = _KINDS.get(style or "", "text")
        lines.emit(kind, text=text.strip().removeprefix(f"{kind.title()}: "))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if lines := json_lines.current():
        lines.emit("table", columns=list(headers), rows=[[*map(str, row)] for row in rows])
        return
    from rich import box
    from rich.table import Column, Table

    columns = [Column(printable(header), overflow="fold") for header in headers]
    shown = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(headers), pad_edge=False)
    for row in rows:
        shown.add_row(*(printable(str(cell)) for cell in row))
    console().print(shown, width=None if console().is_terminal else 160, crop=False)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show what `geoepi.progress.track` reports, on a terminal only."""
    if json_lines.current():
        yield
        return
    from rich import progress

    screen = console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    bars = progress.Progress(
        *columns, console=screen, transient=True, disable=not screen.is_terminal
    )
    tasks: dict[str, progress.TaskID] = {}

    def show(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(printable(label))
        bars.update(tasks[label], completed=done, total=total, visible=done < total)

    with bars, reporting_to(show):
        yield
