"""Results as a group of styled layers in a project."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsLayerTreeGroup,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from .contents import Contents, Layer
from .dates import mark_frames
from .errors import ToolError

# Above so many zones, their names would hide the map.
_MOST_NAMED = 30
_IS_RESULT = "geoepi/result"
_INTERVENTION = {"outline_color": "#0b6fb8", "outline_width": "0.7", "outline_style": "dash"}
_BORDER = {"outline_color": "#6b7280", "outline_width": "0.15"}


def add_group(contents: Contents, project: Any) -> dict[str, Any]:
    """Put the results at the top of the project's layers, and give each layer by its name.

    Outlines lie above the maps, of which one shows at a time.
    """
    outlines = {layer.name: _opened(layer) for layer in contents.outlines}
    maps = {layer.name: _opened(layer) for layer in contents.maps}
    if "intervention_areas" in outlines:
        _outline(outlines["intervention_areas"], _INTERVENTION)
    if "zones" in maps:
        outlines["names"] = _zone_names(maps["zones"])
    group = QgsLayerTreeGroup(contents.title)
    for layer in outlines.values():
        group.addLayer(project.addMapLayer(layer, False))
    choice = group.addGroup("Maps")
    for number, layer in enumerate(maps.values()):
        node = choice.addLayer(project.addMapLayer(layer, False))
        node.setExpanded(number == 0)
        # A vector style's classes lie under a rule with this key.
        node.setCustomProperty("expandedLegendNodes", ["heading"])
    choice.setIsMutuallyExclusive(True, 0)
    group.setCustomProperty(_IS_RESULT, True)
    # Earlier results would show through wherever these are transparent.
    for earlier in project.layerTreeRoot().children():
        if earlier.customProperty(_IS_RESULT):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    project.layerTreeRoot().insertChildNode(0, group)
    return outlines | maps


def _opened(layer: Layer) -> Any:
    if layer.is_raster:
        opened = QgsRasterLayer(layer.source, layer.title)
    else:
        opened = QgsVectorLayer(layer.source, layer.title, "ogr")
        # The constructor alone resets the style's time settings.
        opened.loadDefaultStyle()
    if layer.style:
        document = QDomDocument()
        document.setContent(layer.style)
        opened.importNamedStyle(document)
    if not opened.isValid():
        raise ToolError(f"The results are saved, but QGIS cannot open {layer.source}.")
    if layer.is_raster and layer.is_dated:
        mark_frames(opened)
    return opened


def _outline(layer: Any, look: dict[str, str]) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"style": "no", **look})))


def _zone_names(zones: Any) -> Any:
    """The zones' borders and names, to lie over any of the maps."""
    layer = QgsVectorLayer(zones.source(), "Zones' names and borders", "ogr")
    if "Polygon" in QgsWkbTypes.displayString(layer.wkbType()):
        _outline(layer, _BORDER)
    else:
        layer.setRenderer(QgsNullSymbolRenderer())
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor("#1f2937"))
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName = "name"
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(layer.featureCount() <= _MOST_NAMED)
    return layer
