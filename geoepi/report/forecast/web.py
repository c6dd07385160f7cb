"""A forecast's interactive map."""

import folium
import numpy as np

from geoepi.export.forecast import columns
from geoepi.report import wording
from geoepi.report.basemap import Basemap
from geoepi.report.forecast import findings, maps, phrases
from geoepi.report.forecast.fans import COLOURS, Fans, Weeks
from geoepi.report.forecast.layers import ZoneLayer, geography_of
from geoepi.report.layers import Series
from geoepi.report.templating import render
from geoepi.report.web.data import Data, counts_data, layer_data
from geoepi.report.web.geography import basemap_data, cities_data, shapes_data
from geoepi.report.web.map import map_with
from geoepi.report.web.packing import Precision
from geoepi.results.data import ResultData
from geoepi.results.forecast import MEDIAN, ForecastData, Target
from geoepi.results.trends import TOO_FEW, trend_names
from geoepi.space.cities import CityGraph

# With more, the fan would be a sliver of its chart.
_MOST_PAST_WEEKS = 22
_WORDS = {"interval": "90% interval", "gap": columns.NO_REPORT.lower()}


def forecast_map(data: ForecastData, base_map: bool = False) -> folium.Map:
    """A forecast's web map. With `base_map`, it also loads tiles from the internet."""
    geography, title = geography_of(data), phrases.title_of(data)
    basemap = Basemap(geography)
    body = render(
        "forecast/map_body.html",
        title=title,
        result=geography,
        notes=[],
        data=_map_data(data, geography, basemap),
        forecast=data,
        as_of=phrases.week_end(data),
    )
    return map_with(title, basemap, body, "forecast.js", base_map)


def _map_data(data: ForecastData, geography: ResultData, basemap: Basemap) -> Data:
    """The JSON value for the page's script."""
    space = geography.space
    assert isinstance(space, CityGraph)
    weeks = Weeks.of(data, _MOST_PAST_WEEKS)
    past, trend, coming, *_ = layers = _layers(data, geography, weeks)
    as_of, rt = int(weeks.past_days[-1]), data.rt[:, -weeks.past :]
    bounds = np.stack([rt[..., columns.LEVEL_OF[bound]] for bound in ("q05", "q95")])
    scenario = {"name": "", "curves": {}, "interventions": [], "areaNames": [], "layers": layers}
    return {
        "start": weeks.start.isoformat(),
        "days": int(weeks.fan_days[-1]),
        "months": wording.MONTHS,
        "space": cities_data(space, basemap),
        "basemap": basemap_data(basemap),
        "zoneNames": space.names,
        "scenarios": [scenario | {"areas": shapes_data(basemap.unwrapped([]), basemap)}],
        "opening": {"scenario": 0, "name": trend["name"], "level": "zones", "day": as_of},
        "asOf": as_of,
        "pastDays": weeks.past_days.tolist(),
        "fanDays": weeks.fan_days.tolist(),
        "pastLayer": past["name"],
        "comingLayer": coming["name"],
        "colours": COLOURS,
        "fans": [_fans(target, weeks) for target in data.targets],
        "rt": counts_data(
            Series(columns.RT, rt[..., MEDIAN], bounds), [*range(weeks.past)], Precision(3, 2)
        ),
        "trends": findings.zone_sentences(data),
    }


def _layers(data: ForecastData, geography: ResultData, weeks: Weeks) -> list[Data]:
    """The reports, the trend and the forecast, and then the others."""
    past = maps.observed_layer(data, geography, weeks)
    coming = maps.forecast_layer(data, geography, weeks)
    # One legend, so that colours can be compared as the weeks go by.
    past.compared = coming.compared = [past, coming]
    rt, growing = maps.growth_layers(data, geography)
    chances = [phrases.chance(chance) for chance in data.chance_growing[1:]]
    medians, intervals = zip(*map(phrases.rt, data.rt[1:, -1]), strict=True)
    trends = trend_names(data)[1:]
    words: dict[ZoneLayer, Data] = {
        past: {},
        maps.trend_layer(data, geography, maps.TREND_RULE): {
            "texts": [name.capitalize() for name in trends],
            "details": [
                "" if trend == TOO_FEW else f"Chance of growing: {chance}"
                for trend, chance in zip(trends, chances, strict=True)
            ],
        },
        coming: {},
        rt: {"texts": medians, "details": [f"90% interval: {each}" for each in intervals]},
        growing: {"texts": chances},
        maps.threshold_layer(data, geography): {
            "texts": [*map(phrases.chance, data.targets[0].chance_over_threshold[1:])]
        },
    }
    packed = [layer_data(layer, None, 1) | own for layer, own in words.items()]
    for layer in packed:
        layer["counts"] = layer["counts"] and layer["counts"] | _WORDS | {"gap": ""}
    return packed


def _fans(target: Target, weeks: Weeks) -> Data:
    fans, measure = Fans.of(target, weeks), columns.observed_measure(target)
    curves = {
        "observed": Series(measure, fans.observed, None),
        "outer": Series(measure, fans.median, fans.quantiles),
        "inner": Series(measure, fans.median, fans.quantiles[1:-1]),
    }
    packed = {
        name: counts_data(series, [*range(series.values.shape[1])]) | _WORDS
        for name, series in curves.items()
    }
    return packed | {"reach": np.ceil(np.nan_to_num(fans.reach)).tolist()}
