"""Settings for a process that runs one command and ends, which a library must not make."""

import atexit
import gc
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec

# Python looks for cycles after every 700 new objects, and the imports alone make half a million.
_OBJECTS_BETWEEN_COLLECTIONS = 700_000
_STACK_SLOTS = 70_000
_LAST_XARRAY_TO_IMPORT_DASK = [2026, 9]


@contextmanager
def tuned_for_one_command(arguments: Sequence[str]) -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The system frees a process's memory far sooner than Python takes its modules apart.
    atexit.register(gc.freeze)
    needs_dask = any(argument.startswith("--scheduler") for argument in arguments)
    if not needs_dask and _xarray_would_import_dask():
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if not sys.modules.get("dask"):
            sys.modules.pop("dask", None)


def _xarray_would_import_dask() -> bool:
    """That takes half a second. Later versions do not, and fail if Dask is hidden from them."""
    if "xarray" in sys.modules or not find_spec("dask"):
        return False
    from importlib.metadata import version

    return [*map(int, re.findall(r"\d+", version("xarray"))[:2])] <= _LAST_XARRAY_TO_IMPORT_DASK


def on_a_roomy_stack(work: Callable[[], object]) -> None:
    """Do the work under a large frame, for which Python allocates far more than it needs.

    Otherwise Python gets and frees memory each time that calls cross a 16 kB boundary of its stack.
    Where a busy loop lies across one, as in SciPy's imports, that can take a second.
    """

    def call() -> None:
        work()

    call.__code__ = call.__code__.replace(co_stacksize=_STACK_SLOTS)
    call()
