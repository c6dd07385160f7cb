"""Share out vaccine doses in a model whose protected people are a compartment V."""

import numpy as np
from scipy import sparse

from geoepi.compiled import NEGLIGIBLE, Floats
from geoepi.errors import warn
from geoepi.models.base import VACCINATION, VACCINATION_OF_RECOVERED, Model
from geoepi.models.state import State
from geoepi.scenario.interventions import Vaccination
from geoepi.simulate.places import zones_named
from geoepi.space.landscape import Landscape


def has_doses(state: State) -> bool:
    """Whether a state is of a run with a vaccination campaign."""
    return "undosed" in state.arrays


class VaccineAllocation:
    """Nobody gets two doses, so they are counted for each zone's part of each cell.

    Those in whom a dose failed stay susceptible, and are infected just as the undosed are. So
    the undosed share of a cell's susceptibles is known without a compartment for them.
    """

    def __init__(self, model: Model, landscape: Landscape) -> None:
        self._model, self._landscape = model, landscape
        self._population, zones = landscape.space.population, landscape.zones
        parts = sparse.coo_array(zones.shares if zones else np.ones((1, self._population.size)))
        self._zone, self._cell = parts.row, parts.col
        self._people = parts.data * self._population[self._cell]
        each_part, each_cell = {"zone_part": self._people.size}, {"cell": self._population.size}
        self._undosed = model.state.array("undosed", each_part, start=self._people)
        self._unprotected = model.state.array("unprotected", each_cell, start=self._population)
        self._dosed_ill = model.state.array("dosed_while_infected", each_cell)

    def give(
        self,
        action: Vaccination,
        weight: Floats,
        window: tuple[int, int | None],
        day: int,
        turn: int,
    ) -> float:
        """Give one session's doses of a campaign, and say how many they were."""
        first, last = window
        if action.zones and self._landscape.zones:
            inside = np.isin(self._zone, zones_named(action.zones, self._landscape))
        else:
            inside = weight[self._cell] > 0
        doses = action.doses_per_day or 0.0
        if action.coverage is not None:
            assert last is not None and isinstance(action.coverage, float)
            sessions = len(range(first, last + 1, action.every_days))
            doses = action.coverage * float(self._people[inside].sum()) / sessions
        waiting = self._undosed * inside
        queues = np.asarray(np.bincount(self._cell, waiting), np.float64)
        served = served_shares(doses, queues, action.priority, self._model, self._population)
        given = waiting * served[self._cell]
        self._undosed -= given
        protected = np.bincount(self._cell, given) * (1.0 if action.leaky else action.efficacy)
        model = self._model
        # Where people move, a cell may have more susceptibles than its own doses have left.
        unprotected = np.maximum(self._unprotected, model.susceptible)
        share = np.minimum(protected / np.maximum(unprotected, NEGLIGIBLE), 1)
        model.immunise(share, VACCINATION, day, turn)
        self._unprotected -= protected
        if model.reinfects and action.leaky:
            warn(
                "In this model a leaky vaccine protects only those who are susceptible when they "
                'get it, and only until they are infected. In kind = "compartments" it lasts.'
            )
        elif model.reinfects:
            if "R" in model.stages:
                model.immunise(share, VACCINATION_OF_RECOVERED, day, turn)
            self._dosed_ill += share * (model.count(*model.infected) - self._dosed_ill)
        return float(given.sum())

    def protect_recovered(self, day: int) -> None:
        """Where immunity wanes, those who had a dose while infected go to V as they recover."""
        model = self._model
        if self._dosed_ill.any():
            before = model.count("V")
            model.protect_recovered(self._dosed_ill, day)
            left = self._dosed_ill - (model.count("V") - before)
            self._dosed_ill[:] = np.clip(left, 0, model.count(*model.infected))


def served_shares(
    doses: float, waiting: Floats, priority: str, model: Model, population: Floats
) -> Floats:
    """The share of each cell's waiting people who get one of today's doses."""
    if doses >= waiting.sum() or priority == "uniform":
        return np.full(waiting.size, min(doses / (waiting.sum() or 1), 1.0))
    order = np.argsort(-population, kind="stable")
    if priority == "hotspots":
        infected = model.count(*model.infected)
        order = order[np.argsort(-(infected / population)[order], kind="stable")]
    queue, served = waiting[order], np.empty(order.size)
    served[order] = np.clip((doses - np.cumsum(queue)) / np.maximum(queue, 1e-200) + 1, 0, 1)
    return served
