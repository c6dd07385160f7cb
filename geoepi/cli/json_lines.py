"""What a command prints with --json: one JSON object on each line of standard output."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TextIO

from geoepi.progress import reporting_files_to, reporting_to

# It rises when a key goes or changes its meaning. New events and keys may come at any time.
FORMAT = 1


class JsonLines:
    """Writes events, each as soon as it happens."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._percent: dict[str, int] = {}
        # Takes what a command or a library prints by itself, which would break the lines.
        self.printed = io.StringIO()

    def emit(self, event: str, **facts: object) -> None:
        if text := self.printed.getvalue():
            self.printed.seek(0)
            self.printed.truncate()
            self.emit("text", text=text)
        # Escaped letters read right in any code page.
        self._stream.write(json.dumps({"event": event, **facts}, ensure_ascii=True) + "\n")
        self._stream.flush()

    def progress(self, task: str, done: int, total: int) -> None:
        percent = 100 * done // total if total else 100
        if self._percent.get(task) != percent:
            self._percent[task] = percent
            self.emit("progress", task=task, done=int(done), total=int(total))

    def files(self, folder: Path, names: list[str]) -> None:
        self.emit("files", folder=str(folder.absolute()), files=names)


# Not a context variable, since a warning may come from any thread.
_open: list[JsonLines] = []


def current() -> JsonLines | None:
    """Where events go, if the command was given --json."""
    return _open[-1] if _open else None


@contextmanager
def printing() -> Iterator[JsonLines]:
    """Turn all that a block says into events."""
    _open.append(lines := JsonLines(sys.stdout))
    try:
        with (
            redirect_stdout(lines.printed),
            reporting_to(lines.progress),
            reporting_files_to(lines.files),
        ):
            yield lines
    finally:
        _open.pop()
