"""The least value that a map shows, and the unit in which its legend is written.

Continuous counts leave a trace of infection, such as 1e-40 of a person, in every place. A value
nearer to zero than the least is a trace, and is drawn as "under" it.
"""

from dataclasses import dataclass

from geoepi.measures import Measure

RATE_BASE = 100_000

# The usual least value, then smaller ones for a map whose values are all small.
_COUNTS = (1.0, 0.1)
_RATES = (1.0, 0.1, 0.01)
_SHARES = (1e-5, 1e-6, 1e-7)
_PER_RESIDENT = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_DAYS = (1.0,)
_OTHER = (1e-3,)


@dataclass(frozen=True)
class Notation:
    """A legend's numbers are the values times `factor`. `sign` follows each, such as "%"."""

    factor: int
    sign: str
    unit: str


def least_shown(measure: Measure, largest: float) -> float:
    """The least value of a measure that is not a trace, on a map whose values reach `largest`.

    It is one person, or 1 per 100,000 residents. To leave a small outbreak some classes, it
    falls by tens to a tenth of `largest`, but never below 0.1 people or 0.01 per 100,000.
    """
    if measure.scale == "day":
        return 0.0
    limits = _limits(measure)
    if largest < limits[-1]:
        return limits[0]
    return next((limit for limit in limits if 10 * limit <= largest), limits[-1])


def notation_of(measure: Measure, least: float) -> Notation:
    """Shares are percentages, or are per 100,000 where percentages would be mostly zeros."""
    limits = _limits(measure)
    if limits in (_SHARES, _PER_RESIDENT) and 0 < least < limits[0]:
        return Notation(RATE_BASE, "", f"per {RATE_BASE:,} residents")
    if measure.scale == "share":
        return Notation(100, "%", f"% {measure.unit}")
    if measure.unit.startswith("of "):
        return Notation(100, "", "percentage points")
    return Notation(1, "", measure.unit)


def _limits(measure: Measure) -> tuple[float, ...]:
    if f"per {RATE_BASE:,}" in measure.unit:
        return _RATES
    by_unit = {"of residents": _SHARES, "per resident": _PER_RESIDENT, "days": _DAYS}
    is_count = measure.scale in ("count", "difference")
    return by_unit.get(measure.unit, _COUNTS if is_count else _OTHER)
