"""The commuting of Holko et al., equation 15: to the eight neighbours and one dense cell."""

import numpy as np
from numba import prange
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, threaded
from geoepi.errors import warn
from geoepi.mobility.operator import Mobility
from geoepi.space.lattice import Lattice
from geoepi.space.neighbourhood import nearest_dense, populated_neighbours

PAPER_CELL_KM = 18


class NeighbourCommuting(Mobility):
    """A stencil. Unbroken runs of cells are copied to a padded grid and summed from there."""

    def __init__(
        self,
        lattice: Lattice,
        commuter_share: float,
        sick_ratio: float,
        far_share: float,
        dense_people: float,
    ) -> None:
        self.sites = lattice.size
        self.sick_ratio = sick_ratio
        self._lattice = lattice
        self.dense = nearest_dense(lattice, dense_people)
        self.neighbour_count = (populated_neighbours(lattice) >= 0).sum(axis=0, dtype=np.int8)
        self._warn(far_share, dense_people)

        # Each is the share of a cell's healthy residents.
        self._far = np.where(self.dense >= 0, commuter_share * far_share, 0)
        near = np.where(self.neighbour_count > 0, commuter_share - self._far, 0)
        self._each_neighbour = near / np.maximum(self.neighbour_count, 1)
        self._leaving = near + self._far

        self._width = lattice.shape[1] + 2
        at = (lattice.rows + 1) * self._width + lattice.cols + 1
        self._runs = _run_edges(np.diff(at) != 1)
        self._run_at = at[self._runs[:-1]]
        self._grid = np.zeros((lattice.shape[0] + 2) * self._width)
        self._target = np.maximum(self.dense, 0).astype(np.uint32)
        self._far_runs = _run_edges(np.diff(self.dense) != 0)

    def _warn(self, far_share: float, dense_people: float) -> None:
        side_km = self._lattice.side_km
        if self._lattice.crs is not None and not 2 / 3 <= side_km / PAPER_CELL_KM <= 3 / 2:
            warn(
                f"'neighbours' commuting counts in cells and was made for cells of {PAPER_CELL_KM} "
                f"km. These are {side_km:.3g} km, so the epidemic's speed comes from the cell "
                'size. Set mobility.kind = "gravity", which is stated in kilometres.'
            )
        stranded = int((self.dense < 0).sum())
        if stranded and far_share:
            warn(
                f"{stranded:,} of {self.sites:,} cells have no cell above {dense_people:,.0f} "
                "people to commute to, so their far commuters go to neighbours. "
                "Lower mobility.dense_population or use larger cells to change that."
            )

    def meet(self, people: Floats, mobile: Floats, scale: float, out: Floats) -> None:
        stencil = self._runs, self._run_at, self._width, self._grid
        _meet_near(*stencil, self._each_neighbour, self._leaving, people, mobile, scale, out)
        _meet_far(self._far_runs, self._target, self._far, mobile, scale, out)

    def risk(self, chance: Floats, out: Floats) -> None:
        stencil = self._runs, self._run_at, self._width, self._grid
        _risk(*stencil, self._each_neighbour, self._leaving, self._far, self._target, chance, out)

    def links(self) -> tuple[Ints, Ints, Floats]:
        targets = np.vstack([populated_neighbours(self._lattice), self.dense])
        direction, origins = np.nonzero(targets >= 0)
        share = np.where(direction < 8, self._each_neighbour[origins], self._far[origins])
        return origins, targets[direction, origins], share * self._lattice.population[origins]


def _run_edges(breaks: NDArray[np.bool_]) -> Ints:
    """Where each run starts, and where the last ends."""
    return np.concatenate([[0], np.flatnonzero(breaks) + 1, [breaks.size + 1]])


@threaded
def _meet_near(
    runs: Ints,
    run_at: Ints,
    width: int,
    grid: Floats,
    each_neighbour: Floats,
    leaving: Floats,
    people: Floats,
    mobile: Floats,
    scale: float,
    out: Floats,
) -> None:
    for run in prange(run_at.size):
        cells = slice(runs[run], runs[run + 1])
        sent, share, movers = grid[run_at[run] :], each_neighbour[cells], mobile[cells]
        for i in range(share.size):
            sent[i] = share[i] * movers[i]
    for run in prange(run_at.size):
        cells, at = slice(runs[run], runs[run + 1]), run_at[run] - 1
        above, beside, below = grid[at - width :], grid[at:], grid[at + width :]
        present, home, share, movers = out[cells], people[cells], leaving[cells], mobile[cells]
        for i in range(present.size):
            arriving = above[i] + above[i + 1] + above[i + 2] + beside[i] + beside[i + 2]
            arriving += below[i] + below[i + 1] + below[i + 2]
            present[i] = home[i] + scale * (arriving - share[i] * movers[i])


@threaded
def _meet_far(
    runs: Ints, target: NDArray[np.uint32], far: Floats, mobile: Floats, scale: float, out: Floats
) -> None:
    sent = np.empty(runs.size - 1)
    for run in prange(sent.size):
        share, movers = far[runs[run] : runs[run + 1]], mobile[runs[run] : runs[run + 1]]
        people = 0.0
        for i in range(share.size):
            people += share[i] * movers[i]
        sent[run] = people
    for run in range(sent.size):
        out[target[runs[run]]] += scale * sent[run]


@threaded
def _risk(
    runs: Ints,
    run_at: Ints,
    width: int,
    grid: Floats,
    each_neighbour: Floats,
    leaving: Floats,
    far: Floats,
    target: NDArray[np.uint32],
    chance: Floats,
    out: Floats,
) -> None:
    for run in prange(run_at.size):
        copy, own = grid[run_at[run] :], chance[runs[run] : runs[run + 1]]
        for i in range(own.size):
            copy[i] = own[i]
    for run in prange(run_at.size):
        cells, at = slice(runs[run], runs[run + 1]), run_at[run] - 1
        above, beside, below = grid[at - width :], grid[at:], grid[at + width :]
        risk, share, away = out[cells], each_neighbour[cells], leaving[cells]
        for i in range(risk.size):
            around = above[i] + above[i + 1] + above[i + 2] + beside[i] + beside[i + 2]
            around += below[i] + below[i + 1] + below[i + 2]
            risk[i] = (1 - away[i]) * beside[i + 1] + share[i] * around
        share, dense = far[cells], target[cells]
        for i in range(risk.size):
            risk[i] += share[i] * chance[dense[i]]
