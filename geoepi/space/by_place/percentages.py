"""Decide whether a file's numbers are fractions or percentages, and hold them to their limit."""

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note
from geoepi.space.by_place.settings import ValueFile

# Reported coverage often passes 1 by a little, so only larger numbers must be percentages.
_NO_FRACTION = 2
# Single precision stores a limit only roughly.
_ROUNDING = 1 + 1e-6


def divisor(
    values: Floats,
    file: ValueFile,
    key: str,
    most: float,
    *,
    headed: bool = False,
    stray: float = 0,
) -> float:
    """100 if the values are percentages, or else 1. Raises GeoepiError if that is not clear.

    `headed` is whether their heading says so. Among percentages, a share `stray` may be 1 or less.
    """
    if file.percent is not None:
        return 100 if file.percent else 1
    positive, name = values[values > 0], file.file.name
    if not positive.size or not (headed or (most == 1 and positive.max() > _NO_FRACTION)):
        return 1
    if positive.max() > _NO_FRACTION and (headed or (positive <= 1).mean() <= stray):
        if positive.max() <= 100 * most * _ROUNDING:
            note(f"{name}: the values of {key} are read as percentages.")
        return 100
    raise GeoepiError(
        f"{name} has values from {positive.min():g} to {positive.max():g}, which may be fractions "
        f'or percentages. Write them all one way, and say which: {key} = {{ file = "{name}", '
        "percent = true }, or false."
    )


def check_limit(
    values: Floats, file: ValueFile, key: str, most: float, places: list[str] | None
) -> None:
    """Raise GeoepiError at a value above `most`. `places` has the zone of each value."""
    for at in np.flatnonzero(values > most * _ROUNDING)[:1]:
        found, limit = (f"{100 * n:g}%" if most == 1 else f"{n:g}" for n in (values[at], most))
        where = f" for '{places[at]}'" if places else ""
        raise GeoepiError(
            f"{file.file.name} has {found}{where}, and {key} can be at most {limit}. Lower it, or "
            "check that the right column or file is read."
        )
