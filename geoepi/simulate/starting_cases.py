"""Place the cases of an outbreak's table in cells, by zone, by city or by coordinates."""

from typing import Any

import numpy as np
import pandas as pd

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.table.cases import read_case_points, read_cases
from geoepi.scenario.fields import CaseTable
from geoepi.simulate.places import match_rows, zones_or_cities
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape


def cases_in_cells(table: CaseTable, landscape: Landscape) -> Floats:
    """A table's cases in each cell.

    A zone's cases are spread as its people are. Coordinates are used if the rows name no zones.
    """
    assert table.file is not None
    reading = table.model_dump(include={"cases", "sheet", "encoding", "decimal"})
    try:
        return _by_zone(table, reading, landscape)
    except _NoZonesError as error:
        has_points = table.zone is None and not landscape.space.is_plain_grid
        if not has_points or (points := read_case_points(table.file, **reading)) is None:
            raise GeoepiError(str(error)) from None
    note(f"The cases of {table.file.name} are placed by their longitudes and latitudes.")
    return _at_points(table, points, landscape)


class _NoZonesError(Exception):
    """A table's rows cannot be matched with zones or cities."""


def _by_zone(table: CaseTable, reading: dict[str, Any], landscape: Landscape) -> Floats:
    assert table.file is not None
    name, space = table.file.name, landscape.space
    places = landscape.zones or (space if isinstance(space, CityGraph) else None)
    keys = places.keys if places else None
    try:
        ids, names, shares = zones_or_cities(landscape, name)
        shared = [*keys.columns] if keys else []
        rows = read_cases(table.file, dated=False, zone=table.zone, keys=shared, **reading)
        chosen = table.model_copy(update={"zone": rows.attrs["zone"]})
        zone = match_rows(chosen, list(rows["zone"]), ids, names, keys)
    except GeoepiError as error:
        raise _NoZonesError(error) from None
    if not (rows["cases"] >= 0).all():
        wrong = rows["zone"][~(rows["cases"] >= 0)].iloc[0]
        raise GeoepiError(f"{name}: '{wrong}' needs a number of cases, 0 or more.")
    if (twice := np.flatnonzero(np.bincount(zone[zone >= 0]) > 1)).size:
        raise GeoepiError(
            f"{name} has several rows for {names[twice[0]]}. A start needs one row of current "
            "cases for each zone."
        )
    cases = np.bincount(zone[zone >= 0], rows["cases"][zone >= 0], minlength=len(ids))
    residents = shares @ space.population
    if (over := np.flatnonzero(cases > residents)).size:
        raise GeoepiError(f"{name}: {names[over[0]]} has more cases than people.")
    return np.asarray(space.population * (shares.T @ (cases / np.maximum(residents, 1e-300))))


def _at_points(table: CaseTable, points: pd.DataFrame, landscape: Landscape) -> Floats:
    assert table.file is not None
    name, space = table.file.name, landscape.space
    points = points[points["cases"] > 0]
    cells, km = space.nearest(points["lon"], points["lat"])
    if (far := km > space.reach_km).any():
        message = (
            f"{name}, line {points['line'][far].iloc[0]}: the point is {km[far][0]:,.0f} km from "
            f"anybody in the region, and {far.sum():,} of {far.size:,} points lie outside it"
        )
        if table.unknown_ids != "skip" or far.all():
            raise GeoepiError(
                f'{message}. Check that lon and lat are not swapped, or set unknown_ids = "skip".'
            )
        warn(f"{message}. They are left out.")
    cases = np.bincount(cells[~far], points["cases"][~far], space.size).astype(np.float64)
    if cases.sum() > space.population.sum():
        raise GeoepiError(f"{name} has more cases than the region has people. Check its column.")
    # Cases beyond a cell's people go to the nearest cells that have room.
    for cell in np.flatnonzero(cases > space.population):
        extra, cases[cell] = cases[cell] - space.population[cell], space.population[cell]
        order = np.argsort(np.linalg.norm(space.points_km - space.points_km[cell], axis=1))
        room = np.maximum(space.population - cases, 0)[order]
        cases[order] += np.clip(extra - (np.cumsum(room) - room), 0, room)
    return np.minimum(cases, space.population)
