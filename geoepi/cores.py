"""Share a kernel's work among the cores, on Numba's threads.

Numba compiles the body of a `prange` loop, and all that it calls, four times over. So there is one
such loop, here, which is handed the address of the work.
"""

import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from geoepi.compiled import compile_kernel, instructions

# OpenMP's threads spin for milliseconds as they wait, which on a busy machine slows a run several
# times over. It reads this when the first threaded kernel runs.
os.environ.setdefault("GOMP_SPINCOUNT", "10000")

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FALLBACK_POOL = threading.Lock()
_WORD = cgutils.intp_t
# From an index and the address of the arguments, to whether the work failed.
_TASK = ir.FunctionType(_WORD, [_WORD, _WORD])
# What `prange` itself asks. Code that calls `numba.get_num_threads` cannot be kept on disk.
_thread_count = types.ExternalFunction("get_num_threads", types.intp())


def threaded(function: _Function) -> _Function:
    """Compile a function that uses `on_all_cores`. Only Python can call it."""
    compiled = compile_kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with _pool_guard():
            if _Forks.lost_threads:
                numba.set_num_threads(1)
            return compiled(*arguments)

    return cast(_Function, call)


@instructions
def on_all_cores(typing: Any, work: Any, count: Any, arguments: Any) -> Any:
    """Call the kernel `work(index, *arguments)` for each index below `count`, in any order."""
    arguments = types.Tuple([types.unliteral(each) for each in arguments])
    signature = typing.resolve_function_type(work, (types.intp, *arguments), {})
    sharing = typing.resolve_function_type(numba.typeof(_share_out), (types.intp,) * 3, {})

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        compiled = work.dispatcher.overloads[signature.args]
        context.add_linking_libs([compiled.library])
        stored = cgutils.alloca_once_value(builder, given[2])
        task = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        task.linkage = "internal"
        inside = ir.IRBuilder(task.append_basic_block())
        values = cgutils.unpack_tuple(
            inside, inside.load(inside.inttoptr(task.args[1], stored.type))
        )
        status, _ = context.call_internal_no_propagate(
            inside, compiled.fndesc, signature, [task.args[0], *values]
        )
        inside.ret(inside.zext(status.is_error, _WORD))
        addresses = [builder.ptrtoint(each, _WORD) for each in (task, stored)]
        context.get_function(numba.typeof(_share_out), sharing)(builder, [*addresses, given[1]])

    return types.void(work, types.intp, arguments), build


@instructions
def _do(typing: Any, task: Any, arguments: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.call(builder.inttoptr(given[0], _TASK.as_pointer()), [given[2], given[1]])

    return types.intp(types.intp, types.intp, types.intp), build


@functools.partial(compile_kernel, inner=True, parallel=True)
def _share_out(task: int, arguments: int, count: int) -> None:
    failed = 0
    if count > 1 and np.int32(_thread_count()) > 1:
        for index in numba.prange(count):
            failed += _do(task, arguments, index)
    else:
        for index in range(count):
            failed += _do(task, arguments, index)
    # Kernels check no index and no division, so only making an array can fail.
    if failed:
        raise MemoryError


class _Forks:
    """GNU OpenMP ends a forked process that uses threads, if its parent has used them."""

    lost_threads = False

    @classmethod
    def in_child(cls) -> None:
        with suppress(ValueError):  # no threads were started
            cls.lost_threads = sys.platform == "linux" and numba.threading_layer() == "omp"


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_Forks.in_child)


@functools.cache
def _pool_guard() -> AbstractContextManager[Any]:
    """Without OpenMP or TBB, Numba's own pool aborts the process if two threads enter it."""
    numba.get_num_threads()
    return _FALLBACK_POOL if numba.threading_layer() == "workqueue" else nullcontext()


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Run the threaded kernels that this Python thread calls on so many cores."""
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        yield
    finally:
        numba.set_num_threads(before)
