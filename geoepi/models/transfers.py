"""Move shares of people between groups, as fractions or as draws of whole people."""

from collections.abc import Sequence

import numpy as np

from geoepi.compiled import (
    Floats,
    Ints,
    add,
    block_count,
    block_of,
    in_order,
    negligible_in,
    scratch,
    total,
)
from geoepi.cores import on_all_cores, threaded
from geoepi.draws import Key, binomials, branch

# The target of those who leave the population.
NOWHERE = -1
# From one group to another, with a chance that is one number or one for each cell.
Transfer = tuple[int, int, float | Floats]


def shares_in_turn(shares: Floats) -> Floats:
    """Shares of a whole, along the last axis, as shares of what the earlier ones have left."""
    left = np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1]
    return np.divide(shares, left, out=np.zeros(shares.shape), where=left > 0)


class Transfers:
    """Transfers that are made one after another, in each of some stages."""

    def __init__(self, transfers: Sequence[Transfer], stages: Ints, whole: bool) -> None:
        transfers = [each for each in transfers if np.any(each[2])]
        self._stages, self._whole = stages, whole
        self._ends = np.array([each[:2] for each in transfers], dtype=np.int64).reshape(-1, 2)
        chances = np.broadcast_arrays(*(np.atleast_1d(each[2]) for each in transfers))
        self._chances = np.clip(np.array(chances, dtype=np.float64), 0, 1)

    def __len__(self) -> int:
        return len(self._ends)

    def make(self, people: Floats, key: Key) -> Floats:
        """Change `people[stage, group, cell]`. Gives a row (source, target, people) for each."""
        if not self:
            return np.zeros((0, 3))
        moved = _transfer(people, self._stages, self._ends, self._chances, self._whole, key)
        return np.column_stack([self._ends, moved.sum(axis=0)])


@in_order
def take(people: Floats, chance: Floats, whole: bool, key: Key, first: int, out: Floats) -> None:
    """Take a share of each cell's people out, into `out`. `first` is the first cell's index."""
    if whole:
        binomials(key, first, people, chance, out)
        for i in range(out.size):
            people[i] -= out[i]
        return
    least = negligible_in(people)
    for i in range(out.size):
        # Traces do not move, so that no count sinks to a subnormal number.
        taken = people[i] * chance[i]
        out[i] = taken if taken > least else out.dtype.type(0)
        people[i] -= out[i]


@threaded
def _transfer(
    people: Floats, stages: Ints, ends: Ints, chances: Floats, whole: bool, key: Key
) -> Floats:
    moved = np.zeros((block_count(people.shape[2]), len(ends)))
    on_all_cores(_transfer_block, len(moved), (people, stages, ends, chances, whole, key, moved))
    return moved


@in_order
def _transfer_block(
    block: int,
    people: Floats,
    stages: Ints,
    ends: Ints,
    chances: Floats,
    whole: bool,
    key: Key,
    moved: Floats,
) -> None:
    at = block_of(block)
    size = people[0, 0][at].size
    chance, going = scratch(size, people.dtype), scratch(size, people.dtype)
    for turn in range(len(ends)):
        source, target = ends[turn, 0], ends[turn, 1]
        for i in range(size):
            chance[i] = chances[turn, (at.start + i) * (chances.shape[1] > 1)]
        own_key = branch(branch(key, source), target + 1)
        for index, stage in enumerate(stages):
            take(people[stage, source][at], chance, whole, branch(own_key, index), at.start, going)
            moved[block, turn] += total(going)
            if target != NOWHERE:
                add(going, people[stage, target][at])
