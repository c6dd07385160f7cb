"""GeoParquet files."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import damaged_file_error
from geoepi.ingest.crs import WGS84, parse_crs


def read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    """The features of a GeoParquet file whose shapes are well-known binary, as is usual."""
    from arro3.io import read_parquet

    try:
        with path.open("rb") as file:
            table = read_parquet(file).read_all()
    except Exception:  # The reader raises plain exceptions.
        raise damaged_file_error(path.name) from None
    try:
        described = json.loads(table.schema.metadata[b"geo"])
        primary = described["primary_column"]
        column = described["columns"][primary]
        is_binary = column["encoding"] == "WKB"
    except (LookupError, TypeError, ValueError):
        raise GeoepiError(
            f"{path.name} is Parquet, but not GeoParquet: it describes no column of shapes. Export "
            "it again from QGIS or GeoPandas."
        ) from None
    if not is_binary:
        raise GeoepiError(
            f"{path.name} is GeoParquet with GeoArrow shapes, which geoepi does not read. Save it "
            "with the geometry encoding WKB, or as a GeoPackage."
        )
    names = [name for name in table.column_names if name not in (*described["columns"], "geometry")]
    attributes = {name: values for name in names if (values := _values(table, name)) is not None}
    shapes = shapely.from_wkb(_values(table, primary), on_invalid="fix")
    # No `crs` means WGS84, and a null one is unknown.
    crs = WGS84 if "crs" not in column else column["crs"] and parse_crs(column["crs"])
    return gpd.GeoDataFrame(attributes, geometry=shapes, crs=crs, dtype=object)


def _values(table: Any, name: str) -> list[Any] | None:
    """A column's values, or None if they are of a type that Python lacks."""
    try:
        return list(table[name].to_pylist())
    except Exception:
        return None
