"""All that changes in a run, for any number of runs at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from geoepi.compiled import Floats

# How many stages each compartment has, in order. People enter a compartment at its first stage.
Stages = dict[str, int]


def room_for(needs: Iterable[Stages]) -> Stages:
    """The fewest stages that hold each of these."""
    stages: Stages = {}
    for need in needs:
        stages |= {name: max(count, stages.get(name, 0)) for name, count in need.items()}
    return stages


def rows_of(stages: Stages, compartment: str) -> range:
    """Where a compartment lies along the stage axis."""
    first = sum([*stages.values()][: [*stages].index(compartment)])
    return range(first, first + stages[compartment])


@dataclass
class State:
    """The runs of a simulation, called members, at the end of `day`, which is -1 before the start.

    Every array has a first axis for the members, and then the axes that `dims` names. `people` is
    one of them. The model, the interventions and the recorder declare the others through
    `MemberState.array`. Random draws depend on the day and not on earlier draws, so they need none.
    """

    day: int
    stages: Stages
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    dims: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def all_susceptible(
        cls, members: int, stages: Stages, population: Floats, precision: DTypeLike = "double"
    ) -> Self:
        """`population` is by cell, or by age band and cell."""
        bands = np.atleast_2d(population)
        people = np.zeros((members, sum(stages.values()), *bands.shape), precision)
        people[:, 0] = bands
        return cls(-1, stages, {"people": people}, {"people": ("stage", "group", "cell")})

    @classmethod
    def joined(cls, states: Sequence[Self]) -> Self:
        """The members of states that have the same day, stages and arrays."""
        first = states[0]
        arrays = {name: np.concatenate([s.arrays[name] for s in states]) for name in first.arrays}
        return cls(first.day, first.stages, arrays, dict(first.dims))

    @property
    def people(self) -> Floats:
        """[member, stage, group, cell]. A group is an age band and a vaccination status."""
        return self.arrays["people"]

    @property
    def members(self) -> int:
        return len(self.people)

    def size_of(self, dim: str) -> int:
        """The length of an axis, or 0 if no array has it."""
        having = (name for name, dims in self.dims.items() if dim in dims)
        return next((self.arrays[name].shape[1 + self.dims[name].index(dim)] for name in having), 0)

    def compartment(self, name: str) -> Floats:
        """The part of `people` that is in one compartment. Writing to it changes the state."""
        rows = rows_of(self.stages, name)
        return self.people[:, rows.start : rows.stop]

    def select(self, members: Sequence[int]) -> Self:
        """A copy of some members. One may be chosen several times."""
        arrays = {name: values[list(members)] for name, values in self.arrays.items()}
        return replace(self, arrays=arrays, dims=dict(self.dims))

    def along(self, dim: str, positions: ArrayLike) -> Self:
        """With these entries of one axis. Those that it lacks, such as -1, are zeros.

        Arrays without that axis are shared with this state.
        """
        arrays, wanted = dict(self.arrays), np.asarray(positions, dtype=np.int64)
        for name in [name for name, dims in self.dims.items() if dim in dims]:
            axis = 1 + self.dims[name].index(dim)
            old, before = arrays[name], (slice(None),) * axis
            # Zeros that are never written take no memory.
            arrays[name] = np.zeros(
                (*old.shape[:axis], wanted.size, *old.shape[axis + 1 :]), old.dtype
            )
            known = (wanted >= 0) & (wanted < old.shape[axis])
            arrays[name][*before, known] = old[*before, wanted[known]]
        return replace(self, arrays=arrays, dims=dict(self.dims))

    def with_stages(self, stages: Stages, used: Sequence[Stages] | None = None) -> Self:
        """With a copy of the people on other stages, of which each member may use only the first.

        Those past a compartment's last stage in use go to that stage, or to the next compartment
        if it has none.
        """
        people = np.zeros((self.members, sum(stages.values()), *self.people.shape[2:]))
        for member, counts in enumerate(used or [stages] * self.members):
            for name in self.stages:
                first, count = rows_of(stages, name).start, counts.get(name, stages[name])
                for age, row in enumerate(rows_of(self.stages, name)):
                    stage = min(age, count - 1) if count else stages[name]
                    people[member, first + stage] += self.people[member, row]
        return replace(self, stages=stages, arrays=self.arrays | {"people": people})


@dataclass(frozen=True)
class MemberState:
    """One member's part of a state. Its arrays are views, so writing to them changes the state."""

    whole: State
    index: int

    @property
    def people(self) -> Floats:
        """[stage and group, cell]."""
        people: Floats = self.whole.people[self.index]
        return people.reshape(-1, people.shape[-1])

    def array(
        self,
        name: str,
        sizes: Mapping[str, int] | None = None,
        dtype: DTypeLike = np.float64,
        start: ArrayLike | None = None,
    ) -> NDArray[Any]:
        """A further array of the state. If it is new, it holds `start`, or zeros.

        With no `sizes` it is one number, and is set with `array[...] = value`.
        """
        state, sizes = self.whole, sizes or {}
        if name not in state.arrays:
            state.arrays[name] = np.zeros((state.members, *sizes.values()), dtype)
            state.dims[name] = tuple(sizes)
            if start is not None:
                state.arrays[name][:] = start
        if state.arrays[name].shape[1:] != tuple(sizes.values()):
            raise ValueError(f"The state's '{name}' does not have the sizes {dict(sizes)}.")
        return state.arrays[name][self.index, ...]
