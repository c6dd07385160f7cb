"""Do many runs in one context: here, on this machine's cores, or on a Dask cluster.

Results come back in the order of the tasks, whoever did them, so sums are the same every time.
"""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self, TypeVar

from geoepi.cores import threads
from geoepi.errors import GeoepiError, warn
from geoepi.execution.cluster import Cluster
from geoepi.execution.memory import room_for_workers
from geoepi.execution.pool import Pool, Work, run_quietly
from geoepi.execution.processes import Processes
from geoepi.simulate.context import RunContext

_Task = TypeVar("_Task")
_Done = TypeVar("_Done")
# Starting other processes takes about this long, so shorter jobs stay in this one.
_START_SECONDS = 3.0
_MOST_DONE_AHEAD = 3


@dataclass(frozen=True)
class Compute:
    """`workers` is a number of local processes, and `scheduler` the address of a Dask cluster."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (self.workers < 1 or self.scheduler):
            raise GeoepiError("Give 1 or more workers, or a scheduler, but not both.")


@dataclass
class _Turn:
    """A task that the pool has, or what `run_quietly` gave for one."""

    handle: Any = None
    returned: tuple[Any, list[str]] | None = None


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
        # Whether this process does tasks beside the pool.
        self._works_too = False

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
        turns, coming, later = deque[_Turn](), deque[_Task](), iter(tasks)
        while True:
            while turns and (self._is_done(turns[0]) or self._must_wait(turns)):
                yield self._result(turns.popleft())
            ahead = self._pool.size + 1 if self._pool and self._works_too else 0
            coming.extend(islice(later, max(1 + ahead - len(coming), 0)))
            if not coming:
                break
            task = coming.popleft()
            if self._pool and self._has_room(turns, len(coming)):
                turns.append(_Turn(handle=self._pool.submit(work, task)))
            else:
                turns.append(_Turn(returned=self._do_here(work, task)))
            self._left -= 1
        while turns:
            yield self._result(turns.popleft())

    def _is_done(self, turn: _Turn) -> bool:
        return bool(turn.returned or (self._pool and self._pool.is_done(turn.handle)))

    def _must_wait(self, turns: deque[_Turn]) -> bool:
        """Only a few are under way at once, so finished runs never pile up in memory."""
        assert self._pool is not None
        return len(turns) > 2 * self._pool.size + _MOST_DONE_AHEAD * self._works_too

    def _has_room(self, turns: deque[_Turn], coming: int) -> bool:
        """Each worker has its next task waiting, but at the end this process takes its share."""
        assert self._pool is not None
        size, busy = self._pool.size, sum(not self._is_done(turn) for turn in turns)
        return not self._works_too or busy < (2 * size if coming > size else size)

    def _result(self, turn: _Turn) -> Any:
        if turn.returned is None:
            assert self._pool is not None
            turn.returned = self._pool.result(turn.handle)
        result, warnings = turn.returned
        for message in warnings:
            warn(message, once_by_wording=True)
        return result

    def _do_here(self, work: Work, task: object) -> tuple[Any, list[str]]:
        began = time.perf_counter()
        with threads(1) if self._pool else nullcontext():
            returned = run_quietly(self._context, work, task)
        if self._pool is None:
            self._consider_processes(time.perf_counter() - began)
        return returned

    def _consider_processes(self, seconds: float) -> None:
        self._done_here += 1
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
            self._pool, self._works_too = Processes(self._context, count - 1), True
