"""Share out vaccine doses, and work out whom they protect."""

import numpy as np

from geoepi.compiled import Floats
from geoepi.models.base import Model
from geoepi.scenario.interventions import Vaccination


class Clinics:
    """Nobody gets two doses.

    Those in whom a dose failed stay susceptible, and are infected just as the undosed are. So
    the undosed share of a cell's susceptibles is known without a compartment for them.
    """

    def __init__(self, model: Model, population: Floats) -> None:
        self._model, self._population = model, population
        self._undosed = population.copy()
        self._unprotected = population.copy()

    def open(
        self,
        action: Vaccination,
        weight: Floats,
        window: tuple[int, int | None],
        day: int,
        turn: int,
    ) -> float:
        """Give one day's doses of a campaign, and say how many they were."""
        first, last = window
        if (day - first) % action.every_days:
            return 0.0
        doses = action.doses_per_day or 0.0
        if action.coverage is not None:
            assert last is not None
            sessions = len(range(first, last + 1, action.every_days))
            doses = action.coverage * float((weight * self._population).sum()) / sessions
        # A cell on the area's edge has only part of its people in it.
        waiting = np.maximum(self._undosed - (1 - weight) * self._population, 0)
        given = self._share_out(doses, waiting, action.priority)
        protected = given if action.leaky else action.efficacy * given
        share = np.minimum(protected / np.maximum(self._unprotected, 1e-300), 1)
        self._model.immunise(share, "V", day, turn)
        self._undosed -= given
        self._unprotected -= protected
        return float(given.sum())

    def _share_out(self, doses: float, waiting: Floats, priority: str) -> Floats:
        if doses >= waiting.sum():
            return waiting
        if priority == "uniform":
            return np.asarray(waiting * (doses / waiting.sum()))
        model = self._model
        order = np.argsort(-self._population, kind="stable")
        if priority == "hotspots":
            infected = sum(model.counts[model.compartments.index(name)] for name in model.infected)
            order = order[np.argsort(-(infected / self._population)[order], kind="stable")]
        queue, given = waiting[order], np.empty(waiting.size)
        given[order] = np.clip(doses - (np.cumsum(queue) - queue), 0, queue)
        return given
