"""Each resident's chance of infection in a day, under travel and interventions."""

import numpy as np
from numba import prange

from geoepi.compiled import Floats, kernel, threaded
from geoepi.draws import Key, normal
from geoepi.mobility.base import Crowd, Mobility
from geoepi.models.base import Controls


class Exposure:
    """Equations 15 to 17 of Holko et al., for any kind of mobility."""

    def __init__(self, mobility: Mobility, population: Floats, beta: float, noise: float) -> None:
        self._mobility, self._population = mobility, population
        self._beta, self._noise = beta, noise
        self._risk, self._chance = np.empty(population.size), np.empty(mobility.sites)
        self._contact: tuple[Floats, Floats] | None = None

    def risk(
        self, people: Floats, mobile: Floats, infectious: Floats, controls: Controls, key: Key
    ) -> Floats:
        """`mobile` is the healthy, plus the infected weighted by how much they travel."""
        if controls.travel is not None:
            mobile = mobile * controls.travel
        if controls.infectiousness is not None:
            infectious = infectious * controls.infectiousness
        if controls.side is None or controls.crossing is None:
            return self._from(people, mobile, infectious, controls, key)
        risk = np.empty(people.size)
        for side, crossing in enumerate(controls.crossing.T):
            felt = self._from(people, mobile, infectious * crossing[controls.side], controls, key)
            np.copyto(risk, felt, where=controls.side == side)
        return risk

    def _from(
        self, people: Floats, mobile: Floats, infectious: Floats, controls: Controls, key: Key
    ) -> Floats:
        mobility, travel, chance = self._mobility, controls.travel, self._chance
        travelling = infectious if travel is None else infectious * travel
        mobility.meet(Crowd(people, mobile, infectious, travelling), chance)
        if controls.contact is not None:
            chance *= self._at_sites(controls.contact)
        _infection_chance(self._beta * controls.season, chance)
        if self._noise:
            _add_noise(self._noise, key, chance)
        mobility.risk(chance, self._risk)
        if travel is None:
            return self._risk
        return travel * self._risk + (1 - travel) * mobility.risk_at_home(chance)

    def _at_sites(self, contact: Floats) -> Floats:
        """The cells' values, averaged over the people who live round each site."""
        if self._contact is None or self._contact[0] is not contact:
            self._contact, nobody = (
                (contact, np.empty(self._mobility.sites)),
                np.zeros(contact.size),
            )
            crowd = Crowd(self._population, nobody, self._population * contact, nobody)
            self._mobility.meet(crowd, self._contact[1])
        return self._contact[1]


@kernel
def chance_of_any(expected: float) -> float:
    """-expm1(-expected) to 14 digits, in plain arithmetic so that loops over it are vectorised."""
    x = min(expected, 40.0) * (1 / 64)
    tail = 1 / 120 - x * (1 / 720 - x * (1 / 5040 - x * (1 / 40320)))
    chance = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * tail))))
    # Each turn doubles x, and subtracts nothing that would cost a small chance its digits.
    for _ in range(6):
        chance *= 2 - chance
    return float(min(chance, 1.0))


@threaded
def _infection_chance(beta: float, share: Floats) -> None:
    """Equation 17, written over the infectious share."""
    for site in prange(share.size):
        share[site] = chance_of_any(beta * max(share[site], 0.0))


@threaded
def _add_noise(noise: float, key: Key, chance: Floats) -> None:
    """Equation 16."""
    for site in prange(chance.size):
        if chance[site] > 0:
            chance[site] = min(max(chance[site] * (1 + noise * normal(key, site)), 0.0), 1.0)
