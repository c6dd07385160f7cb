"""What local processes and a Dask cluster both offer."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from geoepi.errors import collect_remarks
from geoepi.progress import reporting_to

if TYPE_CHECKING:
    from geoepi.simulate.context import RunContext

_Task = TypeVar("_Task")
_Done = TypeVar("_Done")
Work = Callable[["RunContext", Any], Any]

RESUME = "Give the same command again, and it goes on from the runs that are finished."


class Pool(Protocol):
    """Workers that each hold the context. One that is lost changes no result."""

    # How many tasks run at once.
    size: int

    def submit(self, work: Work, task: object) -> Any:
        """Start a task, and give a handle for `result`."""

    def is_done(self, handle: Any) -> bool:
        """Whether a task has ended, well or badly."""

    def result(self, handle: Any) -> tuple[Any, list[str]]:
        """Wait for what `run_quietly` gives, or raise a GeoepiError if no worker can finish it."""

    def close(self) -> None: ...


def run_quietly(
    context: "RunContext", work: Callable[["RunContext", _Task], _Done], task: _Task
) -> tuple[_Done, list[str]]:
    """A task's warnings go back with its result, to be said once by whoever asked for it."""
    with reporting_to(None), collect_remarks(silent=True) as remarks:
        return work(context, task), remarks.warnings
