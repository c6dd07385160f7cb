"""Esri JSON, as ArcGIS and its feature services write it."""

from typing import Any

import geopandas as gpd
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geoepi.errors import GeoepiError
from geoepi.ingest.crs import parse_crs
from geoepi.ingest.vector.geojson import with_shapes


def is_esri_json(document: dict[str, Any]) -> bool:
    """Whether a document is a set of features in Esri's form, and not GeoJSON."""
    return isinstance(document.get("features"), list) and "type" not in document


def esri_features(document: dict[str, Any], source: str) -> gpd.GeoDataFrame:
    """The features of a document. Heights and measures are dropped."""
    rows, shapes, reference = [], [], document.get("spatialReference")
    for number, feature in enumerate(document["features"], start=1):
        try:
            geometry = feature.get("geometry") or {}
            reference = reference or geometry.get("spatialReference")
            if "curveRings" in geometry or "curvePaths" in geometry:
                raise GeoepiError(
                    f"{source}: feature {number} has true curves, which geoepi does not read. "
                    "Export it with the curves densified, or as GeoJSON."
                )
            shapes.append(_shape(geometry))
            rows.append(dict(feature["attributes"] or {}))
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise GeoepiError(
                f"{source}: feature {number} is neither GeoJSON nor Esri JSON. Export it again."
            ) from None
    return with_shapes(rows, shapes, _crs(reference))


def _shape(geometry: dict[str, Any]) -> BaseGeometry | None:
    if geometry.get("x") not in (None, "NaN"):
        return shapely.Point(geometry["x"], geometry["y"])
    if points := geometry.get("points"):
        return shapely.MultiPoint([point[:2] for point in points])
    if paths := geometry.get("paths"):
        return shapely.MultiLineString([[point[:2] for point in path] for path in paths if path])
    rings = [ring for ring in geometry.get("rings") or [] if len(ring) > 2]
    areas = [shapely.make_valid(shapely.Polygon([point[:2] for point in ring])) for ring in rings]
    # A ring inside another is a hole. Its direction should say so, but writers often ignore that.
    shape = shapely.Polygon()
    for area in sorted(areas, key=lambda area: -area.area):
        shape = shape - area if (shape & area).area > area.area / 2 else shape | area
    return shape


def _crs(reference: object) -> CRS | None:
    if not isinstance(reference, dict):
        return None
    codes = [reference[key] for key in ("latestWkid", "wkid") if reference.get(key)]
    names = [f"{authority}:{code}" for code in codes for authority in ("EPSG", "ESRI")]
    return next(filter(None, map(parse_crs, [*names, reference.get("wkt") or ""])), None)
