"""Who infects whom: the next-generation matrix, and the rates at which it meets r0."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.models.base import AgeBands
from geoepi.models.compartments.course import Course

if TYPE_CHECKING:
    from geoepi.models.compartments.settings import Compartments

RESERVOIR = "reservoir"
_ITERATIONS = 200


class NextGeneration:
    """The force of infection on band a is the sum over b of `rates[a, b]` times the infectious of
    band b per person present. A last column is for the reservoir.

    Contacts are divided by each band's share of the region, so they stay reciprocal in a place
    whose ages differ from the region's. Such a place has a reproduction number of its own.
    """

    def __init__(
        self, settings: "Compartments", courses: Sequence[Course], ages: AgeBands, mortality: Floats
    ) -> None:
        shares, bands = ages.people.sum(axis=1) / ages.people.sum(), len(courses)
        days = [
            course.exposure_days(settings.stages, settings.steps, rate)
            for course, rate in zip(courses, mortality, strict=True)
        ]
        direct, shed = np.transpose(days)
        lasts = settings.reservoir.days if settings.reservoir else 0.0
        # [source, band]: how much one infection adds to each source, in days.
        self._exposure = np.vstack([np.diag(direct), lasts * shed])
        per_person = np.divide(1, shares, out=np.zeros(bands), where=shares > 0)
        self.rates = {
            name: np.pad(m * per_person, [(0, 0), (0, 1)]) for name, m in ages.contacts.items()
        }
        susceptible = shares * [course.susceptibility[0] for course in courses]

        def radius(rates: Floats) -> float:
            return float(
                np.abs(np.linalg.eigvals(susceptible[:, None] * rates @ self._exposure)).max()
            )

        contact, water = np.sum([*self.rates.values()], axis=0), np.zeros((bands, bands + 1))
        water[:, -1] = 1
        weights = np.array([settings.beta or 0.0, 0.0])
        if settings.r0 is not None:
            alone = np.array([radius(contact), radius(water)])
            if (settings.route_shares > 0)[alone == 0].any():
                raise GeoepiError(
                    "No chain of infections is possible, so r0 cannot be met. Check the first "
                    "compartment's susceptibility, and ages.contacts."
                )
            weights = settings.route_shares / np.where(alone > 0, alone, 1)
            weights *= settings.r0 / radius(weights[0] * contact + weights[1] * water)
        self.beta, self.r0 = float(weights[0]), radius(weights[0] * contact + weights[1] * water)
        self.rates = {name: weights[0] * rates for name, rates in self.rates.items()}
        if settings.reservoir:
            self.rates[RESERVOIR] = weights[1] * water

    def local_numbers(self, susceptible: Floats, factors: Mapping[str, Floats]) -> Floats:
        """Each cell's reproduction number, if all places were like it.

        `susceptible[band, cell]` is a share of the cell's people, weighted by susceptibility.
        `factors` multiply the contacts of some settings in each cell.
        """
        matrices = {name: rates @ self._exposure for name, rates in self.rates.items()}
        usual = sum(matrix for name, matrix in matrices.items() if name not in factors)
        cases, number = (
            np.full(susceptible.shape, 1 / len(susceptible)),
            np.zeros(susceptible.shape[1]),
        )
        for _ in range(_ITERATIONS):
            caused = (
                np.einsum("ab,bc->ac", usual, cases) if np.ndim(usual) else np.zeros(cases.shape)
            )
            for name in [name for name in matrices if name in factors]:
                caused += factors[name] * np.einsum("ab,bc->ac", matrices[name], cases)
            caused *= susceptible
            before, number = number, caused.sum(axis=0)
            if np.allclose(number, before, rtol=1e-6, atol=0):
                break
            # Keeping some of the last generation stops two bands from taking turns for ever.
            cases = caused / np.maximum(number, 1e-300) + cases / 4
            cases /= cases.sum(axis=0)
        return number
