"""The course of an infection in one age band: as steps between stages, and in continuous time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoepi.by_age import ByAge
from geoepi.compiled import Flags, Floats
from geoepi.models.compartments.declaration import REST, Declared, reached
from geoepi.models.compartments.stays import stay_of
from geoepi.models.state import Stages, rows_of

# Gives one band's number for a value by age, whose key is for messages.
Pick = Callable[[ByAge, str], float]


class Steps(NamedTuple):
    """One step of a course."""

    # [from, to]: the chance of moving between two stages.
    moves: Floats
    # [compartment, stage]: where those who enter a compartment land.
    entry: Floats


@dataclass(frozen=True)
class Course:
    """Each array has a value for each compartment. A lasting one has 0 days."""

    declared: Declared
    days: Floats
    infectiousness: Floats
    shedding: Floats
    susceptibility: Floats
    # [from, to].
    branches: Floats

    @classmethod
    def of(cls, declared: Declared, pick: Pick) -> "Course":
        names, columns = list(declared), []
        branches = np.zeros((len(names), len(names)))
        for row, (name, own) in zip(branches, declared.items(), strict=True):
            values = {"days": own.days or 0, "infectiousness": own.infectiousness or 0}
            values["shedding"] = values["infectiousness"] if own.shedding is None else own.shedding
            usual = float(own.infected is not None)
            values["susceptibility"] = usual if own.susceptibility is None else own.susceptibility
            columns.append(
                [pick(v, f"model.compartments.{name}.{key}") for key, v in values.items()]
            )
            for target, share in own.branches.items():
                if not isinstance(share, str):
                    row[names.index(target)] = pick(
                        share, f"model.compartments.{name}.next.{target}"
                    )
            for target in [target for target, share in own.branches.items() if share == REST]:
                row[names.index(target)] = max(1 - row.sum(), 0)
        days, infectiousness, shedding, susceptibility = np.array(columns).T
        return cls(declared, days, infectiousness, shedding, susceptibility, branches)

    def index(self, name: str | None) -> int:
        return list(self.declared).index(name or "")

    @property
    def first_infected(self) -> int:
        """The compartment that infection takes the first one's people to."""
        return self.index(next(iter(self.declared.values())).infected)

    def steps(self, stages: Stages, per_day: int, severity: float = 1.0) -> Steps:
        """`severity` multiplies the shares who first turn severe or die, where others do not."""
        size, count = sum(stages.values()), len(self.declared)
        moves, first = np.zeros((size, size)), np.zeros((count, size))
        leaving, passing = np.zeros((size, count)), np.zeros(count)
        for at, (name, own) in enumerate(self.declared.items()):
            rows = rows_of(stages, name)
            first[at, rows.start] = 1
            if not self.days[at]:
                continue
            stay = stay_of(self.days[at] * per_day, own.gamma_shape, own.transmits)
            passing[at] = 1 - stay.stays
            # Stages that this band does not use are empty, unless its stay has been shortened.
            leaving[rows.start + len(stay.leave) : rows.stop, at] = 1
            for row, leave, onward in zip(rows, stay.leave, stay.onward, strict=False):
                leaving[row, at] = leave * (1 - onward)
                if onward:
                    moves[row, row + 1] = leave * onward
        branches = self._spared(severity)
        entry = np.linalg.solve(
            np.eye(count) - passing[:, None] * branches, (1 - passing)[:, None] * first
        )
        entry[entry < 1e-14] = 0
        return Steps(moves + leaving @ branches @ entry, np.asarray(entry, np.float64))

    def exposure_days(self, stages: Stages, per_day: int, rate: float = 0.0) -> Floats:
        """An infection's days of infectiousness, and of shedding, as the steps give them.

        Each step's are discounted at `rate` a day, from the start of the step of infection.
        """
        moves, entry = self.steps(stages, per_day)
        counts = [*stages.values()]
        kept = np.repeat(self._before_last_exposure(), counts)
        staying = (moves + np.diag(1 - moves.sum(axis=1)))[kept][:, kept]
        discount = np.exp(-rate / per_day)
        start = discount * entry[self.first_infected, kept]
        spent = np.linalg.solve(np.eye(len(staying)) - discount * staying.T, start) / per_day
        weights = np.repeat([self.infectiousness, self.shedding], counts, axis=1)
        return np.asarray(weights[:, kept] @ spent)

    def exact_exposure_days(self, rate: float = 0.0) -> Floats:
        """The same for gamma-distributed stays in continuous time."""
        kept = self._before_last_exposure()
        days = self.days[kept]
        shapes = np.minimum([own.gamma_shape for own in self.declared.values()], 1e9)[kept]
        lost = -np.expm1(-shapes * np.log1p(rate * days / shapes))
        start = np.eye(kept.size)[self.first_infected, kept]
        onward = (1 - lost)[:, None] * self.branches[kept][:, kept]
        spent = np.linalg.solve(np.eye(days.size) - onward.T, start) * (
            lost / rate if rate else days
        )
        return np.asarray(np.array([self.infectiousness, self.shedding])[:, kept] @ spent)

    def _before_last_exposure(self) -> Flags:
        declared = self.declared
        return np.array(
            [any(declared[each].transmits for each in reached(declared, [n])) for n in declared]
        )

    def _spared(self, severity: float) -> Floats:
        severe = np.array([own.severe or not own.alive for own in self.declared.values()])
        branches = self.branches.copy()
        for row in np.flatnonzero(~severe & (branches[:, ~severe].sum(axis=1) > 0)):
            branches[row, severe] *= severity
            branches[row, ~severe] *= (1 - branches[row, severe].sum()) / branches[
                row, ~severe
            ].sum()
        return branches


def growth_rate(offspring: Callable[[float], float]) -> float:
    """The rate a day at which a case's discounted offspring are 1, if they are more at rate 0."""
    high = 1.0
    while offspring(high) > 1 and high < 1e4:
        high *= 2
    from scipy.optimize import brentq  # slow to import, and most runs do without

    return float(brentq(lambda rate: offspring(rate) - 1, 0, high, rtol=1e-6))
