"""The project's layers as files that geoepi reads.

A vector layer is always copied, so that geoepi gets what QGIS shows: the selection, filter, joins
and unsaved edits, in the layer's own encoding and coordinate system.
"""

from __future__ import annotations

import csv
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain, count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from .definitions import SOURCES, is_null
from .errors import ToolError
from .folders import safe_name
from .scenarios import Answers

_COORDINATES = ("geoepi_lon", "geoepi_lat")


def as_files(tool: Any, answers: Answers, given: Answers, folder: Path, context: Any) -> Answers:
    """A tool's answers, with a file in place of each layer. `given` is what QGIS gave the tool."""
    files = dict(answers)
    for parameter in [each for each in tool.asks if each.name in answers]:
        name, value = parameter.name, answers[parameter.name]
        if parameter.kind == "field":
            files[f"{name}_IS_NUMERIC"] = (
                answers[parameter.parent].fields().field(value).isNumeric()
            )
        elif parameter.kind == "raster":
            files[name] = _raster_file(value)
            if crs := _assigned_crs(value):
                files[f"{name}_CRS"] = crs
        elif parameter.kind == "table":
            located = "Point" in QgsWkbTypes.displayString(value.wkbType())
            located = located and f"{name}_ZONE" not in answers
            files[name] = _save_table(value, value.fields().names(), folder, context, located)
            if located:
                files[f"{name}_POINTS"] = _COORDINATES
        elif parameter.kind in SOURCES:
            layer = tool.parameterAsVectorLayer(given, name, context)
            files[name] = _save_features(value, layer, folder, context)
    if "IMMUNITY_FIELD" in answers:
        zone = answers.get("ZONE_ID") or answers.get("ZONE_NAME")
        if not zone:
            raise ToolError("Immunity by zone needs the field of the zones' names or ids too.")
        files["IMMUNITY_ZONE"], columns = zone, [zone, answers["IMMUNITY_FIELD"]]
        files["IMMUNITY_TABLE"] = _save_table(answers["ZONES"], columns, folder, context)
    return files


def _raster_file(layer: Any) -> Path:
    path = Path(layer.source())
    if layer.providerType() != "gdal" or not path.is_file():
        raise ToolError(
            f"The raster '{layer.name()}' is not a file of its own on this computer. Save it as a "
            "GeoTIFF of raw data, with Export, Save As, and choose that."
        )
    return path.absolute()


def _assigned_crs(layer: Any) -> str | None:
    """A raster's coordinate system, if the user gave it one in QGIS that its file lacks."""
    crs = layer.crs()
    if not crs.isValid() or crs == layer.dataProvider().crs():
        return None
    return str(crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt())


def _save_features(source: Any, layer: Any, folder: Path, context: Any) -> Path:
    """Copy a feature source to a GeoPackage. `layer` is the layer behind it, if there is one."""
    name, original = source.sourceName(), Path(layer.source().partition("|")[0] if layer else "")
    # geoepi credits geoBoundaries by a file's name, and by the record of its download.
    is_credited = original.name.startswith("geoBoundaries")
    path = _free_path(folder, original.stem if is_credited else name, ".gpkg")
    if is_credited and (record := Path(f"{original}.licence.json")).is_file():
        shutil.copyfile(record, f"{path}.licence.json")
    _check_crs(source)
    _write_features(source, path, context)
    # With no time in it, the same layer gives the same file, and a cancelled ensemble resumes.
    with closing(sqlite3.connect(path)) as database:
        with database:
            database.execute("UPDATE gpkg_contents SET last_change = '2000-01-01T00:00:00.000Z'")
        database.execute("VACUUM")
    return path


def _write_features(source: Any, path: Path, context: Any) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", "features", "UTF-8"
    # A layer's own fid or geom column need not be what a GeoPackage means by those.
    options.layerOptions = ["FID=geoepi_row", "GEOMETRY_NAME=geoepi_shape", "SPATIAL_INDEX=NO"]
    shape = QgsWkbTypes.linearType(QgsWkbTypes.flatType(source.wkbType()))
    is_single = QgsWkbTypes.displayString(shape) == "Point"
    shape = shape if is_single else QgsWkbTypes.multiType(shape)
    writer = QgsVectorFileWriter.create(
        str(path), source.fields(), shape, source.sourceCrs(), context.transformContext(), options
    )
    try:
        for feature in _features(source):
            if feature.hasGeometry():
                geometry = feature.geometry()
                geometry.convertToStraightSegment()
                geometry.get().dropZValue()
                geometry.get().dropMValue()
                if not is_single:
                    geometry.convertToMultiType()
                feature.setGeometry(geometry)
            if not writer.addFeature(feature):
                raise ToolError(
                    f"The layer '{source.sourceName()}' cannot be copied to {path}: "
                    f"{writer.errorMessage()}"
                )
    finally:
        # Only this closes the file.
        del writer


def _save_table(
    source: Any, fields: Sequence[str], folder: Path, context: Any, located: bool = False
) -> Path:
    """Copy some fields of a feature source to a CSV file, and if `located`, its points too."""
    path = _free_path(folder, source.sourceName(), ".csv")
    if located:
        _check_crs(source)
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    to_degrees = QgsCoordinateTransform(source.sourceCrs(), wgs84, context.transformContext())
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        rows = csv.writer(file)
        rows.writerow([*fields, *(_COORDINATES if located else ())])
        for feature in _features(source):
            cells = [_cell(feature[name]) for name in fields]
            if located and feature.hasGeometry():
                point = to_degrees.transform(feature.geometry().centroid().asPoint())
                cells += [f"{point.x():.7f}", f"{point.y():.7f}"]
            elif located:
                cells += ["", ""]
            rows.writerow(cells)
    return path


def _check_crs(source: Any) -> None:
    if not source.sourceCrs().isValid():
        name = source.sourceName()
        raise ToolError(f"The layer '{name}' has no coordinate system. Set it in its properties.")


def _features(source: Any) -> Iterator[Any]:
    # geoepi mends invalid polygons, at which QGIS would stop.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = source.getFeatures(QgsFeatureRequest(), unchecked)
    if (first := next(features, None)) is None:
        raise ToolError(
            f"The layer '{source.sourceName()}' has no features to use. Select some, or untick "
            "'Selected features only'."
        )
    return chain([first], features)


def _cell(value: Any) -> object:
    if is_null(value):
        return ""
    if isinstance(value, (QDate, QDateTime)):
        return (value.date() if isinstance(value, QDateTime) else value).toString(
            Qt.DateFormat.ISODate
        )
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _free_path(folder: Path, name: str, suffix: str) -> Path:
    stem = safe_name(name)
    stems = chain([stem], (f"{stem}-{number}" for number in count(2)))
    return next(path for each in stems if not (path := folder / f"{each}{suffix}").exists())
