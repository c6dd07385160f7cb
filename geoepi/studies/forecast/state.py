"""Save the filter's members as a state from which any scenario can go on."""

import numpy as np

from geoepi.models.progression import whole_parts
from geoepi.scenario import Scenario
from geoepi.simulate.burden import EARLIER_DAYS, EARLIER_INFECTIONS
from geoepi.simulate.context import RunContext
from geoepi.simulate.simulation import Member, Simulation
from geoepi.simulate.state_file import LandscapeIdentity, StateHeader, StateWriter
from geoepi.studies.forecast.filter import Filter


def saved_state(scenario: Scenario, context: RunContext, followed: Filter) -> StateWriter:
    """The first `scenario.runs` members, on the scenario's day 0.

    Each keeps the transmission that it has today in each zone, and that drifts no further.
    """
    # The members' people have their immunity already.
    simulation = Simulation(context, [Member(scenario.with_settings({"prior_immunity": 0}))])
    state, runs, landscape = simulation.state, followed.runs, context.landscape
    header = StateHeader(
        scenario, 0, scenario.runs, state.stages, 0, LandscapeIdentity.of(landscape)
    )
    writer, transmission = StateWriter(header), followed.transmission()
    residents, rng = state.people[0].sum(axis=0), np.random.default_rng(scenario.random_seed)
    blank = {name: values.copy() for name, values in state.arrays.items()}
    for member in range(scenario.runs):
        for name, values in blank.items():
            state.arrays[name][...] = values
        people = runs.people[:, :, member]
        if scenario.model.whole_people:
            total = people.sum(axis=0).ravel()
            shares = people.reshape(len(people), -1) / np.maximum(total, 1e-300)
            people = whole_parts(np.round(total), shares, rng).reshape(-1, *residents.shape)
        state.people[0], state.arrays["transmission"][0] = people, transmission[member]
        state.day, frames = -1, list[np.typing.NDArray[np.float32]]()
        simulation.advance(0, [frames.append])
        today = simulation.snapshot()
        # Day 0 has no step, so its infections are counted with those of the day before.
        recent = runs.infections[: EARLIER_DAYS + 1, :, member].sum(axis=1).T
        earlier = np.zeros((len(recent), EARLIER_DAYS))
        earlier[:, : recent.shape[1] - 1] = recent[:, 1:]
        earlier[:, 0] += recent[:, 0]
        places = [earlier.sum(axis=0, keepdims=True), *([earlier] if landscape.zones else [])]
        today.arrays[EARLIER_INFECTIONS] = np.concatenate(places)[None]
        today.dims[EARLIER_INFECTIONS] = "place", "days_before"
        writer.add(member, today, frames)
    return writer
