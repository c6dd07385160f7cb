"""The transition table of the pushdown automaton (section 2.5 of Athithan et al.), as data.

A cell has a state, a neighbourhood status (m, h or f) and a stack. The stack is one of `$`,
`I(t-1) $` and `I(t-2) I(t-1) $`, written here as its depth: 0, 1 or 2.
"""

import math
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Ints

STATES, STATUSES, FULL = "SIR", "mhf", 2
# The least numbers of neighbours in state I that make the status half, and full.
HALF_FROM, FULL_FROM = 4, 6


class Rule(NamedTuple):
    """Two outcomes are equally likely. An outcome is the next state and the next depth."""

    state: str
    status: str
    depth: int
    outcomes: tuple[str, ...]
    printed: bool


PRINTED, FILLED_IN = True, False

# Rows are filled in so that a fuller neighbourhood or stack never makes state I less likely.
RULES = (
    Rule("S", "m", 0, ("S1",), PRINTED),
    Rule("S", "m", 1, ("S2",), PRINTED),
    Rule("S", "m", 2, ("I1",), PRINTED),
    Rule("S", "h", 0, ("S1", "I1"), PRINTED),
    Rule("S", "h", 1, ("I2",), PRINTED),
    Rule("S", "h", 2, ("I2",), FILLED_IN),
    Rule("S", "f", 0, ("I1",), PRINTED),
    Rule("S", "f", 1, ("I2",), FILLED_IN),
    Rule("S", "f", 2, ("I2",), FILLED_IN),
    Rule("I", "m", 0, ("I1", "R0"), FILLED_IN),
    Rule("I", "m", 1, ("I2", "R0"), PRINTED),
    Rule("I", "m", 2, ("I2", "R1"), FILLED_IN),
    Rule("I", "h", 0, ("I1", "R0"), FILLED_IN),
    Rule("I", "h", 1, ("I2", "R0"), FILLED_IN),
    Rule("I", "h", 2, ("I2", "R1"), PRINTED),
    Rule("I", "f", 0, ("I1",), FILLED_IN),
    Rule("I", "f", 1, ("I2", "I1"), PRINTED),
    Rule("I", "f", 2, ("I2",), FILLED_IN),
    *(
        Rule("R", status, depth, (f"R{max(depth - 1, 0)}",), FILLED_IN)
        for status in STATUSES
        for depth in range(FULL + 1)
    ),
)


def rule_array() -> Ints:
    """[state, status, depth, toss of a coin] gives the next state and the next depth."""
    table = np.empty((len(STATES), len(STATUSES), FULL + 1, 2, 2), dtype=np.int64)
    for rule in RULES:
        row = table[STATES.index(rule.state), STATUSES.index(rule.status), rule.depth]
        row[:] = [(STATES.index(state), int(depth)) for state, depth in map(list, rule.outcomes)]
    return table


def lattice_r0(connections: float, radius: int, exposure: float) -> float:
    """Equation 9, in which `connections` is 2m, `radius` is r and `exposure` is k."""
    distinct = (1 - 1 / (4 * radius * (radius + 1))) ** (connections / 2 - 1)
    return float(connections * distinct * -math.expm1(-exposure))
