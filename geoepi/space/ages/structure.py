"""A landscape's people by age band, and their contacts."""

from dataclasses import dataclass, field

import numpy as np

from geoepi.by_age import band_labels, regrouping
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.space.ages.contacts import own_contacts
from geoepi.space.ages.countries import countries_of
from geoepi.space.ages.estimate import NOTICE, estimate_contacts
from geoepi.space.ages.prem import prem_contacts
from geoepi.space.ages.pyramid import Pyramid
from geoepi.space.ages.rounding import round_bands
from geoepi.space.ages.settings import ALL, PREM, AgeSettings
from geoepi.space.ages.shares import YEARS, shares_of
from geoepi.space.base import whole_people
from geoepi.space.landscape import Landscape


@dataclass
class AgeStructure:
    """With no [ages] table there is one band, whose people meet one person a day."""

    # [band, cell]. Each column adds up to the cell's population.
    people: Floats
    # The region's people by year of age, from 0 to 100 and over, as shares.
    by_year: Floats
    # [band, band] for each setting. A matrix that is given alone is under "all".
    contacts: dict[str, Floats]
    # For the outputs: sources to credit, and a sentence if the contacts are an estimate.
    credits: list[str] = field(default_factory=list)
    notice: str | None = None


def age_structure(settings: AgeSettings | None, landscape: Landscape, whole: bool) -> AgeStructure:
    """Divide a landscape's people into the bands of [ages], and find their contacts.

    With `whole`, every band of every cell has whole people. Raises GeoepiError if a file cannot be
    used, or a band has nobody in the whole region.
    """
    population = landscape.space.population
    if settings is None:
        by_year = countries_of(landscape, by_cell=False).by_year
        return AgeStructure(population[None], by_year, {ALL: np.ones((1, 1))})
    from_atlas = not (settings.shares or settings.file or settings.rasters)
    countries = countries_of(landscape, by_cell=from_atlas)
    found = shares_of(settings, landscape, countries)
    # In place where it can be, since this is the size of a run's whole state.
    spare = found.in_cells if found.in_cells.shape[1] == population.size else None
    people = np.multiply(found.in_cells, population, out=spare)
    if whole:
        round_bands(people, whole_people(population))
    totals = people.sum(axis=1)
    if not totals.all():
        empty = band_labels(settings.bands)[totals.argmin()]
        raise GeoepiError(
            f"Nobody in the region is in the age band {empty}. Join it to its neighbour, by "
            "removing an edge from ages.bands."
        )
    shares = totals / totals.sum()
    pyramid = Pyramid.of(settings.bands, shares, found.by_year)
    by_year = regrouping(settings.bands, YEARS, found.by_year) @ shares
    credits, notice = found.credits, None
    if settings.contacts == PREM:
        contacts, sources = prem_contacts(countries, pyramid)
        credits += sources
    elif settings.contacts is not None:
        contacts = own_contacts(settings.given_contacts, pyramid)
    else:
        contacts, notice = estimate_contacts(pyramid), NOTICE
    return AgeStructure(people, by_year, contacts, credits, notice)
