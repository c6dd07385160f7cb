"""Drive a model directly, on a lattice with no geography."""

import numpy as np

from geoepi.draws import RandomStreams
from geoepi.models.base import Controls, ModelInputs


def inputs_of(people, **more):
    people = np.asarray(people, dtype=float)
    rows, cols = np.nonzero(people)
    return ModelInputs(people[rows, cols], None, rows, cols, **more)


def started(settings, people, infected, seed=1, **more):
    """`infected` is people by cell, or a number of cells to choose with one case in each."""
    model = settings.start(inputs_of(people, **more), RandomStreams(seed))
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
