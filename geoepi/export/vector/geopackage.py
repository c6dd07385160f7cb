"""One GeoPackage with every layer, its columns' descriptions and its QGIS styles."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from numpy.typing import NDArray

from geoepi.export.columns import by_name, is_bound
from geoepi.export.qml import describe, vector_style
from geoepi.export.vector.features import DatedValues, VectorLayer
from geoepi.measures import POPULATION

# The limit of older builds of SQLite.
_MOST_PARAMETERS = 999
# layer_styles is where QGIS looks. The rest is the standard's schema extension.
_TABLES = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME);
INSERT INTO gpkg_contents (table_name, data_type, identifier)
    VALUES ('layer_styles', 'attributes', 'layer_styles');
CREATE TABLE IF NOT EXISTS gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT,
    mime_type TEXT, constraint_name TEXT, CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name),
    CONSTRAINT gdc_tn UNIQUE (table_name, name));
CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC,
    min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value));
INSERT INTO gpkg_extensions
    SELECT column1, NULL, 'gpkg_schema', 'http://www.geopackage.org/spec121/#extension_schema',
        'read-write'
    FROM (VALUES ('gpkg_data_columns'), ('gpkg_data_column_constraints'));
"""


def write_geopackage(layers: list[VectorLayer], path: Path) -> None:
    """Write the layers to one GeoPackage, with their styles and their values by date."""
    for layer in layers:
        pyogrio.write_dataframe(
            layer.features(),
            path,
            layer=layer.name,
            driver="GPKG",
            promote_to_multi=layer.dimensions > 0,
            # Older QGIS and ArcGIS warn of later versions.
            dataset_options={"VERSION": "1.2"},
            layer_options={"DESCRIPTION": layer.title},
        )
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(_TABLES)
        for layer in layers:
            _describe(database, layer)
            if layer.dated:
                _add_dated(database, layer, layer.dated)


def _add_dated(database: sqlite3.Connection, layer: VectorLayer, dated: DatedValues) -> None:
    """A view that joins a table of values to the layer, so that each shape is stored once."""
    view, table = f"{layer.name}_by_date", f"{layer.name}_values"
    days = dated.dates.astype("datetime64[D]")
    dates = (
        np.append(days, days[-1] + np.timedelta64(dated.last_days, "D")).astype(str).astype(object)
    )
    count, values = len(layer.shapes), by_name(dated.columns)
    rows = {
        "feature": np.repeat(np.arange(1, count + 1), len(days)),
        "date": np.tile(dates[:-1], count),
        "next_date": np.tile(dates[1:], count),
    } | values
    measured = ", ".join(f'"{name}" REAL' for name in values)
    database.execute(
        f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, feature INTEGER, "
        f"date DATE, next_date DATE, {measured})"
    )
    _insert(database, table, [*rows.values()])
    fixed = {POPULATION: layer.columns[POPULATION]}
    labels = [name for name in layer.labels if name not in dated.undated]
    chosen = [f'place."{name}" AS "{name}"' for name in [*labels, *by_name(fixed)]]
    chosen += [f'dated."{name}" AS "{name}"' for name in ["date", "next_date", *values]]
    database.execute(
        f"CREATE VIEW {view} AS SELECT dated.fid AS OGC_FID, place.geom AS geom, "
        f"{', '.join(chosen)} FROM {table} dated JOIN {layer.name} place ON place.fid = feature"
    )
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description) "
        "VALUES (?1, 'attributes', ?1, ?2)",
        (table, f"The values behind {view}"),
    )
    database.execute(
        "INSERT INTO gpkg_contents SELECT ?1, data_type, ?1, description || ' on each date', "
        "last_change, min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents WHERE table_name = ?2",
        (view, layer.name),
    )
    database.execute(
        "INSERT INTO gpkg_geometry_columns SELECT ?, column_name, geometry_type_name, srs_id, z, m "
        "FROM gpkg_geometry_columns WHERE table_name = ?",
        (view, layer.name),
    )
    joined = replace(layer, name=view, columns=fixed | dated.columns, shown=dated.shown)
    _describe(database, joined, dated=True)


def _insert(database: sqlite3.Connection, table: str, columns: list[NDArray[Any]]) -> None:
    """Add numbered rows, many to a statement, since a statement costs more than a row."""
    step, marks = max(_MOST_PARAMETERS // len(columns), 1), f"(NULL{', ?' * len(columns)})"
    for first in range(0, len(columns[0]), step):
        rows = np.array([column[first : first + step] for column in columns], dtype=object).T
        statement = f"INSERT INTO {table} VALUES {', '.join([marks] * len(rows))}"
        database.execute(statement, rows.ravel().tolist())


def _describe(database: sqlite3.Connection, layer: VectorLayer, *, dated: bool = False) -> None:
    """Record what each column holds, and a style for each. The one shown is the default."""
    table, columns, shown = layer.name, layer.columns, layer.shown
    database.executemany(
        "INSERT INTO gpkg_data_columns (table_name, column_name, title, description) "
        "VALUES (?, ?, ?, ?)",
        [(table, measure.name, measure.title, describe(measure)) for measure in columns],
    )
    styled = [measure for measure in columns if not is_bound(measure)]
    for measure in dict.fromkeys([shown, *styled]):
        style = vector_style(replace(layer, shown=measure), dated=dated)
        name, words = (measure.name, describe(measure)) if measure else ("outline", "Outline")
        database.execute(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
            "f_geometry_column, styleName, styleQML, useAsDefault, description) "
            "VALUES ('', '', ?, 'geom', ?, ?, ?, ?)",
            (table, name, style, measure == shown, words),
        )
