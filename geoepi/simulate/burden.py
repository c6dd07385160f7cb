"""Reported cases, admissions and beds: shares of infections, after delays."""

import numpy as np
from scipy import special

from geoepi import measures
from geoepi.compiled import Floats
from geoepi.measures import Measure
from geoepi.scenario.tables import Burden

# The state's array of infections before day 0, as [place, days before], from the day before it.
EARLIER_INFECTIONS, EARLIER_DAYS = "earlier_infections", 60


def burden_of(
    settings: Burden, new_infections: Floats, earlier: Floats | None = None
) -> dict[Measure, Floats]:
    """The last axis is the day. A day's values depend on the infections up to that day alone.

    `earlier` are the infections before the first day, the latest first.
    """
    if earlier is not None:
        longer = burden_of(settings, np.concatenate([earlier[..., ::-1], new_infections], axis=-1))
        return {measure: values[..., earlier.shape[-1] :] for measure, values in longer.items()}
    days, found = new_infections.shape[-1], {}

    def delay(mean: float | None) -> Floats:
        return delay_shares(mean or 0, settings.delay_spread, days)

    if settings.reported_share is not None:
        later = _delayed(new_infections, delay(settings.report_delay_days))
        found[measures.REPORTED] = settings.reported_share * later
    if settings.admission_share is not None:
        later = _delayed(new_infections, delay(settings.admission_delay_days))
        found[measures.ADMISSIONS] = settings.admission_share * later
    if settings.stay_days is not None:
        still_there = np.maximum(1 - np.cumsum(delay(settings.stay_days)), 0)
        found[measures.BEDS] = _delayed(found[measures.ADMISSIONS], still_there)
    return found


def delay_shares(mean: float, spread: float, days: int) -> Floats:
    """The share of a gamma-distributed delay that falls on each day.

    A delay of 2.3 days is shared 7 to 3 between days 2 and 3, which keeps the mean exact.
    """
    day = np.maximum(np.arange(-1.0, days + 1), 0)
    if mean == 0 or spread == 0:
        waited = np.maximum(day - mean, 0)
    else:
        shape, scaled = 1 / spread**2, day / (mean * spread**2)
        waited = day * special.gammainc(shape, scaled) - mean * special.gammainc(shape + 1, scaled)
    return np.asarray(np.maximum(np.diff(waited, 2), 0))


def _delayed(counts: Floats, shares: Floats) -> Floats:
    later, days = np.zeros(counts.shape), counts.shape[-1]
    for lag in np.flatnonzero(shares > 1e-10):
        later[..., lag:] += shares[lag] * counts[..., : days - lag]
    return later
