"""A forecast's quantiles in the table that forecast hubs take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoepi.export.forecast.columns import week_ends
from geoepi.results.forecast import LEVELS, ForecastData

HUB_TARGETS = {"cases": "wk inc case", "admissions": "wk inc hosp", "deaths": "wk inc death"}


def hubverse_table(data: ForecastData, places: slice, locations: Sequence[str]) -> pd.DataFrame:
    """A row for each target, place, coming week and level. `locations` names the places."""
    values = np.stack([target.quantiles[places] for target in data.targets]).round(4)
    target, place, horizon, level = np.indices(values.shape).reshape(4, -1)
    ends = week_ends(data)[-values.shape[2] :].astype(str).astype(object)
    targets = np.array([HUB_TARGETS[each.name] for each in data.targets], dtype=object)
    return pd.DataFrame(
        {
            "reference_date": ends[0],
            "target": targets[target],
            "horizon": horizon,
            "target_end_date": ends[horizon],
            "location": np.array([*map(str, locations)], dtype=object)[place],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": values.ravel().astype(np.int64 if (values % 1 == 0).all() else float),
        }
    )
