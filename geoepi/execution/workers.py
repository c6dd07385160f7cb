"""Do many runs on one stage: here, on this machine's cores, or on a Dask cluster.

Results come back in the order of the tasks, whoever did them, so sums are the same every time.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from geoepi.errors import GeoepiError, collect_remarks, warn
from geoepi.progress import reporting_to
from geoepi.simulate.context import RunContext

_Task = TypeVar("_Task")
_Done = TypeVar("_Done")
# Starting other processes takes about this long, so shorter jobs stay in this one.
_START_SECONDS = 3.0
_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass(frozen=True)
class Compute:
    """`workers` is a number of local processes, and `scheduler` the address of a Dask cluster."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (self.workers < 1 or self.scheduler):
            raise GeoepiError("Give 1 or more workers, or a scheduler, but not both.")


class Workers:
    """`expected` is about how many tasks there will be in all, and `task_bytes` what each needs."""

    def __init__(
        self, context: RunContext, compute: Compute, expected: int, task_bytes: float
    ) -> None:
        self._context, self._compute, self._left = context, compute, expected
        self._task_bytes = task_bytes
        self._exits = ExitStack()
        self._submit: Callable[..., Any] | None = None
        self._count, self._done_here = 1, 0

    def __enter__(self) -> Self:
        if self._compute.scheduler:
            self._join_cluster(self._compute.scheduler)
        elif (self._compute.workers or 1) > 1:
            self._start_processes(self._compute.workers or 1)
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    def map(
        self, work: Callable[[RunContext, _Task], _Done], tasks: Iterable[_Task]
    ) -> Iterator[_Done]:
        under_way: deque[Any] = deque()
        for task in tasks:
            if self._submit is None:
                began = time.perf_counter()
                done = _with_warnings(_quietly(self._context, work, task))
                self._consider_processes(time.perf_counter() - began)
                yield done
                continue
            under_way.append(self._submit(work, task))
            # Only a few are under way at once, so finished runs never pile up in memory.
            if len(under_way) > 2 * self._count:
                yield _with_warnings(under_way.popleft().result())
        while under_way:
            yield _with_warnings(under_way.popleft().result())

    def _consider_processes(self, seconds: float) -> None:
        self._left, self._done_here = self._left - 1, self._done_here + 1
        # The first task may have included compiling, so it says little.
        if (
            self._compute.workers
            or self._done_here < 2
            or seconds * self._left < 3 * _START_SECONDS
        ):
            return
        import loky
        import psutil

        fitting = int(psutil.virtual_memory().available / (self._task_bytes + 3e8))
        if (count := min(loky.cpu_count(), fitting, self._left)) > 1:
            self._start_processes(count)

    def _start_processes(self, count: int) -> None:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        import loky

        limits = dict.fromkeys(_THREAD_LIMITS, "1")
        setup = {"initializer": _receive, "initargs": (self._context, os.getpid()), "env": limits}
        pool = loky.ProcessPoolExecutor(count, **setup)
        self._exits.callback(pool.shutdown, kill_workers=True)
        self._count = count
        self._submit = lambda work, task: pool.submit(_in_own_context, work, task)

    def _join_cluster(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise GeoepiError("A scheduler needs Dask: pip install 'geoepi[dask]'.") from None
        try:
            client = self._exits.enter_context(Client(address, timeout=15, set_as_default=False))
            client.wait_for_workers(1, timeout=120)
            versions = set(client.run(_version).values())
        except (OSError, ValueError, ImportError) as error:
            raise GeoepiError(
                f"No Dask scheduler with a geoepi worker answers at {address} ({error}). Start "
                "them with `dask scheduler` and `dask worker ADDRESS --nthreads 1`."
            ) from None
        if versions != {_version()}:
            raise GeoepiError(f"Install geoepi {_version()} on every worker, not {versions}.")
        # Every worker holds a copy, so the job outlives any of them.
        context = client.scatter(self._context, broadcast=True, hash=False)
        self._count = max(sum(client.nthreads().values()), 2)
        self._submit = lambda work, task: client.submit(_quietly, context, work, task, pure=False)


def _version() -> str:
    from geoepi import __version__

    return __version__


_own_context: list[RunContext] = []


def _receive(context: RunContext, parent: int) -> None:
    import threading

    import psutil

    def leave_with_parent() -> None:
        while psutil.pid_exists(parent):
            time.sleep(1)
        os._exit(1)

    _own_context[:] = [context]
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _in_own_context(
    work: Callable[[RunContext, _Task], _Done], task: _Task
) -> tuple[_Done, list[str]]:
    return _quietly(_own_context[0], work, task)


def _quietly(
    context: RunContext, work: Callable[[RunContext, _Task], _Done], task: _Task
) -> tuple[_Done, list[str]]:
    """A task's warnings go back with its result, to be said once by whoever asked for it."""
    with reporting_to(None), collect_remarks(silent=True) as remarks:
        return work(context, task), remarks.warnings


def _with_warnings(returned: tuple[_Done, list[str]]) -> _Done:
    for message in returned[1]:
        warn(message, once_by_wording=True)
    return returned[0]
