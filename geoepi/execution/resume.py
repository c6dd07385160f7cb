"""What long jobs share: a size estimate, and a folder of finished work to resume from."""

import hashlib
import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from geoepi import limits
from geoepi.cache import cache_folder
from geoepi.errors import note
from geoepi.execution.workers import Workers
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext, input_hashes
from geoepi.simulate.recorder import frame_days
from geoepi.space.kept import code_digest

# A scenario with every range settled, and the number of its run.
Task = tuple[Scenario, int]
_Done = TypeVar("_Done")


def run_bytes(scenario: Scenario, context: RunContext) -> float:
    """About how much memory one run takes."""
    space, zones = context.landscape.space, context.landscape.zones
    curves = 250.0 * (scenario.days + 1) * (1 + (len(zones.ids) if zones else 0))
    return (
        scenario.model.state_bytes(space.size, space.population.sum()) + 180 * space.size + curves
    )


def check_size(scenario: Scenario, context: RunContext) -> None:
    landscape = context.landscape
    frames = 4.0 * landscape.space.size * len(frame_days(scenario))
    curves = 80.0 * (scenario.days + 1) * (1 + (len(landscape.zones.ids) if landscape.zones else 0))
    memory = run_bytes(scenario, context) + (3 * frames if scenario.runs > 1 else 0)
    # Frames are spooled, and then written, by way of working copies, to the GeoTIFF and the cube.
    limits.check_resources(memory, 6 * frames + scenario.runs * curves, landscape.cell_km)


@contextmanager
def job_folder(kind: str, scenario: Scenario) -> Iterator[Path]:
    """A folder that the same job finds again, and that goes once the job is done."""
    inputs = [*input_hashes(scenario).values()]
    identity = f"{kind} {code_digest()} {inputs} {scenario.to_toml()}"
    folder = cache_folder() / "jobs" / hashlib.sha256(identity.encode()).hexdigest()[:32]
    folder.mkdir(parents=True, exist_ok=True)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


class Journal:
    """The small results of finished tasks, written as they come."""

    def __init__(self, folder: Path) -> None:
        self._path, whole = folder / "journal.pickle", 0
        self._done: dict[bytes, Any] = {}
        with self._path.open("a+b") as file:
            file.seek(0)
            with suppress(Exception):  # the end of the file, or an entry that was cut short
                while True:
                    self._done.update(pickle.load(file))
                    whole = file.tell()
            file.truncate(whole)
        if self._done:
            note(f"Resuming: {len(self._done):,} runs were finished earlier.")

    def map(
        self, workers: Workers, work: Callable[[RunContext, Task], _Done], tasks: Sequence[Task]
    ) -> Iterator[_Done]:
        keys = [
            hashlib.sha256(f"{run} {s.model_dump_json()}".encode()).digest() for s, run in tasks
        ]
        new = {key: task for key, task in zip(keys, tasks, strict=True) if key not in self._done}
        results = workers.map(work, new.values())
        for key in keys:
            if key not in self._done:
                self._done[key] = next(results)
                with suppress(FileNotFoundError), self._path.open("ab") as file:
                    pickle.dump({key: self._done[key]}, file)
            yield self._done[key]
