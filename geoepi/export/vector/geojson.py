"""GeoJSON as in RFC 7946: WGS84, outer rings anticlockwise, and no `crs` member."""

from pathlib import Path

import numpy as np
import orjson
import shapely

from geoepi.compiled import Floats
from geoepi.export.columns import by_name
from geoepi.export.vector.features import VectorLayer
from geoepi.export.vector.geometry import Shapes

# About a centimetre.
_DECIMALS = 7
_FEATURES_AT_ONCE = 10_000


def write_geojson(layer: VectorLayer, path: Path) -> None:
    """Write a layer with a feature on each line. GDAL's driver takes several times as long."""
    columns = layer.labels | by_name(layer.columns)
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","name":%b,"features":[' % orjson.dumps(layer.name))
        for first in range(0, len(layer.shapes), _FEATURES_AT_ONCE):
            part = slice(first, first + _FEATURES_AT_ONCE)
            values = (np.array(column[part], dtype=object).tolist() for column in columns.values())
            rows = zip(_geometries(layer.shapes[part]), *values, strict=True)
            features = (
                b'\n{"type":"Feature","properties":%b,"geometry":%b}'
                % (orjson.dumps(dict(zip(columns, row, strict=True))), geometry)
                for geometry, *row in rows
            )
            file.write(b"," * (first > 0) + b",".join(features))
        file.write(b"\n]}\n")


def _geometries(shapes: Shapes) -> list[bytes]:
    if (corners := _rounded_quadrilaterals(shapes)) is not None:
        rings = orjson.dumps(corners, option=orjson.OPT_SERIALIZE_NUMPY)[3:-3].split(b"]],[[")
        return [b'{"type":"Polygon","coordinates":[[[%b]]]}' % ring for ring in rings]
    rounded = shapely.transform(shapes, lambda points: points.round(_DECIMALS))
    # Rounding may make a ring touch itself.
    rounded = np.where(shapely.is_valid(rounded), rounded, shapes)
    texts = shapely.to_geojson(shapely.orient_polygons(rounded))
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    return [b"null" if lacks else text.encode() for text, lacks in zip(texts, absent, strict=True)]


def _rounded_quadrilaterals(shapes: Shapes) -> Floats | None:
    """[shape, corner, axis], anticlockwise, if all are like cells. Those need no work by GEOS."""
    is_polygon = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    if not (is_polygon & (shapely.get_num_coordinates(shapes) == 5)).all():
        return None
    corners: Floats = shapely.get_coordinates(shapes).reshape(-1, 5, 2)
    (x, y), (other_x, other_y) = (corners[:, 2:4] - corners[:, :2]).transpose(1, 2, 0)
    is_ready = (x * other_y > y * other_x).all() and (corners.round(_DECIMALS) == corners).all()
    return corners if is_ready else None
