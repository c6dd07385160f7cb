"""Whether infections are rising or falling in each place of a forecast, in five classes."""

from typing import TYPE_CHECKING

import numpy as np

from geoepi.compiled import Floats

if TYPE_CHECKING:
    from geoepi.results.forecast import ForecastData

TRENDS = {-2: "falling", -1: "likely falling", 0: "unclear", 1: "likely rising", 2: "rising"}
TOO_FEW = "too few to tell"
# The chances of growth that part the classes. Each class includes its upper limit.
CHANCES = (0.1, 0.25, 0.75, 0.9)
# With fewer reports than this in so many last weeks, a place's Rt is mostly the model's guess.
LEAST_COUNT, RECENT_WEEKS = 10, 3


def trend_classes(data: "ForecastData") -> Floats:
    """Each place's key in TRENDS, or NaN where no kind of count is large enough to tell."""
    recent = [np.nansum(target.observed[:, -RECENT_WEEKS:], axis=1) for target in data.targets]
    counts = np.max(recent, axis=0)
    # The region has no total for a week that one zone misses.
    counts[0] = max(counts[0], *(each[1:].sum() for each in recent))
    found = np.searchsorted(CHANCES, data.chance_growing) + min(TRENDS)
    return np.where((counts >= LEAST_COUNT) & np.isfinite(data.chance_growing), found, np.nan)


def trend_names(data: "ForecastData") -> list[str]:
    """Each place's trend in words: one of TRENDS, or TOO_FEW."""
    return [TOO_FEW if np.isnan(key) else TRENDS[int(key)] for key in trend_classes(data)]
