"""All that the web map's script is given, as one JSON value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoepi import measures
from geoepi.progress import track
from geoepi.report import wording
from geoepi.report.blocks import Blocks
from geoepi.report.ground import Ground
from geoepi.report.layers import Layer, Series, curves_of, opening_layer, thinned
from geoepi.report.packing import Packed, Precision, pack
from geoepi.report.web_space import backdrop_data, cities_data, lattice_data, shapes_data
from geoepi.space.lattice import Lattice

# These keep a page under about 10 MB, and its slider quick. Compared scenarios share them.
MOST_CELLS = 700_000
MOST_FRAME_VALUES = 36_000_000
MOST_FRAME_BYTES = 5_500_000
MOST_ZONE_VALUES = 1_500_000
# Frames with more values than this keep two significant figures, not three.
_FEW_VALUES = 2_000_000
_COUNTS = Precision(2, 1)


@dataclass
class _Packer:
    blocks: Blocks | None
    scenarios: int
    # Where the page shows less than the result holds.
    notes: list[str]

    def layer(self, layer: Layer, timed_layers: int) -> dict[str, Any]:
        legend, rows = layer.legend, list(range(len(layer.rows)))
        many = layer.level == "cells" and layer.days and len(rows) * self._size(layer) > _FEW_VALUES
        precision = Precision(max(2 if many else 3, legend.break_digits), legend.decimals)
        edges = legend.classes.breaks[1:-1]
        if layer.level == "cells":
            rows, blocks = self._cell_rows(layer, rows, precision)
        else:
            most = MOST_ZONE_VALUES // (self.scenarios * timed_layers * self._size(layer))
            rows = thinned(rows, most)
            blocks = [_pack_table(np.asarray(layer.rows)[rows], precision, edges)]
        if layer.days and len(rows) < len(layer.days):
            self.notes.append(
                f"To keep this page small, it has {len(rows):,} of the {len(layer.days):,} "
                f"recorded dates for {layer.level}."
            )
        data = {
            "name": layer.measure.name,
            "title": layer.measure.title,
            "level": layer.level,
            "basis": layer.basis,
            "days": layer.days and [layer.days[row] for row in rows],
            "values": {"blocks": blocks, "places": self._size(layer), **vars(precision)},
            "edges": precision.codes(np.array(edges)).tolist(),
            "legend": {
                "title": layer.unit[0].upper() + layer.unit[1:],
                "unit": legend.unit,
                "entries": legend.entries,
                "palette": legend.palette,
                "isDate": legend.is_date,
                "factor": legend.factor,
                "caveat": legend.caveat,
                "gap": legend.gap_label,
                "trace": legend.trace_label,
            },
        }
        return data | ({"counts": _zone_counts(layer.counts, rows)} if layer.counts else {})

    def _size(self, layer: Layer) -> int:
        if layer.level == "zones":
            return int(layer.outcome.data.sizes["zone"])
        return self.blocks.positions.size if self.blocks else layer.outcome.space.size

    def _cell_rows(
        self, layer: Layer, rows: list[int], precision: Precision
    ) -> tuple[list[int], list[Packed]]:
        rows = thinned(rows, MOST_FRAME_VALUES // (self.scenarios * self._size(layer)))
        packed = {}
        for row in track("Packing the map", rows):
            values = layer.rows[row]
            values = self.blocks.means(values, layer.measure) if self.blocks else values
            packed[row] = pack(precision.codes(values, layer.legend.classes.breaks[1:-1]))
        every = rows
        for most in range(len(every), 1, -1):
            rows = thinned(every, most)
            if sum(len(packed[row]["text"]) for row in rows) * self.scenarios <= MOST_FRAME_BYTES:
                break
        return rows, [packed[row] for row in rows]


def map_data(ground: Ground, layers: list[list[Layer]]) -> tuple[dict[str, Any], list[str]]:
    """The data, and notes on what had to be left out of it."""
    first, space = layers[0][0].outcome, ground.space
    packer = _Packer(None, len(layers), [])
    if isinstance(space, Lattice):
        packer.blocks = Blocks.at_most(space, MOST_CELLS // max(len(layers) - 1, 1))
        space_data = lattice_data(packer.blocks, ground)
        if (side := packer.blocks.side) > 1:
            packer.notes.append(
                f"To keep this page small, each square is the mean of {side} by {side} cells. "
                "The GeoTIFFs hold every cell."
            )
    else:
        space_data = cities_data(space, ground)
    data = {
        "start": first.scenario.start.isoformat(),
        "days": first.scenario.days,
        "months": wording.MONTHS,
        "space": space_data,
        "backdrop": backdrop_data(ground),
        "zoneNames": [] if first.zones is None else list(first.zones["name"]),
        "scenarios": [_scenario(own, ground, packer) for own in layers],
        "opening": _opening(layers),
    }
    return data, list(dict.fromkeys(packer.notes))


def _scenario(layers: list[Layer], ground: Ground, packer: _Packer) -> dict[str, Any]:
    outcome = layers[0].outcome
    timed = sum(layer.level == "zones" and layer.days is not None for layer in layers)
    names, areas = ground.areas(outcome)
    return {
        "name": wording.title_of(outcome),
        "layers": [packer.layer(layer, max(timed, 1)) for layer in layers],
        "curves": {name: _curve(series) for name, series in curves_of(outcome).items()},
        "interventions": [
            [
                wording.without_folders(action["description"]),
                action["first_day"],
                action["last_day"],
            ]
            for action in outcome.summary["interventions"]
        ],
        "areaNames": [wording.without_folders(name) for name in names],
        "areas": shapes_data(areas, ground),
    }


def _opening(layers: list[list[Layer]]) -> dict[str, Any]:
    """The peak, or the way up to it where the run ends there."""
    scenario = min(len(layers) - 1, 1)
    layer = opening_layer(layers[scenario])
    infected = curves_of(layer.outcome)[measures.INFECTED.name].values
    level = infected.max() / (2 if infected[-1] > 0.99 * infected.max() else 1)
    day = int(np.argmax(infected >= level))
    return {"scenario": scenario, "name": layer.measure.name, "level": layer.level, "day": day}


def _curve(series: Series) -> dict[str, Any]:
    return _zone_counts(Series(series.measure, series.values[None], _one_place(series)), None)


def _one_place(series: Series) -> NDArray[Any] | None:
    return None if series.quantiles is None else series.quantiles[:, None]


def _zone_counts(series: Series, rows: list[int] | None) -> dict[str, Any]:
    def table(values: NDArray[Any]) -> dict[str, Any]:
        by_day = np.atleast_2d(values.T)[slice(None) if rows is None else rows]
        return {
            "blocks": [_pack_table(by_day, _COUNTS)],
            "places": by_day.shape[1],
            **vars(_COUNTS),
        }

    found = {"title": series.measure.title, "unit": series.measure.unit}
    tables = {"values": table(series.values)}
    if series.quantiles is not None:
        tables |= {"low": table(series.quantiles[0]), "high": table(series.quantiles[-1])}
    return {**found, **tables}


def _pack_table(
    by_day: NDArray[Any], precision: Precision, edges: tuple[float, ...] = ()
) -> Packed:
    return pack(precision.codes(by_day.ravel(), edges), by_day.shape[1])
