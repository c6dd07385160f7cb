"""Choose the report's maps. A plate is a row of maps that share one legend."""

from dataclasses import dataclass

import numpy as np

from geoepi import measures
from geoepi.report import wording
from geoepi.report.document.svg_maps import Panel, panel_of
from geoepi.report.layers import Layer, find_layer, opening_layer
from geoepi.report.sheet import Sheet

_ATTACK = measures.ATTACK_RATE.name, measures.INFECTIONS_PER_PERSON.name


@dataclass
class Plate:
    panels: list[Panel]

    @property
    def layer(self) -> Layer:
        return self.panels[0].layer


def course_of(sheet: Sheet, layers: list[Layer]) -> Plate:
    """Prevalence on a few dates: as many as fill a page, alone or with the next pair."""
    layer = layers[0]
    rows = telling_rows(layer, 9 if 880 <= sheet.height <= 1150 else 6)
    return Plate([panel_of(sheet, layer, row, layer.when(row)) for row in rows])


def totals_of(sheet: Sheet, layers: list[Layer]) -> list[Plate]:
    """Arrival and size, then an ensemble's chances, then the zones."""
    chosen = [find_layer(layers, measures.ARRIVAL_DAY.name), find_layer(layers, *_ATTACK)]
    chosen += [layer for layer in layers if layer.measure.unit == "of runs"]
    chosen += [
        find_layer(layers, measures.PEAK_DAY.name, level="zones"),
        find_layer(layers, "peak_beds", measures.INFECTIONS.name, level="zones"),
    ]
    return [Plate([panel_of(sheet, layer, 0, "")]) for layer in chosen if layer]


def changes_of(sheet: Sheet, layers: list[list[Layer]]) -> list[Plate]:
    """Differences from the baseline, with a map for each other scenario."""
    chosen = [
        opening_layer(layers[1]),
        find_layer(layers[1], "arrival_delay_days"),
        find_layer(layers[1], "peak_delay_days"),
    ]
    return [
        Plate([panel_of(sheet, peer, 0, wording.title_of(peer.result)) for peer in layer.peers])
        for layer in chosen
        if layer
    ]


def telling_rows(layer: Layer, most: int) -> list[int]:
    """Evenly spaced frames, from the epidemic's first stirrings until it fades or settles."""
    assert layer.days is not None
    infected = layer.result.data[measures.INFECTED.name].values[layer.days]
    peak = int(infected.argmax())
    moving = np.abs(infected - infected[-1]) > 0.03 * infected[peak]
    last = int(np.flatnonzero(moving)[-1]) if moving.any() else len(infected) - 1
    first = int(np.argmax(infected >= 0.01 * infected[peak]))
    last = min(max(last, first + most - 1), len(infected) - 1)
    first = max(min(first, last - most + 1), 0)
    last = min(last, int(np.flatnonzero(infected).max(initial=0)) + 1)
    return sorted({round(row) for row in np.linspace(first, last, most)})
