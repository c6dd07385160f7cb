"""Long loops say how far they are, and writers what they saved; whoever listens shows it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

Listener = Callable[[str, int, int], None]
FileListener = Callable[[Path, list[str]], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)
_file_listener: ContextVar[FileListener | None] = ContextVar("files", default=None)
_Item = TypeVar("_Item")


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(label: str, done: int, total: int) -> None:
    if (listener := _listener.get()) is not None:
        listener(label, done, total)


def track(label: str, items: Collection[_Item]) -> Iterator[_Item]:
    for done, item in enumerate(items):
        report(label, done, len(items))
        yield item
    report(label, len(items), len(items))


@contextmanager
def reporting_files_to(listener: FileListener) -> Iterator[None]:
    token = _file_listener.set(listener)
    try:
        yield
    finally:
        _file_listener.reset(token)


def report_files(folder: Path, names: Iterable[str]) -> None:
    """Say that files are complete and in place. Their names are paths within the folder."""
    if (listener := _file_listener.get()) is not None:
        listener(folder, list(names))
