"""Describe an input file as geoepi reads it, for `geoepi inspect`."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import geodatabase_files, is_zip, zip_members
from geoepi.ingest.crs import crs_label, resolve_crs
from geoepi.ingest.dates import is_date
from geoepi.ingest.longitudes import KM_PER_DEGREE
from geoepi.ingest.raster.formats import raster_driver
from geoepi.ingest.raster.products import Units
from geoepi.ingest.raster.reader import open_grid, open_population, total_people
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.table.rows import is_workbook, read_sheets
from geoepi.ingest.text import find_name, listed
from geoepi.ingest.vector.attributes import attribute_table, labels
from geoepi.ingest.vector.formats import vector_format
from geoepi.ingest.vector.graphml import is_graphml, read_graphml
from geoepi.ingest.vector.layers import Layer, open_layers
from geoepi.ingest.vector.places import holds_shapes

_FORMATS = {"GTiff": "GeoTIFF", "AAIGrid": "ASCII grid", "EHdr": "BIL", "netCDF": "NetCDF"}
_PADDED_CODE = re.compile(r"0\d")
_ZIPPED_RASTERS = (".tif", ".tiff", ".asc", ".bil", ".flt", ".nc", ".nc4")


@dataclass
class Description:
    """Labelled facts about one raster, vector layer or table, and a summary of its columns."""

    facts: dict[str, str]
    # Each column's name, kind and contents.
    columns: list[tuple[str, str, str]] = field(default_factory=list)


def describe_file(
    path: Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    units: Units | None = None,
    land_area: Path | None = None,
    year: int | None = None,
    band: int | None = None,
) -> list[Description]:
    """Describe a raster, or each layer or sheet. `layer` picks one of those."""
    if geodatabase_files(path):
        return _layers(path, layer, encoding, crs)
    if is_workbook(path):
        sheets = [name for name, rows in read_sheets(path).items() if rows]
        return [_sheet(path, name) for name in _chosen(sheets, layer, path, "sheet")]
    if is_zip(path):
        names = [member.filename.lower() for member in zip_members(path)]
        is_raster = any(name.endswith(_ZIPPED_RASTERS) for name in names)
        if is_raster and not any(name.endswith(".shp") for name in names):
            return [_raster(path, "zip", crs, units, land_area, year, band)]
    elif driver := raster_driver(path):
        return [_raster(path, _FORMATS.get(driver, driver), crs, units, land_area, year, band)]
    elif is_graphml(path):
        nodes, flows = read_graphml(path, encoding)
        people = "none" if flows is None else f"{flows.sum():,.0f} people on {flows.nnz:,} routes"
        facts = {"Kind": "network (GraphML)", "Places": f"{len(nodes):,}", "Flows": people}
        return [Description(facts, _columns(nodes))]
    elif not holds_shapes(path):
        return [_table(read_table(path, encoding=encoding), {"Kind": "table (text)"})]
    return _layers(path, layer, encoding, crs)


def _layers(
    path: Path, layer: str | None, encoding: str | None, crs: str | None
) -> list[Description]:
    with open_layers(path, encoding) as found:
        layers = {each.name: each for each in found}
        return [_layer(layers[n], path, crs) for n in _chosen(list(layers), layer, path, "layer")]


def _chosen(names: list[str], wanted: str | None, path: Path, what: str) -> list[str]:
    if not names:
        raise GeoepiError(f"{path.name} has no {what} with anything in it. Export it again.")
    return [find_name(names, wanted, source=path.name, what=what)] if wanted else names


def _extent(bounds: Sequence[float]) -> str:
    return "x {0:.7g} to {2:.7g}, y {1:.7g} to {3:.7g}".format(*bounds)


def _raster(
    path: Path,
    form: str,
    crs: str | None,
    units: Units | None,
    land_area: Path | None,
    year: int | None,
    band: int | None,
) -> Description:
    """Describe as much of a raster as can be read, even one that a run would refuse."""
    facts = {"Kind": f"raster ({form})"}
    with ExitStack() as stack:
        grid = open_grid([path], year, band, stack)
        width, height = grid.transform.a, -grid.transform.e
        facts["Size"] = "{:,} rows by {:,} columns".format(*grid.shape)
        if form == "zip":
            facts["Files"] = listed(tile.name for tile in grid.tiles)
        facts |= {"Extent": _extent(grid.bounds), "Resolution": f"{width:.6g} by {height:.6g}"}
        try:
            system = resolve_crs(grid.crs, crs, grid.bounds, source=path.name, key="--crs")
            facts["CRS"] = crs_label(system)
            facts["Resolution"] += (
                f" degrees ({height * KM_PER_DEGREE:.3g} km from north to south)"
                if system.is_geographic
                else f" {system.axis_info[0].unit_name}s"
            )
            opened = open_population(
                [path], units=units, land_area=land_area, year=year, band=band, crs=crs
            )
            raster = stack.enter_context(opened)
        except GeoepiError as error:
            return Description(facts | {"Not usable yet": str(error)})
        facts["Product"] = raster.product.credit or "not recognised"
        facts["Units"] = "people per pixel" if raster.units == "count" else "density"
        facts["Total"] = f"{total_people(raster):,.0f} people"
    return Description(facts)


def _layer(layer: Layer, path: Path, crs: str | None) -> Description:
    features = layer.read()
    shapes = features.geometry[shapely.get_num_coordinates(features.geometry.to_numpy()) > 0]
    kinds = ", ".join(sorted(set(shapes.geom_type))) or "no shapes"
    facts = {
        "Kind": f"vector ({'zip' if is_zip(path) else vector_format(path)})",
        "Layer": layer.name,
        "Features": f"{len(features):,} ({kinds})",
    }
    if shapes.empty:
        return Description(facts)
    if invalid := int((~shapes.is_valid).sum()):
        facts["Invalid"] = f"{invalid:,}, which geoepi repairs"
    facts["Extent"] = _extent(bounds := tuple(shapes.total_bounds))
    try:
        facts["CRS"] = crs_label(resolve_crs(shapes.crs, crs, bounds, source=path.name, key="crs"))
    except GeoepiError as error:
        facts["Not usable yet"] = str(error)
    ids, names = labels(features, name=None, id=None, source=layer.name)
    facts |= {"Names": listed(names, 3), "Ids": listed(ids, 3)}
    return Description(facts, _columns(attribute_table(features, path.name)))


def _sheet(path: Path, name: str) -> Description:
    facts = {"Kind": "table (xlsx)", "Sheet": name}
    try:
        return _table(read_table(path, sheet=name), facts)
    except GeoepiError as error:
        return Description(facts | {"Not usable yet": str(error)})


def _table(table: Table, facts: dict[str, str]) -> Description:
    rows = f"{len(table):,}, on lines {table.lines[0]:,} to {table.lines[-1]:,}"
    return Description(facts | {"Rows": rows}, _columns(table))


def _columns(table: Table) -> list[tuple[str, str, str]]:
    dated, numeric = table.columns_of(is_date), table.columns_of()
    rows = []
    for column, cells in zip(table.columns, table.cells, strict=True):
        distinct = [cell[:40] for cell in dict.fromkeys(cells) if cell]
        kind, contents = "text", listed(distinct, 3)
        try:
            if column in dated and "" not in cells:
                kind = "dates"
                days = table.dates(column)
                contents = f"{days.min()} to {days.max()}"
            elif column in numeric and not any(map(_PADDED_CODE.match, distinct)):
                kind = "numbers"
                values = table.numbers(column, blank_ok=True)
                lowest, highest, total = (f(values) for f in (np.nanmin, np.nanmax, np.nansum))
                contents = f"{lowest:,.10g} to {highest:,.10g}, total {total:,.12g}"
        except GeoepiError as error:
            contents = str(error)
        rows.append((column, kind, contents) if distinct else (column, "empty", ""))
    return rows
