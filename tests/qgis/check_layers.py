"""Load every layer under a folder in real QGIS, with its style, and draw it.

Run with the system's Python, which has python3-qgis: python3 check_layers.py FOLDER
Each result gets a sheet of pictures, FOLDER/<name>.png. The exit status is 1 if a check fails.
"""

import json
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDateTimeRange,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QSize, Qt, QTime
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

SIDE, LEGEND, ACROSS = 330, 150, 4


def layers_in(folder):
    """Styles are never loaded by name: QGIS must find them, as it does for a user."""
    for path in sorted(folder.glob("rasters/*.tif")):
        yield QgsRasterLayer(str(path), path.name)
    for path in sorted([*folder.glob("*.geojson"), *folder.glob("shapefiles/*.shp")]):
        yield QgsVectorLayer(str(path), path.name, "ogr")
    package = folder / "layers.gpkg"
    with closing(sqlite3.connect(package)) as database:
        names = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
    for (name,) in names:
        layer = QgsVectorLayer(f"{package}|layername={name}", f"layers.gpkg: {name}", "ogr")
        # As the desktop program does. The constructor alone resets the style's time settings.
        layer.loadDefaultStyle()
        yield layer


def view_of(folder):
    """A map centred on the region, so that every layer is reprojected."""
    region = QgsVectorLayer(f"{folder / 'layers.gpkg'}|layername=region", "region", "ogr")
    shape = next(region.getFeatures()).geometry()
    middle = shape.pointOnSurface().asPoint()
    crs = QgsCoordinateReferenceSystem.fromProj(
        f"+proj=laea +lon_0={middle.x()} +lat_0={middle.y()} +datum=WGS84"
    )
    shape.transform(QgsCoordinateTransform(region.crs(), crs, QgsProject.instance()))
    return crs, shape.boundingBox()


def draw(layer, view, period=None):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(view[0])
    settings.setOutputSize(QSize(SIDE, SIDE))
    settings.setExtent(QgsRectangle(view[1]))
    settings.setBackgroundColor(QColor("white"))
    if period:
        settings.setIsTemporal(True)
        settings.setTemporalRange(period)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert not job.errors(), job.errors()[0].message
    return job.renderedImage()


def legend_of(layer):
    renderer = layer.renderer()
    if isinstance(layer, QgsRasterLayer):
        assert renderer.type() == "singlebandpseudocolor", f"is drawn as {renderer.type()}"
        return renderer.legendSymbologyItems()
    if not layer.name().endswith(("region", "areas", "region.shp", "areas.shp")):
        assert renderer.type() == "RuleRenderer", f"is drawn as {renderer.type()}"
        return [
            (each.label(), each.symbol().color())
            for each in renderer.legendSymbolItems()
            if each.symbol()
        ]
    outline = renderer.symbol().symbolLayer(0)
    assert outline.brushStyle() == Qt.NoBrush, "hides what lies beneath it"
    return [("outline", outline.strokeColor())]


def check_one_class_each(layer):
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    counts = set()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        counts.add(len(renderer.symbolsForFeature(feature, context)))
    renderer.stopRender(context)
    assert counts == {1}, f"has features in {sorted(counts)} classes"


def check_dated(layer, summary):
    """On any one day, the time controller shows each place once. Gives the peak's day.

    For a forecast, it gives the last day of the last coming week.
    """
    timing, context = layer.temporalProperties(), QgsVectorLayerTemporalContext()
    assert timing.isActive(), "is not tied to the time controller"
    context.setLayer(layer)
    places = QgsVectorLayer(layer.source().replace("_by_date", ""), "places", "ogr").featureCount()
    first = QDateTime(layer.minimumValue(layer.fields().indexOf("date")), QTime(0, 0))
    if "as_of" in summary:
        last = first.date().daysTo(QDate.fromString(summary["as_of"], Qt.ISODate))
        days = (last, last + 1, last + 7 * summary["weeks"])
    else:
        days = (summary["days"], summary["peak_day"])
    for day in (0, 1, 6, *days):
        period = QgsDateTimeRange(first.addDays(day), first.addDays(day + 1), True, False)
        request = QgsFeatureRequest().setFilterExpression(
            timing.createFilterString(context, period)
        )
        shown = sum(1 for _ in layer.getFeatures(request))
        assert shown == places, f"shows {shown} features on day {day}, for {places} places"
    return period


def check(layer, view, folder):
    assert layer.isValid(), "does not load"
    assert layer.crs().isValid(), "has no CRS"
    legend, period = legend_of(layer), None
    if isinstance(layer, QgsVectorLayer):
        check_one_class_each(layer)
        if layer.name().endswith("_by_date"):
            period = check_dated(layer, json.loads((folder / "summary.json").read_text()))
    picture = draw(layer, view, period)
    drawn = {picture.pixel(x, y) for x in range(SIDE) for y in range(SIDE)}
    assert drawn & {colour.rgb() for _, colour in legend}, "shows none of its colours in the region"
    return picture, legend


def save_sheet(panels, path):
    width, height = SIDE + LEGEND, SIDE + 24
    sheet = QImage(ACROSS * width, -(-len(panels) // ACROSS) * height, QImage.Format_RGB32)
    sheet.fill(QColor("white"))
    painter = QPainter(sheet)
    painter.setFont(QFont("Sans", 9))
    for number, (name, picture, legend) in enumerate(panels):
        x, y = number % ACROSS * width, number // ACROSS * height
        painter.drawText(x + 6, y + 16, name)
        painter.drawImage(x, y + 22, picture)
        for line, (label, colour) in enumerate(legend):
            painter.fillRect(x + SIDE + 4, y + 30 + 18 * line, 14, 14, colour)
            painter.drawText(x + SIDE + 22, y + 42 + 18 * line, label)
    painter.end()
    sheet.save(str(path))


def main(root):
    passed = failed = 0
    for folder in sorted(path.parent for path in root.glob("*/layers.gpkg")):
        view, panels = view_of(folder), []
        for layer in layers_in(folder):
            try:
                panels.append((layer.name(), *check(layer, view, folder)))
                passed += 1
            except AssertionError as error:
                print(f"FAILED {folder.name}/{layer.name()} {error}")
                failed += 1
        save_sheet(panels, root / f"{folder.name}.png")
    print(f"{passed} layers passed and {failed} failed. Pictures are in {root}.")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    status = main(Path(sys.argv[1]).resolve())
    application.exitQgis()
    sys.exit(status)
