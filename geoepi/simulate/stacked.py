"""Hundreds of runs of one scenario that go forward by weeks, and that a filter can correct.

The runs lie side by side as the cells of one model, so they take the same step, mobility and
controls as any simulation, and share its cost in Python. Nothing is recorded but recent infections.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.measures import R_EFFECTIVE
from geoepi.mobility.stacked import StackedMobility
from geoepi.models.base import PRIOR_IMMUNITY
from geoepi.models.compartments.model import CompartmentsModel
from geoepi.models.compartments.settings import Compartments
from geoepi.models.compartments.timing import in_progress
from geoepi.models.controls import Controls
from geoepi.models.state import MemberState, State, rows_of
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions.schedule import Schedule
from geoepi.simulate.ongoing import STEADY_DAYS

Snapshot = dict[str, NDArray[Any]]
# No correction leaves more than this share of a cell's people infected.
_MOST_INFECTED = 0.5


class StackedRuns:
    """Continuous runs of a `compartments` scenario that has no vaccines and no triggers.

    Arrays that are given or returned end in the axes [run, zone].
    """

    def __init__(self, scenario: Scenario, context: RunContext, runs: int, kept_days: int) -> None:
        settings, inputs = scenario.model, context.model_inputs(scenario)
        assert isinstance(settings, Compartments) and inputs.ages and inputs.mobility
        settings = settings.model_copy(update={"counts": "continuous"})
        ages, rng, cells = inputs.ages, RandomStreams(scenario.random_seed), inputs.population.size
        self.runs, self._shares = runs, context.landscape.zones_for("A forecast").shares
        self._same_cells = (
            self._shares.nnz == cells and (self._shares.diagonal() == 1).sum() == cells
        )
        self.courses = settings.courses(ages.edges, ages.by_year)
        # [band, zone].
        self.people_by_age: Floats = self._in_zones(ages.people)

        alone = MemberState(State.all_susceptible(1, settings.stages, ages.people), 0)
        one = CompartmentsModel(settings, inputs, rng, alone)
        if scenario.prior_immunity:
            one.immunise(context.prior_immunity(scenario) * np.ones(cells), PRIOR_IMMUNITY, 0, 0)
        one.begin(Controls())
        # At the start, with no interventions.
        self.usual_r = float(np.average(one.layers()[R_EFFECTIVE], weights=inputs.population))
        self.susceptible_share = float(one.susceptible.sum() / inputs.population.sum())
        schedule = Schedule(scenario, context, one)
        self._controls = [replace(schedule.apply(day)) for day in range(scenario.days + 1)]

        inputs = replace(
            inputs,
            population=np.tile(inputs.population, runs),
            mobility=StackedMobility(inputs.mobility, cells, runs),
            ages=ages._replace(people=np.tile(ages.people, runs)),
        )
        self._state = State.all_susceptible(1, settings.stages, np.tile(ages.people, runs))
        self._state.people[0] = np.tile(one.by_group, runs)
        member, bands = MemberState(self._state, 0), len(ages.edges)
        self._model = CompartmentsModel(settings, inputs, rng, member)
        # [stage, band, run, cell].
        self.people = self._model.by_group.reshape(-1, bands, runs, cells)
        self._residents = ages.people[:, None]
        sizes = {"days_ago": kept_days, "band": bands, "run": runs, "zone": self._shares.shape[0]}
        # Today's come first. These are also the reports that are still on their way.
        self.infections: Floats = member.array("recent_infections", sizes)
        # Those whom infection has taken from the susceptible, and who have not come back.
        self._depleted = member.array("depleted", {"band": bands, "run": runs, "cell": cells})

        passing = np.repeat(in_progress(self.courses[0]), [*settings.stages.values()])
        self._infected = np.flatnonzero(passing)
        progression = one.progression()
        by_day = progression.by_day(STEADY_DAYS)[:, passing]
        # [stage, band]: an infection's mean days in each. [stage]: the days since it began there.
        self._stage_days = by_day.sum(axis=2).T
        self._stage_ages = (
            by_day.sum(axis=0) @ np.arange(STEADY_DAYS) / (by_day.sum(axis=(0, 2)) + 1e-300)
        )
        self._entry = self._infected[progression.entry[:, passing].sum(axis=0).argmax()]
        self._steps, (by_contact, by_reservoir) = settings.steps, settings.route_shares
        direct, shed = np.array([course.exact_exposure_days() for course in self.courses]).T
        weights = [np.repeat(c.infectiousness, [*settings.stages.values()]) for c in self.courses]
        self._infectivity = by_contact * np.transpose(weights)[passing] / (direct + 1e-300)
        # [band]: what an infection a day keeps in the reservoir.
        self._steady_reservoir = shed * (settings.reservoir.days if settings.reservoir else 0)
        self._reservoir_infectivity = by_reservoir / (self._steady_reservoir.mean() + 1e-300)
        declared = settings.compartments
        ended = [n for n, own in declared.items() if own.alive and n not in self._model.infected]
        ended = [name for name in ended if declared[name].immune] or ended[-1:]
        self._recovered = rows_of(settings.stages, ended[0]).start
        self._renews_itself = self._model.reinfects or settings.has_births

    def snapshot(self) -> Snapshot:
        return {name: values.copy() for name, values in self._state.arrays.items()}

    def restore(self, snapshot: Snapshot) -> None:
        for name, values in snapshot.items():
            self._state.arrays[name][...] = values

    @property
    def reservoir(self) -> Floats | None:
        """[run, cell], if the disease has one."""
        found = self._state.arrays.get("reservoir")
        return None if found is None else found.reshape(self.runs, -1)

    @property
    def depleted(self) -> Floats:
        return self._in_zones(self._depleted.sum(axis=0))

    def begin(self, daily: Floats) -> None:
        """Infect people as if there had long been so many infections a day."""
        by_age = self._spread(daily)
        self.infections[:] = self._in_zones(by_age)
        self.people[self._infected] = self._stage_days[:, :, None, None] * by_age
        self._depleted[:] = np.minimum(self.people[self._infected].sum(axis=0), self.people[0] / 2)
        self.people[0] -= self._depleted
        if self.reservoir is not None:
            self.reservoir[:] = np.tensordot(self._steady_reservoir, by_age, 1)
        self.rescale(np.ones((1, *daily.shape)), np.ones(daily.shape))

    def advance_week(self, first_day: int, transmission: Floats, imports: Floats) -> Floats:
        """Go on for seven days, and give each zone's reproduction number over them.

        That is its residents' infections, wherever caught, over those that its own infected would
        cause at a number of 1. `transmission` multiplies the scenario's own, and `imports` are the
        week's from outside the region.
        """
        model, factor = self._model, self._in_cells(transmission).ravel()
        self.infections[7:] = self.infections[:-7]
        arriving = np.minimum(self._spread(imports), self.people[0] / 2)
        self.people[0] -= arriving
        self.people[self._entry] += arriving
        model.read_state()
        week, base, controls = arriving.copy(), None, Controls()
        sources = [self._sources()]
        for day in range(7):
            today = self._controls[first_day + day]
            # The schedule replaces its dict of settings whenever anything in force changes.
            if today.settings is not base:
                base, controls = today.settings, self._stacked(today, factor)
            controls.date, controls.season = today.date, today.season
            model.step(first_day + day, controls)
            new = model.infections_by_age.reshape(week.shape)
            self.infections[6 - day] = self._in_zones(new + arriving / 7)
            week += new
            sources.append(self._sources())
        self._depleted += week
        # A day's steps start evenly from its beginning to one step before its end.
        early = (1 + 1 / self._steps) / 2
        usual = sum(sources[1:-1]) + early * sources[0] + (1 - early) * sources[-1]
        return self._in_zones((week - arriving).sum(axis=0)) / (self._in_zones(usual) + 1e-300)

    def rescale(self, by_week: Floats, depleted: Floats) -> None:
        """Multiply the infections of today and each seventh day before, and the depleted.

        Other days' factors lie between those. The infected follow the days on which they were
        infected, and the recovered make up each cell's number.
        """
        days = np.arange(len(self.infections))
        self.infections *= _between_weeks(by_week, days)[:, None]
        before = self.people[self._infected]
        after = before * self._in_cells(_between_weeks(by_week, self._stage_ages))[:, None]
        after *= np.minimum(_MOST_INFECTED * self._residents / (after.sum(axis=0) + 1e-300), 1)
        self.people[self._infected] = after
        if self.reservoir is not None:
            self.reservoir[:] *= self._in_cells(by_week[0])
        taken = np.minimum(self._depleted * (self._in_cells(depleted) - 1), 0.9 * self.people[0])
        self._settle(taken, (after - before).sum(axis=0))

    def renew(self, share: float) -> None:
        """Return a share of the depleted to the susceptible, unless the model does that itself."""
        if self._renews_itself:
            self._depleted *= 1 - share
        else:
            self._settle(-share * self._depleted, 0.0)

    def _sources(self) -> Floats:
        """[run, cell]: the infections a day that there would be at a reproduction number of 1."""
        found = np.einsum("sb,sbrc->rc", self._infectivity, self.people[self._infected])
        if self.reservoir is not None:
            found += self._reservoir_infectivity * self.reservoir
        return np.asarray(found)

    def _settle(self, taken: Floats, infected: Floats | float) -> None:
        """Take people from the susceptible. Those who are not among the infected have recovered."""
        if self._recovered:
            taken = np.maximum(taken, infected - self.people[self._recovered])
            self.people[self._recovered] += taken - infected
            np.maximum(self.people[self._recovered], 0, out=self.people[self._recovered])
        else:
            taken = infected + np.zeros(taken.shape)
        self.people[0] = np.maximum(self.people[0] - taken, 0)
        np.maximum(self._depleted + taken, 1e-30, out=self._depleted)

    def _stacked(self, controls: Controls, factor: Floats) -> Controls:
        def tiled(values: Any) -> Any:
            return None if values is None else np.tile(values, self.runs)

        return replace(
            controls,
            contact=factor if controls.contact is None else factor * tiled(controls.contact),
            settings={name: tiled(values) for name, values in controls.settings.items()},
            infectiousness=tiled(controls.infectiousness),
            side=tiled(controls.side),
        )

    def _spread(self, in_zones: Floats) -> Floats:
        """People of each zone over [band, run, cell], as its residents are."""
        each = in_zones / np.maximum(self.people_by_age.sum(axis=0), 1e-300)
        return np.asarray(self._residents * self._in_cells(each))

    def _in_zones(self, counts: Floats) -> Floats:
        return counts if self._same_cells else _times(counts, self._shares.T)

    def _in_cells(self, factors: Floats) -> Floats:
        return factors if self._same_cells else _times(factors, self._shares)


def _times(values: Floats, matrix: sparse.sparray) -> Floats:
    found = values.reshape(-1, values.shape[-1]) @ matrix
    return np.asarray(found).reshape(*values.shape[:-1], -1)


def _between_weeks(by_week: Floats, days: Floats | NDArray[np.int64]) -> Floats:
    weeks = np.arange(len(by_week))
    weights = np.array([np.interp(days / 7, weeks, each) for each in np.eye(len(weeks))])
    return np.tensordot(weights.T, by_week, 1)
