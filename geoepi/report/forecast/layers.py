"""The map layers of a forecast's or a back-test's zones."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr

from geoepi.compiled import Floats
from geoepi.measures import Measure
from geoepi.report.layers import MapLayer
from geoepi.results.data import ResultData
from geoepi.results.forecast import BacktestData, ForecastData
from geoepi.space.patches import Patches


@dataclass(eq=False)
class ZoneLayer(MapLayer):
    """A layer that is given its words, since no run lies behind it."""

    # Such as "Observed" or "Model estimate".
    source: str = ""
    period: str = ""
    remark: str = ""

    @property
    def unit(self) -> str:
        return self.legend.unit

    @property
    def note(self) -> str:
        return self.remark or self.legend.caveat

    @property
    def basis(self) -> str:
        return self.source

    def when(self, frame: int) -> str:
        return self.period


def geography_of(data: ForecastData | BacktestData) -> ResultData:
    """A result with patches and no values, from which the basemap and the layout are made."""
    shapes = data.zones.geometry.to_numpy()
    are_areas = bool((shapely.get_dimensions(shapes) == 2).all())
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
    ids, names = ([*map(str, data.zones[column])] for column in ("id", "name"))
    people = data.zones["population"].to_numpy(dtype=float)
    space = Patches(people, ids, names, lon, lat, shapes=shapes if are_areas else None)
    # Where the filter began the outbreak is not a finding, so no map marks it.
    scenario = data.scenario.model_copy(update={"outbreak": []})
    summary = {"estimate_notice": ""} | data.summary | {"cell_km": None}
    return ResultData(scenario, summary, xr.Dataset(), [], space, data.region, data.zones)


def layer_of(
    geography: ResultData,
    measure: Measure,
    values: Floats,
    *,
    source: str = "",
    period: str = "",
    remark: str = "",
) -> ZoneLayer:
    """The layer of values by zone, or by zone and week."""
    frames = np.atleast_2d(values.T.astype(float))
    layer = ZoneLayer(geography, measure, "zones", frames, source=source, period=period)
    layer.remark, layer.compared = remark, [layer]
    return layer
