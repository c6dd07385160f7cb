"""The one run loop, for every model."""

import threading

import numba
import numpy as np

from geoepi import measures
from geoepi.compiled import threads
from geoepi.draws import RandomStreams
from geoepi.progress import track
from geoepi.scenario import Scenario
from geoepi.simulate.burden import burden_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions.schedule import Schedule
from geoepi.simulate.recorder import FrameWriter, Recorder, RunOutput
from geoepi.simulate.seeding import Seeding

# Below this, waking a second thread costs more than it saves.
_BYTES_FOR_THREADS = 5e5
# A stage's buffers, and Numba's fallback thread pool, serve one run at a time.
_ONE_RUN = threading.Lock()


def run_once(
    scenario: Scenario, context: RunContext, run: int = 0, frames: FrameWriter | None = None
) -> RunOutput:
    """Day 0 is the state after the outbreaks, prior immunity and that day's vaccination."""
    population = context.landscape.space.population
    small = scenario.model.state_bytes(population.size, population.sum()) < _BYTES_FOR_THREADS
    with _ONE_RUN, threads(1 if small else numba.get_num_threads()):
        model_inputs = context.model_inputs(scenario)
        model = scenario.model.start(model_inputs, RandomStreams(scenario.random_seed, run))
        seeding, schedule = Seeding(scenario, context, model), Schedule(scenario, context, model)
        recorder = Recorder(scenario, context.landscape, model, frames)
        seeding.seed(0)
        if scenario.prior_immunity:
            model.immunise(np.full(population.size, scenario.prior_immunity), "R", 0, 0)
        for day in track("Simulating", range(scenario.days + 1)):
            controls = schedule.apply(day)
            if day:
                model.step(day, controls)
                seeding.seed(day)
            recorder.record(
                day,
                model,
                {} if model_inputs.vaccine_leak is None else {measures.DOSES: schedule.doses},
            )
        layers, facts, in_force = model.layers(), model.finish(), schedule.history
    # On a large lattice, the model's state and the finished layers do not both fit.
    del model, seeding, schedule
    record = recorder.finish()
    record.layers |= layers
    record.facts, record.in_force = scenario.model.derived() | facts, in_force
    if scenario.burden:
        record.daily |= burden_of(scenario.burden, record.daily[measures.NEW_INFECTIONS])
        record.series = {m: values for m, values in record.series.items() if m not in record.daily}
    return record
