"""The state and daily step of commuter-seir."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, warn
from geoepi.models.base import Change, Model, ModelInputs
from geoepi.models.census import Census
from geoepi.models.commuter_seir import kernels
from geoepi.models.controls import Controls
from geoepi.models.force_of_infection import Exposure, Residents, Transmission, infection_risk
from geoepi.models.progression import Progression
from geoepi.models.state import MemberState

if TYPE_CHECKING:
    from geoepi.models.commuter_seir.settings import CommuterSeir

# The rise in R, from susceptible newborn, that is worth a warning.
_NOTABLE_R = 0.1


class CommuterSeirModel(Model):
    """A stage of E or I holds those who were infected on one day, and they move on each day."""

    infected = ("E", "I")

    def __init__(
        self, settings: "CommuterSeir", inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state)
        assert inputs.mobility is not None
        self._settings, cells = settings, inputs.population.size
        self.reinfects = settings.immunity_days is not None
        self.whole_people = settings.whole_people
        self._transmission = Transmission(
            inputs.mobility,
            inputs.population,
            self.people.dtype,
            settings.contact_rate,
            settings.noise,
        )
        self._rates = kernels.Rates(
            birth=settings.birth_rate,
            death=settings.death_rate,
            disease_death=settings.daily_fatality,
            fatality=settings.infection_fatality_ratio or 0.0,
            waning=1 / (settings.immunity_days or np.inf),
            vaccine_leak=inputs.vaccine_leak,
            sick_ratio=inputs.mobility.sick_ratio,
            latent_days=settings.latent_days,
        )
        if settings.whole_people:
            self.expected_infections = np.zeros(cells)
        # The step adds these up while each block of cells is in the cache, which spares a pass.
        self._residents = Residents(*np.empty((2, 2, cells), self.people.dtype))
        rows = [self.row(name) + np.arange(settings.stages[name]) for name in self.infected]
        self._arrays = kernels.Arrays(
            self.people,
            np.concatenate(rows),
            self.row("R"),
            self.new_infections,
            self.expected_infections,
            self.deaths,
            *self._residents,
            *self._census,
        )

    def census(self) -> Census:
        return self._census

    def read_state(self) -> None:
        kernels.count_residents(self._arrays, self._rates)

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent and not self._settings.latent_days:
            raise GeoepiError("With model.latent_days = 0 nobody can be exposed. Use `infected`.")
        self.people[0, cells] -= people
        self.people[self.row("E" if latent else "I"), cells] += people
        self.read_state()

    def progression(self) -> Progression:
        cohorts, recovered = self._arrays.cohorts.tolist(), self.row("R")
        moves = dict.fromkeys(zip(cohorts, [*cohorts[1:], recovered], strict=True), 1.0)
        moves[recovered, 0] = self._rates.waning
        infectious = cohorts[self._settings.latent_days :]
        return Progression.of(len(self.people), cohorts[0], moves, infectious)

    def immunise(self, share: Floats, change: Change, day: int, turn: int) -> None:
        super().immunise(share, change, day, turn)
        self.read_state()

    def finish(self) -> dict[str, Any]:
        settings, everybody = self._settings, self.people.sum()
        immune = self.people[self.row("R") :].sum() / max(everybody, 1)
        days = min(self.state.whole.day, settings.immunity_days or np.inf)
        r0 = settings.contact_rate * settings.infectious_days
        if r0 * immune * settings.birth_rate * days > _NOTABLE_R:
            warn(
                "In commuter-seir, as in its paper, the newborn inherit their parents' immunity, "
                'so the disease never returns. In kind = "compartments" they are susceptible.'
            )
        return {}

    def step(self, day: int, controls: Controls) -> None:
        self.step_together([self], day, [controls])

    @classmethod
    def step_together(cls, members: Sequence[Self], day: int, controls: Sequence[Controls]) -> None:
        exposures = [
            Exposure(member._transmission, member._residents, own, member.rng, day)
            for member, own in zip(members, controls, strict=True)
        ]
        for member, risk in zip(members, infection_risk(exposures), strict=True):
            member._advance(day, risk[0])

    def _advance(self, day: int, risk: Floats) -> None:
        given = self._arrays, self._rates, risk
        if self._settings.whole_people:
            self.births, self.other_deaths = kernels.advance_whole(
                *given, self.rng.key("step", day)
            )
        else:
            self.births, self.other_deaths = kernels.advance(
                *given, self._settings.counts == "floor"
            )
