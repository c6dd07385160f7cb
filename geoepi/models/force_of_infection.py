"""Each resident's chance of infection in a day, under travel and interventions.

These are equations 15 to 17 of Holko et al., for any kind of mobility and any number of members.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import prange

from geoepi.compiled import NEGLIGIBLE, Floats, block_count, block_of, kernel, threaded
from geoepi.draws import Key, normal
from geoepi.mobility.base import Mobility
from geoepi.models.controls import Controls

EVERYBODY, INFECTIOUS = range(2)


class Residents(NamedTuple):
    """Each array has a column for each cell, and the rows EVERYBODY and INFECTIOUS."""

    people: Floats
    # The same people, each weighted by how much they travel against a healthy person.
    travelling: Floats


class Transmission:
    """How one member's contacts pass the infection on, and room to work that out."""

    def __init__(self, mobility: Mobility, population: Floats, beta: float, noise: float) -> None:
        self._mobility, self.beta, self.noise = mobility, beta, noise
        self._today: tuple[object, Mobility] = None, mobility
        self._population = population
        self._contact: tuple[Floats, Floats] | None = None
        self.at_sites, self.at_cells = np.empty((2, mobility.sites)), np.empty((1, population.size))

    def mobility(self, controls: Controls) -> Mobility:
        """Today's, which is worked out again only when the flows or the restrictions change."""
        date, limits = controls.date, controls.travel
        period = date and bisect_right(self._mobility.changes, date)
        if self._today[0] != (period, limits):
            self._today = (period, limits), self._mobility.on(date, limits)
        return self._today[1]

    def contact_at_sites(self, contact: Floats) -> Floats:
        """The cells' values, averaged over the people who live round each site."""
        if self._contact is None or self._contact[0] is not contact:
            people = np.array([self._population, self._population * contact])
            everybody, weighted = self._mobility.to_sites(people, np.zeros(people.shape))
            self._contact = contact, weighted / np.maximum(everybody, NEGLIGIBLE)
        return self._contact[1]


@dataclass
class Exposure:
    """All that decides one member's risk on one day."""

    transmission: Transmission
    residents: Residents
    controls: Controls
    noise_key: Key


def infection_risk(members: Sequence[Exposure]) -> list[Floats]:
    """Each member's risk in each cell. Those with one mobility share each pass over it.

    The arrays are good until the next call with the same `Transmission`.
    """
    risks: dict[int, Floats] = {}
    today = [member.transmission.mobility(member.controls) for member in members]
    for mobility in dict.fromkeys(today):
        sharing = {at: member for at, member in enumerate(members) if today[at] is mobility}
        # Each side of the cordons feels the infectious differently, and takes a pass of its own.
        for side in range(max(_sides(member) for member in sharing.values())):
            sharing = {at: member for at, member in sharing.items() if _sides(member) > side}
            felt = _risk_on_side(mobility, [*sharing.values()], side)
            for (at, member), risk in zip(sharing.items(), felt, strict=True):
                if side:
                    np.copyto(risks[at], risk, where=member.controls.side == side)
                else:
                    risks[at] = risk.copy() if _sides(member) > 1 else risk
    return [risks[at] for at in range(len(members))]


def _sides(member: Exposure) -> int:
    return 1 if member.controls.crossing is None else len(member.controls.crossing)


def _risk_on_side(mobility: Mobility, members: list[Exposure], side: int) -> Floats:
    residents = [_under_controls(member.residents, member.controls, side) for member in members]
    if len(members) == 1:
        room = members[0].transmission
        present, out = mobility.to_sites(*residents[0], room.at_sites), room.at_cells
    else:
        present, out = mobility.to_sites(*map(np.concatenate, zip(*residents, strict=True))), None
    for at, member in enumerate(members):
        _to_chance(member, present[2 * at + EVERYBODY], present[2 * at + INFECTIOUS])
    chances = np.ascontiguousarray(present[INFECTIOUS::2])
    return mobility.to_cells(chances, out)


def _under_controls(residents: Residents, controls: Controls, side: int) -> Residents:
    people, travelling = residents
    felt = controls.infectiousness
    if controls.side is not None and controls.crossing is not None:
        crossing = controls.crossing[:, side][controls.side]
        felt = crossing if felt is None else felt * crossing
    if felt is not None:
        people, travelling = people.copy(), travelling.copy()
        people[INFECTIOUS] *= felt
        travelling[INFECTIOUS] *= felt
    return Residents(people, travelling)


def _to_chance(member: Exposure, everybody: Floats, infectious: Floats) -> None:
    """Write the chance of infection at each site over the infectious who are there."""
    transmission, controls = member.transmission, member.controls
    if controls.contact is not None:
        infectious *= transmission.contact_at_sites(controls.contact)
    _infection_chance(transmission.beta * controls.season, everybody, infectious)
    if transmission.noise:
        _add_noise(transmission.noise, member.noise_key, infectious)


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
def _infection_chance(beta: float, everybody: Floats, infectious: Floats) -> None:
    for block in prange(block_count(everybody.size)):
        _chance_in_block(beta, everybody[block_of(block)], infectious[block_of(block)])


@kernel
def _chance_in_block(beta: float, everybody: Floats, infectious: Floats) -> None:
    """1 - exp(-beta times the infectious share)."""
    for site in range(everybody.size):
        share = max(infectious[site], 0.0) / max(everybody[site], NEGLIGIBLE)
        infectious[site] = chance_of_any(beta * share)


@threaded
def _add_noise(noise: float, key: Key, chance: Floats) -> None:
    """Multiply each site's chance by a normal draw with a mean of 1."""
    for site in prange(chance.size):
        if chance[site] > 0:
            chance[site] = min(max(chance[site] * (1 + noise * normal(key, site)), 0.0), 1.0)
