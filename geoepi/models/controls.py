"""What the season and the interventions do to transmission and travel on one day."""

import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.mobility.base import TravelLimits


@dataclass
class Controls:
    """What the season and the interventions do today. None means no effect anywhere.

    Arrays are per cell. Only `date` and `season` change from day to day. For any other change the
    whole object is replaced, so a model may keep what it derives from one until it gets another.
    """

    # Chooses among dated flows.
    date: datetime.date | None = None
    # Multiplies transmission everywhere.
    season: float = 1.0
    # "contact-reduction" and "transmission": multiplies the transmission in a cell.
    contact: Floats | None = None
    # The same for the contacts of single settings, such as school.
    settings: dict[str, Floats] = field(default_factory=dict)
    # "isolation": multiplies how infectious a cell's residents are.
    infectiousness: Floats | None = None
    # "travel-restriction": the trips that are still made.
    travel: TravelLimits | None = None
    # "cordon": crossing[side[a], side[b]] multiplies transmission and movement from a to b.
    side: Ints | None = None
    crossing: Floats | None = None
    # "quarantine": the escape rate of blocks that are sealed round this cell; NaN where none are.
    quarantine_escape: Floats | None = None


class ControlArrays(NamedTuple):
    """`Controls` for kernels, with no array left out. `in_force` is whether any has an effect."""

    in_force: bool
    contact: Floats
    infectiousness: Floats
    travel: Floats
    side: Ints
    crossing: Floats


def neutral_controls(cells: int) -> ControlArrays:
    """Arrays that have no effect."""
    ones = np.ones(cells)
    return ControlArrays(False, ones, ones, ones, np.zeros(cells, dtype=np.int64), np.ones((1, 1)))


def control_arrays(neutral: ControlArrays, controls: Controls) -> ControlArrays:
    """The controls' arrays, with those of `neutral` where they have none."""
    given = {name: getattr(controls, name) for name in ControlArrays._fields[1:]}
    # Models that take these arrays support restrictions on residents' trips alone.
    given["travel"] = controls.travel and controls.travel.short[0][0]
    given = {name: np.ascontiguousarray(cut) for name, cut in given.items() if cut is not None}
    return neutral._replace(in_force=bool(given), **given)
