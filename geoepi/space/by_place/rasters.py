"""Values from a raster: the mean over each cell or patch, or the pixel at each city."""

from dataclasses import replace

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.ingest.raster.values import ValueRaster, open_values
from geoepi.space.by_place.percentages import check_limit, divisor
from geoepi.space.by_place.sampling import nearest_known, report_gaps, sums_in_cells, windows_round
from geoepi.space.by_place.settings import ValueFile, ZoneAgeColumns
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape
from geoepi.space.lattice import Lattice
from geoepi.space.patches import polygon_homes

_SEARCH_KM = 50


def from_raster(file: ValueFile, landscape: Landscape, key: str, most: float) -> Floats:
    """[1, cell]. Where there is no data, the file's `others`, or else the nearest value."""
    space, name = landscape.space, file.file.name
    if homes := polygon_homes(space):
        in_cells = from_raster(file, replace(landscape, space=homes.lattice, zones=None), key, most)
        return homes.means(in_cells[0])[None]
    if extra := [k for k in ("value", *ZoneAgeColumns.model_fields) if getattr(file, k)]:
        raise GeoepiError(f"{name} is a raster, so {key} takes no {extra[0]}. Remove that key.")
    with open_values(file.file, file.band, file.crs, key) as raster:
        if isinstance(space, Lattice):
            values = _means(raster, space)
            lacking = np.isnan(values)
        else:
            values = np.full(space.size, np.nan)
            _fill_from_pixels(values, raster, space, 0)
            lacking = np.isnan(values)
            if file.others is None:
                _fill_from_pixels(values, raster, space, _SEARCH_KM)
    known = ~np.isnan(values)
    if not known.any():
        raise GeoepiError(
            f"{name} has no values in the region. Check with `geoepi inspect` that it covers the "
            f"place, or correct its CRS with {key}.crs."
        )
    values /= divisor(values, file, key, most, stray=0.5)
    check_limit(values, file, key, most, None)
    if file.others is not None:
        values[~known] = file.others
    elif lacking.any():
        values[~known] = values[nearest_known(space, known)]
        report_gaps(space, lacking, name)
    return values[None]


def _means(raster: ValueRaster, lattice: Lattice) -> Floats:
    def read(rows: slice, cols: slice) -> Floats:
        values = raster.read(rows, cols)
        return np.array([np.nan_to_num(values), ~np.isnan(values)])

    totals = np.zeros((2, lattice.size))
    for cells, sums in sums_in_cells(raster, read, lattice):
        totals[:, cells] += sums
    with np.errstate(invalid="ignore"):
        return np.asarray(totals[0] / totals[1])


def _fill_from_pixels(values: Floats, raster: ValueRaster, cities: CityGraph, km: float) -> None:
    """Give each city that has no value the nearest one within a distance."""
    lacking = np.flatnonzero(np.isnan(values))
    for city, rows, cols, distance in windows_round(raster, cities, lacking, km):
        window = raster.read(rows, cols)
        values[city] = window.flat[np.where(np.isnan(window), np.inf, distance).argmin()]
