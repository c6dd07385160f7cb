"""The placemarks of a KML file. Network links are never followed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import geopandas as gpd
import shapely

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.crs import WGS84
from geoepi.ingest.text import read_text
from geoepi.ingest.vector.geojson import with_shapes


def read_xml(path: Path, encoding: str | None) -> Element:
    """The root of an XML file, whatever encoding it claims."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path, encoding))
    if "<!ENTITY" in text:
        raise GeoepiError(f"{path.name} defines XML entities, which are not read. Export it again.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise GeoepiError(
            f"{path.name} is not valid XML ({error}). Mend it there, or export the file again."
        ) from None


def read_kml(path: Path, encoding: str | None) -> dict[str, gpd.GeoDataFrame]:
    """A layer for each folder, unless folders merely wrap single placemarks."""
    root = read_xml(path, encoding)
    if root.find(".//{*}NetworkLink") is not None:
        warn(f"{path.name} links to other files, which are not read. Save their shapes into it.")
    folders: dict[str, list[Element]] = defaultdict(list)
    for parent in root.iter():
        if placemarks := parent.findall("{*}Placemark"):
            folders[parent.findtext("{*}name", "").strip() or path.stem] += placemarks
    if all(len(placemarks) == 1 for placemarks in folders.values()):
        folders = {path.stem: [placemarks[0] for placemarks in folders.values()]}
    return {
        name: with_shapes(
            [_attributes(placemark) for placemark in placemarks],
            [_shape(placemark, path.name) for placemark in placemarks],
            WGS84,
        )
        for name, placemarks in folders.items()
    }


def _attributes(placemark: Element) -> dict[str, Any]:
    found = {tag: placemark.findtext(f"{{*}}{tag}") for tag in ("name", "description")}
    for data in placemark.iterfind(".//{*}Data"):
        found[data.get("name", "")] = data.findtext("{*}value")
    for data in placemark.iterfind(".//{*}SimpleData"):
        found[data.get("name", "")] = data.text
    return {key: value.strip() for key, value in found.items() if value}


def _shape(placemark: Element, source: str) -> shapely.Geometry | None:
    try:
        parts = list(_parts(placemark))
    except (ValueError, IndexError, shapely.errors.ShapelyError):
        raise GeoepiError(
            f"{source}: the coordinates of '{placemark.findtext('{*}name', 'a placemark')}' are "
            "not valid. Draw it again, or remove it."
        ) from None
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _parts(placemark: Element) -> Iterator[shapely.Geometry]:
    for polygon in placemark.iterfind(".//{*}Polygon"):
        outer, inner = (_lines(polygon, f"{side}BoundaryIs") for side in ("outer", "inner"))
        yield shapely.Polygon(outer[0], inner)
    yield from map(shapely.LineString, _lines(placemark, "LineString"))
    yield from (shapely.Point(line[0]) for line in _lines(placemark, "Point"))


def _lines(parent: Element, tag: str) -> list[list[tuple[float, ...]]]:
    texts = (found.text or "" for found in parent.iterfind(f".//{{*}}{tag}//{{*}}coordinates"))
    return [
        [tuple(map(float, point.split(",")[:2])) for point in re.sub(r"\s*,\s*", ",", text).split()]
        for text in texts
    ]
