"""Each cell's shares by age band: from the atlas, the scenario, a table or rasters."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geoepi.by_age import OLDEST, regrouping
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note
from geoepi.ingest import atlas
from geoepi.ingest.raster.age_groups import open_age_rasters
from geoepi.ingest.text import listed
from geoepi.space.ages.countries import Countries
from geoepi.space.ages.settings import AgeSettings, kind_of_shares
from geoepi.space.ages.table import shares_by_zone
from geoepi.space.by_place.sampling import nearest_known, report_gaps, sums_in_cells, windows_round
from geoepi.space.landscape import Landscape
from geoepi.space.lattice import Lattice
from geoepi.space.patches import polygon_homes

YEARS = range(OLDEST + 1)
# A city takes the ages of the people this near to it.
_CITY_KM = 5


@dataclass
class Shares:
    """The shares of each cell, the region's pyramid by year of age, and the sources to credit."""

    # [band, cell], or [band, 1] if the cells are alike.
    in_cells: Floats
    by_year: Floats
    credits: list[str]


def shares_of(settings: AgeSettings, landscape: Landscape, countries: Countries) -> Shares:
    """The shares from whichever source the settings name."""
    if settings.shares:
        return _from_list(settings.shares, settings.bands, countries.by_year)
    if settings.file:
        return _from_table(settings.file, settings, landscape, countries.by_year)
    if settings.rasters:
        return _from_rasters(settings.rasters, settings.bands, landscape, countries.by_year)
    return _from_atlas(settings.bands, countries)


def _from_atlas(bands: list[float], countries: Countries) -> Shares:
    remedy = "the world's ages. Give others with ages.shares or ages.file."
    if countries.members == [None]:
        note(f"A plain grid is in no country, so it takes {remedy}")
    elif lacking := [c.name for c in countries.members if c and not atlas.has_pyramid(c)]:
        note(f"The atlas has no pyramid for {listed(lacking)}, whose people take {remedy}")
    shares = regrouping(YEARS, bands, countries.by_year) @ countries.pyramids.T
    if countries.of_cell is not None:
        shares = shares.take(countries.of_cell, axis=1)
    return Shares(shares, countries.by_year, [atlas.PYRAMIDS_CREDIT])


def _from_list(given: list[float], bands: list[float], by_year: Floats) -> Shares:
    total, kind = sum(given), kind_of_shares(given)
    if kind == "counts":
        note("ages.shares are read as numbers of people, of which only the proportions are used.")
    elif kind == "percentages":
        note(f"ages.shares add up to {total:g}, and are read as percentages.")
    elif abs(total - 1) > 1e-6:
        note(f"ages.shares add up to {total:g}, and are scaled to add up to 1.")
    shares = np.array(given) / total
    return Shares(shares[:, None], regrouping(bands, YEARS, by_year) @ shares, [])


def _from_table(file: Path, settings: AgeSettings, landscape: Landscape, by_year: Floats) -> Shares:
    places, edges, shares = shares_by_zone(file, settings, landscape, by_year)
    region = np.average(shares, axis=1, weights=places.population if places else None)
    in_bands = regrouping(edges, settings.bands, by_year) @ shares
    return Shares(
        places.to_cells(in_bands) if places else in_bands,
        regrouping(edges, YEARS, by_year) @ region,
        [f"Ages: {file.name}", *_credit_if_split(edges, settings.bands)],
    )


def _from_rasters(
    files: list[Path], bands: list[float], landscape: Landscape, by_year: Floats
) -> Shares:
    space = landscape.space
    if homes := polygon_homes(space):
        found = _from_rasters(files, bands, replace(landscape, space=homes.lattice), by_year)
        return replace(found, in_cells=np.array([homes.means(band) for band in found.in_cells]))
    people = np.zeros((len(bands), space.size))
    with open_age_rasters(files) as rasters:
        to_bands, region = regrouping(rasters.edges, bands, by_year), np.zeros(len(rasters.edges))
        if isinstance(space, Lattice):
            parts = sums_in_cells(rasters, rasters.read_groups, space)
        else:
            windows = windows_round(rasters, space, np.arange(space.size), _CITY_KM)
            parts = (
                (np.array([city]), rasters.read_groups(rows, cols).sum(axis=(1, 2))[:, None])
                for city, rows, cols, _ in windows
            )
        for cells, sums in parts:
            people[:, cells] += to_bands @ sums
            region += sums.sum(axis=1)
    totals = people.sum(axis=0)
    known = totals > 0
    if not known.any():
        raise GeoepiError(
            f"ages.rasters ({rasters.name}) have nobody in the region. Give the region's own."
        )
    people /= np.where(known, totals, 1)
    if not known.all():
        people[:, ~known] = people[:, nearest_known(space, known)]
        report_gaps(space, ~known, "ages.rasters")
    pyramid = regrouping(rasters.edges, YEARS, by_year) @ region / region.sum()
    return Shares(people, pyramid, [rasters.credit, *_credit_if_split(rasters.edges, bands)])


def _credit_if_split(edges: list[float], bands: list[float]) -> list[str]:
    """The atlas's pyramid is a source too when it has to split a group."""
    return [] if set(bands) <= set(edges) else [atlas.PYRAMIDS_CREDIT]
