"""Read the zones of a [zones] file, with their codes and census totals."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.numbers import is_blank, is_number
from geoepi.ingest.table.reader import Table
from geoepi.ingest.text import find_column, listed
from geoepi.ingest.vector.attributes import (
    attribute_table,
    keys_of,
    labels,
    select,
)
from geoepi.ingest.vector.dissolve import dissolved
from geoepi.ingest.vector.places import (
    holds_shapes,
    people_column,
    people_of,
    population_columns,
    read_places,
    refuse_coordinate_columns,
)
from geoepi.ingest.vector.reader import read_features
from geoepi.space.overlaps import NEGLIGIBLE, with_enclaves_cut_out
from geoepi.space.settings import ZoneSettings
from geoepi.space.zones import Areas


def read_zone_file(settings: ZoneSettings, needs_people: bool) -> tuple[Areas, NDArray[np.object_]]:
    """The zones, and the shapes that `where` did not select.

    With `needs_people`, a column of population is used even if the settings name none.
    """
    assert settings.file is not None
    source = settings.file.name
    if not holds_shapes(settings.file):
        return _points(settings), np.empty(0, dtype=object)
    refuse_coordinate_columns(settings.file, settings.lon or settings.lat, "zones")
    features = read_features(settings.file, section="zones", or_points=True, **settings.reading)
    if not shapely.get_dimensions(features.geometry.to_numpy()).any():
        return _points(settings), np.empty(0, dtype=object)
    chosen = select(features, settings.where, source=source)
    others = features.geometry.drop(chosen.index).to_numpy()
    table = attribute_table(chosen, source)
    census = _census(table, settings.population, needs_people)
    chosen, zone_of_row = dissolved(chosen, name=settings.name, id=settings.id, source=source)
    ids, names = labels(chosen, name=settings.name, id=settings.id, source=source)
    areas = Areas(
        ids,
        names,
        chosen.geometry.to_numpy(),
        keys=keys_of(chosen, ids, id_is_given=settings.id is not None),
        census=None if census is None else _by_zone(census, zone_of_row),
    )
    if areas.census is not None and (blank := np.flatnonzero(np.isnan(areas.census))).size:
        warn(
            f"{source} gives no population for {listed((names[at] for at in blank), 3)}, so the "
            "people there are not scaled."
        )
    sizes = shapely.area(areas.shapes)
    if sizes.sum() - areas.union.area > NEGLIGIBLE * sizes.min():
        areas.may_overlap = True
        areas.shapes, enclaves = with_enclaves_cut_out(areas.shapes)
        if enclaves.size:
            warn(
                f"Zones of {source} overlap: {listed((names[at] for at in enclaves), 3)} lies "
                "inside larger ones, and alone gets the people there. If the file mixes levels, "
                "choose one with zones.where."
            )
    return areas, others


def _points(settings: ZoneSettings) -> Areas:
    assert settings.file is not None
    keys = settings.model_dump(exclude={"file", "builtin", "gaps", "patches"})
    places = read_places(settings.file, section="zones", **keys)
    points = shapely.centroid(places.geometry)
    return Areas(places.ids, places.names, points, keys=places.keys, census=places.population)


def _census(table: Table, wanted: str | bool | None, needs_people: bool) -> Floats | None:
    if isinstance(wanted, str):
        column = find_column(table.columns, wanted, source=table.source)
    elif wanted:
        column = people_column(table, "zones.population")
    else:
        found = population_columns(table) if wanted is None and needs_people else []
        if len(found) != 1 or not _is_complete(table.text(found[0])):
            return None
        column = found[0]
        note(
            f"{table.source}: the zones' people come from the column '{column}'. Set "
            "zones.population to another, or to false for the raster or built-in estimate."
        )
    people = people_of(table, column, blank_ok=True)
    if not (people > 0).any():
        raise GeoepiError(
            f"{table.source}: the column '{column}' counts nobody. Set zones.population to another."
        )
    return people


def _is_complete(cells: list[str]) -> bool:
    return all(is_number(cell) and not is_blank(cell) for cell in cells) and set(cells) != {"0"}


def _by_zone(people: Floats, zone_of_row: NDArray[np.int64]) -> Floats:
    """A zone's rows add up, unless each repeats the total, as after splitting it into parts."""
    rows = pd.Series(people).groupby(zone_of_row)
    return np.asarray(rows.max().where(rows.nunique() == 1, rows.sum(min_count=1)), np.float64)
