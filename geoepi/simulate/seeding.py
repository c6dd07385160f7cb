"""Start outbreaks and import cases."""

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, warn
from geoepi.models.base import Model
from geoepi.scenario import Scenario
from geoepi.scenario.fields import day_of
from geoepi.scenario.tables import Outbreak
from geoepi.simulate.context import RunContext
from geoepi.simulate.places import distances_km
from geoepi.space.base import whole_people
from geoepi.space.neighbourhood import DENSE_PEOPLE


class Seeding:
    """A scenario's outbreaks, as they act on one member."""

    def __init__(self, scenario: Scenario, context: RunContext, model: Model) -> None:
        self._context, self._model = context, model
        self._whole = scenario.model.whole_people
        self._dense_people = getattr(scenario.mobility, "dense_population", DENSE_PEOPLE)
        self._by_day: dict[int, list[tuple[int, Outbreak]]] = {}
        for number, outbreak in enumerate(scenario.outbreak, 1):
            day = day_of(outbreak.day, outbreak.date, scenario.start) or 0
            if day > scenario.days:
                warn(f"outbreak.{number} comes on day {day}, after the run's last day.")
            self._by_day.setdefault(day, []).append((number, outbreak))

    def seed(self, day: int) -> None:
        """Infect today's cases, which count among its new infections."""
        model = self._model
        for number, outbreak in self._by_day.get(day, []):
            before = model.susceptible.copy()
            rng = model.rng.generator(f"outbreak {number}")
            if outbreak.file:
                people = self._context.cases(outbreak) * (outbreak.infections_per_case or 1)
                if day == 0 and (people > before * (1 + 1e-9)).any():
                    raise GeoepiError(
                        f"outbreak.{number} infects more people than a zone has. "
                        "Lower infections_per_case."
                    )
                self._infect(whole_people(people) if self._whole else people, latent=False)
            origins = self._origins(outbreak, number, rng)
            for latent, wanted in enumerate([outbreak.infected, outbreak.exposed]):
                if wanted:
                    wanted = max(round(wanted), 1) if self._whole else wanted
                    self._check(wanted, len(origins) or 1, number, day)
                    people = (
                        self._near(origins, wanted) if origins else self._scattered(wanted, rng)
                    )
                    self._infect(people, latent=bool(latent))
            model.new_infections += before - model.susceptible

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
            order = np.array([cell])
            if free[cell] < wanted:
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
