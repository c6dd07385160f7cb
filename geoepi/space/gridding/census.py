"""Scale the people of a raster so that each zone has its census total."""

import numpy as np
import shapely

from geoepi.compiled import Floats, Ints
from geoepi.errors import note, warn
from geoepi.ingest.crs import transformer
from geoepi.ingest.text import listed
from geoepi.space.gridding.cells import CellGrid
from geoepi.space.projection import WGS84
from geoepi.space.zones import Areas

# People, and their zone, cell row and cell column. A cell may appear many times.
Counts = tuple[Floats, Ints, Ints, Ints]

_POINTS_ACROSS = 40


def scaled_to_census(counts: Counts, zones: Areas, cells: CellGrid, source: str | None) -> Counts:
    """Counts in which each zone with a census total has just that many people.

    Where `source`, the raster, has nobody in a zone, its total is spread evenly. `source` is None
    for the built-in estimate, whose own totals mean little.
    """
    assert zones.census is not None
    people, zone, rows, cols = counts
    found = np.bincount(zone, people, len(zones.ids))
    known = ~np.isnan(zones.census)
    wanted = np.where(known, zones.census, found)
    if source:
        _report(source, found[known].sum(), wanted[known].sum())
    people = people * (wanted / np.where(found > 0, found, 1))[zone]
    parts = [(people, zone, rows, cols)]
    empty = np.flatnonzero((found == 0) & (wanted > 0))
    if empty.size and source:
        warn(
            f"{source} has nobody in {listed((zones.names[at] for at in empty), 3)}, so the census "
            "total is spread evenly there."
        )
    to_cells = transformer(WGS84, cells.crs)
    for at in empty:
        across, down = ~cells.transform * to_cells.transform(*_points_in(zones.shapes[at]))
        each = np.full(down.size, wanted[at] / down.size)
        cell = np.floor([down, across]).astype(np.int64)
        parts.append((each, np.full(down.size, at), cell[0], cell[1]))
    people, zone, rows, cols = map(np.concatenate, zip(*parts, strict=True))
    return people[people > 0], zone[people > 0], rows[people > 0], cols[people > 0]


def _report(source: str, found: float, wanted: float) -> None:
    message = (
        f"{source} has {found:,.0f} people in the zones, and is scaled to their {wanted:,.0f}."
    )
    if found / 2 < wanted < 2 * found:
        note(message)
    else:
        warn(f"{message} Check that zones.population counts everybody, and not in thousands.")


def _points_in(shape: shapely.Geometry) -> tuple[Floats, Floats]:
    """Longitudes and latitudes spread evenly over a shape: at least one."""
    west, south, east, north = shape.bounds
    steps = (np.arange(_POINTS_ACROSS) + 0.5) / _POINTS_ACROSS
    lon, lat = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    inside, middle = shapely.contains_xy(shape, lon, lat), shape.representative_point()
    return np.append(lon[inside], middle.x), np.append(lat[inside], middle.y)
