"""Landscapes kept on disk by the content of their inputs, so that a second run cuts nothing."""

import contextlib
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from geoepi.cache import cache_folder
from geoepi.errors import Remarks, collect_remarks, note, warn

MAX_BYTES = 2_000_000_000
_Kept = TypeVar("_Kept")


@cache
def code_digest() -> str:
    """Changes with geoepi's source and with the libraries whose objects are stored."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted([*package.rglob("*.py"), *package.glob("ingest/atlas/data/*")]):
        status = path.stat()
        digest.update(f"{path.name} {status.st_size} {status.st_mtime_ns}".encode())
    for library in ("numpy", "pandas", "pyproj", "scipy", "shapely"):
        digest.update(version(library).encode())
    return digest.hexdigest()


def kept(description: str, build: Callable[[], _Kept]) -> _Kept:
    """Build a thing, or take it from the cache along with what was said while it was built."""
    name = hashlib.sha256((code_digest() + description).encode()).hexdigest()[:32]
    path = cache_folder() / "landscapes" / f"{name}.pickle"
    thing: _Kept
    remarks: Remarks
    try:
        with path.open("rb") as file:
            thing, remarks = pickle.load(file)
        os.utime(path)
    except Exception:  # absent, cut short or unreadable: all mean building it again
        with collect_remarks() as remarks:
            thing = build()
        with contextlib.suppress(OSError):
            store(path, (thing, remarks))
            _trim(path.parent)
        return thing
    for message in remarks.notes:
        note(message)
    for message in remarks.warnings:
        warn(message)
    return thing


def store(path: Path, thing: object) -> None:
    """Write a pickle whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        with (partial := Path(folder, "partial")).open("wb") as file:
            pickle.dump(thing, file, protocol=5)
        partial.replace(path)


def _trim(folder: Path) -> None:
    used = 0
    for path in sorted(folder.glob("*.pickle"), key=lambda path: -path.stat().st_mtime):
        used += path.stat().st_size
        if used > MAX_BYTES:
            path.unlink()
