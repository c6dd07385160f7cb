"""GeoJSON and TopoJSON documents."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.crs import WGS84, parse_crs
from geoepi.ingest.text import read_text

_MALFORMED = (
    *(AttributeError, LookupError, TypeError, ValueError, RecursionError, OverflowError),
    shapely.errors.ShapelyError,
)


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
    if not isinstance(document, dict) or not document.keys() & {"type", "features"}:
        raise GeoepiError(
            f"{path.name} is JSON, but not GeoJSON, TopoJSON or Esri JSON. Export it "
            "as GeoJSON from QGIS."
        )
    if any(
        isinstance(part, dict) and part.get("exceededTransferLimit")
        for part in (document, document.get("properties"))
    ):
        warn(
            f"{path.name} is only the first page of a feature service's answer, so features are "
            "missing. Download the whole layer."
        )
    return document


def features_of(document: dict[str, Any], source: str) -> gpd.GeoDataFrame:
    """The features of a collection, a lone feature or a bare geometry."""
    features = document.get("features", [document])
    rows, shapes = [], []
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        try:
            geometry = feature.get("geometry", feature if feature["type"] != "Feature" else None)
            shapes.append(_shape(geometry) if geometry else None)
            own_id = {"id": feature["id"]} if "id" in feature else {}
            rows.append(own_id | dict(feature.get("properties") or {}))
        except _MALFORMED:
            raise GeoepiError(
                f"{source}: feature {number} is not valid GeoJSON. Mend its geometry, or export "
                "the file again."
            ) from None
    return with_shapes(rows, shapes, _crs(document))


def _shape(geometry: dict[str, Any]) -> shapely.Geometry | None:
    """A geometry in two dimensions, without its empty parts."""
    kind, given = geometry["type"], geometry.get("coordinates")
    match kind:
        case "GeometryCollection":
            parts = [_shape(part) for part in geometry["geometries"] if part]
            return shapely.GeometryCollection([part for part in parts if part])
        case "MultiPoint" | "MultiLineString" | "MultiPolygon":
            parts = [_shape({"type": kind[5:], "coordinates": part}) for part in given or []]
            return getattr(shapely, kind)([part for part in parts if part])
        case "Point":
            return shapely.Point(given[:2]) if given else None
        case "LineString":
            return shapely.LineString(line) if len(line := _flat(given)) > 1 else None
        case "Polygon":
            rings = [_flat(ring) for ring in given or []]
            if not rings or len(rings[0]) < 3:
                return None
            return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])
    raise ValueError(kind)


def _flat(positions: list[list[float]] | None) -> NDArray[np.float64]:
    """Positions without heights and measures, which some may have and others lack."""
    return np.array([(at[0], at[1]) for at in positions or [] if at != []], dtype=np.float64)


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
