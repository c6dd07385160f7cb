"""Vaccination as a status: the groups that people pass through after a dose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Floats
from geoepi.models.state import MemberState, State
from geoepi.models.transfers import Transfer

# The state's array with a row for each vaccine that has statuses. Rows of zeros are unused.
VACCINES = "vaccines"
UNVACCINATED = 0
# Each vaccine has these statuses. The dose did not take in the UNPROTECTED.
WAITING, PROTECTED, UNPROTECTED, WANED = range(4)
_EACH = 4


class Vaccine(NamedTuple):
    """What a dose does. Campaigns with equal vaccines share their statuses."""

    dose: float
    efficacy: float
    leaky: float
    severe_efficacy: float
    delay_days: float
    # 0 for protection that lasts.
    immunity_days: float
    # 0, or a number of its own for a campaign that reaches people whatever doses they have had.
    campaign: float


def status_count(vaccines: int) -> int:
    return 1 + _EACH * vaccines


def with_statuses(state: State, vaccines: int, bands: int) -> State:
    """The state with room for so many vaccines, and for the groups of their statuses."""
    if not vaccines:
        return state
    MemberState(state, 0).array(
        VACCINES, {"vaccine": state.size_of("vaccine"), "vaccine_field": len(Vaccine._fields)}
    )
    if state.size_of("vaccine") >= vaccines:
        return state
    return state.along("vaccine", range(vaccines)).along(
        "group", range(status_count(vaccines) * bands)
    )


def status_of(vaccine: int, phase: int) -> int:
    return 1 + _EACH * vaccine + phase


class Statuses:
    """The statuses of some vaccines. A group's index is status * bands + band."""

    def __init__(self, vaccines: Sequence[Vaccine], bands: int) -> None:
        self.vaccines, self.bands = list(vaccines), bands
        # Factors on the force of infection, and on the chance that an infection turns severe.
        self.susceptibility, self.severity = np.ones((2, status_count(len(vaccines))))
        self.in_use = [UNVACCINATED]
        self._first_dose = next((each for each in vaccines if each.dose == 1), None)
        for index, vaccine in enumerate(vaccines):
            waiting, protected, unprotected, _ = (status_of(index, phase) for phase in range(_EACH))
            self.susceptibility[protected] = vaccine.leaky * (1 - vaccine.efficacy)
            self.severity[[protected, unprotected]] = 1 - vaccine.severe_efficacy
            if vaccine.dose == 2 and (first := self._first_dose):
                self.susceptibility[waiting] = 1 - first.leaky * first.efficacy
                self.severity[waiting] = 1 - first.severe_efficacy
            used = vaccine.delay_days, True, self._takes(vaccine) < 1, vaccine.immunity_days
            self.in_use += [status_of(index, phase) for phase in range(_EACH) if used[phase]]

    def groups(self, statuses: Sequence[int]) -> list[int]:
        return [status * self.bands + band for status in statuses for band in range(self.bands)]

    def eligible(self, vaccine: Vaccine) -> list[int]:
        """The statuses of those who can be given a vaccine."""
        own = self.vaccines.index(vaccine)
        had = {status: divmod(status - 1, _EACH) for status in self.in_use[1:]}
        if vaccine.campaign:
            others = [s for s, (index, phase) in had.items() if index != own or phase == WANED]
            return [UNVACCINATED, *others]
        if vaccine.dose == 2:
            return [status for status, (index, _) in had.items() if self.vaccines[index].dose == 1]
        return [UNVACCINATED]

    def after_dose(self, vaccine: Vaccine, status: int) -> list[tuple[int, float]]:
        """The statuses that recipients go to, each with its share of them."""
        index = self.vaccines.index(vaccine)
        if self.susceptibility[status] == 0:
            return [(status_of(index, PROTECTED), 1.0)]
        return [(status_of(index, WAITING), 1.0)] if vaccine.delay_days else self._outcomes(index)

    def daily_changes(self) -> list[Transfer]:
        """Protection wanes, and then begins for some of those who wait."""
        changes: list[tuple[int, int, float]] = []
        for index, vaccine in enumerate(self.vaccines):
            if vaccine.immunity_days:
                for status, _ in self._outcomes(index):
                    changes.append((status, status_of(index, WANED), 1 / vaccine.immunity_days))
            if vaccine.delay_days:
                ready = in_turn(self._outcomes(index), 1 / vaccine.delay_days)
                changes += [
                    (status_of(index, WAITING), status, float(chance)) for status, chance in ready
                ]
        return [
            (source * self.bands + band, target * self.bands + band, chance)
            for source, target, chance in changes
            for band in range(self.bands)
        ]

    def _takes(self, vaccine: Vaccine) -> float:
        """The share of the not yet protected whom a dose protects."""
        if vaccine.leaky:
            return 1.0
        # A second dose's efficacy is that of both doses together.
        before = self._first_dose.efficacy if vaccine.dose == 2 and self._first_dose else 0.0
        return max(vaccine.efficacy - before, 0) / (1 - before) if before < 1 else 1.0

    def _outcomes(self, index: int) -> list[tuple[int, float]]:
        takes = self._takes(self.vaccines[index])
        both = [(status_of(index, PROTECTED), takes), (status_of(index, UNPROTECTED), 1 - takes)]
        return both if takes < 1 else both[:1]


def in_turn(
    outcomes: Sequence[tuple[int, float]], chance: float | Floats
) -> list[tuple[int, Floats]]:
    """The chances of transfers, one after another, that share `chance` among some statuses."""
    found, gone = [], np.zeros(())
    for status, share in outcomes:
        found.append((status, np.asarray(chance * share / np.maximum(1 - gone, 1e-300))))
        gone = gone + chance * share
    return found
