"""The one mechanism for interventions: decide which are in force, and tell the model."""

import math
from dataclasses import dataclass

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats, Ints
from geoepi.measures import Measure
from geoepi.mobility.base import TravelLimits
from geoepi.models.base import Model
from geoepi.models.controls import Controls
from geoepi.scenario import Scenario
from geoepi.scenario import interventions as kinds
from geoepi.scenario.fields import date_of, day_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions import STATUS
from geoepi.simulate.interventions.vaccination import VaccineAllocation, has_doses

PHASE, SINCE = range(2)
# Once its time is up, an intervention waits again only after a fall below its release.
WAITING, IN_FORCE, EXPIRED = range(3)


@dataclass(eq=False)
class ActiveIntervention:
    """An intervention in one member. `weight` is the share of each cell's people in its area."""

    action: kinds.Intervention
    weight: Floats
    earliest: int
    latest: int | None
    # Its row of the state: the phase, and the first day of the present spell.
    status: Ints

    @property
    def in_force(self) -> bool:
        return bool(self.status[PHASE] == IN_FORCE)

    @property
    def window(self) -> tuple[int, int | None]:
        """The first and last days of the present spell."""
        action, since = self.action, int(self.status[SINCE])
        if action.duration_days is not None:
            return since, since + action.duration_days - 1
        at_once = isinstance(action, kinds.Vaccination) and action.coverage is not None
        return since, since if at_once and self.latest is None else self.latest

    def update(self, day: int, model: Model) -> None:
        """Come into force or leave it, before a day's transmission."""
        trigger, release = self.action.trigger_prevalence, self.action.release_prevalence
        phase = self.status[PHASE]
        if phase == WAITING and self.earliest <= day <= (
            day if self.latest is None else self.latest
        ):
            if trigger is None:
                self.status[:] = IN_FORCE, self.earliest
            elif self._prevalence(model) >= trigger:
                self.status[:] = IN_FORCE, day
        if self.in_force and (last := self.window[1]) is not None and day > last:
            self.status[PHASE] = EXPIRED
        elif phase != WAITING and release is not None and self._prevalence(model) < release:
            self.status[PHASE] = WAITING

    def _prevalence(self, model: Model) -> float:
        infected = (model.count(*model.infected) * self.weight).sum()
        return float(infected / max((model.count() * self.weight).sum(), 1e-300))


class Schedule:
    """A scenario's interventions and season, as they act on one member.

    `transmission` is part of the state. It multiplies the transmission in each zone, or in the
    whole region if there are no zones.
    """

    def __init__(self, scenario: Scenario, context: RunContext, model: Model) -> None:
        self._scenario, self._model, self._zones = scenario, model, context.landscape.zones
        state, each = model.state, {"intervention": len(scenario.intervention)}
        statuses = state.array(STATUS, each | {"status_field": 2}, np.int64)
        self.history = state.array("in_force", each | {"day": scenario.days + 1}, np.bool_)
        zones = len(self._zones.ids) if self._zones else 1
        self.transmission = state.array("transmission", {"zone": zones}, start=1)
        self._interventions = []
        for action, status in zip(scenario.intervention, statuses, strict=True):
            weight = context.area(action)[0]
            first = day_of(action.start_day, action.start_date, scenario.start) or 0
            last = day_of(action.end_day, action.end_date, scenario.start)
            weight = np.ones(model.deaths.size) if weight is None else weight
            self._interventions.append(ActiveIntervention(action, weight, first, last, status))
        self._vaccines = None
        if scenario.vaccine_leak is not None or has_doses(state.whole):
            self._vaccines = VaccineAllocation(model, context.landscape)
        self._doses = 0.0
        self.read_state()

    def read_state(self) -> None:
        """Work the controls out afresh, since the state may have been changed from outside."""
        self._latest: tuple[list[ActiveIntervention], Controls] | None = None

    def series(self) -> dict[Measure, float]:
        """Today's totals."""
        return {measures.DOSES: self._doses} if self._vaccines else {}

    def apply(self, day: int) -> Controls:
        """Act before a day's transmission. Triggers see the day before."""
        self._doses = 0.0
        for turn, each in enumerate(self._interventions, 1):
            each.update(day, self._model)
            if each.in_force and isinstance(each.action, kinds.Vaccination):
                assert self._vaccines is not None
                self._doses += self._vaccines.give(each.action, each.weight, each.window, day, turn)
        self.history[:, day] = [each.in_force for each in self._interventions]
        in_force = [each for each in self._interventions if each.in_force]
        if self._latest is None or in_force != self._latest[0]:
            self._latest = in_force, _controls_of(in_force, self._transmission_in_cells())
        controls = self._latest[1]
        controls.date = date_of(self._scenario.start, day)
        if season := self._scenario.season:
            from_peak = day - (season.peak_date - self._scenario.start).days
            controls.season = 1 + season.amplitude * math.cos(math.tau * from_peak / 365.25)
        return controls

    def _transmission_in_cells(self) -> Floats | None:
        if (self.transmission == 1).all():
            return None
        if self._zones is None:
            return np.full(self._model.deaths.size, self.transmission[0])
        return np.asarray(self._zones.shares.T @ self.transmission)


def _controls_of(in_force: list[ActiveIntervention], transmission: Floats | None) -> Controls:
    """Reductions that overlap multiply."""
    controls, cordons = Controls(contact=transmission), []

    def reduced(factor: Floats | None, cut: Floats) -> Floats:
        return 1 - cut if factor is None else factor * (1 - cut)

    for each in in_force:
        weight = each.weight
        match each.action:
            case kinds.ContactReduction(reduction=reduction):
                controls.contact = reduced(controls.contact, reduction * weight)
            case kinds.TravelRestriction(reduction=reduction, direction=direction, trips=trips):
                controls.travel = (controls.travel or TravelLimits()).cut(
                    weight,
                    reduction,
                    leaving=direction != "arriving",
                    arriving=direction != "leaving",
                    long_only=trips == "long",
                )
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
