"""Drive a model directly, on a lattice with no geography."""

import numpy as np

from geoepi.draws import RandomStreams
from geoepi.models.base import ModelInputs
from geoepi.models.controls import Controls
from geoepi.models.state import MemberState, State


def inputs_of(people, **more):
    people = np.asarray(people, dtype=float)
    rows, cols = np.nonzero(people)
    return ModelInputs(people[rows, cols], None, rows, cols, **more)


def built(settings, inputs, seed=1, vaccinates=False):
    stages = settings.stages | ({"V": 1} if vaccinates else {})
    state = State.all_susceptible(1, stages, inputs.population)
    state.day = 0
    return settings.build(inputs, RandomStreams(seed), MemberState(state, 0))


def counts(model):
    """[compartment, cell]."""
    return np.array([model.count(name) for name in model.stages])


def started(settings, people, infected, seed=1, vaccine_leak=None, **more):
    """`infected` is people by cell, or a number of cells to choose with one case in each."""
    inputs = inputs_of(people, vaccine_leak=vaccine_leak or 0.0, **more)
    model = built(settings, inputs, seed, vaccine_leak is not None)
    if isinstance(infected, int):
        cells = np.random.default_rng(seed).choice(model.susceptible.size, infected, replace=False)
        infected = dict.fromkeys(cells, 1)
    if infected:
        model.infect(np.array([*infected]), np.array([*infected.values()], float), latent=False)
    return model


def infections(model, days, **controls):
    """Each cell's infections over so many days."""
    total, controls = np.zeros(model.susceptible.size), Controls(**controls)
    for day in range(1, days + 1):
        model.step(day, controls)
        total += model.new_infections
    return total


def series(model):
    return {measure.name: value for measure, value in model.series().items()}
