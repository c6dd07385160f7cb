"""A landscape's people by age band, and their contacts."""

from dataclasses import dataclass, field

import numpy as np

from geoepi.compiled import Floats
from geoepi.space.ages.settings import AgeSettings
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
    """With `whole`, every band of every cell has whole people."""
    population, by_year = landscape.space.population, np.full(101, 1 / 101)
    if settings is None:
        return AgeStructure(population[None], by_year, {"all": np.ones((1, 1))})
    shares = np.array(settings.shares or np.diff([*settings.bands, 101]), dtype=np.float64)
    shares /= shares.sum()
    so_far = np.outer(np.cumsum(shares), population)
    people = np.diff(np.rint(so_far) if whole else so_far, axis=0, prepend=0)
    given = settings.contacts or np.tile(shares, (shares.size, 1)).tolist()
    matrices = given if isinstance(given, dict) else {"all": given}
    return AgeStructure(people, by_year, {name: np.array(m) for name, m in matrices.items()})
