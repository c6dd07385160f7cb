"""The one way to resume: a job keeps its finished work in the cache until it is done."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self, TypeVar

from geoepi import cache
from geoepi.errors import collect_remarks, note, warn
from geoepi.execution.workers import Workers
from geoepi.scenario import Scenario
from geoepi.scenario.inputs import content_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.runs import Task

_Done = TypeVar("_Done")


class Journal:
    """The finished work of one job, by name.

    The same job finds it again: that is one of the same `kind`, with the same scenarios, whose
    files hold the same. It is removed when the `with` block ends without an error.
    """

    def __init__(self, kind: str, *scenarios: Scenario) -> None:
        jobs = cache.cache_folder() / "jobs"
        self._folder = jobs / cache.key_of(f"{kind} {content_of(*scenarios)}")
        self._writable = True
        cache.trim(jobs)

    def __enter__(self) -> Self:
        if os.path.isdir(self._folder):  # noqa: PTH112
            note("Resuming: part of this job was finished earlier.")
        return self

    def __exit__(self, error: object, *details: object) -> None:
        if error is None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def get(self, name: str) -> Any:
        """What was put under a name, or None if that is absent or damaged."""
        return cache.read_entry(self._folder / cache.key_of(name))

    def put(self, name: str, value: object) -> None:
        """Keep a value. Once the cache has failed, the job goes on without it."""
        if self._writable and not cache.write_entry(self._folder / cache.key_of(name), value):
            self._writable = False
            # It may be this job that has filled the disk.
            shutil.rmtree(self._folder, ignore_errors=True)

    def map(
        self, workers: Workers, work: Callable[[RunContext, Task], _Done], tasks: Sequence[Task]
    ) -> Iterator[_Done]:
        """Each task's small result, in order. Only those that are not in the journal are run."""
        names = [f"{task.run} {task.scenario.model_dump_json()}" for task in tasks]
        done = {name: self.get(name) for name in names}
        new = {name: task for name, task in zip(names, tasks, strict=True) if done[name] is None}
        results = workers.map(work, map(Task.loaded, new.values()))
        for name in names:
            if done[name] is None:
                with collect_remarks(silent=True) as remarks:
                    done[name] = next(results), remarks.warnings
                self.put(name, done[name])
            result, warnings = done[name]
            for message in warnings:
                warn(message, once_by_wording=True)
            yield result
