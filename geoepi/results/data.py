"""Everything that a finished scenario leaves: all that writers and pages are given."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.scenario import Scenario
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


class Frames(Protocol):
    """Each cell's prevalence on each recorded date. They may be on disk: take one at a time."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> NDArray[np.float32]: ...


@dataclass
class ResultData:
    """`data` has these variables, each with the attributes of its `geoepi.measures.Measure`.

    | dimensions | variables |
    |---|---|
    | day | compartments, `new_infections`, `deaths`, `births`, `other_deaths`, `infected`, ... |
    | cell | `population`, `infections`, `attack_rate`, `arrival_day`, `peak_day`, ... |
    | zone | `zone_population`, `zone_infections`, `zone_attack_rate`, ... |
    | zone, day | `zone_S`, `zone_new_infections`, `zone_infected`, `zone_deaths`, ... |

    Its coordinates are `day` (from 0), `date` (along day), `time` (the dates of `frames`) and,
    with zones, `zone` (ids) and `zone_name`. In an ensemble, cells and frames hold means and the
    rest medians, and a variable `x` may have a twin `x_quantiles` along `quantile` (QUANTILES).
    """

    # With every default filled in.
    scenario: Scenario
    # The content of summary.json.
    summary: dict[str, Any]
    data: xr.Dataset
    frames: Frames
    space: Lattice | CityGraph
    # Shapes are in WGS84, cut at the antimeridian. A plain grid has none.
    region: BaseGeometry | None = None
    # Columns id, name and geometry, in the order of the zone dimension.
    zones: gpd.GeoDataFrame | None = None
    # Where interventions act, when not everywhere: columns name and geometry.
    areas: gpd.GeoDataFrame | None = None
    # Further tables by file stem, such as "weekly".
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def variables(self, *dims: str) -> dict[str, xr.DataArray]:
        """The variables with just these dimensions, in order, named without `zone_`."""
        return {
            str(name).removeprefix("zone_"): variable
            for name, variable in self.data.data_vars.items()
            if variable.dims == dims
        }


@dataclass
class Comparison:
    """Scenarios run on the same random numbers. The first is the baseline.

    The others carry layers and zone measures whose scale is "difference". `table` has a row for
    each of them and each measure, with columns scenario (its name), measure (such as
    infections_averted, deaths_averted or peak_delay_days), title, q05, q25, median, q75 and q95.
    """

    results: list[ResultData]
    table: pd.DataFrame
