"""The state and daily step of `compartments`."""

import datetime
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoepi import measures
from geoepi.by_age import in_bands
from geoepi.compiled import NEGLIGIBLE, Floats, Ints
from geoepi.draws import RandomStreams, branch, draw_shares
from geoepi.measures import Measure
from geoepi.models.base import Change, GroupedModel, ModelInputs
from geoepi.models.census import Census
from geoepi.models.compartments import kernels, tables
from geoepi.models.compartments.declaration import after_infection, infected_of
from geoepi.models.compartments.next_generation import NextGeneration
from geoepi.models.controls import Controls
from geoepi.models.force_of_infection import (
    Exposure,
    Mixing,
    Residents,
    Transmission,
    infection_risk,
)
from geoepi.models.progression import Progression, over_a_day
from geoepi.models.state import MemberState, rows_of
from geoepi.models.transfers import NOWHERE, Transfer, Transfers

if TYPE_CHECKING:
    from geoepi.models.compartments.settings import Compartments

RESERVOIR = Measure("reservoir", "Pathogen in the reservoir", unit="days of shedding")
_YEAR_DAYS = 365.25


class CompartmentsModel(GroupedModel):
    """Illness has several steps a day. Then come other deaths, ageing, vaccines and births."""

    def __init__(
        self, settings: "Compartments", inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state, settings.stages)
        assert inputs.mobility is not None and inputs.ages is not None
        self._settings, self._whole, ages = settings, settings.whole_people, inputs.ages
        declared, (bands, cells) = settings.compartments, ages.people.shape
        self.infected = infected_of(declared)
        self.dead = tuple(name for name, own in declared.items() if not own.alive)
        self.reinfects = any(declared[name].infected for name in after_infection(declared))
        self._courses = courses = settings.courses(ages.edges, ages.by_year)
        self._table = tables.table_of(
            courses, settings.stages, settings.steps, self.statuses, self.own_stages
        )
        weights = tables.weights_of(
            courses,
            settings.stages,
            self.health,
            inputs.mobility.sick_ratio,
            ages.travel,
            bool(settings.reservoir),
        )

        mortality = in_bands(settings.death_rate, ages.edges, ages.by_year, "model.death_rate")
        self._generations = NextGeneration(settings, courses, ages, mortality)
        sources = bands + bool(settings.reservoir)
        scale = tables.most_susceptible(courses)[:, None] / settings.steps
        rates = {name: (scale * own)[:, :sources] for name, own in self._generations.rates.items()}
        mixing = Mixing(rates, ages.travel)
        self._transmission = Transmission(
            inputs.mobility, inputs.population, self.people.dtype, 1.0, 0.0, mixing
        )
        self._residents = Residents(*np.zeros((2, 1 + sources, cells), self.people.dtype))
        self._shed = np.zeros(cells if settings.reservoir else 0)
        self._counts = kernels.Counts(weights, self._residents, self._shed, self._census)
        self._is_counted = False
        self._reservoir = state.array("reservoir", {"cell": cells}) if settings.reservoir else None

        self._turnover = Transfers(
            self._deaths_and_ageing(mortality, ages.edges) + self.statuses.daily_changes(),
            self.living_stages,
            self._whole,
        )
        if self._whole:
            self.expected_infections = np.zeros(cells)
        self._seedings = state.array("seedings", dtype=np.int64)
        self._reproduction = state.array("r_effective", {"cell": cells})

    @property
    def susceptible(self) -> Floats:
        """The first compartment's people, but for those whom a vaccine fully protects."""
        return np.asarray(self._at_risk()[1].sum(axis=0))

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        """The cases are spread over ages and statuses as each cell's susceptible people are."""
        self._is_counted = False
        groups, free = self._at_risk()
        free = free[:, cells]
        if self._whole:
            self._seedings[...] += 1
            rng, taken = (
                self.rng.generator("seed groups", int(self._seedings)),
                np.zeros(free.shape),
            )
            for row, own in enumerate(free.astype(np.int64)):
                wanted = (people - taken.sum(axis=0)).astype(np.int64)
                taken[row] = _hypergeometric(
                    rng, own, free[row + 1 :].sum(axis=0).astype(np.int64), wanted
                )
        else:
            taken = np.minimum(free * (people / free.sum(axis=0)), free)
        first = self._first_compartment(latent)
        for (stage, group), own in zip(groups, taken, strict=True):
            self.by_group[stage, group, cells] -= own
            self.by_group[self.row(first), group, cells] += own
            self.infections_by_age[group % self.statuses.bands, cells] += own

    def progression(self) -> Progression:
        settings, own, size = self._settings, self.own_stages, len(self.by_group)
        entry = np.zeros((len(self._courses), size))
        moves = np.zeros((len(self._courses), size, size))
        for band, course in enumerate(self._courses):
            leaving, landing = course.steps(settings.stages, settings.steps)
            entry[band, own], moves[band][np.ix_(own, own)] = over_a_day(
                landing[course.first_infected], leaving, settings.steps
            )
        infectious = [settings.compartments[name].transmits for name in self.stages]
        return Progression(entry, moves, np.repeat(infectious, [*self.stages.values()]))

    def infect_in_stages(self, cells: Ints, people: Floats, shares: Floats, whole: bool) -> None:
        """A reservoir gains what these people would fill it with, had they shed steadily."""
        before = self._shedding().copy()
        super().infect_in_stages(cells, people, shares, whole)
        if self._reservoir is not None and self._settings.reservoir:
            self._reservoir += self._settings.reservoir.days * (self._shedding() - before)

    def _shedding(self) -> Floats:
        self.read_state()
        return self._shed

    def census(self) -> Census:
        """The same count serves the next step, since doses change nobody's compartment."""
        if not self._is_counted:
            self.read_state()
        return self._census

    def read_state(self) -> None:
        kernels.count(self.by_group, self._table, self._counts)
        self._is_counted = True

    def immunise(self, share: Floats, change: Change, day: int, turn: int) -> None:
        """Prior immunity, by band and cell. If it wanes, people are spread over their stay."""
        name = next(name for name, own in self._settings.compartments.items() if own.immune)
        rows = rows_of(self.stages, name)[: self._settings.stages[name]]
        shares = np.broadcast_to(share, self.infections_by_age.shape)
        self._is_counted = False
        for band, left in enumerate(shares):
            free = self.by_group[0, band]
            for number, row in enumerate(rows):
                chance = left / len(rows) / (1 - left * number / len(rows))
                key = self.rng.key(f"immunise {band}", number)
                moved = (
                    draw_shares(key, free, chance) if self._whole else free * np.minimum(chance, 1)
                )
                free -= moved
                self.by_group[row, band] += moved

    def begin(self, controls: Controls) -> None:
        """Work out each cell's effective reproduction number."""
        # Doses since the last count may have changed its last digits.
        self._is_counted = False
        bands, table = self.statuses.bands, self._table
        susceptible = np.zeros(self.infections_by_age.shape)
        for group, stage in np.argwhere(table.susceptibility > 0):
            susceptible[group % bands] += (
                table.susceptibility[group, stage] * self.by_group[table.rows[stage], group]
            )
        susceptible *= tables.most_susceptible(self._courses)[:, None] / np.maximum(
            self.count(), 1e-300
        )
        number = controls.season * self._generations.local_numbers(susceptible, controls.settings)
        for factor in (controls.contact, controls.infectiousness):
            number = number if factor is None else number * factor
        self._reproduction[:] = number

    def step(self, day: int, controls: Controls) -> None:
        self.step_together([self], day, [controls])

    @classmethod
    def step_together(cls, members: Sequence[Self], day: int, controls: Sequence[Controls]) -> None:
        pairs = [*zip(members, controls, strict=True)]
        for step in range(max(member._settings.steps for member in members)):
            going = [pair for pair in pairs if step < pair[0]._settings.steps]
            risks = infection_risk([member._exposure(day, own) for member, own in going])
            for (member, _), risk in zip(going, risks, strict=True):
                member._advance(day, step, risk)
        for member, own in pairs:
            member._turn_over(day, own.date)

    def _exposure(self, day: int, controls: Controls) -> Exposure:
        self.census()
        if self._reservoir is not None:
            self._residents.people[-1] = self._reservoir
            self._fill_reservoir(self._reservoir, controls)
        return Exposure(self._transmission, self._residents, controls, self.rng, day)

    def _advance(self, day: int, step: int, risk: Floats) -> None:
        by_age = self.infections_by_age, self.deaths_by_age
        flows = kernels.Flows(*by_age, self.new_infections, self.deaths, self.expected_infections)
        key = np.uint64(branch(self.rng.key("step", day), step))
        turns_over = bool(self._turnover) or self._settings.has_births
        self._is_counted = step + 1 < self._settings.steps or not turns_over
        now = kernels.Step(risk, self._whole, key, step == 0, self._is_counted)
        kernels.advance(self.by_group, self._table, now, flows, self._counts)

    def series(self) -> dict[Measure, float]:
        found = {} if self._reservoir is None else {RESERVOIR: float(self._reservoir.sum())}
        if groups := self.statuses.groups(self.statuses.in_use[1:]):
            parts = (
                self.by_group[stage, group].sum()
                for stage in self.living_stages
                for group in groups
            )
            found[measures.VACCINATED] = float(sum(parts))
        return found

    def layers(self) -> dict[Measure, Floats]:
        return {measures.R_EFFECTIVE: self._reproduction}

    def finish(self) -> dict[str, Any]:
        generations = self._generations
        return {
            "r0": generations.r0,
            "beta": generations.beta,
            "steps_per_day": self._settings.steps,
        }

    def _at_risk(self) -> tuple[list[tuple[int, int]], Floats]:
        """The stages and groups that outbreaks take people from, and those people."""
        first = self.own_stages[self._own_compartments == 0].tolist()
        statuses = self.statuses
        groups = statuses.groups(
            [each for each in statuses.in_use if statuses.susceptibility[each]]
        )
        pairs = [(stage, group) for stage in first for group in groups]
        return pairs, np.array([self.by_group[pair] for pair in pairs])

    def _first_compartment(self, latent: bool) -> str:
        declared, course = self._settings.compartments, self._courses[0]
        if latent:
            return list(declared)[course.first_infected]
        direct = np.mean([each.infectiousness for each in self._courses], axis=0)
        shed = np.mean([each.shedding for each in self._courses], axis=0)
        living = [name for name, own in declared.items() if own.alive]
        return max(living, key=lambda name: (direct[course.index(name)], shed[course.index(name)]))

    def _fill_reservoir(self, reservoir: Floats, controls: Controls) -> None:
        assert self._settings.reservoir is not None
        step = 1 / self._settings.steps
        shed = (
            self._shed if controls.infectiousness is None else self._shed * controls.infectiousness
        )
        reservoir *= 1 - step / self._settings.reservoir.days
        reservoir += step * shed
        reservoir[reservoir < NEGLIGIBLE] = 0

    def _deaths_and_ageing(self, mortality: Floats, edges: tuple[float, ...]) -> list[Transfer]:
        groups, bands = self._table.groups.tolist(), len(edges)
        found: list[Transfer] = [(group, NOWHERE, mortality[group % bands]) for group in groups]
        # Without births, ageing would only empty the youngest band.
        if self._settings.has_births:
            daily = 1 / (_YEAR_DAYS * np.diff(edges))
            younger = [group for group in reversed(groups) if group % bands < bands - 1]
            found += [(group, group + 1, daily[group % bands]) for group in younger]
        return found

    def _turn_over(self, day: int, date: datetime.date | None) -> None:
        rate = self._settings.birth_rate
        if not isinstance(rate, float):
            rate = rate.values[max(bisect_right(rate.years, date.year if date else 0) - 1, 0)]
        living = self.count() if self._settings.has_births else np.zeros(0)
        moved = self._turnover.make(self.by_group, self.rng.key("turnover", day))
        self.other_deaths = float(moved[moved[:, 1] == NOWHERE, 2].sum())
        if self._settings.has_births:
            self.newborn[:] = rate * living
            if self._whole:
                self.newborn[:] = draw_shares(
                    self.rng.key("births", day), living, np.full(living.size, rate)
                )
            self.by_group[0, 0] += self.newborn
            self.births = float(self.newborn.sum())


def _hypergeometric(rng: np.random.Generator, own: Ints, others: Ints, wanted: Ints) -> Ints:
    """NumPy's draw refuses a billion people, among whom a binomial one is as good."""
    huge = own + others >= 10**9
    drawn = rng.hypergeometric(
        np.where(huge, 0, own), np.where(huge, 0, others), np.where(huge, 0, wanted)
    )
    rough = rng.binomial(wanted, own / np.maximum(own + others, 1))
    return np.where(huge, np.clip(rough, wanted - others, own), drawn)
