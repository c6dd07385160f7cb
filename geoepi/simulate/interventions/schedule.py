"""The one mechanism for interventions: decide which are in force, and tell the model."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats, Ints
from geoepi.measures import Measure
from geoepi.mobility.base import TravelLimits
from geoepi.models.base import GroupedModel, Model
from geoepi.models.controls import Controls
from geoepi.scenario import Scenario
from geoepi.scenario import interventions as kinds
from geoepi.scenario.fields import date_of
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions import STATUS
from geoepi.simulate.interventions.campaigns import Campaigns
from geoepi.simulate.interventions.vaccination import VaccineAllocation, has_doses

PHASE, SINCE = range(2)
# Once its time is up, an intervention waits again only after a fall below its release.
WAITING, IN_FORCE, EXPIRED = range(3)


@dataclass(eq=False)
class ActiveIntervention:
    """An intervention in one member. `weight` is the share of each cell's people in its area."""

    action: kinds.Intervention
    weight: Floats
    # The date of day 0.
    start: datetime.date
    # Its row of the state: the phase, and the first day of the present spell.
    status: Ints

    @property
    def in_force(self) -> bool:
        return bool(self.status[PHASE] == IN_FORCE)

    def period(self, day: int) -> tuple[int, int | None]:
        """The first and last days on which it can act; if yearly, the latest that has begun."""
        action = self.action
        first, last = action.days_from(self.start)
        first = first or 0
        if not action.yearly or day <= first:
            return first, last
        years = date_of(self.start, day).year - date_of(self.start, first).year
        years -= self._years_after(first, years) > day
        return self._years_after(first, years), None if last is None else self._years_after(
            last, years
        )

    def window(self, day: int) -> tuple[int, int | None]:
        """The first and last days of the present spell."""
        action, since = self.action, int(self.status[SINCE])
        if action.duration_days is not None:
            # Day 0 has doses but no transmission, so for other measures it does not count.
            idle = since == 0 and not isinstance(action, kinds.Vaccination)
            return since, since + idle + action.duration_days - 1
        at_once = isinstance(action, kinds.Vaccination) and action.at_once
        return since, since if at_once else self.period(day)[1]

    def update(self, day: int, model: Model) -> None:
        """Come into force or leave it, before a day's transmission."""
        trigger, release = self.action.trigger_prevalence, self.action.release_prevalence
        earliest, latest = self.period(day)
        if self.action.yearly and self.status[SINCE] < earliest:
            self.status[PHASE] = WAITING
        phase = self.status[PHASE]
        if phase == WAITING and earliest <= day and (latest is None or day <= latest):
            if trigger is None:
                self.status[:] = IN_FORCE, earliest
            elif self._prevalence(model) >= trigger:
                self.status[:] = IN_FORCE, day
        if self.in_force and (last := self.window(day)[1]) is not None and day > last:
            self.status[PHASE] = EXPIRED
        elif phase != WAITING and release is not None and self._prevalence(model) < release:
            self.status[PHASE] = WAITING

    def _years_after(self, day: int, years: int) -> int:
        date = date_of(self.start, day)
        # Counting from the first of the month lets 29 February fall on 1 March.
        return (datetime.date(date.year + years, date.month, 1) - self.start).days + date.day - 1

    def _prevalence(self, model: Model) -> float:
        infected = (model.count(*model.infected) * self.weight).sum()
        return float(infected / max((model.count() * self.weight).sum(), 1e-300))


class Schedule:
    """A scenario's interventions and season, as they act on one member.

    `transmission` is part of the state. It multiplies the transmission in each zone. With no zones,
    that is each city, or else the whole region.
    """

    def __init__(self, scenario: Scenario, context: RunContext, model: Model) -> None:
        self._scenario, self._model, landscape = scenario, model, context.landscape
        state, each = model.state, {"intervention": len(scenario.intervention)}
        statuses = state.array(STATUS, each | {"status_field": 2}, np.int64)
        self.history = state.array("in_force", each | {"day": scenario.days + 1}, np.bool_)
        places = landscape.zones_or_cities
        self._shares = places.shares if places else None
        zones = 1 if self._shares is None else self._shares.shape[0]
        self.transmission = state.array("transmission", {"zone": zones}, start=1)
        self._interventions = []
        for action, status in zip(scenario.intervention, statuses, strict=True):
            weight = context.area(action)[0]
            weight = np.ones(model.deaths.size) if weight is None else weight
            self._interventions.append(ActiveIntervention(action, weight, scenario.start, status))
        self._context = context
        self._vaccines: VaccineAllocation | Campaigns | None = None
        if isinstance(model, GroupedModel) and model.statuses.vaccines:
            self._vaccines = Campaigns(scenario, context, model)
        elif scenario.vaccine_leak is not None or has_doses(state.whole):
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
            self._vaccinate(each, day, turn, routine=False)
        self.history[:, day] = [each.in_force for each in self._interventions]
        in_force = [each for each in self._interventions if each.in_force]
        if self._latest is None or in_force != self._latest[0]:
            self._latest = in_force, self._controls_of(in_force)
        controls = self._latest[1]
        controls.date = date_of(self._scenario.start, day)
        if season := self._scenario.season:
            from_peak = day - (season.peak_date - self._scenario.start).days
            controls.season = 1 + season.amplitude * math.cos(math.tau * from_peak / 365.25)
        return controls

    def after_step(self, day: int) -> None:
        """Protect the day's recovered who have had a dose, and give the newborn routine ones."""
        if isinstance(self._vaccines, VaccineAllocation):
            self._vaccines.protect_recovered(day)
        for turn, each in enumerate(self._interventions, 1):
            self._vaccinate(each, day, turn, routine=True)

    def _vaccinate(self, each: ActiveIntervention, day: int, turn: int, *, routine: bool) -> None:
        action = each.action
        if not isinstance(action, kinds.Vaccination) or action.routine != routine:
            return
        assert self._vaccines is not None
        first, last = window = each.window(day)
        days = [day] * each.in_force
        # A campaign that began before the run has given its earlier doses by day 0.
        if day == 0 and not routine:
            days = [*range(first, 0 if last is None else min(last + 1, 0)), *days]
        for given in days:
            if (given - first) % action.every_days == 0:
                self._doses += self._vaccines.give(action, each.weight, window, given, turn)

    def _controls_of(self, in_force: list[ActiveIntervention]) -> Controls:
        """Factors that overlap multiply."""
        controls = _restrictions_of(in_force)
        controls.contact = self._transmission_in_cells()
        for each in in_force:
            match action := each.action:
                case kinds.ContactReduction():
                    factor = 1 - action.reduction * each.weight
                case kinds.TransmissionFactor():
                    factor = 1 + (self._context.factor(self._scenario, action) - 1) * each.weight
                case _:
                    continue
            for name in action.setting or []:
                controls.settings[name] = controls.settings.get(name, 1) * factor
            if not action.setting:
                controls.contact = factor if controls.contact is None else controls.contact * factor
        return controls

    def _transmission_in_cells(self) -> Floats | None:
        if (self.transmission == 1).all():
            return None
        if self._shares is None:
            return np.full(self._model.deaths.size, self.transmission[0])
        return np.asarray(self._shares.T @ self.transmission)


def _restrictions_of(in_force: list[ActiveIntervention]) -> Controls:
    """The effects of all but vaccines and changes to contacts."""
    controls, cordons = Controls(), []

    def reduced(factor: Floats | None, cut: Floats) -> Floats:
        return 1 - cut if factor is None else factor * (1 - cut)

    for each in in_force:
        weight = each.weight
        match each.action:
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
