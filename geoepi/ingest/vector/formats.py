"""Tell which vector format a file is in, by how it begins."""

import re
from pathlib import Path

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import geodatabase_files, read_bytes

SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".json", ".topojson", ".kml"),
    *(".fgb", ".parquet", ".geoparquet", ".tab", ".mif"),
)
READ = (
    "a shapefile, GeoPackage, GeoJSON, TopoJSON, KML, file geodatabase, FlatGeobuf, GeoParquet, "
    "MapInfo or Esri JSON file"
)
_BEGINNINGS = {
    b"\0\0\x27\x0a": "shapefile",
    b"SQLite format 3\0": "GeoPackage",
    b"fgb\x03fgb": "FlatGeobuf",
    b"PAR1": "GeoParquet",
}
_NOT_READ = {
    "GML": (".gml",),
    "a GDAL virtual file": (".vrt",),
    "GPX": (".gpx",),
    "a CAD drawing": (".dxf", ".dwg", ".dgn"),
    "a personal geodatabase": (".mdb", ".accdb"),
    "a mobile geodatabase": (".geodatabase",),
    "a SpatiaLite or SQLite database": (".sqlite", ".db"),
    "an ArcInfo coverage": (".e00", ".adf"),
    "OpenStreetMap data": (".osm", ".pbf"),
    "a set of map tiles": (".mbtiles", ".pmtiles", ".mvt"),
    "an Arrow file": (".arrow", ".feather"),
    "line-delimited GeoJSON": (".geojsonl", ".geojsons", ".ndjson"),
    "a project or style, with no shapes": (
        ".qgz",
        ".qgs",
        ".qlr",
        ".lyr",
        ".lyrx",
        ".mxd",
        ".aprx",
    ),
    "an R object": (".rds", ".rdata"),
    "an archive other than zip": (".7z", ".rar", ".gz", ".tar"),
}


def vector_format(path: Path) -> str | None:
    """The file's format, judged by how it begins."""
    if geodatabase_files(path):
        return "file geodatabase"
    head = read_bytes(path, 4096)
    if found := next((name for start, name in _BEGINNINGS.items() if head.startswith(start)), None):
        return found
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if text.startswith(b"{") or path.suffix.lower() in (".geojson", ".json", ".topojson"):
        return "JSON"
    if re.match(rb"(?i)!table\s", text):
        return "MapInfo TAB"
    if path.suffix.lower() == ".mif" and re.match(rb"(?i)version\s+\d", text):
        return "MapInfo MIF"
    return "KML" if re.search(rb"<(\w+:)?kml\b", text) else None


def unread_format(path: Path) -> str | None:
    """What a file is, by its name, if that is a GIS format that geoepi does not read."""
    return next((name for name, ends in _NOT_READ.items() if path.suffix.lower() in ends), None)


def unread_error(path: Path) -> GeoepiError:
    """The error to raise for a file in no vector format that geoepi reads."""
    name = unread_format(path)
    what = (
        f"is {name}, which geoepi does not read"
        if name
        else "is not a vector file that geoepi reads"
    )
    return GeoepiError(
        f"{path.name} {what}. Give {READ}, or a zip of one. In QGIS, Export > Save Features As "
        "makes a GeoPackage."
    )


def refuse_disguised(path: Path) -> None:
    """Refuse a file with marks that would make GDAL choose a driver that follows links."""
    if re.search(rb"(?i)<(OGR|VRT|GDAL|WFS|wfs:|gml:)|gdal_streamed", read_bytes(path, 2**15)):
        raise unread_error(path)
