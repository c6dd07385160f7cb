"""The one simulation. Runs, ensembles and branches of every model are written on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numba
import numpy as np
from scipy import sparse

from geoepi.cores import threads
from geoepi.draws import RandomStreams
from geoepi.models.base import PRIOR_IMMUNITY, Model
from geoepi.models.state import MemberState, Stages, State, room_for
from geoepi.models.vaccines import VACCINES, Vaccine, with_statuses
from geoepi.progress import report
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions.schedule import Schedule
from geoepi.simulate.recorder import FrameWriter, Recorder, RunOutput
from geoepi.simulate.seeding import Seeding
from geoepi.simulate.zone_sums import ZoneSums

# Below this, waking a second thread costs more than it saves.
_BYTES_FOR_THREADS = 5e5


@dataclass(frozen=True)
class Member:
    """One run: a scenario with no ranges left, and the number of its random streams."""

    scenario: Scenario
    run: int = 0


@dataclass
class _Parts:
    """What acts on one member's state. None of it holds anything that lasts from day to day."""

    scenario: Scenario
    model: Model
    seeding: Seeding
    schedule: Schedule
    recorder: Recorder


def stages_of(scenario: Scenario) -> Stages:
    """The model's stages, and V if the scenario vaccinates."""
    return scenario.model.stages | ({} if scenario.vaccine_leak is None else {"V": 1})


def _vaccines_of(scenario: Scenario, state: State, member: int) -> list[Vaccine]:
    """Those that people have had keep their statuses, and the scenario's further ones follow."""
    rows = state.arrays[VACCINES][member].tolist() if VACCINES in state.arrays else []
    return [*dict.fromkeys([*(Vaccine(*row) for row in rows if any(row)), *scenario.vaccines])]


class Simulation:
    """Runs that go forward together, a day at a time. No member's result depends on the others.

    The members share the context, the kind of model, the days, the ages, the precision, the
    [output] table and the number of interventions. Any other setting may differ. `state` may be
    changed between calls.

    >>> simulation = Simulation(context, [Member(scenario, run) for run in range(4)])
    >>> simulation.advance(30)
    >>> snapshot = simulation.snapshot()
    >>> snapshot.compartment("E")[:] *= 2
    >>> simulation.restore(snapshot)
    >>> simulation.advance(60)
    """

    state: State

    def __init__(
        self, context: RunContext, members: Sequence[Member], snapshot: State | None = None
    ) -> None:
        self.context, self.members = context, list(members)
        self._needs = [stages_of(member.scenario) for member in members]
        if snapshot is None:
            scenario, population = members[0].scenario, context.landscape.space.population
            population = context.ages(scenario).people if scenario.ages else population
            stages = room_for(self._needs)
            self._adopt(State.all_susceptible(len(members), stages, population, scenario.precision))
        else:
            self.restore(snapshot)

    def advance(self, until: int, frames: Sequence[FrameWriter] = ()) -> None:
        """Go on to the end of a day, and give each member's maps on the way to its writer.

        Day 0 has no step: it is the outbreaks, prior immunity and that day's vaccination.
        """
        scenario, first = self.members[0].scenario, self.state.day + 1
        if not first - 1 <= until <= scenario.days:
            raise ValueError(f"Day {until} is not from {first - 1} to {scenario.days}.")
        population = self.context.landscape.space.population
        size = len(scenario.bands) * scenario.model.state_bytes(population.size, population.sum())
        with threads(1 if size < _BYTES_FOR_THREADS else numba.get_num_threads()):
            for parts in self._parts:
                parts.model.read_state()
                parts.schedule.read_state()
            for day in range(first, until + 1):
                report("Simulating", day, scenario.days + 1)
                self._step(day, frames)
        for parts in self._parts:
            parts.recorder.close_days(first, until)
        report("Simulating", until + 1, scenario.days + 1)

    def snapshot(self) -> State:
        """A copy of the state, with the history up to today."""
        so_far = self.state.along("day", range(self.state.day + 1))
        return so_far.select(range(len(self.members)))

    def restore(self, snapshot: State) -> None:
        """Go on from a copy of a snapshot, which may have been taken under other settings."""
        if snapshot.members != len(self.members):
            raise ValueError(f"The snapshot has {snapshot.members} of {len(self.members)} members.")
        kept = {name: 1 for name in snapshot.stages if name not in self._needs[0]}
        state = snapshot.with_stages(room_for([*self._needs, kept]), self._needs)
        state = state.along("day", range(self.members[0].scenario.days + 1))
        shared = {name: a for name, a in state.arrays.items() if a is snapshot.arrays[name]}
        state.arrays |= {name: values.copy() for name, values in shared.items()}
        self._adopt(state)

    def select(self, members: Sequence[int], runs: Sequence[int] | None = None) -> Self:
        """A new simulation of some members. Copies of one differ only if given their own `runs`."""
        chosen = [self.members[index] for index in members]
        if runs is not None:
            chosen = [replace(member, run=run) for member, run in zip(chosen, runs, strict=True)]
        return type(self)(self.context, chosen, self.state.select(members))

    def finish(self) -> list[RunOutput]:
        """Each member's output, after an `advance`. The simulation cannot go on afterwards."""
        days, recorders = self.state.day + 1, [parts.recorder for parts in self._parts]
        ends: list[dict[str, Any]] = [
            {
                "layers": parts.model.layers(),
                "facts": parts.scenario.model.derived() | parts.model.finish(),
                "in_force": parts.schedule.history[:, :days],
                "seeded": parts.seeding.history[:days],
            }
            for parts in self._parts
        ]
        # On a large lattice, the people and the finished layers do not both fit.
        self._parts.clear()
        self.state.arrays.clear()
        return [recorder.output(**end) for recorder, end in zip(recorders, ends, strict=True)]

    def _adopt(self, state: State) -> None:
        vaccines = [
            _vaccines_of(member.scenario, state, at) for at, member in enumerate(self.members)
        ]
        state = with_statuses(state, max(map(len, vaccines)), len(self.members[0].scenario.bands))
        state.arrays["people"] = state.people.astype(self.members[0].scenario.precision, copy=False)
        self.state, landscape = state, self.context.landscape
        space, zones = landscape.space, landscape.zones
        shares = zones.shares if zones else sparse.csr_array((0, space.size))
        sums = ZoneSums(shares, len(state.stages) + 2)
        self._parts = []
        for index, member in enumerate(self.members):
            scenario, own = member.scenario, MemberState(state, index)
            # Those vaccinated earlier keep their protection in a scenario with no vaccine.
            leak = own.array("vaccine_leak")
            if (chosen := scenario.vaccine_leak) is not None:
                leak[...] = chosen
            inputs = replace(self.context.model_inputs(scenario), vaccine_leak=float(leak))
            inputs.vaccines = vaccines[index]
            for row, vaccine in enumerate(inputs.vaccines):
                state.arrays[VACCINES][index, row] = vaccine
            model = scenario.model.build(
                inputs, RandomStreams(scenario.random_seed, member.run), own
            )
            recorder = Recorder(scenario, inputs, sums, model)
            seeding = Seeding(scenario, self.context, model, recorder)
            schedule = Schedule(scenario, self.context, model)
            self._parts.append(_Parts(scenario, model, seeding, schedule, recorder))

    def _step(self, day: int, frames: Sequence[FrameWriter]) -> None:
        self.state.day = day
        for parts in self._parts if day == 0 else ():
            parts.seeding.seed(0)
            if parts.scenario.prior_immunity:
                share = self.context.prior_immunity(parts.scenario) * np.ones(
                    parts.model.deaths.size
                )
                parts.model.immunise(
                    share if parts.scenario.model.has_groups else share[0], PRIOR_IMMUNITY, 0, 0
                )
        controls = [parts.schedule.apply(day) for parts in self._parts]
        if day:
            models = [parts.model for parts in self._parts]
            models[0].step_together(models, day, controls)
        for index, parts in enumerate(self._parts):
            if day:
                parts.schedule.after_step(day)
                parts.seeding.seed(day)
            else:
                parts.model.begin(controls[index])
            parts.seeding.import_cases(day, controls[index].travel)
            writer = frames[index] if frames else None
            parts.recorder.record(day, parts.model, parts.schedule.series(), writer)
