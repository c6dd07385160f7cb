"""Vector layers in each of their formats."""

from pathlib import Path

from geoepi.export.qml import vector_style
from geoepi.export.vector.features import VectorLayer
from geoepi.export.vector.geojson import write_geojson
from geoepi.export.vector.geopackage import write_geopackage
from geoepi.export.vector.shapefiles import write_shapefiles


def write_layers(layers: list[VectorLayer], folder: Path, *, shapefiles: bool = False) -> None:
    """Write layers.gpkg, GeoJSON files with styles and, if asked, a folder of shapefiles."""
    if not layers:
        return
    write_geopackage(layers, folder / "layers.gpkg")
    for layer in layers:
        if layer.has_geojson:
            write_geojson(layer, folder / f"{layer.name}.geojson")
            (folder / f"{layer.name}.qml").write_text(vector_style(layer), encoding="utf-8")
    if shapefiles:
        write_shapefiles(layers, folder / "shapefiles")
