"""Open geoepi's own NetCDF files: results and saved states.

On Windows the NetCDF library fails on a path with letters beyond ASCII, so it is never given one.
"""

import mmap
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4

from geoepi.errors import GeoepiError

# The NetCDF library may be used by one thread at a time.
_LOCK = threading.RLock()


@contextmanager
def created(path: Path, mode: Literal["w", "a"] = "w") -> Iterator[Any]:
    """A file, open for writing: a new one, or with mode "a" one that is to be added to."""
    with _LOCK, ascii_alias(path, mode) as alias, netCDF4.Dataset(alias, mode) as file:
        yield file


@contextmanager
def opened(path: Path, problem: str) -> Iterator[Any]:
    """A file, open for reading. `problem` is the message if it lacks what the block reads."""
    try:
        with _LOCK, _for_reading(path.resolve()) as file:
            file.set_auto_mask(False)
            yield file
    except PermissionError:
        raise GeoepiError(f"{path} may not be read. Check its permissions.") from None
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, TypeError) as error:
        raise GeoepiError(problem) from error


@contextmanager
def ascii_alias(path: Path, mode: Literal["r", "w", "a"] = "r") -> Iterator[Path]:
    """A path in ASCII for a file. What is written there is in the file when the block ends."""
    if str(path.absolute()).isascii() or (folder := _ascii_folder()) is None:
        yield path
        return
    alias = folder / "data.nc"
    try:
        if mode != "w":
            try:
                os.link(path.resolve(), alias)
            except OSError:  # on another drive
                shutil.copyfile(path, alias)
        yield alias
        # A copy takes the permissions of its folder, where a moved file would stay private.
        if mode == "w" or (mode == "a" and not alias.samefile(path)):
            shutil.copyfile(alias, path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _for_reading(path: Path) -> Any:
    if str(path).isascii():
        return netCDF4.Dataset(path)
    # A result is opened for each frame, so it must not be copied. The map goes with the dataset.
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        return netCDF4.Dataset("mapped.nc", memory=memoryview(mapped))
    except PermissionError as error:  # its word for a file in memory that is cut short
        raise ValueError(path) from error


def _ascii_folder() -> Path | None:
    """A new, private folder. The usual temporary one has the user's name in it on Windows."""
    shared = (os.environ.get(name) for name in ("ProgramData", "PUBLIC"))
    for parent in (tempfile.gettempdir(), *shared, "/tmp"):
        if parent and parent.isascii():
            # Not mkdtemp, which on Windows tries for ever where it may not write.
            with suppress(OSError):
                (folder := Path(parent, f"geoepi-{os.urandom(6).hex()}")).mkdir(0o700)
                return folder
    return None
