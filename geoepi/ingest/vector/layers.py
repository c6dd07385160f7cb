"""The layers of a vector file, as stored.

GDAL opens only binary formats that begin as such, and TopoJSON and MapInfo headers that were
rewritten here. Its readers of text formats follow links, which an input file must not cause.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.archives import (
    GEODATABASE_SUFFIXES,
    damaged_file_error,
    is_zip,
    isolated_link,
    read_bytes,
    scratch_folder,
    sidecars,
    unzipped,
    zip_members,
)
from geoepi.ingest.text import choose_encoding, codec_named, is_utf8, listed
from geoepi.ingest.vector.esri_json import esri_features, is_esri_json
from geoepi.ingest.vector.formats import (
    READ,
    SUFFIXES,
    refuse_disguised,
    unread_error,
    vector_format,
)
from geoepi.ingest.vector.geojson import features_of, load_json, plain_topology
from geoepi.ingest.vector.kml import read_kml
from geoepi.ingest.vector.mapinfo import write_plain_header
from geoepi.ingest.vector.parquet import read_geoparquet


@dataclass(frozen=True)
class Layer:
    """A named layer of a vector file. `read` loads its features."""

    name: str
    read: Callable[[], gpd.GeoDataFrame]
    # Such as MultiPolygon, where the file says so without being read.
    geometry_type: str = "Unknown"


@contextmanager
def open_layers(path: Path, encoding: str | None) -> Iterator[list[Layer]]:
    """The layers of a file, or of all the files in a zip."""
    if path.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg"):
        raise GeoepiError(f"{path.name} is one part of a shapefile. Name {path.stem}.shp instead.")
    if path.suffix.lower() in GEODATABASE_SUFFIXES or path.parent.suffix.lower() == ".gdb":
        raise GeoepiError(f"{path.name} is part of a geodatabase. Name {path.parent.name} instead.")
    with ExitStack() as stack:
        if not is_zip(path):
            yield _layers(path, encoding, stack)
            return
        files = stack.enter_context(unzipped(path, (*SUFFIXES, *GEODATABASE_SUFFIXES)))
        files = sorted({f.parent if f.suffix.lower() in GEODATABASE_SUFFIXES else f for f in files})
        files = [file for file in files if file.suffix != ".json" or _holds_shapes(file)]
        if not files:
            raise GeoepiError(
                f"{path.name} holds no shapefile or other vector file, only "
                f"{listed((member.filename for member in zip_members(path)), 6)}. Give "
                f"{READ}."
            )
        found = [(file, layer) for file in files for layer in _layers(file, encoding, stack)]
        names = [layer.name for _, layer in found]
        yield [
            Layer(_longer_name(file, layer, files), layer.read, layer.geometry_type)
            if names.count(layer.name) > 1
            else layer
            for file, layer in found
        ]


def _holds_shapes(file: Path) -> bool:
    return bool(
        re.search(
            rb'"(coordinates|arcs|rings|paths|geometryType)"', file.read_bytes().replace(b"\0", b"")
        )
    )


def _longer_name(file: Path, layer: Layer, files: list[Path]) -> str:
    shared = next(top for top in file.parents if all(top in other.parents for other in files))
    inside = file.relative_to(shared).as_posix()
    return inside if layer.name == file.stem else f"{inside}/{layer.name}"


def _layers(path: Path, encoding: str | None, stack: ExitStack) -> list[Layer]:
    match vector_format(path):
        case "shapefile":
            link = stack.enter_context(isolated_link(path, ".shp", without=[".cpg"]))
            if not link.with_suffix(".shx").exists():
                _restore_index(link, path.name)
            [(_, kind)] = _gdal(pyogrio.list_layers, link, path.name)
            return [Layer(path.stem, partial(_read_shapefile, link, path, encoding), kind or "")]
        case "GeoPackage":
            if not read_bytes(path, 72)[68:].startswith(b"GP"):
                raise GeoepiError(
                    f"{path.name} is a database but not a GeoPackage, such as SpatiaLite or a "
                    "mobile geodatabase. Export the layer as a GeoPackage."
                )
            return _gdal_layers(stack.enter_context(isolated_link(path, ".gpkg")), path.name)
        case "JSON":
            document = load_json(path, encoding)
            if is_esri_json(document):
                return [Layer(path.stem, partial(esri_features, document, path.name))]
            if document.get("type") != "Topology":
                return [Layer(path.stem, partial(features_of, document, path.name))]
            plain = stack.enter_context(scratch_folder()) / "data.topojson"
            crs = plain_topology(document, plain)
            return [
                Layer(layer.name, partial(_with_crs, layer, crs))
                for layer in _gdal_layers(f"TopoJSON:{plain}", path.name)
            ]
        case "KML":
            return [Layer(name, frame.copy) for name, frame in read_kml(path, encoding).items()]
        case "file geodatabase":
            return _gdal_layers(stack.enter_context(isolated_link(path, ".gdb")), path.name)
        case "FlatGeobuf":
            refuse_disguised(path)
            link = stack.enter_context(isolated_link(path, ".fgb"))
            return [replace(each, name=path.stem) for each in _gdal_layers(link, path.name)]
        case "GeoParquet":
            return [Layer(path.stem, partial(read_geoparquet, path))]
        case "MapInfo TAB" | "MapInfo MIF" as form:
            refuse_disguised(path)
            link = stack.enter_context(isolated_link(path, f".{form[-3:].lower()}"))
            declared = write_plain_header(path, link)
            return [Layer(path.stem, partial(_read_bytewise, link, path.name, encoding, declared))]
    raise unread_error(path)


def _with_crs(layer: Layer, crs: object) -> gpd.GeoDataFrame:
    return layer.read().set_crs(crs, allow_override=True)


def _gdal(function: Callable[..., Any], file: Path | str, source: str, **options: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return function(file, **options)
    except (RuntimeError, ValueError, UnboundLocalError):  # The last is pyogrio on a bad .prj.
        raise damaged_file_error(source) from None


def _read(file: Path | str, source: str, **options: Any) -> gpd.GeoDataFrame:
    return _gdal(pyogrio.read_dataframe, file, source, force_2d=True, on_invalid="fix", **options)


def _gdal_layers(file: Path | str, source: str) -> list[Layer]:
    return [
        Layer(name, partial(_read, file, source, layer=name), kind)
        for name, kind in _gdal(pyogrio.list_layers, file, source)
        if kind
    ]


def _restore_index(link: Path, source: str) -> None:
    before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        _gdal(pyogrio.list_layers, link, source)
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": before})


def _read_shapefile(link: Path, path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    beside = sidecars(path)
    # GDAL reads the shapes past the end of a file that was cut short as empty.
    if path.stat().st_size < 2 * int.from_bytes(read_bytes(path, 28)[24:]):
        raise damaged_file_error(path.name)
    if ".dbf" not in beside:
        warn(f"{path.stem}.dbf is missing, so the shapes of {path.name} have no names or codes.")
    label = beside[".cpg"].read_text("utf-8-sig", "replace") if ".cpg" in beside else ""
    return _read_bytewise(link, path.name, encoding, codec_named(label))


def _read_bytewise(
    link: Path, source: str, asked: str | None, declared: str | None
) -> gpd.GeoDataFrame:
    # Latin-1 keeps every byte, so that the real encoding can be judged from the text itself.
    return _decoded(_read(link, source, encoding="ISO-8859-1"), asked, declared, source)


def _decoded(
    frame: gpd.GeoDataFrame, asked: str | None, declared: str | None, source: str
) -> gpd.GeoDataFrame:
    """Attributes that were read as Latin-1, in their real encoding."""
    columns = {}
    for column in frame.columns.drop("geometry"):
        words = (word for word in (column, *frame[column].unique()) if isinstance(word, str))
        if accented := [word.encode("latin-1") for word in words if not word.isascii()]:
            columns[column] = accented
    # A join in a GIS can add UTF-8 columns to a table in a code page.
    modern = [c for c in columns if declared == "utf-8" and is_utf8(b"\n".join(columns[c]))]
    others = [word for column in columns if column not in modern for word in columns[column]]
    chosen = choose_encoding(b"\n".join(others), asked, source, declared)
    for column, accented in columns.items():
        codec = "utf-8" if column in modern else chosen
        # A field's width may cut its last letter in half.
        real = {w.decode("latin-1"): w.decode(codec, "replace").rstrip("\ufffd") for w in accented}
        if spoilt := next((text for text in real.values() if "\ufffd" in text), None):
            warn(f"{source}: some text is not in {codec}, such as '{spoilt}'. Check `encoding`.")
        frame[column] = [real.get(word, word) for word in frame[column]]
        frame = frame.rename(columns={column: real.get(column, column)})
    return frame
