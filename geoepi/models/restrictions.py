"""The day's controls in a form that kernels can take."""

from typing import NamedTuple

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.models.base import Controls


class Restrictions(NamedTuple):
    """The arrays of `Controls`, with none left out. `in_force` is whether any has an effect."""

    in_force: bool
    contact: Floats
    infectiousness: Floats
    travel: Floats
    side: Ints
    crossing: Floats


def no_restrictions(cells: int) -> Restrictions:
    ones = np.ones(cells)
    return Restrictions(False, ones, ones, ones, np.zeros(cells, dtype=np.int64), np.ones((1, 1)))


def restricted(free: Restrictions, controls: Controls) -> Restrictions:
    """`free`, with whatever the controls set."""
    given = {name: getattr(controls, name) for name in Restrictions._fields[1:]}
    given = {name: np.ascontiguousarray(cut) for name, cut in given.items() if cut is not None}
    return free._replace(in_force=bool(given), **given)
