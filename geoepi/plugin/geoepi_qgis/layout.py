"""A print layout of a result: its map, title, legend, scale bar and credits, on A4."""

from __future__ import annotations

import re
import textwrap
from itertools import chain, count
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont

from .contents import Contents

# Left, top, width and height in mm, on a landscape page.
_PLACES = {
    "title": (10, 8, 277, 10),
    "subtitle": (10, 17, 277, 10),
    "map": (10, 27, 190, 162),
    "legend": (203, 27, 84, 120),
    "scale bar": (204, 174, 80, 14),
    "credits": (10, 191, 277, 15),
}
# About how many letters fit on a line of the title at its full size, and of the legend's title.
_TITLE_LETTERS = 70
_LEGEND_LETTERS = 27


def add_layout(contents: Contents, layers: dict[str, Any], project: Any) -> Any:
    """Add a layout to the project, under a name that no other has. `layers` is by name."""
    if contents.printed is None:
        return None
    layout, manager = QgsPrintLayout(project), project.layoutManager()
    layout.initializeDefaults()
    names = chain([contents.title], (f"{contents.title} ({number})" for number in count(2)))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    main = layers[contents.printed.name]
    areas = [layers[name] for name in ("intervention_areas",) if name in layers]
    lines = [layers[name] for name in ("region", "names") if name in layers]
    shown = _add_map(layout, [*areas, *lines, main], layers.get("region") or layers.get("zones"))
    size = max(18 * min(1, _TITLE_LETTERS / len(contents.title)), 9)
    _add_label(layout, "title", contents.title, size)
    _add_label(layout, "subtitle", contents.subtitle, 10)
    credits = [line.rstrip(".") + "." for line in [*contents.credits, "Made with geoepi"]]
    _add_label(layout, "credits", " ".join(credits), 7)
    _add_legend(layout, shown, [main, *areas])
    _add_scale_bar(layout, shown)
    manager.addLayout(layout)
    return layout


def view_of(layer: Any, crs: Any, project: Any) -> Any:
    """A box round a layer's features, each of which may lie on either side of the antimeridian."""
    transform, box = QgsCoordinateTransform(layer.crs(), crs, project), None
    for feature in layer.getFeatures():
        shape = feature.geometry()
        shape.transform(transform)
        box = QgsRectangle(shape.boundingBox()) if box is None else box
        box.combineExtentWith(shape.boundingBox())
    if box is not None:
        box.scale(1.06)
    return box


def _place(layout: Any, item: Any, name: str) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*_PLACES[name]))


def _add_map(layout: Any, layers: list[Any], region: Any) -> Any:
    """The map has an equal-area projection round the region, in which a scale bar holds."""
    item = QgsLayoutItemMap(layout)
    _place(layout, item, "map")
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    region = region or layers[-1]
    if isinstance(region, QgsVectorLayer):
        middle = next(region.getFeatures()).geometry().pointOnSurface().asPoint()
        crs = QgsCoordinateReferenceSystem.fromProj(
            f"+proj=laea +lon_0={middle.x():.2f} +lat_0={middle.y():.2f} +datum=WGS84 +units=m"
        )
        box = view_of(region, crs, layout.project())
    else:
        crs, box = region.crs(), region.extent()
    item.setCrs(crs)
    item.zoomToExtent(box)
    return item


def _add_label(layout: Any, name: str, text: str, points: float) -> None:
    label = QgsLayoutItemLabel(layout)
    # QGIS would run what follows [% as an expression.
    label.setText(text.replace("[%", "[% '[' || '%' %]"))
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(name == "title")
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)
    _place(layout, label, name)


def _add_legend(layout: Any, shown: Any, layers: list[Any]) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(shown)
    _place(layout, legend, "legend")
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    main, *_ = [root.addLayer(layer) for layer in layers]
    # The first entry is a raster's band or a heading, which would not fit. It becomes the title.
    heading, *classes = legend.model().layerLegendNodes(main)
    title = re.sub(r"(per 100,000) \(.*\)$", r"\1", heading.data(Qt.ItemDataRole.DisplayRole))
    if not isinstance(layers[0], QgsVectorLayer):
        title = layers[0].name()
    legend.setTitle("\n".join(textwrap.wrap(title, _LEGEND_LETTERS)))
    QgsMapLayerLegendUtils.setLegendNodeOrder(main, list(range(1, len(classes) + 1)))
    main.setCustomProperty("legend/title-style", "hidden")
    legend.model().refreshLayerLegend(main)
    legend.adjustBoxSize()


def _add_scale_bar(layout: Any, shown: Any) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(shown)
    bar.applyDefaultSettings()
    bar.applyDefaultSize(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setNumberOfSegmentsLeft(0)
    _place(layout, bar, "scale bar")
