"""Choose which maps the report shows."""

from dataclasses import dataclass

import numpy as np

from geoepi import measures
from geoepi.report import arrival, wording
from geoepi.report.document.svg_maps import Panel, panel_of
from geoepi.report.layers import MapLayer, find_layer, opening_layer
from geoepi.report.layout import MapLayout

_ATTACK = measures.ATTACK_RATE.name, measures.INFECTIONS_PER_PERSON.name


@dataclass
class MapRow:
    """One or more maps that share a heading and a legend."""

    panels: list[Panel]

    @property
    def layer(self) -> MapLayer:
        return self.panels[0].layer


def prevalence_row(layout: MapLayout, layers: list[MapLayer]) -> MapRow:
    """Maps of prevalence on six or nine dates, whichever fills a printed page."""
    layer = layers[0]
    frames = representative_frames(layer, 9 if 880 <= layout.height <= 1150 else 6)
    return MapRow([panel_of(layout, layer, frame, layer.when(frame)) for frame in frames])


def whole_run_rows(layout: MapLayout, layers: list[MapLayer]) -> list[MapRow]:
    """Maps of arrival and attack rate, then of an ensemble's chances, then by zone."""
    result = layers[0].result
    chosen = [find_layer(layers, arrival.arrival_names(result)[0]), find_layer(layers, *_ATTACK)]
    chosen.append(find_layer(layers, measures.R_EFFECTIVE.name))
    chosen += [
        layer
        for layer in layers
        if layer.measure.unit == "of runs" and not arrival.is_superseded(result, layer.measure.name)
    ]
    if result.zones is not None and len(result.zones) > 1:
        chosen += [
            find_layer(layers, measures.PEAK_DAY.name, level="zones"),
            find_layer(layers, "peak_beds", measures.INFECTIONS.name, level="zones"),
        ]
    return [MapRow([panel_of(layout, layer, 0, "")]) for layer in chosen if layer]


def difference_rows(layout: MapLayout, layers: list[list[MapLayer]]) -> list[MapRow]:
    """Maps of the differences from the baseline, with one for each other scenario."""
    chosen = [
        opening_layer(layers[1]),
        find_layer(layers[1], arrival.arrival_names(layers[1][0].result)[1]),
        find_layer(layers[1], "peak_delay_days"),
    ]
    return [
        MapRow(
            [panel_of(layout, other, 0, wording.title_of(other.result)) for other in layer.compared]
        )
        for layer in chosen
        if layer and any(np.isfinite(other.frames[0]).any() for other in layer.compared)
    ]


def representative_frames(layer: MapLayer, most: int) -> list[int]:
    """Up to `most` evenly spaced frames, from the epidemic's rise until it ends or levels off."""
    assert layer.days is not None
    infected = layer.result.data[measures.INFECTED.name].values[layer.days]
    peak = int(infected.argmax())
    moving = np.abs(infected - infected[-1]) > 0.03 * infected[peak]
    last = int(np.flatnonzero(moving)[-1]) if moving.any() else len(infected) - 1
    first = int(np.argmax(infected >= 0.01 * infected[peak]))
    last = min(max(last, first + most - 1), len(infected) - 1)
    first = max(min(first, last - most + 1), 0)
    last = min(last, int(np.flatnonzero(infected >= 0.5).max(initial=0)) + 1)
    return sorted({round(frame) for frame in np.linspace(first, last, most)})
