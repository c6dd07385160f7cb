"""Vector layers in each of their formats."""

from pathlib import Path

from geoepi.export.features import Layer
from geoepi.export.geojson import write_geojson
from geoepi.export.geopackage import write_geopackage
from geoepi.export.shapefiles import write_shapefiles
from geoepi.export.styles import vector_style


def write_layers(layers: list[Layer], folder: Path, *, shapefiles: bool = False) -> None:
    if not layers:
        return
    write_geopackage(layers, folder / "layers.gpkg")
    for layer in layers:
        if layer.stands_alone:
            write_geojson(layer, folder / f"{layer.name}.geojson")
            (folder / f"{layer.name}.qml").write_text(vector_style(layer), encoding="utf-8")
    if shapefiles:
        write_shapefiles(layers, folder / "shapefiles")
