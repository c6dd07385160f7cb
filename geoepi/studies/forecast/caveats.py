"""Warn where a forecast's counts, or its assumptions, may mislead."""

import datetime

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import note, warn
from geoepi.results.forecast import MEDIAN, Target
from geoepi.studies.forecast.backtest import FEWEST_WEEKS
from geoepi.studies.forecast.forecaster import Forecaster

# Growth is steady if counts of at least so many are multiplied by this much week after week.
_COUNTABLE, _STEADY_GROWTH = 20, 1.3
# A clear fall, from three weeks to the next three, and a chance of growth that goes against it.
_FALLEN, _LIKELY = 0.6, 0.75


def warn_of_contrary_zones(target: Target, growing: Floats, names: list[str]) -> None:
    """Travel ties a small zone to its neighbours, perhaps more tightly than it really is."""
    if target.observed.shape[1] < 6:
        return
    weeks = target.observed[1:, -6:]
    before, lately = weeks[:, :3].sum(axis=1), weeks[:, 3:].sum(axis=1)
    falling = (before >= _COUNTABLE) & (lately < _FALLEN * before) & (weeks[:, -1] <= weeks[:, -3])
    if (found := np.flatnonzero(falling & (growing[1:] > _LIKELY))).size:
        others = f" and {found.size - 1:,} more" if found.size > 1 else ""
        warn(
            f"Reports have been falling in {names[found[0]]}{others}, yet the model finds growth "
            "likely there, from the zones round about. If they are less tied than it assumes, "
            "lower mobility.commuter_share and mobility.mixing_km."
        )


def warn_of_steady_growth(target: Target) -> None:
    """The filter expects growth to slow, as it has in real epidemics. One may go on instead."""
    recent, medians = target.observed[0, -4:], target.quantiles[0, :, MEDIAN]
    if recent.size < 4 or not (recent >= _COUNTABLE).all():
        return
    growth = float((recent[1:] / recent[:-1]).min())
    if (
        growth > _STEADY_GROWTH
        and (unchecked := recent[-1] * growth**medians.size) > 2 * medians[-1]
    ):
        warn(
            f"The {target.name} have grown by at least {growth - 1:.0%} in each of the last three "
            "weeks. The forecast expects that to slow, as it has in past epidemics. If it does "
            f"not, there will be about {float(f'{unchecked:.2g}'):,.0f} in the last week forecast."
        )


def warn_of_counts(forecaster: Forecaster, names: list[str]) -> None:
    counts, weeks = forecaster.counts, forecaster.filter.weeks_followed
    if weeks < FEWEST_WEEKS:
        warn(
            f"The counts cover only {weeks} of the {FEWEST_WEEKS} weeks that it takes to see a "
            "trend, so this forecast is mostly assumption."
        )
    for kind, date in counts.cut_short.items():
        warn(
            f"The {kind.measure} after {date} are far below those before, so they are taken to be "
            "incomplete and are not used. If they are final, set forecast.incomplete_days = 0."
        )
    for measure in counts.targets:
        if counts.is_spread_over_weeks(measure):
            warn(
                f"Some reports of {measure} cover parts of several weeks. The weekly counts that "
                "are shown and scored spread each evenly over its days."
            )
        silent = np.flatnonzero(~counts.reporting_zones(measure))
        if not counts.is_by_zone(measure):
            warn(f"The {measure} are for the whole region, so each zone's part is the model's.")
        elif silent.size:
            warn(
                f"{silent.size:,} zones, such as {names[silent[0]]}, have no report of {measure}. "
                "Their forecasts rest on the other zones, and are not in the region's."
            )
    first = counts.start + datetime.timedelta(weeks=forecaster.filter.weeks - weeks, days=1)
    note(f"The forecast follows {weeks:,} weeks of counts, from {first}.")
