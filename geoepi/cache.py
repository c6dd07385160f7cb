"""The one cache on disk: landscapes, routes, templates, the finished parts of jobs, and downloads.

A key covers geoepi's own code, and an entry carries a checksum. An entry that is absent, damaged
or cannot be written only costs time.
"""

import hashlib
import logging
import os
import pickle
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from geoepi.errors import collect_remarks, log, note, warn

MAX_BYTES = 2_000_000_000
_KEPT_SECONDS = 30 * 86_400
_CHECKSUM_BYTES = 32
_Thing = TypeVar("_Thing")

_file_digests: dict[tuple[Path, int, int, int], str] = {}


def cache_folder() -> Path:
    """$GEOEPI_CACHE, or the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("GEOEPI_CACHE", "").strip()
    return Path(chosen or platformdirs.user_cache_dir("geoepi")).expanduser().resolve()


def file_digest(path: Path) -> str:
    """A file's SHA-256. It is read again only once it has changed."""
    status = path.stat()
    known = path, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if known not in _file_digests:
        with path.open("rb") as file:
            _file_digests[known] = hashlib.file_digest(file, "sha256").hexdigest()
    return _file_digests[known]


def key_of(description: str) -> str:
    """A file name for whatever this geoepi makes of the inputs that `description` names."""
    return hashlib.sha256(f"{_code_digest()} {description}".encode()).hexdigest()[:32]


@cache
def _code_digest() -> str:
    package = Path(__file__).parent
    files = sorted([*package.rglob("*.py"), *package.glob("ingest/atlas/data/*")])
    libraries = ("numba", "numpy", "pandas", "pyproj", "rasterio", "scipy", "shapely")
    parts = [*map(file_digest, files), *map(version, libraries)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


def read_entry(path: Path) -> Any:
    """What `write_entry` stored, or None."""
    with suppress(Exception), path.open("rb") as file:
        if file.read(_CHECKSUM_BYTES) == hashlib.file_digest(file, "sha256").digest():
            file.seek(_CHECKSUM_BYTES)
            return pickle.load(file)
    return None


def write_entry(path: Path, thing: object, *, quietly: bool = False) -> bool:
    """Store a thing whole or not at all, and say whether that worked.

    Unless that is done `quietly`, the user is told of a failure.
    """
    partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w+b") as file:
            file.seek(_CHECKSUM_BYTES)
            pickle.dump(thing, file, protocol=5)
            file.seek(_CHECKSUM_BYTES)
            checksum = hashlib.file_digest(file, "sha256").digest()
            file.seek(0)
            file.write(checksum)
        partial.replace(path)
    except OSError as error:
        log.log(
            logging.DEBUG if quietly else logging.INFO,
            "The cache in %s cannot be written (%s), so this work is not kept for next time. "
            "Set GEOEPI_CACHE to another folder.",
            cache_folder(),
            error.strerror or error,
        )
        return False
    finally:
        with suppress(OSError):
            partial.unlink()
    return True


def cached(
    kind: str, description: str, build: Callable[[], _Thing], *, quietly: bool = False
) -> _Thing:
    """Build a thing, or take it from the cache along with what was said while it was built."""
    path = cache_folder() / kind / f"{key_of(description)}.pickle"
    thing: _Thing
    if (entry := read_entry(path)) is None:
        with collect_remarks() as remarks:
            thing = build()
        write_entry(path, (thing, remarks), quietly=quietly)
        trim(path.parent)
        return thing
    with suppress(OSError):
        os.utime(path)
    thing, remarks = entry
    for message in remarks.notes:
        note(message)
    for message in remarks.warnings:
        warn(message)
    return thing


def trim(folder: Path, most_bytes: int | None = None) -> None:
    """Remove the least recently used files past a size, and subfolders idle for a month."""
    used = 0
    with suppress(OSError):
        for path in sorted(folder.iterdir(), key=lambda path: -path.stat().st_mtime):
            status = path.stat()
            if path.is_dir():
                if status.st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(path)
            elif (used := used + status.st_size) > (most_bytes or MAX_BYTES):
                path.unlink()
