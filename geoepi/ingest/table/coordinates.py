"""The positions of a table's rows."""

import re

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geoepi.errors import GeoepiError, note
from geoepi.ingest.crs import WGS84, parse_crs, resolve_crs
from geoepi.ingest.names import fold
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import columns_like, find_column, listed

_X = ("lon", "long", "lng", "longitude", "longitud", "longitudine", "x", "easting")
_Y = ("lat", "latitude", "latitud", "latitudine", "y", "northing")
# The ends of two names that are otherwise alike, as in POINT_X and POINT_Y, in order of preference.
_PAIRS = (
    *(("longitude", "latitude"), ("long", "lat"), ("lon", "lat"), ("lng", "lat")),
    *(("easting", "northing"), ("x", "y")),
)


def coordinate_columns(
    table: Table, lon: str | None = None, lat: str | None = None
) -> tuple[str, str] | None:
    """The columns of x and y, or of longitude and latitude, if the table has both.

    `lon` and `lat` are the user's names for them.
    """
    # In order of preference, since a drawing program adds its own x and y to a network.
    x, y = (
        find_column(table.columns, given, source=table.source)
        if given
        else next((found for name in names for found in columns_like(table.columns, [name])), None)
        for given, names in ((lon, _X), (lat, _Y))
    )
    if x is not None and x == y:
        raise GeoepiError(f"{table.source}: `lon` and `lat` are both '{x}'. Name two columns.")
    return None if x is None or y is None else (x, y)


def paired_columns(table: Table) -> tuple[str, str] | None:
    """The one pair of columns of numbers whose names differ only as x does from y."""
    by_name = {fold(column): column for column in table.columns_of()}
    for x, y in _PAIRS:
        twins = {name: re.sub(rf"^{x}|\b{x}\b|{x}$", y, name, count=1) for name in by_name}
        pairs = [(one, twin) for one, twin in twins.items() if twin != one and twin in by_name]
        if pairs:
            return (by_name[pairs[0][0]], by_name[pairs[0][1]]) if len(pairs) == 1 else None
    return None


def coordinates_of(
    table: Table, crs: str | None, key: str, lon: str | None = None, lat: str | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64], CRS]:
    """Each row's x and y, and their system.

    `crs` is the user's, from the setting `key`. `lon` and `lat` are the user's columns.
    """
    columns = coordinate_columns(table, lon, lat)
    if columns is None and not (lon or lat) and (columns := paired_columns(table)):
        note(f"{table.source}: positions come from the columns '{columns[0]}' and '{columns[1]}'.")
    if columns is None:
        # A table whose key is just `crs` has `lon` and `lat` beside it.
        section = key.removesuffix("crs")
        naming = f", or name their columns with {section}lon and {section}lat"
        raise GeoepiError(
            f"{table.source} does not say where its places are: it has only "
            f"{listed(table.columns)}. Add lon and lat, in decimal degrees"
            f"{naming * section.endswith('.')}."
        )
    x_column, y_column = columns
    system = parse_crs(crs) if crs else None
    read = table.numbers if system and system.is_projected else table.degrees
    x, y = read(x_column), read(y_column)
    declared = WGS84 if crs is None and x_column.lower().startswith("l") else None
    if declared:
        for column, beyond in ((x_column, np.abs(x) > 360), (y_column, np.abs(y) > 90)):
            for row in np.flatnonzero(beyond)[:1]:
                raise GeoepiError(
                    f"{table.place(column, row)}: '{table.text(column)[row]}' is off the Earth. "
                    f"Check for swapped columns or a lost decimal mark, or set {key}."
                )
    bounds = (x.min(), y.min(), x.max(), y.max())
    system = resolve_crs(declared, crs, bounds, source=table.source, key=key)
    return x, y, system
