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
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from .errors import ToolError
from .folders import safe_name


def raster_file(layer: Any) -> Path:
    path = Path(layer.source())
    if layer.providerType() != "gdal" or not path.is_file():
        raise ToolError(
            f"The raster '{layer.name()}' is not a file of its own on this computer. Save it as a "
            "GeoTIFF of raw data, with Export, Save As, and choose that."
        )
    return path.absolute()


def assigned_crs(layer: Any) -> str | None:
    """A raster's coordinate system, if the user gave it one in QGIS that its file lacks."""
    crs = layer.crs()
    if not crs.isValid() or crs == layer.dataProvider().crs():
        return None
    return str(crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt())


def save_features(source: Any, layer: Any, folder: Path, context: Any) -> Path:
    """Copy a feature source to a GeoPackage. `layer` is the layer behind it, if there is one."""
    name, original = source.sourceName(), Path(layer.source().partition("|")[0] if layer else "")
    if not source.sourceCrs().isValid():
        raise ToolError(f"The layer '{name}' has no coordinate system. Set it in its properties.")
    # geoepi credits geoBoundaries by a file's name, and by the record of its download.
    is_credited = original.name.startswith("geoBoundaries")
    path = _free_path(folder, original.stem if is_credited else name, ".gpkg")
    if is_credited and (record := Path(f"{original}.licence.json")).is_file():
        shutil.copyfile(record, f"{path}.licence.json")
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


def save_table(source: Any, folder: Path, fields: Sequence[str] = ()) -> Path:
    """Copy some columns of a feature source, or all, to a CSV file."""
    names = list(fields or source.fields().names())
    path = _free_path(folder, source.sourceName(), ".csv")
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(names)
        rows.writerows([_cell(feature[name]) for name in names] for feature in _features(source))
    return path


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
    if value is None or (hasattr(value, "isNull") and value.isNull()):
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
