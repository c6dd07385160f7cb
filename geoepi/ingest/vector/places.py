"""Cities and other places, from a vector file, a table of coordinates or a GraphML network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.errors import GeoepiError, warn
from geoepi.ingest.archives import is_zip
from geoepi.ingest.keys import Keys
from geoepi.ingest.names import fold
from geoepi.ingest.table.coordinates import coordinates_of
from geoepi.ingest.table.reader import Table, read_table
from geoepi.ingest.table.rows import is_workbook
from geoepi.ingest.text import columns_like, only_column
from geoepi.ingest.vector.attributes import (
    Where,
    attribute_table,
    keys_of,
    labels,
    select,
)
from geoepi.ingest.vector.formats import unread_format, vector_format
from geoepi.ingest.vector.graphml import is_graphml, read_graphml
from geoepi.ingest.vector.reader import read_features
from geoepi.ingest.vector.shapes import in_wgs84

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
    keys: Keys | None = None

    def subset(self, kept: NDArray[np.int64]) -> "Places":
        return Places(
            [self.ids[at] for at in kept],
            [self.names[at] for at in kept],
            self.geometry[kept],
            None if self.population is None else self.population[kept],
            None if self.flows is None else self.flows[kept][:, kept],
            self.keys and self.keys.subset([*kept]),
        )


def read_places(
    file: Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    where: Where | None = None,
    name: str | None = None,
    id: str | None = None,
    population: str | bool | None = None,
    lon: str | None = None,
    lat: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    section: str = "cities",
) -> Places:
    """Read places from a vector file, a table of coordinates or a GraphML network.

    `name`, `id`, `population`, `lon` and `lat` name columns, which are guessed when left out.
    `population` may also be true, to insist on one, or false for none. `section` is the scenario
    table that names the file.
    """
    flows, geometry = None, None
    if not file.is_dir() and is_graphml(file):
        table, flows = read_graphml(file, encoding)
    elif holds_shapes(file):
        refuse_coordinate_columns(file, lon or lat, section)
        features = read_features(
            file, layer=layer, encoding=encoding, crs=crs, kind="places", section=section
        )
        table = attribute_table(features, file.name, decimal)
        geometry = features.geometry.to_numpy()
    else:
        table = read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)
    attributes = pd.DataFrame(dict(zip(table.columns, table.cells, strict=True)), range(len(table)))
    attributes = select(attributes, where, source=file.name)
    rows = attributes.index.to_numpy()
    table = table.subset(list(rows))
    ids, names = labels(attributes, name=name, id=id, source=file.name)
    keys = keys_of(attributes, ids, id_is_given=id is not None)
    if geometry is None:
        # A GIS numbers features by itself, but nobody adds `id` to a table by accident.
        keys = replace(keys, declared=next(iter(columns_like(keys.columns, ["id"])), None))
    return Places(
        ids,
        names,
        _points(table, crs, f"{section}.crs", lon, lat) if geometry is None else geometry[rows],
        _people(table, population, f"{section}.population"),
        None if flows is None else flows[rows][:, rows],
        keys,
    )


def refuse_coordinate_columns(file: Path, column: str | None, section: str) -> None:
    """Refuse a column of coordinates that was named for a vector file."""
    if column:
        raise GeoepiError(
            f"{file.name} has shapes of its own. Remove {section}.lon and {section}.lat, which are "
            "for a table."
        )


def holds_shapes(file: Path) -> bool:
    """Whether a file is to be read as a vector file, and not as a table."""
    is_archive = is_zip(file) and not is_workbook(file)
    return bool(is_archive or vector_format(file) or unread_format(file))


def population_columns(table: Table) -> list[str]:
    """The columns whose names say that they count people."""
    dated = [c for c in table.columns_of() if _DATED_POPULATION.fullmatch(fold(c))]
    named = columns_like(table.columns, ["population"]) or columns_like(table.columns, _POPULATION)
    return named or dated


def people_column(table: Table, key: str, otherwise: Sequence[str] = ()) -> str:
    """The one column of people, else the only one of `otherwise`. The setting `key` names it."""
    found = population_columns(table) or list(otherwise)
    return only_column(found, table.columns, source=table.source, key=key)


def people_of(table: Table, column: str, blank_ok: bool = False) -> NDArray[np.float64]:
    """A column of people. Blanks are NaN if `blank_ok`."""
    people = table.numbers(column, blank_ok)
    # Natural Earth writes -99 where it has no figure.
    if unknown := int((people == -99).sum()):
        warn(f"{table.source}: {unknown:,} places have the population -99, which is read as 0.")
        people[people == -99] = 0
    table.refuse_negative([column], people)
    return people


def _people(table: Table, column: str | bool | None, key: str) -> NDArray[np.float64] | None:
    if isinstance(column, bool):
        return people_of(table, people_column(table, key)) if column else None
    if column is None and not population_columns(table):
        return None
    return people_of(table, table.choose(column, "population", (), population_columns(table)))


def _points(
    table: Table, crs: str | None, key: str, lon: str | None, lat: str | None
) -> NDArray[np.object_]:
    x, y, system = coordinates_of(table, crs, key, lon, lat)
    return in_wgs84(shapely.points(x, y), system, source=table.source, key=key)
