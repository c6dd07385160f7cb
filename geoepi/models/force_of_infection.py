"""Each resident's chance of infection in a day, under travel and interventions.

These are equations 15 to 17 of Holko et al., for any kind of mobility and any number of members.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geoepi.compiled import (
    NEGLIGIBLE,
    Floats,
    block_count,
    block_kernel,
    block_of,
    fill,
    in_order,
    negligible_in,
    total,
)
from geoepi.cores import on_all_cores, threaded
from geoepi.draws import Key, RandomStreams, normal
from geoepi.mobility.base import Mobility, TravelLimits
from geoepi.models.controls import Controls

EVERYBODY, INFECTIOUS = range(2)
# 1/8!, 1/7!, ... 1/1!
_EXPONENTIAL = 1 / np.cumprod(np.arange(1.0, 9))[::-1]


class Residents(NamedTuple):
    """Each array has a column for each cell, and the row EVERYBODY, then those of the sources.

    The sources are the INFECTIOUS of each age band, and then any reservoir.
    """

    people: Floats
    # The same people, each weighted by how much they travel against a healthy person.
    travelling: Floats


class Mixing(NamedTuple):
    """How age bands meet."""

    # [band, source] for each setting: the force of infection in a step, per source's share.
    rates: dict[str, Floats]
    # How much each band travels, against what the mobility says.
    travel: Floats


class Transmission:
    """How one member's contacts pass the infection on, and room to work that out."""

    def __init__(
        self,
        mobility: Mobility,
        population: Floats,
        precision: DTypeLike,
        beta: float,
        noise: float,
        mixing: Mixing | None = None,
    ) -> None:
        self._mobility, self.beta, self.mixing = mobility, beta, mixing
        # Local mixing would average the sites' noise away, the more so the smaller the cells.
        self.site_noise, self.cell_noise = (0.0, noise) if mobility.mixes_locally else (noise, 0.0)
        self._today: tuple[object, Mobility] = None, mobility
        self._population = population
        self._factors: dict[str, tuple[Floats, Floats]] = {}
        self.bands, sources = next(iter(mixing.rates.values())).shape if mixing else (1, 1)
        self.at_sites = np.empty((1 + sources, mobility.sites), precision)
        self.at_cells = np.empty((self.bands, population.size), precision)

    @cached_property
    def at_home(self) -> Mobility:
        return self._mobility.on(None, TravelLimits([], []))

    def mobility(self, controls: Controls) -> Mobility:
        """Today's, which is worked out again only when the flows or the restrictions change."""
        date, limits = controls.date, controls.travel
        period = date and bisect_right(self._mobility.changes, date)
        if self._today[0] != (period, limits):
            self._today = (period, limits), self._mobility.on(date, limits)
        return self._today[1]

    def factor_at_sites(self, factor: Floats, setting: str = "") -> Floats:
        """The cells' values, averaged over the people who live round each site."""
        if setting not in self._factors or self._factors[setting][0] is not factor:
            people = np.array([self._population, self._population * factor])
            everybody, weighted = self._mobility.to_sites(people, np.zeros(people.shape))
            self._factors[setting] = factor, weighted / np.maximum(everybody, NEGLIGIBLE)
        return self._factors[setting][1]


@dataclass
class Exposure:
    """All that decides one member's risk on one day."""

    transmission: Transmission
    residents: Residents
    controls: Controls
    rng: RandomStreams
    day: int

    @property
    def noise_key(self) -> Key:
        return self.rng.key("noise", self.day)


def infection_risk(members: Sequence[Exposure]) -> list[Floats]:
    """Each member's risk, by age band and cell. Those with one mobility share each pass over it.

    The arrays are good until the next call with the same `Transmission`.
    """
    risks: dict[int, Floats] = {}
    today: dict[tuple[Mobility, int], dict[int, Exposure]] = {}
    for at, member in enumerate(members):
        if has_sources(member.residents.people):
            alike = member.transmission.mobility(member.controls), len(member.residents.people)
            today.setdefault(alike, {})[at] = member
        else:
            risks[at] = member.transmission.at_cells
            risks[at].fill(0)
    for (mobility, _), sharing in today.items():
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


@block_kernel
def has_sources(people: Floats) -> bool:
    """Whether anybody is infectious, which is usually plain from the first few cells."""
    for row in range(INFECTIOUS, len(people)):
        for block in range(block_count(people.shape[1])):
            if total(people[row][block_of(block)]):
                return True
    return False


def _sides(member: Exposure) -> int:
    return 1 if member.controls.crossing is None else len(member.controls.crossing)


def _risk_on_side(mobility: Mobility, members: list[Exposure], side: int) -> list[Floats]:
    residents = [_under_controls(member, side) for member in members]
    if len(members) == 1:
        own = members[0].transmission
        chances = [_chances(members[0], mobility.to_sites(*residents[0], own.at_sites))]
        risks = [mobility.to_cells(chances[0], own.at_cells)]
    else:
        # The precision of the room for results decides that of the arithmetic.
        precision = members[0].transmission.at_cells.dtype
        people, travelling = map(np.concatenate, zip(*residents, strict=True))
        room = np.empty((len(people), mobility.sites), precision)
        present = mobility.to_sites(people, travelling, room)
        chances = [*map(_chances, members, present.reshape(len(members), -1, mobility.sites))]
        at_sites = np.concatenate(chances)
        together = mobility.to_cells(
            at_sites, np.empty((len(at_sites), people.shape[1]), precision)
        )
        risks = [*together.reshape(len(members), -1, together.shape[1])]
    for member, chance, risk in zip(members, chances, risks, strict=True):
        mixing = member.transmission.mixing
        for band in risk if member.transmission.cell_noise else ():
            _add_noise(member.transmission.cell_noise, member.noise_key, band)
        if mixing and (mixing.travel < 1).any():
            risk *= mixing.travel[:, None]
            risk += (1 - mixing.travel[:, None]) * member.transmission.at_home.to_cells(chance)
    return risks


def _under_controls(member: Exposure, side: int) -> Residents:
    (people, travelling), controls = member.residents, member.controls
    if controls.side is not None and controls.crossing is not None:
        # Those behind a cordon are not met at all, so people make their contacts with the others.
        crossing = controls.crossing[:, side].astype(people.dtype)[controls.side]
        people, travelling = people * crossing, travelling * crossing
    if controls.infectiousness is not None:
        people, travelling = people.copy(), travelling.copy()
        for each in (people, travelling):
            each[INFECTIOUS : INFECTIOUS + member.transmission.bands] *= controls.infectiousness
    return Residents(people, travelling)


def _chances(member: Exposure, present: Floats) -> Floats:
    """The chance of infection by band and site. It may be written over `present`."""
    transmission, controls, beta = member.transmission, member.controls, member.transmission.beta
    sources = present[INFECTIOUS:]
    if mixing := transmission.mixing:
        limited = {name: rates for name, rates in mixing.rates.items() if name in controls.settings}
        usual = sum(rates * (name not in limited) for name, rates in mixing.rates.items())
        if limited or np.size(usual) > 1:
            every_setting = _mixed(np.asarray(usual), sources)
            for name, rates in limited.items():
                factor = transmission.factor_at_sites(controls.settings[name], name)
                every_setting += factor * _mixed(rates, sources)
            sources = every_setting
        else:
            beta *= float(np.sum(usual))
    if controls.contact is not None:
        sources *= transmission.factor_at_sites(controls.contact)
    for band in sources:
        _infection_chance(beta * controls.season, present[EVERYBODY], band)
        if transmission.site_noise:
            _add_noise(transmission.site_noise, member.noise_key, band)
    return sources


@threaded
def _mixed(rates: Floats, sources: Floats) -> Floats:
    """`rates @ sources`, summed in one order whatever the threads."""
    out = np.empty((len(rates), sources.shape[1]), sources.dtype)
    on_all_cores(_mix_block, block_count(sources.shape[1]), (rates, sources, out))
    return out


@block_kernel
def _mix_block(block: int, rates: Floats, sources: Floats, out: Floats) -> None:
    for band in range(len(rates)):
        into = out[band][block_of(block)]
        fill(into, 0.0)
        for source in range(len(sources)):
            rate, present = rates[band, source], sources[source][block_of(block)]
            for site in range(into.size):
                into[site] += rate * present[site]


@threaded
def _infection_chance(beta: float, everybody: Floats, infectious: Floats) -> None:
    on_all_cores(_chance_in_block, block_count(everybody.size), (beta, everybody, infectious))


@in_order
def _chance_in_block(block: int, beta: float, everybody: Floats, infectious: Floats) -> None:
    """1 - exp(-beta times the infectious share), to 14 digits and in vector instructions."""
    everybody, infectious = everybody[block_of(block)], infectious[block_of(block)]
    number, least = everybody.dtype.type, negligible_in(everybody)
    for site in range(everybody.size):
        share = max(infectious[site], number(0)) / max(everybody[site], least)
        infectious[site] = min(number(beta) * share, number(40)) * number(1 / 64)
    for site in range(everybody.size):
        series = number(0)
        for term in range(_EXPONENTIAL.size):
            series = number(_EXPONENTIAL[term]) - infectious[site] * series
        infectious[site] *= series
    for site in range(everybody.size):
        chance = infectious[site]
        # Each turn doubles the exponent, in a way that keeps a small chance's digits.
        for _ in range(6):
            chance *= number(2) - chance
        infectious[site] = min(chance, number(1))


@threaded
def _add_noise(noise: float, key: Key, chance: Floats) -> None:
    """Multiply each site's chance by a normal draw with a mean of 1."""
    on_all_cores(_add_noise_at, chance.size, (noise, key, chance))


@block_kernel
def _add_noise_at(site: int, noise: float, key: Key, chance: Floats) -> None:
    if chance[site] > 0:
        chance[site] = min(max(chance[site] * (1 + noise * normal(key, site)), 0.0), 1.0)
