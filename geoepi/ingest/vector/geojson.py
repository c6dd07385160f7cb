"""GeoJSON and TopoJSON documents."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from geoepi.errors import GeoepiError
from geoepi.ingest.crs import WGS84, parse_crs
from geoepi.ingest.text import read_text


def load_json(path: Path, encoding: str | None) -> dict[str, Any]:
    """Parse a GeoJSON or TopoJSON file. Raises GeoepiError, with the line, if it is neither."""
    text = read_text(path, encoding)
    try:
        document = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        page = " It is a web page: download the raw file." if text.lstrip().startswith("<") else ""
        raise GeoepiError(
            f"{path.name}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}).{page or ' Mend it there, or export the file again.'}"
        ) from None
    except (RecursionError, ValueError):
        document = None
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    if not isinstance(document, dict) or "type" not in document:
        raise GeoepiError(
            f"{path.name} is JSON, but not GeoJSON or TopoJSON. Export it as GeoJSON from QGIS."
        )
    return document


def features_of(document: dict[str, Any], source: str) -> gpd.GeoDataFrame:
    """The features of a collection, a lone feature or a bare geometry."""
    features = document.get("features", [document])
    rows, shapes = [], []
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        try:
            geometry = feature.get("geometry", feature if feature["type"] != "Feature" else None)
            shapes.append(shapely.geometry.shape(geometry) if geometry else None)
            own_id = {"id": feature["id"]} if "id" in feature else {}
            rows.append(own_id | dict(feature.get("properties") or {}))
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise GeoepiError(
                f"{source}: feature {number} is not valid GeoJSON. Mend its geometry, or export "
                "the file again."
            ) from None
    return with_shapes(rows, shapes, _crs(document))


def with_shapes(rows: list[dict[str, Any]], shapes: list[Any], crs: CRS | None) -> gpd.GeoDataFrame:
    """A GeoDataFrame from rows of attributes and their shapes, with no conversion of types."""
    attributes = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    attributes = attributes.drop(columns="geometry", errors="ignore")
    return gpd.GeoDataFrame(attributes, geometry=gpd.GeoSeries(shapes), crs=crs)


def _crs(document: dict[str, Any]) -> CRS | None:
    """WGS84, unless the document names another system as older GeoJSON could."""
    match document.get("crs"):
        case None:
            return WGS84
        case {"properties": {"name": name}} | {"properties": {"code": name}} | str(name):
            return parse_crs(name)
    return None


def plain_topology(document: dict[str, Any], file: Path) -> CRS | None:
    """Write a topology as UTF-8 without its `crs`, which may be a link, and return that system."""
    kept = {
        key: document[key] for key in ("type", "transform", "objects", "arcs") if key in document
    }
    file.write_text(json.dumps(kept), encoding="utf-8")
    return _crs(document)
