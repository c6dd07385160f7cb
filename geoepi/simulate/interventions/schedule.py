"""The one mechanism for interventions: decide which are in force, and tell the model."""

import math
from dataclasses import dataclass

import numpy as np

from geoepi.compiled import Floats
from geoepi.models.base import Controls, Model
from geoepi.scenario import Scenario
from geoepi.scenario import interventions as kinds
from geoepi.scenario.fields import day_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions.vaccination import VaccineAllocation


@dataclass(eq=False)
class ActiveIntervention:
    """An intervention in one run. `weight` is the share of each cell's people in its area."""

    action: kinds.Intervention
    weight: Floats
    earliest: int
    latest: int | None
    since: int | None = None
    spent: bool = False

    @property
    def last_day(self) -> int | None:
        """Of the present spell."""
        action = self.action
        assert self.since is not None
        if action.duration_days is not None:
            return self.since + action.duration_days - 1
        at_once = isinstance(action, kinds.Vaccination) and action.coverage is not None
        return self.since if at_once and self.latest is None else self.latest

    def update(self, day: int, model: Model) -> None:
        action, release = self.action, self.action.release_prevalence
        if self.since is not None:
            if self.last_day is not None and day > self.last_day:
                self.since, self.spent = None, True
            elif release is not None and self._prevalence(model) < release:
                self.since = None
        elif self.spent:
            # Once its time is up, only a new wave brings it back.
            self.spent = release is None or self._prevalence(model) >= release
        elif self.earliest <= day and (self.latest is None or day <= self.latest):
            if action.trigger_prevalence is None:
                self.since = self.earliest
            elif self._prevalence(model) >= action.trigger_prevalence:
                self.since = day
            if self.since is not None and self.last_day is not None and day > self.last_day:
                self.since, self.spent = None, True

    def _prevalence(self, model: Model) -> float:
        people = (model.counts * self.weight).sum(axis=1)
        infected = sum(people[model.compartments.index(name)] for name in model.infected)
        return float(infected / max(people.sum(), 1e-300))


class Schedule:
    def __init__(self, scenario: Scenario, context: RunContext, model: Model) -> None:
        self._scenario, self._model = scenario, model
        population = context.landscape.space.population
        self.orders = []
        for action in scenario.intervention:
            weight = context.area(action)[0]
            first = day_of(action.start_day, action.start_date, scenario.start) or 0
            last = day_of(action.end_day, action.end_date, scenario.start)
            weight = np.ones(population.size) if weight is None else weight
            self.orders.append(ActiveIntervention(action, weight, first, last))
        self._clinics = (
            VaccineAllocation(model, context.landscape) if "V" in model.compartments else None
        )
        self._in_force: list[ActiveIntervention] = []
        self._controls = Controls()
        self.doses = 0.0
        self.history = np.zeros((len(self.orders), scenario.days + 1), dtype=bool)

    def apply(self, day: int) -> Controls:
        """Act before a day's transmission. Triggers see the day before."""
        self.doses = 0.0
        for turn, order in enumerate(self.orders, 1):
            order.update(day, self._model)
            if order.since is not None and isinstance(order.action, kinds.Vaccination):
                assert self._clinics is not None
                window = order.since, order.last_day
                self.doses += self._clinics.open(order.action, order.weight, window, day, turn)
        self.history[:, day] = [order.since is not None for order in self.orders]
        in_force = [order for order in self.orders if order.since is not None]
        if in_force != self._in_force:
            self._in_force, self._controls = in_force, _controls_of(in_force)
        if season := self._scenario.season:
            from_peak = day - (season.peak_date - self._scenario.start).days
            self._controls.season = 1 + season.amplitude * math.cos(math.tau * from_peak / 365.25)
        return self._controls


def _controls_of(orders: list[ActiveIntervention]) -> Controls:
    """Reductions that overlap multiply."""
    controls, cordons = Controls(), []

    def reduced(factor: Floats | None, cut: Floats) -> Floats:
        return 1 - cut if factor is None else factor * (1 - cut)

    for order in orders:
        weight = order.weight
        match order.action:
            case kinds.ContactReduction(reduction=reduction):
                controls.contact = reduced(controls.contact, reduction * weight)
            case kinds.TravelRestriction(reduction=reduction):
                controls.travel = reduced(controls.travel, reduction * weight)
            case kinds.Isolation(share=share, efficacy=efficacy):
                controls.infectiousness = reduced(
                    controls.infectiousness, share * efficacy * weight
                )
            case kinds.Cordon(escape=escape):
                cordons.append((weight >= min(0.5, weight.max()), escape))
            case kinds.Quarantine(escape=escape):
                here, earlier = np.where(weight >= 0.5, escape, np.nan), controls.quarantine_escape
                controls.quarantine_escape = here if earlier is None else np.fmin(earlier, here)
    if cordons:
        # Cells are on one side when every cordon has them both inside or both outside.
        inside = np.array([flags for flags, _ in cordons])
        side = np.zeros(inside.shape[1], dtype=np.int64)
        for flags in inside:
            _, first, side = np.unique(2 * side + flags, return_index=True, return_inverse=True)
        apart = inside[:, first, None] != inside[:, None, first]
        escapes = np.array([escape for _, escape in cordons])[:, None, None]
        controls.side, controls.crossing = side, np.where(apart, escapes, 1.0).prod(axis=0)
    return controls
