"""Worker processes on this machine."""

import gc
import os
import pickle
import threading
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from geoepi.errors import GeoepiError, log
from geoepi.execution.pool import RESUME, Work, run_quietly

if TYPE_CHECKING:
    from geoepi.simulate.context import RunContext

_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_MOST_RESTARTS = 2


@dataclass(eq=False)
class _Handle:
    work: Work
    task: object
    # None if the pool was broken already.
    future: Any = None


class Processes:
    """A `Pool`. When a process dies, all are started again, and given the unfinished tasks."""

    def __init__(self, context: "RunContext", count: int) -> None:
        self._context, self.size = context, count
        self._unfinished: list[_Handle] = []
        self._restarts = 0
        self._start()

    def submit(self, work: Work, task: object) -> _Handle:
        self._unfinished.append(handle := _Handle(work, task))
        self._send(handle)
        return handle

    def is_done(self, handle: _Handle) -> bool:
        return handle.future is None or bool(handle.future.done())

    def result(self, handle: _Handle) -> tuple[Any, list[str]]:
        while True:
            with suppress(BrokenExecutor):
                if handle.future is not None:
                    done: tuple[Any, list[str]] = handle.future.result()
                    self._unfinished.remove(handle)
                    return done
            self._restart()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        import loky

        self._executor = loky.ProcessPoolExecutor(
            self.size,
            initializer=_receive,
            initargs=(pickle.dumps(self._context, protocol=5), os.getpid()),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )

    def _send(self, handle: _Handle) -> None:
        handle.future = None
        # A process that dies as it starts breaks the pipe to it.
        with suppress(BrokenExecutor, BrokenPipeError):
            handle.future = self._executor.submit(_in_own_context, handle.work, handle.task)

    def _restart(self) -> None:
        self.close()
        if self._restarts == _MOST_RESTARTS:
            raise GeoepiError(
                "Worker processes keep dying, most likely for lack of memory. Close other "
                f"programs, or use --workers 1. {RESUME}"
            )
        # The usual cause is a lack of memory, which fewer processes relieve.
        self._restarts, self.size = self._restarts + 1, max(self.size * 3 // 4, 1)
        log.info("A worker process died. Its runs are started again, on %d.", self.size)
        self._start()
        for handle in self._unfinished:
            self._send(handle)


_own_context: list["RunContext"] = []


def _receive(context: bytes, parent: int) -> None:
    import psutil

    def leave_with_parent() -> None:
        while psutil.pid_exists(parent):
            time.sleep(1)
        os._exit(1)

    # Unpacking imports the libraries, whose objects Python need not search for cycles.
    gc.disable()
    _own_context[:] = [pickle.loads(context)]
    gc.freeze()
    gc.enable()
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _in_own_context(work: Work, task: object) -> tuple[Any, list[str]]:
    return run_quietly(_own_context[0], work, task)
