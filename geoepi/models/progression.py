"""How an infection moves through a model's stages, for a start in the middle of an epidemic."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import Flags, Floats


class Progression(NamedTuple):
    """The stages are the state's. Nobody is infected a second time."""

    # [band, stage]: where people are at the end of the day on which they are infected.
    entry: Floats
    # [band, from, to]: the chance of moving in a day, or of staying.
    moves: Floats
    infectious: Flags

    @classmethod
    def of(
        cls,
        size: int,
        first: int,
        moves: dict[tuple[int, int], float],
        infectious: list[int],
        steps: int = 1,
    ) -> "Progression":
        """For one band, from the chances of moving between two stages in each of a day's steps."""
        matrix = np.zeros((size, size))
        for pair, chance in moves.items():
            matrix[pair] += chance
        entry, daily = over_a_day(np.eye(size)[first], matrix, steps)
        return cls(entry[None], daily[None], np.isin(range(size), infectious))

    def by_day(self, days: int) -> Floats:
        """[band, stage, days ago]: where those who were infected so many days ago are now."""
        shares = [self.entry]
        for _ in range(days - 1):
            shares.append(np.einsum("bf,bft->bt", shares[-1], self.moves))
        return np.stack(shares, axis=2)


def over_a_day(landing: Floats, leaving: Floats, steps: int) -> tuple[Floats, Floats]:
    """A band's `entry` and `moves`, from where infection lands people and one step's moves."""
    step = leaving + np.diag(np.maximum(1 - leaving.sum(axis=1), 0))
    after = [np.linalg.matrix_power(step, count) for count in range(steps + 1)]
    # Infections fall evenly on a day's steps.
    return landing @ np.mean(after[:-1], axis=0), after[-1]


def whole_parts(people: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """Split each cell's whole people by `shares[part, cell]`, each part to within one person."""
    passed = np.floor(people * np.cumsum(shares, axis=0) + rng.uniform(0.01, 0.99, people.size))
    return np.diff(np.minimum(passed, people), axis=0, prepend=0)
