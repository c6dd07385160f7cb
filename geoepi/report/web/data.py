"""All that the web map's script is given, as one JSON value."""

import json
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.progress import track
from geoepi.report import wording
from geoepi.report.basemap import Basemap
from geoepi.report.blocks import CellBlocks
from geoepi.report.layers import MapLayer, Series, curves_of, opening_layer, thinned
from geoepi.report.web.geography import basemap_data, cities_data, lattice_data, shapes_data
from geoepi.report.web.packing import Packed, Precision, pack
from geoepi.results.data import ResultData
from geoepi.space.lattice import Lattice

# These keep a page under about 10 MB, and its slider quick. Compared scenarios share them.
MOST_BYTES = 9_300_000
MOST_CELLS = 700_000
MOST_WHOLE_RUN_VALUES = 5_000_000
MOST_FRAME_VALUES = 36_000_000
MOST_ZONE_VALUES = 1_500_000
# Frames with more values than this keep two significant figures, not three.
_FEW_VALUES = 2_000_000
_LEAST_FRAMES = 10
# The page opens on one of so many days, from when the infected reach this share of their peak.
_DAYS_TRIED, _RISE = 12, 0.01
_COUNTS = Precision(2, 1)

Data = dict[str, Any]


def map_data(basemap: Basemap, layers: list[list[MapLayer]]) -> tuple[Data, list[str]]:
    """The JSON value for the page's script, and notes on what was left out to keep it small."""
    first, space, blocks, notes = layers[0][0].result, basemap.space, None, []
    every = [layer for own in layers for layer in own]
    if isinstance(space, Lattice):
        whole_run = sum(layer.level == "cells" and not layer.days for layer in every)
        blocks = CellBlocks.at_most(space, min(MOST_CELLS, MOST_WHOLE_RUN_VALUES // whole_run))
        space_data = lattice_data(blocks, basemap)
        if blocks.side > 1:
            notes.append(
                f"To keep this page small, each square is the mean of {blocks.side} by "
                f"{blocks.side} cells. The GeoTIFFs hold every cell."
            )
    else:
        space_data = cities_data(space, basemap)
    timed = Counter(layer.level for layer in every if layer.days)
    packed = {layer: layer_data(layer, blocks, timed[layer.level]) for layer in every}
    data = {
        "start": first.scenario.start.isoformat(),
        "days": first.scenario.days,
        "months": wording.MONTHS,
        "space": space_data,
        "basemap": basemap_data(basemap),
        "zoneNames": [] if first.zones is None else list(first.zones["name"]),
        "scenarios": [
            _scenario(own[0].result, basemap) | {"layers": [packed[layer] for layer in own]}
            for own in layers
        ],
        "opening": _opening(layers),
    }
    animated = [packed[layer] for layer in every if layer.level == "cells" and layer.days]
    _thin_frames(animated, len(json.dumps(data, separators=(",", ":"))) - MOST_BYTES)
    for layer in every:
        if layer.days and (kept := len(packed[layer]["days"])) < len(layer.days):
            notes.append(
                f"To keep this page small, it has {kept:,} of the {len(layer.days):,} recorded "
                f"dates for {layer.level}."
            )
    return data, list(dict.fromkeys(notes))


def layer_data(layer: MapLayer, blocks: CellBlocks | None, sharing: int) -> Data:
    """One layer for the page. `sharing` layers share the room for this level's dates."""
    legend, edges, by_zone = layer.legend, layer.legend.classes.breaks[1:-1], layer.level == "zones"
    places = blocks.positions.size if blocks and not by_zone else layer.frames[0].size
    room = (MOST_ZONE_VALUES if by_zone else MOST_FRAME_VALUES) // (max(sharing, 1) * places)
    frames = thinned(list(range(len(layer.frames))), max(room, _LEAST_FRAMES))
    digits = 2 if len(frames) * places > _FEW_VALUES else 3
    precision = Precision(max(digits, legend.break_digits), legend.decimals)
    least, notation = legend.classes.least, legend.classes.notation
    if by_zone:
        values = [_pack_table(np.asarray(layer.frames)[frames], precision, edges, least)]
    else:
        each = (layer.frames[frame] for frame in track("Packing the map", frames))
        means = (blocks.means(one, layer.measure) if blocks else one for one in each)
        values = [pack(precision.codes(one, edges, least)) for one in means]
    return {
        "name": layer.measure.name,
        "title": layer.measure.title,
        "level": layer.level,
        "basis": layer.basis,
        "when": layer.when(0),
        "days": layer.days and [layer.days[frame] for frame in frames],
        "values": {"arrays": values, "places": places, **vars(precision)},
        "counts": layer.counts and counts_data(layer.counts, frames),
        "edges": precision.codes(np.array(edges)).tolist(),
        "legend": {
            "title": layer.unit[0].upper() + layer.unit[1:],
            "unit": legend.unit,
            "entries": legend.entries,
            "palette": legend.palette,
            "isDate": legend.is_date,
            "hasLeast": least > 0,
            "factor": notation.factor,
            "sign": notation.sign,
            "note": layer.note,
            "gap": legend.gap_label,
            "trace": legend.classes.trace_label,
        },
    }


def _thin_frames(layers: list[Data], excess_bytes: int) -> None:
    """Keep the same evenly spaced dates of each scenario, and few enough to save the excess."""
    if not layers:
        return

    def frames_of(layer: Data, step: int) -> list[int]:
        return [*range(0, len(layer["days"]) - 1, step), len(layer["days"]) - 1]

    def size(step: int) -> int:
        return sum(
            len(x["values"]["arrays"][frame]["text"])
            for x in layers
            for frame in frames_of(x, step)
        )

    widest = max(max(len(layer["days"]) for layer in layers) // (_LEAST_FRAMES - 1), 1)
    step = next((n for n in range(1, widest) if size(1) - size(n) >= excess_bytes), widest)
    for layer in layers:
        frames = frames_of(layer, step)
        layer["values"]["arrays"] = [layer["values"]["arrays"][frame] for frame in frames]
        layer["days"] = [layer["days"][frame] for frame in frames]


def _scenario(result: ResultData, basemap: Basemap) -> Data:
    names, areas = basemap.areas(result)
    return {
        "name": wording.title_of(result),
        "curves": {name: counts_data(series) for name, series in curves_of(result).items()},
        "interventions": [
            [
                wording.without_folders(action["description"]),
                action["spells"],
            ]
            for action in result.summary["interventions"]
        ],
        "areaNames": [wording.without_folders(name) for name in names],
        "areas": shapes_data(areas, basemap),
    }


def _opening(layers: list[list[MapLayer]]) -> dict[str, Any]:
    """The layer and day that the page opens on."""
    scenario = min(len(layers) - 1, 1)
    layer = opening_layer(layers[1]) if scenario else layers[0][0]
    infected = curves_of(layer.result)[measures.INFECTED.name].values
    level = infected.max() / (2 if infected[-1] > 0.99 * infected.max() else 1)
    # The peak, or the rise if the run ends there.
    day = int(np.argmax(infected >= level))
    if layer.days:
        day = _most_varied_day(layer, int(np.argmax(infected >= _RISE * level)), day)
    return {"scenario": scenario, "name": layer.measure.name, "level": layer.level, "day": day}


def _most_varied_day(layer: MapLayer, first: int, last: int) -> int:
    """The day on which places are shared most evenly among the legend's colours.

    At the peak, a whole region is often of one colour. Of equal days, the latest is taken.
    """
    days, edges = layer.days or [], layer.legend.classes.breaks[1:-1]

    def entropy(frame: int) -> float:
        values = layer.frames[frame].ravel()
        counts = np.bincount(np.digitize(values[np.isfinite(values)], edges))
        shares = counts[counts > 0] / counts.sum()
        return -float(shares @ np.log(shares))

    frames = thinned([at for at, day in enumerate(days) if first <= day <= last], _DAYS_TRIED)
    return days[max(reversed(frames), key=entropy)] if frames else last


def counts_data(
    series: Series, frames: list[int] | None = None, precision: Precision = _COUNTS
) -> Data:
    """Pack a series of counts by zone, by day, or by both."""

    def table(values: NDArray[Any]) -> dict[str, Any]:
        by_day = values[:, None] if frames is None else np.atleast_2d(values.T)[frames]
        return {
            "arrays": [_pack_table(by_day, precision)],
            "places": by_day.shape[1],
            **vars(precision),
        }

    found = {"title": series.measure.title, "unit": series.measure.unit}
    tables = {"values": table(series.values)}
    if series.quantiles is not None:
        tables |= {"low": table(series.quantiles[0]), "high": table(series.quantiles[-1])}
    return {**found, **tables}


def _pack_table(
    by_day: NDArray[Any], precision: Precision, edges: tuple[float, ...] = (), least: float = 0
) -> Packed:
    return pack(precision.codes(by_day.ravel(), edges, least), by_day.shape[1])
