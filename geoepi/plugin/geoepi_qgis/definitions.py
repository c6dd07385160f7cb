"""Parameters as QGIS's Processing framework defines, explains and reads them."""

from __future__ import annotations

import datetime
import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)

from .catalogue import catalogue
from .errors import ToolError
from .parameters import STRENGTHS, Parameter

_SOURCE = QgsProcessing.SourceType
SOURCES = {
    "polygons": [_SOURCE.TypeVectorPolygon],
    "places": [_SOURCE.TypeVectorPolygon, _SOURCE.TypeVectorPoint],
    "table": [_SOURCE.TypeVector],
}
_CHOICES = ("choice", "country", "disease")


def facts_of(parameter: Parameter) -> dict[str, Any]:
    """The JSON Schema of a parameter's key."""
    # Every kind of intervention has the keys that they share.
    key = parameter.key.replace("intervention.", f"{next(iter(STRENGTHS))}.")
    return dict(catalogue()["keys"][key]) if key else {}


def help_of(parameter: Parameter) -> str:
    described = "" if parameter.own_help else facts_of(parameter).get("description", "")
    return f"{described} {parameter.note}".strip()


def choices_of(parameter: Parameter) -> list[str]:
    listed = {"country": catalogue()["countries"], "disease": catalogue()["diseases"]}
    return list(listed.get(parameter.kind) or parameter.choices or facts_of(parameter)["enum"])


def help_page(summary: str, parameters: Sequence[Parameter]) -> str:
    """A tool's help, as the HTML of the panel beside its dialog."""
    parts = [f"<p>{html.escape(text)}</p>" for text in summary.split("\n\n")]
    for parameter in sorted(parameters, key=lambda each: each.advanced):
        text = help_of(parameter)
        if parameter.kind == "disease":
            diseases = catalogue()["diseases"].values()
            text += f" They are: {'; '.join(disease['title'] for disease in diseases)}."
        parts.append(f"<p><b>{html.escape(parameter.label)}</b><br>{html.escape(text)}</p>")
    return "".join(parts)


def define(parameter: Parameter) -> Any:
    definition = _plain_definition(parameter)
    definition.setHelp(help_of(parameter))
    flag = QgsProcessingParameterDefinition.Flag
    if not parameter.required and parameter.kind != "boolean":
        definition.setFlags(definition.flags() | flag.FlagOptional)
    if parameter.advanced:
        definition.setFlags(definition.flags() | flag.FlagAdvanced)
    return definition


def _plain_definition(parameter: Parameter) -> Any:
    kind, names, facts = parameter.kind, (parameter.name, parameter.label), facts_of(parameter)
    default = (facts.get("default") or None) if parameter.default is None else parameter.default
    if kind in SOURCES:
        return QgsProcessingParameterFeatureSource(*names, SOURCES[kind])
    if kind in _CHOICES:
        # A model or a script then keeps the name, and not its place in a list that may grow.
        return QgsProcessingParameterEnum(
            *names, choices_of(parameter), defaultValue=default, usesStaticStrings=True
        )
    if kind in ("integer", "number", "share"):
        types = QgsProcessingParameterNumber.Type
        number = QgsProcessingParameterNumber(
            *names, types.Integer if kind == "integer" else types.Double, default
        )
        number.setMinimum(facts.get("minimum", 0))
        number.setMaximum(facts.get("maximum", 1 if kind == "share" else 1e9))
        number.setMetadata({"widget_wrapper": {"decimals": 3}})
        return number
    if kind == "field":
        return QgsProcessingParameterField(*names, parentLayerParameterName=parameter.parent)
    if kind == "date":
        return QgsProcessingParameterDateTime(*names, QgsProcessingParameterDateTime.Type.Date)
    if kind == "scenario":
        return QgsProcessingParameterFile(*names, fileFilter="Scenarios (*.toml);;All files (*.*)")
    if kind in ("text", "lines"):
        return QgsProcessingParameterString(*names, multiLine=kind == "lines")
    plain = {
        "boolean": QgsProcessingParameterBoolean,
        "folder": QgsProcessingParameterFolderDestination,
        "point": QgsProcessingParameterPoint,
        "raster": QgsProcessingParameterRasterLayer,
    }
    return plain[kind](*names, default)


def read(tool: Any, parameter: Parameter, given: dict[str, Any], context: Any) -> Any:
    """A parameter's value in plain Python, or as a layer. None if it was left out."""
    kind, asked = parameter.kind, (given, parameter.name, context)
    value, definition = given.get(parameter.name), tool.parameterDefinition(parameter.name)
    if is_null(value) and is_null(definition.defaultValue()):
        return None
    if kind in SOURCES or kind == "raster":
        layer = (tool.parameterAsSource if kind in SOURCES else tool.parameterAsRasterLayer)(*asked)
        if layer is None:
            raise ToolError(f"QGIS cannot open the layer for '{parameter.label}': {value}.")
        return layer
    if kind == "point":
        return _lon_lat(tool, parameter, given, context)
    if kind == "date":
        date = QgsProcessingParameters.parameterAsDate(definition, given, context)
        if not date.isValid():
            raise ToolError(f"'{parameter.label}' must be a date like 2026-01-05, not {value}.")
        return datetime.date(date.year(), date.month(), date.day())
    if kind in ("folder", "scenario"):
        reader = tool.parameterAsFileOutput if kind == "folder" else tool.parameterAsFile
        return Path(reader(*asked)).absolute()
    readers = {
        "boolean": tool.parameterAsBoolean,
        "integer": tool.parameterAsInt,
        "number": tool.parameterAsDouble,
        "share": tool.parameterAsDouble,
    }
    if kind in readers:
        return readers[kind](*asked)
    text = tool.parameterAsString(*asked)
    return (text if kind == "field" else text.strip()) or None


def is_null(value: Any) -> bool:
    """Whether a value is None, empty text, or one of Qt's null values."""
    if hasattr(value, "isNull"):
        return bool(value.isNull())
    return value is None or (isinstance(value, str) and not value)


def _lon_lat(tool: Any, parameter: Parameter, given: dict[str, Any], context: Any) -> Any:
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    point = tool.parameterAsPoint(given, parameter.name, context, wgs84)
    if not (-180 <= point.x() <= 360 and -90 <= point.y() <= 90):
        raise ToolError(
            f"'{parameter.label}' is not a place on Earth. Click on the map, or give its "
            "coordinate system too, as in 21.0,52.2 [EPSG:4326]."
        )
    return round(point.x(), 6), round(point.y(), 6)
