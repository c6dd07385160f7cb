"""QGIS layer styles (.qml), with the classes and colours of geoepi's own maps."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import NDArray

from geoepi.export.palettes import ZERO, Classes, classes
from geoepi.export.vector.features import VectorLayer
from geoepi.measures import POPULATION, Measure

_OUTLINE = "#3c4148"
_POINTS, _LINES, _POLYGONS = range(3)
# Above so many named areas, their outlines would hide their colours.
_MOST_OUTLINED = 900


def describe(measure: Measure) -> str:
    """A measure's title and unit, for a column's alias or a raster's description."""
    unit = f"0 to 1, {measure.unit}" if measure.scale == "share" else measure.unit
    return f"{measure.title} ({unit})"


def raster_style(found: Classes, band: int = 1) -> str:
    """The QML text that colours one band of a raster by these classes."""
    root = _document()
    renderer = _add(
        _add(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=band,
        opacity=1,
        classificationMin=found.breaks[0],
        classificationMax=found.breaks[-1],
    )
    shader = _add(_add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
    # Each item colours the values up to its own. Cells are float32, so the breaks are too.
    tops = [*(float(np.float32(top)) for top in found.breaks[1:-1]), np.inf]
    items = list(zip(tops, found.colours, found.labels, strict=True))
    if found.scale != "day":
        least = np.float32(found.least)
        # The class below zero ends where the traces begin.
        items = [(top or -float(least), colour, label) for top, colour, label in items]
        items = sorted(
            [*items, (float(np.nextafter(least, np.float32(0))), ZERO, found.zero_label)]
        )
    # A raster's legend has no heading to give the unit in.
    unit = found.notation.unit if found.notation.factor > 1 and not found.notation.sign else ""
    for top, colour, label in items:
        _add(shader, "item", value=top, color=colour, label=f"{label} {unit}".strip(), alpha=255)
    return _text(root)


def vector_style(
    layer: VectorLayer, fields: Mapping[str, str] | None = None, *, dated: bool = False
) -> str:
    """The QML text that colours a vector layer by its `shown` measure.

    `fields` gives the columns' names in the file, where they are not the measures' own. With
    `dated`, the style also sets the layer up for QGIS's Temporal Controller.
    """
    root, shown = _document(), layer.shown
    names = {measure: (fields or {}).get(measure.name, measure.name) for measure in layer.columns}
    if shown is None:
        renderer = _add(root, "renderer-v2", type="singleSymbol")
        outline = {"style": "no", "outline_color": _OUTLINE, "outline_width": 0.4}
        _symbol(_add(renderer, "symbols"), 0, "fill", "SimpleFill", outline)
    else:
        _add_classes(root, layer, shown, names)
    aliases = _add(root, "aliases")
    for measure, name in names.items():
        _add(aliases, "alias", field=name, name=describe(measure))
    if dated:
        # Mode 4 takes each feature's span from two expressions. Limit mode 0 leaves out its end.
        # SQLite would compare a bare field as text, and show each date one step too early.
        span = {"startExpression": 'to_datetime("date")', "endExpression": '"next_date"'}
        span |= {"startField": "date", "endField": "next_date"}
        _add(root, "temporal", enabled=1, mode=4, limitMode=0, **span)
    return _text(root)


def _add_classes(
    root: Element, layer: VectorLayer, shown: Measure, names: dict[Measure, str]
) -> None:
    dimensions, columns = layer.dimensions, layer.columns
    outlined = "name" in layer.labels and len(layer.shapes) <= _MOST_OUTLINED
    renderer = _add(root, "renderer-v2", type="RuleRenderer")
    rules, symbols = _add(renderer, "rules", key="classes"), _add(renderer, "symbols")
    # A rule without a symbol heads the legend.
    breaks = classes(columns[shown], shown)
    heading = _add(rules, "rule", key="heading", label=f"{shown.title} ({breaks.notation.unit})")
    found = _rules(breaks, f'"{names[shown]}"', columns[shown], shown.gap)
    for number, (test, colour, label) in enumerate(found):
        _add(heading, "rule", key=f"class{number}", symbol=number, filter=test, label=label)
        if dimensions == _POLYGONS:
            edge = "#ffffff" if outlined else colour
            look = {"color": colour, "outline_color": edge, "outline_width": 0.1}
            _symbol(symbols, number, "fill", "SimpleFill", look)
        elif dimensions == _LINES:
            strength = (number + 1) / len(found)
            look = {"line_color": colour, "line_width": round(0.1 + 0.9 * strength**3, 2)}
            _symbol(symbols, number, "line", "SimpleLine", look)
        else:
            look = {"color": colour, "outline_color": _OUTLINE, "outline_width": 0.1, "size": 3}
            marker = _symbol(symbols, number, "marker", "SimpleMarker", look)
            if POPULATION in columns:
                _size_by(marker, names[POPULATION], float(columns[POPULATION].max()))
    if dimensions == _POINTS and POPULATION in columns:
        renderer.set("enableorderby", "1")
        _add(_add(renderer, "orderby"), "orderByClause", asc=0).text = f'"{names[POPULATION]}"'


def _rules(
    found: Classes, field: str, values: NDArray[Any], gap: str
) -> list[tuple[str, str, str]]:
    """Each class's filter, colour and label. Every value meets exactly one filter."""
    # The breaks as the values' own type has them, so that 0.1 in float32 is not above 0.1.
    dtype = np.result_type(values, np.float32)
    least, *inner = np.array([found.least, *found.breaks[1:-1]], dtype=dtype).tolist()
    rules = []
    spans = pairwise([None, *inner, None])
    for (low, high), colour, label in zip(spans, found.colours, found.labels, strict=True):
        tests = [f"{field} IS NOT NULL" if not least else f"abs({field}) >= {least!r}"]
        tests += [
            f"{field} {sign} {at!r}" for sign, at in ((">", low), ("<=", high)) if at is not None
        ]
        rules.append((" AND ".join(tests), colour, label))
    if (np.abs(values) < least).any():
        place = sum(edge < 0 for edge in found.breaks)
        rules.insert(place, (f"abs({field}) < {least!r}", ZERO, found.zero_label))
    gap = gap or {"day": "Never reached", "difference": "Not comparable"}.get(found.scale, "")
    if gap and np.isnan(values).any():
        rules.append((f"{field} IS NULL", found.gap_colour, gap))
    return rules


def _size_by(marker: Element, field: str, largest: float) -> None:
    """Circles whose area grows with the field, from 1 to 10 mm across."""
    properties = _add(_add(marker, "data_defined_properties"), "Option", type="Map")
    size = _add(
        _add(properties, "Option", type="Map", name="properties"), "Option", type="Map", name="size"
    )
    _add(size, "Option", type="bool", name="active", value="true")
    _add(size, "Option", type="int", name="type", value=3)
    expression = f'max(1, 10 * sqrt("{field}" / {largest!r}))'
    _add(size, "Option", type="QString", name="expression", value=expression)


def _symbol(
    symbols: Element, number: int, kind: str, painter: str, look: Mapping[str, object]
) -> Element:
    symbol = _add(symbols, "symbol", type=kind, name=number, alpha=1)
    layer = _add(symbol, "layer", enabled=1, **{"class": painter})
    options = _add(layer, "Option", type="Map")
    for name, value in look.items():
        _add(options, "Option", type="QString", name=name, value=value)
    return layer


def _document() -> Element:
    return Element("qgis", version="3.22", styleCategories="Symbology|Fields|Temporal")


def _add(parent: Element, tag: str, /, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _text(root: Element) -> str:
    indent(root, " ")
    return f"<!DOCTYPE qgis>\n{tostring(root, encoding='unicode')}\n"
