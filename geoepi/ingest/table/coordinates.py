"""The positions of a table's rows."""

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geoepi.errors import GeoepiError
from geoepi.ingest.crs import WGS84, parse_crs, resolve_crs
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import columns_like, listed

_X = ("lon", "long", "lng", "longitude", "longitud", "longitudine", "x", "easting")
_Y = ("lat", "latitude", "latitud", "latitudine", "y", "northing")


def coordinate_columns(table: Table) -> tuple[str, str] | None:
    """The columns of x and y, or of longitude and latitude, if the table has both."""
    # In order of preference, since a drawing program adds its own x and y to a network.
    x, y = (
        next((column for name in names for column in columns_like(table.columns, [name])), None)
        for names in (_X, _Y)
    )
    return None if x is None or y is None else (x, y)


def coordinates_of(
    table: Table, crs: str | None, key: str
) -> tuple[NDArray[np.float64], NDArray[np.float64], CRS]:
    """Each row's x and y, and their system. `crs` is the user's, from the setting `key`."""
    if (columns := coordinate_columns(table)) is None:
        raise GeoepiError(
            f"{table.source} does not say where its places are: it has only "
            f"{listed(table.columns)}. Add lon and lat, in decimal degrees."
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
