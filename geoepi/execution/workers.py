"""Do many runs in one context: here, on this machine's cores, or on a Dask cluster.

Results come back in the order of the tasks, whoever did them, so sums are the same every time.
"""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from geoepi.errors import GeoepiError, warn
from geoepi.execution.cluster import Cluster
from geoepi.execution.memory import room_for_workers
from geoepi.execution.pool import Pool, run_quietly
from geoepi.execution.processes import Processes
from geoepi.simulate.context import RunContext

_Task = TypeVar("_Task")
_Done = TypeVar("_Done")
# Starting other processes takes about this long, so shorter jobs stay in this one.
_START_SECONDS = 3.0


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
        # A worker of the user's own multiprocessing pool may not start processes.
        if multiprocessing.current_process().daemon and not compute.scheduler:
            compute = Compute(workers=1)
        self._context, self._compute, self._left = context, compute, expected
        self._task_bytes, self._done_here = task_bytes, 0
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        if self._compute.scheduler:
            self._pool = Cluster(self._context, self._compute.scheduler)
        elif (count := self._compute.workers or 1) > 1:
            self._pool = Processes(self._context, count)
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.close()

    def map(
        self, work: Callable[[RunContext, _Task], _Done], tasks: Iterable[_Task]
    ) -> Iterator[_Done]:
        """Each task's result, in order."""
        under_way: deque[Any] = deque()
        for task in tasks:
            if self._pool is None:
                began = time.perf_counter()
                done = _with_warnings(run_quietly(self._context, work, task))
                self._consider_processes(time.perf_counter() - began)
                yield done
                continue
            under_way.append(self._pool.submit(work, task))
            # Only a few are under way at once, so finished runs never pile up in memory.
            if len(under_way) > 2 * self._pool.size:
                yield _with_warnings(self._pool.result(under_way.popleft()))
        while self._pool and under_way:
            yield _with_warnings(self._pool.result(under_way.popleft()))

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

        fitting = int(room_for_workers() / (self._task_bytes + 3e8))
        if (count := min(loky.cpu_count(), fitting, self._left)) > 1:
            self._pool = Processes(self._context, count)


def _with_warnings(returned: tuple[_Done, list[str]]) -> _Done:
    for message in returned[1]:
        warn(message, once_by_wording=True)
    return returned[0]
