"""Everything that a finished scenario leaves: all that writers and pages are given."""

import os
from dataclasses import dataclass, field
from typing import Any, Protocol

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.measures import Dimension, Measure
from geoepi.scenario import Scenario
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_PLACE_AND_TIME = ("quantile", "zone", "cell", "day")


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
    # The state.nc of a scenario that saves one.
    state_file: os.PathLike[str] | None = None

    def variables(self, *dims: str) -> dict[str, xr.DataArray]:
        """The variables with just these of the dimensions above, in order, named without `zone_`.

        One that has further dimensions, such as age, comes as a variable for each of their labels,
        whose attribute `is_part` is true.
        """
        found = {}
        for key in self.data.data_vars:
            # A DataArray is slow to make, so only those that are wanted are made.
            own_dims = self.data.variables[key].dims
            further = [str(dim) for dim in own_dims if dim not in _PLACE_AND_TIME]
            if tuple(dim for dim in own_dims if dim not in further) != dims:
                continue
            variable = self.data[key]
            name, suffix, _ = str(key).removeprefix("zone_").partition("_quantiles")
            by = tuple(Dimension(dim, tuple(variable[dim].values)) for dim in further)
            for index, part in Measure(name, variable.attrs["long_name"], dims=by).parts().items():
                own = variable.isel(dict(zip(further, index, strict=True)), drop=True)
                found[part.name + suffix] = own.assign_attrs(long_name=part.title, is_part=bool(by))
        return found


@dataclass
class Comparison:
    """Scenarios run on the same random numbers. The first is the baseline.

    The others carry layers and zone measures whose scale is "difference". `table` has a row for
    each of them and each measure, with columns scenario (its name), measure (such as
    infections_averted, deaths_averted or peak_delay_days), title, q05, q25, median, q75 and q95.
    """

    results: list[ResultData]
    table: pd.DataFrame
