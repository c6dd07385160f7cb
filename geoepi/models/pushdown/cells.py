"""The cells of the pushdown automaton: their states, stacks, neighbours and quarantines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Flags, Floats, Ints, kernel
from geoepi.draws import Key, branch, uniform
from geoepi.models.controls import ControlArrays
from geoepi.models.pushdown.rules import FULL, FULL_FROM, HALF_FROM
from geoepi.models.state import MemberState

SUSCEPTIBLE, INFECTED, RECOVERED = range(3)
MOORE = 8


class Cells(NamedTuple):
    # For each cell, its Moore neighbours and then today's far cells. -1 stands for none.
    neighbours: NDArray[np.int32]
    blocked: Flags
    state: NDArray[np.int8]
    depth: NDArray[np.int8]
    # The day on which a cell entered its state.
    since: Ints
    # The centre of the quarantined block that a cell is in, or -1, and its escape rate.
    block: Ints
    escape: Floats


def new_cells(rows: Ints, cols: Ints, blocked: Flags, far_cells: int, state: MemberState) -> Cells:
    """A blocked cell is nobody's neighbour, like the sea."""
    size = rows.size
    index = np.full((rows.max() + 3, cols.max() + 3), -1, dtype=np.int32)
    index[rows + 1, cols + 1] = np.where(blocked, -1, np.arange(size))
    neighbours = np.full((size, MOORE + far_cells), -1, dtype=np.int32)
    for slot, (down, right) in enumerate(step for step in np.ndindex(3, 3) if step != (1, 1)):
        neighbours[:, slot] = index[rows + down, cols + right]
    per_cell = {"cell": size}
    return Cells(
        neighbours,
        blocked,
        state.array("cell_state", per_cell, np.int8),
        state.array("stack_depth", per_cell, np.int8),
        state.array("cell_state_since", per_cell, np.int64),
        state.array("quarantine_centre", per_cell, np.int64, start=-1),
        np.ones(size),
    )


@kernel
def choose_far_cells(cells: Cells, key: Key) -> None:
    """Equation 4: any cells of the region, drawn afresh in each generation."""
    size, slots = cells.neighbours.shape
    for cell in range(size):
        for slot in range(MOORE, slots):
            far = int(uniform(branch(key, cell), slot) * size)
            cells.neighbours[cell, slot] = -1 if far == cell or cells.blocked[far] else far


def seal_blocks(cells: Cells, escape: Floats | None) -> None:
    """Quarantine the 3 by 3 block round each infected cell with a full stack that is in none.

    Blocks do not merge, and one is lifted when its centre leaves state I.
    """
    if escape is None:
        cells.block[:], cells.escape[:] = -1, 1
    else:
        _seal_blocks(cells, escape)


@kernel
def _seal_blocks(cells: Cells, escape: Floats) -> None:
    block, state = cells.block, cells.state
    for cell in range(block.size):
        centre = block[cell]
        if centre >= 0 and (state[centre] != INFECTED or np.isnan(escape[centre])):
            block[cell] = -1
    for cell in range(block.size):
        is_hot = state[cell] == INFECTED and cells.depth[cell] == FULL
        if is_hot and block[cell] < 0 and not np.isnan(escape[cell]):
            block[cell] = cell
            for slot in range(MOORE):
                other = cells.neighbours[cell, slot]
                if other >= 0 and block[other] < 0:
                    block[other] = cell
    for cell in range(block.size):
        cells.escape[cell] = escape[block[cell]] if block[cell] >= 0 else 1.0


@kernel
def passage(cells: Cells, controls: ControlArrays, source: int, target: int) -> float:
    """The share of what goes from one cell to another that quarantines and cordons let by."""
    sealed = min(cells.escape[source], cells.escape[target])
    crossing: float = controls.crossing[controls.side[source], controls.side[target]]
    return crossing if cells.block[source] == cells.block[target] else crossing * float(sealed)


@kernel
def transit(
    cells: Cells,
    rules: Ints,
    holds_infectives: Flags,
    controls: ControlArrays,
    periods: tuple[int, int],
    day: int,
    key: Key,
) -> None:
    """Apply the table to all cells at once. `periods` are the least days in states I and R."""
    before, neighbours = cells.state.copy(), cells.neighbours
    for cell in range(before.size):
        if cells.blocked[cell]:
            continue
        state, depth, holds = before[cell], cells.depth[cell], holds_infectives[cell]
        infected = 0
        for slot in range(neighbours.shape[1]):
            other = neighbours[cell, slot]
            if other >= 0 and before[other] == INFECTED:
                infected += passage(cells, controls, other, cell) > 0
        if state == SUSCEPTIBLE and not (infected or holds):
            cells.depth[cell] = max(depth - 1, 0)
            continue
        status = int(infected >= HALF_FROM) + int(infected >= FULL_FROM)
        toss = int(uniform(key, cell) < 0.5)
        after, next_depth = (
            rules[state, status, depth, toss, 0],
            rules[state, status, depth, toss, 1],
        )
        age = day - cells.since[cell]
        if state == RECOVERED:
            after = SUSCEPTIBLE if age >= periods[1] else RECOVERED
        elif state == INFECTED and age < periods[0]:
            after, next_depth = INFECTED, rules[state, status, depth, 0, 1]
        elif after == INFECTED and not holds:
            # State I means that the cell holds infectives (section 2.2).
            after = RECOVERED if state == INFECTED else SUSCEPTIBLE
            next_depth = max(depth - 1, 0) if state == INFECTED else min(depth + 1, FULL)
        cells.state[cell], cells.depth[cell] = after, next_depth
        if after != state:
            cells.since[cell] = day
