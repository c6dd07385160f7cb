"""Open geoepi's own NetCDF files: results and saved states."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4

from geoepi.errors import GeoepiError

# The NetCDF library may be used by one thread at a time.
_LOCK = threading.RLock()


@contextmanager
def created(path: Path, mode: Literal["w", "a"] = "w") -> Iterator[Any]:
    """A file, open for writing: a new one, or with mode "a" one that is to be added to."""
    with _LOCK, netCDF4.Dataset(path, mode) as file:
        yield file


@contextmanager
def opened(path: Path, problem: str) -> Iterator[Any]:
    """A file, open for reading. `problem` is the message if it lacks what the block reads."""
    try:
        with _LOCK, netCDF4.Dataset(path.resolve()) as file:
            file.set_auto_mask(False)
            yield file
    except PermissionError:
        raise GeoepiError(f"{path} may not be read. Check its permissions.") from None
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, TypeError) as error:
        raise GeoepiError(problem) from error
