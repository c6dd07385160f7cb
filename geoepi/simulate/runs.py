"""Take runs from their first day, or a saved state, to their last."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from geoepi.models.state import State
from geoepi.scenario import Scenario
from geoepi.scenario.ranges import scenario_of_run
from geoepi.simulate import branching
from geoepi.simulate.context import RunContext
from geoepi.simulate.recorder import FrameWriter, RunOutput
from geoepi.simulate.simulation import Member, Simulation
from geoepi.simulate.state_file import SavedRun


@dataclass(frozen=True)
class Task:
    """One run of a scenario, by its number."""

    scenario: Scenario
    run: int = 0
    start: SavedRun | None = None

    def loaded(self) -> Self:
        """With the saved state that it starts from, so that a worker needs no disk."""
        if self.start is not None or self.scenario.start_from is None:
            return self
        return replace(self, start=branching.start_of(self.scenario, self.run))


def run_together(
    context: RunContext,
    tasks: Sequence[Task],
    frames: Sequence[FrameWriter] = (),
    snapshot_day: int | None = None,
) -> list[RunOutput]:
    """Run tasks as the members of one simulation. `frames` has a writer for each, or none."""
    simulation = _simulation_of(context, tasks, frames)
    snapshots = []
    if snapshot_day is not None:
        simulation.advance(snapshot_day, frames)
        today = simulation.state.along("day", range(snapshot_day + 1))
        snapshots = [today.select([index]) for index in range(len(tasks))]
    simulation.advance(tasks[0].scenario.days, frames)
    outputs = simulation.finish()
    for output, snapshot in zip(outputs, snapshots, strict=False):
        output.snapshot = snapshot
    return outputs


def run_once(
    scenario: Scenario, context: RunContext, run: int = 0, frames: FrameWriter | None = None
) -> RunOutput:
    """One run by itself."""
    return run_together(context, [Task(scenario, run)], [frames] if frames else [])[0]


def _simulation_of(
    context: RunContext, tasks: Sequence[Task], frames: Sequence[FrameWriter]
) -> Simulation:
    members = [Member(scenario_of_run(task.scenario, task.run), task.run) for task in tasks]
    starts = [start for task in tasks if (start := task.loaded().start)]
    for start, write in zip(starts, frames, strict=False):
        for frame in start.frames:
            write(frame)
    return Simulation(context, members, State.joined([s.state for s in starts]) if starts else None)
