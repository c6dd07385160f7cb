"""Start outbreaks and import cases."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, warn
from geoepi.mobility.base import TravelLimits
from geoepi.models.base import Model
from geoepi.scenario import Scenario
from geoepi.scenario.tables import Outbreak
from geoepi.simulate.context import RunContext
from geoepi.simulate.ongoing import Earlier, carry_on_current, carry_on_history
from geoepi.simulate.places import distances_km
from geoepi.simulate.recorder import Recorder
from geoepi.space.base import whole_people
from geoepi.space.neighbourhood import DENSE_PEOPLE


class Seeding:
    """A scenario's outbreaks, as they act on one member."""

    def __init__(
        self, scenario: Scenario, context: RunContext, model: Model, recorder: Recorder
    ) -> None:
        self._scenario, self._recorder = scenario, recorder
        self._context, self._model = context, model
        self._whole = scenario.model.whole_people
        self._dense_people = getattr(scenario.mobility, "dense_population", DENSE_PEOPLE)
        self._outbreaks = [(each, *each.days_from(scenario.start)) for each in scenario.outbreak]
        for number, (_, first, _) in enumerate(self._outbreaks, 1):
            if first > scenario.days:
                warn(f"outbreak.{number} comes on day {first}, after the run's last day.")
        self.history = model.state.array("seeded", {"day": scenario.days + 1})

    def seed(self, day: int) -> None:
        """Infect the cases of the outbreaks that begin today."""
        for number, (outbreak, first, _) in enumerate(self._outbreaks, 1):
            if day == first and outbreak.file:
                self._begin_from_table(outbreak, number, day)
            elif day == first:
                with self._counted(day):
                    self._begin(outbreak, number, day)

    def import_cases(self, day: int, limits: TravelLimits | None) -> None:
        """Infect today's daily imports, less those that a restriction on arrivals turns away."""
        model = self._model
        for number, (outbreak, first, last) in enumerate(self._outbreaks, 1):
            if not outbreak.imported_per_day or day < first or (last is not None and day > last):
                continue
            origins = self._origins(outbreak, number, model.rng.generator(f"outbreak {number}"))
            free = model.susceptible
            rate = np.zeros(free.size) if origins else free / max(free.sum(), 1)
            rate[origins] = 1
            rate *= outbreak.imported_per_day
            if limits is not None and limits.from_abroad is not None:
                rate *= limits.from_abroad
            if self._whole:
                cells, rng = np.flatnonzero(rate), model.rng.generator(f"imports {number}", day)
                rate[cells] = model.unit * rng.poisson(rate[cells] / model.unit)
            with self._counted(day):
                for cell in origins:
                    self._infect(self._near([cell], rate[cell]), latent=False)
                if not origins:
                    self._infect(rate, latent=False)

    @contextmanager
    def _counted(self, day: int) -> Iterator[Floats]:
        """Cases from outside count among the day's new infections.

        Those that the block adds to the array that it is given were infected earlier, and do not.
        """
        model, before = self._model, self._model.susceptible.copy()
        earlier = np.zeros(before.size)
        yield earlier
        infected = np.maximum(before - model.susceptible - earlier, 0)
        model.new_infections += infected
        if model.expected_infections is not model.new_infections:
            model.expected_infections += infected
        self.history[day] += infected.sum() + earlier.sum()

    def _begin_from_table(self, outbreak: Outbreak, number: int, day: int) -> None:
        with self._counted(day) as not_new:
            if earlier := self._from_table(outbreak, number, day):
                not_new += earlier.people.sum(axis=0)
                self._recorder.record_earlier(day, earlier)

    def _from_table(self, outbreak: Outbreak, number: int, day: int) -> Earlier | None:
        model, burden = self._model, self._scenario.burden
        if history := self._context.case_history(outbreak, self._scenario.start):
            if outbreak.ongoing is False:
                raise GeoepiError(f"outbreak.{number} has a dated table, so remove `ongoing`.")
            share, delay = (burden.reported_share, burden.report_delay_days) if burden else (1, 0)
            per_case = outbreak.infections_per_case or 1 / (share or 1)
            infections = per_case * history.infections(delay or 0)
            return carry_on_history(model, history.shares, infections, self._whole)
        people = self._context.cases(outbreak) * (outbreak.infections_per_case or 1)
        if day == 0 and (people > model.susceptible * (1 + 1e-9)).any():
            raise GeoepiError(
                f"outbreak.{number} infects more people than a zone has. Lower infections_per_case."
            )
        people = whole_people(people) if self._whole else people
        if outbreak.ongoing is not False:
            return carry_on_current(model, people, self._whole)
        self._infect(people, latent=False)
        return None

    def _begin(self, outbreak: Outbreak, number: int, day: int) -> None:
        rng = self._model.rng.generator(f"outbreak {number}")
        origins = self._origins(outbreak, number, rng)
        for latent, wanted in enumerate([outbreak.infected, outbreak.exposed]):
            if wanted:
                wanted = max(round(wanted), 1) if self._whole else wanted
                self._check(wanted, len(origins) or 1, number, day)
                people = self._near(origins, wanted) if origins else self._scattered(wanted, rng)
                self._infect(people, latent=bool(latent))

    def _check(self, wanted: float, places: int, number: int, day: int) -> None:
        if day == 0 and wanted * places > (people := self._model.susceptible.sum()) * (1 + 1e-9):
            raise GeoepiError(
                f"outbreak.{number} infects {wanted * places:,.0f} people, but the region has only "
                f"{people:,.0f} left. Lower `infected`."
            )

    def _infect(self, people: Floats, *, latent: bool) -> None:
        people = np.minimum(people, self._model.susceptible)
        if (cells := np.flatnonzero(people > 0)).size:
            self._model.infect(cells, people[cells], latent=latent)

    def _origins(self, outbreak: Outbreak, number: int, rng: np.random.Generator) -> list[int]:
        if outbreak.random_cells is None:
            return [self._context.cell(outbreak)] if outbreak.spot else []
        population = self._context.landscape.space.population
        if outbreak.random_cells > population.size:
            raise GeoepiError(
                f"outbreak.{number}.random_cells is {outbreak.random_cells:,}, but only "
                f"{population.size:,} cells are populated."
            )
        dense = np.flatnonzero(population > self._dense_people)
        among = dense if dense.size >= outbreak.random_cells else np.arange(population.size)
        return [int(cell) for cell in rng.choice(among, outbreak.random_cells, replace=False)]

    def _near(self, origins: list[int], wanted: float) -> Floats:
        """So many in each cell. Beyond its people, they spill to the nearest cells."""
        free = self._model.susceptible.copy()
        people = np.zeros(free.size)
        for cell in origins:
            if free[cell] >= wanted:
                people[cell], free[cell] = people[cell] + wanted, free[cell] - wanted
                continue
            order = np.argsort(distances_km(self._context.landscape, cell), kind="stable")
            taken = np.clip(wanted - (np.cumsum(free[order]) - free[order]), 0, free[order])
            people[order] += taken
            free[order] -= taken
        return people

    def _scattered(self, wanted: float, rng: np.random.Generator) -> Floats:
        free = self._model.susceptible
        if wanted >= free.sum():
            return free.copy()
        if not self._whole:
            return np.asarray(free * (wanted / free.sum()))
        persons = rng.choice(int(free.sum()), int(wanted), replace=False)
        cells = np.searchsorted(np.cumsum(free), persons, side="right")
        return np.bincount(cells, minlength=free.size).astype(np.float64)
