"""The one way geoepi compiles a kernel, and the array types that kernels take."""

import functools
import hashlib
import os
import sys
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic, intrinsic
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from geoepi.errors import log

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Threads share out blocks of cells. Sums are made per block and then added in order, so a result
# does not depend on the number of threads. A block's arrays fit the fastest cache.
BLOCK = 1024

# Far ahead of a wave, counts would sink to subnormal numbers, on which processors are slow.
NEGLIGIBLE, _NEGLIGIBLE_IN_SINGLE = 1e-100, 1e-30

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums and NumPy's rule for division by zero let loops use vector instructions.
_OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy"}
_REORDERING = {"reassoc", "contract", "nsz"}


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


def _check_writable(locator: Any) -> None:
    """Numba's own check uses tempfile, which on Windows tries for ever where it may not write."""
    folder = Path(locator.get_cache_path())
    folder.mkdir(parents=True, exist_ok=True)
    (probe := folder / f"probe-{os.urandom(6).hex()}").touch()
    with suppress(OSError):
        probe.unlink()


class _Folders(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's usual folders: $NUMBA_CACHE_DIR, beside the code, and then the user's cache."""

    _locator_classes = tuple(
        type(each.__name__, (each,), {"ensure_cache_path": _check_writable})
        for each in CompileResultCacheImpl._locator_classes
    )


class _MachineCode(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, in which anything that cannot be read or written is compiled instead."""

    _impl_class = _Folders

    def load_overload(self, signature: Any, target: Any) -> Any:
        try:
            # Numba's own method first imports all of its compiler, which stored code does not need.
            rtsys.initialize(target)
            code = self._load_overload(signature, target)
            # Two processes that save at the same moment can give two signatures one file.
            return code if code and code.signature.args == signature else None
        except Exception:  # damaged, or left by a release whose classes had other names
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, code)

    def _index_key(self, signature: Any, processor: Any) -> Any:
        # Numba watches a kernel's own file alone, and not those of the kernels that it calls.
        return super()._index_key(signature, processor), _source_digest(self._py_func.__module__)


@functools.cache
def _source_digest(module: str) -> str:
    """Changes with a module's source, and with that of each module whose kernels it imports."""
    names = vars(sys.modules[module])
    called = {
        each.__module__ for each in names.values() if isinstance(each, Dispatcher | _Intrinsic)
    }
    others = "".join(map(_source_digest, sorted(called - {module})))
    return hashlib.sha256(Path(names["__file__"]).read_bytes() + others.encode()).hexdigest()


class _Inner(CPUDispatcher):  # type: ignore[misc]
    """A kernel that other kernels call. A way in from Python is slow to compile, so it waits."""

    def __call__(self, *arguments: Any) -> Any:
        return _twin(self.py_func, bool(self.targetoptions["fastmath"]))(*arguments)

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        # Or it would be compiled again for each constant that it is given.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), named)


def compile_kernel(function: _Function, *, inner: bool = False, **options: bool) -> _Function:
    """What the decorators below share. An `inner` kernel is mostly called by other kernels."""
    wrappers = {"no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
    fastmath = {"fastmath": _REORDERING if options.pop("fastmath", True) else False}
    compiled = numba.njit(**_OPTIONS | fastmath | wrappers | options)(function)
    with suppress(RuntimeError):  # no folder can be written to
        compiled._cache = _MachineCode(function)
    if inner and isinstance(compiled, Dispatcher):
        compiled.__class__ = _Inner
    return cast(_Function, compiled)


@functools.cache
def _twin(function: Any, fastmath: bool) -> Any:
    """The same kernel, for Python to call. Under another name, its machine code is kept apart."""
    twin = types.FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    twin.__qualname__ = f"{function.__qualname__}_called"
    return compile_kernel(twin, fastmath=fastmath)


def kernel(function: _Function) -> _Function:
    """Compile a function, and keep the machine code on disk."""
    return compile_kernel(function, inner=function.__name__.startswith("_"))


def block_kernel(function: _Function) -> _Function:
    """Compile a function that returns no array, and makes none but `scratch`.

    Numba then counts no references, which can take longer than a block's arithmetic.
    """
    return compile_kernel(function, inner=function.__name__.startswith("_"), _nrt=False)


def in_order(function: _Function) -> _Function:
    """Compile a `block_kernel` whose arithmetic is done as it is written, to the last digit."""
    return compile_kernel(
        function, inner=function.__name__.startswith("_"), _nrt=False, fastmath=False
    )


def inlined(function: _Function) -> _Function:
    """Compile a `block_kernel` into the loops that call it, so that they can be vectorised."""
    return compile_kernel(function, inner=True, _nrt=False, forceinline=True)


# For functions that write their own LLVM instructions.
instructions: Callable[[Any], Callable[..., Any]] = intrinsic


@instructions
def scratch(typing: Any, size: Any, dtype: Any) -> Any:
    """An empty array of at most a block's size, which lasts until the calling kernel returns."""
    kind = numba.types.Array(dtype.dtype, 1, "C")

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        data = cgutils.alloca_once(builder, item, size=BLOCK)
        data.align = 64
        most, width = given[0].type(BLOCK), given[0].type(context.get_abi_sizeof(item))
        count = builder.select(builder.icmp_signed("<", given[0], most), given[0], most)
        array = context.make_array(kind)(context, builder)
        sizes = {"shape": [count], "strides": [width], "itemsize": width}
        return context.populate_array(array, data=data, meminfo=None, **sizes)._getvalue()

    return kind(numba.types.intp, dtype), build


@kernel
def block_count(cells: int) -> int:
    return (cells + BLOCK - 1) // BLOCK


@inlined
def block_of(index: int) -> slice:
    return slice(index * BLOCK, (index + 1) * BLOCK)


@block_kernel
def total(values: Floats) -> float:
    """A sum in double precision that uses vector instructions, which Numba's own does not."""
    result = 0.0
    for i in range(values.size):
        result += values[i]
    return result


@inlined
def negligible_in(counts: Floats) -> Any:
    """The least count that is worth keeping in an array of either precision."""
    return counts.dtype.type(NEGLIGIBLE if counts.itemsize == 8 else _NEGLIGIBLE_IN_SINGLE)


@block_kernel
def fill(values: Floats, value: float) -> None:
    """Numba's own fill is slower, to compile and to run. So are its copies and sums of arrays."""
    for i in range(values.size):
        values[i] = value


@block_kernel
def copy(values: Floats, into: Floats) -> None:
    for i in range(values.size):
        into[i] = values[i]


@block_kernel
def add(values: Floats, into: Floats) -> None:
    for i in range(values.size):
        into[i] += values[i]
