"""The one way geoepi compiles a kernel, and the array types that kernels take."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from geoepi.errors import log

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Threads share out blocks of cells. Sums are made per block and then added in order, so a result
# does not depend on the number of threads. A block's arrays fit the fastest cache.
BLOCK = 1024

# Far ahead of a wave, counts would sink to subnormal numbers, on which processors are slow.
NEGLIGIBLE = 1e-100

# OpenMP's threads spin for milliseconds as they wait, which on a busy machine slows a run several
# times over. It reads this when the first threaded kernel runs.
os.environ.setdefault("GOMP_SPINCOUNT", "10000")

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums and NumPy's rule for division by zero let loops use vector instructions.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}
_FAST = {"reassoc", "contract", "nsz"}


class _FirstUse(event.Listener):  # type: ignore[misc]
    """Explains the wait, once."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("geoepi"):
            self.said = True
            log.info("Compiling this model for your machine. That takes up to a minute, once.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _FirstUse())


def kernel(function: _Function) -> _Function:
    """Compile a function, and keep the machine code on disk."""
    return cast(_Function, numba.njit(fastmath=_FAST, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a function into the loops that call it, so that they can be vectorised."""
    return cast(_Function, numba.njit(forceinline=True, fastmath=_FAST, **_OPTIONS)(function))


def threaded(function: _Function) -> _Function:
    """Compile a function whose `numba.prange` loops run on all cores."""
    return cast(_Function, numba.njit(parallel=True, fastmath=_FAST, **_OPTIONS)(function))


@kernel
def block_count(cells: int) -> int:
    return (cells + BLOCK - 1) // BLOCK


@kernel
def block_of(index: int) -> slice:
    return slice(index * BLOCK, (index + 1) * BLOCK)


@kernel
def total(values: Floats) -> float:
    """A sum that uses vector instructions, which Numba's own does not."""
    result = 0.0
    for i in range(values.size):
        result += values[i]
    return result
