"""Cities and other places, from a vector file, a table of coordinates or a GraphML network."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.archives import is_zip
from geoepi.ingest.crs import WGS84, parse_crs, resolve_crs
from geoepi.ingest.names import fold
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.table.rows import is_workbook
from geoepi.ingest.text import columns_like, listed
from geoepi.ingest.vector.attributes import Where, attribute_columns, labels, select, texts
from geoepi.ingest.vector.graphml import is_graphml, read_graphml
from geoepi.ingest.vector.layers import vector_format
from geoepi.ingest.vector.reader import read_features
from geoepi.ingest.vector.shapes import in_wgs84

_X = ("lon", "long", "lng", "longitude", "longitud", "longitudine", "x", "easting")
_Y = ("lat", "latitude", "latitud", "latitudine", "y", "northing")
_POPULATION = (
    *("population", "pop", "pop max", "pop est", "people", "inhabitants", "residents"),
    *("total population", "ludnosc", "einwohner", "poblacion", "popolazione"),
)
_DATED_POPULATION = re.compile(r"(tot(al)? ?)?pop(ulation)? ?(tot(al)?)? ?\d*")


@dataclass(frozen=True)
class Places:
    """Named points or polygons, with their populations and flows if the file has them."""

    ids: list[str]
    names: list[str]
    # Points or polygons in WGS84.
    geometry: NDArray[np.object_]
    population: NDArray[np.float64] | None
    # People a day from each place (row) to each other (column), if the file is a network.
    flows: sparse.csr_array | None


def read_places(
    file: Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    where: Where | None = None,
    name: str | None = None,
    id: str | None = None,
    population: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> Places:
    """Read places from a vector file, a table of coordinates or a GraphML network.

    `name`, `id` and `population` name columns, which are guessed when left out.
    """
    flows, geometry = None, None
    if is_graphml(file):
        table, flows = read_graphml(file, encoding)
    elif vector_format(file) or (is_zip(file) and not is_workbook(file)):
        features = read_features(
            file, layer=layer, encoding=encoding, crs=crs, kind="places", section="cities"
        )
        columns = attribute_columns(features)
        cells = [texts(features, column) for column in columns]
        table = Table(file.name, columns, cells, range(1, len(features) + 1), decimal, "feature")
        geometry = features.geometry.to_numpy()
    else:
        table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    attributes = pd.DataFrame(dict(zip(table.columns, table.cells, strict=True)), range(len(table)))
    attributes = select(attributes, where or {}, source=file.name)
    rows = attributes.index.to_numpy()
    table = replace(
        table,
        cells=[[column[row] for row in rows] for column in table.cells],
        lines=[table.lines[row] for row in rows],
    )
    ids, names = labels(attributes, name=name, id=id, source=file.name)
    return Places(
        ids,
        names,
        _points(table, crs) if geometry is None else geometry[rows],
        _people(table, population),
        None if flows is None else flows[rows][:, rows],
    )


def _people(table: Table, column: str | None) -> NDArray[np.float64] | None:
    similar = [c for c in table.columns_of() if _DATED_POPULATION.fullmatch(fold(c))]
    if column is None and not columns_like(table.columns, _POPULATION) and not similar:
        return None
    column = table.choose(column, "population", _POPULATION, similar)
    people = table.numbers(column)
    # Natural Earth writes -99 where it has no figure.
    if unknown := int((people == -99).sum()):
        warn(f"{table.source}: {unknown:,} places have the population -99, which is read as 0.")
        people[people == -99] = 0
    table.refuse_negative([column], people)
    return people


def _points(table: Table, crs: str | None) -> NDArray[np.object_]:
    # In order of preference, since a drawing program adds its own x and y to a network.
    x_column, y_column = (
        next((column for name in names for column in columns_like(table.columns, [name])), None)
        for names in (_X, _Y)
    )
    if x_column is None or y_column is None:
        raise GeoepiError(
            f"{table.source} does not say where its places are: it has only "
            f"{listed(table.columns)}. Add lon and lat, in decimal degrees."
        )
    system = parse_crs(crs) if crs else None
    read = table.numbers if system and system.is_projected else table.degrees
    x, y = read(x_column), read(y_column)
    declared = WGS84 if crs is None and x_column.lower().startswith("l") else None
    if declared:
        for column, beyond in ((x_column, np.abs(x) > 360), (y_column, np.abs(y) > 90)):
            for row in np.flatnonzero(beyond)[:1]:
                raise GeoepiError(
                    f"{table.place(column, row)}: '{table.text(column)[row]}' is off the Earth. "
                    "Check for swapped columns or a lost decimal mark, or set cities.crs."
                )
    bounds = (x.min(), y.min(), x.max(), y.max())
    system = resolve_crs(declared, crs, bounds, source=table.source, key="cities.crs")
    return in_wgs84(shapely.points(x, y), system, source=table.source, key="cities.crs")
