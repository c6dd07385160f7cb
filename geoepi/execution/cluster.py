"""Workers on a Dask cluster."""

import pickle
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from geoepi.errors import GeoepiError
from geoepi.execution.pool import RESUME, Work, run_quietly
from geoepi.simulate.context import RunContext

# How long a job waits while the cluster has no worker.
_PATIENCE_SECONDS = 120.0
_POLL_SECONDS = 2.0


class Cluster:
    """A `Pool`. Dask gives a lost worker's tasks to another."""

    def __init__(self, context: RunContext, address: str) -> None:
        self._address = address
        self._client = _connected(address)
        with self._losses_explained():
            # As a task, the context stays with the scheduler, which can make it again. Scattered
            # data lives on workers alone, and Dask drops its spare copies.
            self._context = self._submit(pickle.loads, pickle.dumps(context, protocol=5))
            self.size = max(sum(self._client.nthreads().values()), 2)

    def submit(self, work: Work, task: object) -> Any:
        with self._losses_explained():
            return self._submit(_unpack_and_run, self._context, pickle.dumps((work, task)))

    def is_done(self, handle: Any) -> bool:
        return bool(handle.done())

    def result(self, handle: Any) -> tuple[Any, list[str]]:
        last_seen = time.monotonic()
        with self._losses_explained():
            while time.monotonic() - last_seen < _PATIENCE_SECONDS:
                with suppress(TimeoutError):
                    done: tuple[Any, list[str]] = handle.result(timeout=_POLL_SECONDS)
                    return done
                if self._client.nthreads():
                    last_seen = time.monotonic()
        raise self._lost("has had no worker for a while")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)

    @contextmanager
    def _losses_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise self._lost("lost every worker that took one run, perhaps for memory") from None
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise self._lost("no longer answers") from error
            raise

    def _lost(self, what: str) -> GeoepiError:
        return GeoepiError(f"The Dask cluster at {self._address} {what}. Mend it. {RESUME}")


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GeoepiError('A scheduler needs Dask: pip install "geoepi[dask]".') from None
    client = None
    try:
        client = Client(address, timeout=15, set_as_default=False)
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        answers = client.run(_version, on_error="return").values()
        # A worker that has just been lost has no version to check.
        versions = {str(answer) for answer in answers if not isinstance(answer, OSError)}
    except (OSError, ValueError, ImportError) as error:
        problem = (
            f"No Dask scheduler with a geoepi worker answers at {address} ({error}). Start "
            "them with `dask scheduler` and `dask worker ADDRESS --nthreads 1`."
        )
    else:
        if versions <= {_version()}:
            return client
        problem = f"Install geoepi {_version()} on every worker, not {versions}."
    if client is not None:
        client.close()
    raise GeoepiError(problem)


def _version() -> str:
    from geoepi import __version__

    return __version__


def _unpack_and_run(context: RunContext, packed: bytes) -> tuple[Any, list[str]]:
    """Packed, so that Dask does not search a task's lists and dataclasses for its own keys."""
    return run_quietly(context, *pickle.loads(packed))
