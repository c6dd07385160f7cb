"""Compare a lattice with the atlas, to catch a raster that was misread or does not fit."""

import numpy as np
import pandas as pd
import shapely

from geoepi.errors import warn
from geoepi.ingest import atlas
from geoepi.space.lattice import Lattice
from geoepi.space.region import Region

_TOWNS_CHECKED = 200
_SAMPLE = 500


def towns_on(lattice: Lattice) -> pd.DataFrame:
    """The atlas's towns that a lattice with no outline holds, largest first."""
    towns = atlas.towns_of([country for country, share in _countries_on(lattice) if share > 0.01])
    return towns[lattice.nearest(towns["lon"], towns["lat"])[1] <= lattice.reach_km]


def _countries_on(lattice: Lattice) -> list[tuple[atlas.Country, float]]:
    """The countries that its people live in, with their shares, largest first."""
    people = np.cumsum(lattice.population)
    sample = np.searchsorted(people, people[-1] * (np.arange(_SAMPLE) + 0.5) / _SAMPLE)
    points = shapely.points(*lattice.lon_lat_of(sample))
    found, counts = np.unique(atlas.nearest_country(points), return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return [(atlas.countries()[found[i]], counts[i] / _SAMPLE) for i in order]


def _share_missing(lattice: Lattice, towns: pd.DataFrame) -> tuple[float, str]:
    """The share of townspeople near whom the lattice has nobody, and their largest town."""
    towns = towns.head(_TOWNS_CHECKED)
    missing = towns[lattice.nearest(towns["lon"], towns["lat"])[1] > 2 * lattice.reach_km]
    if missing.empty:
        return 0.0, ""
    return missing["population"].sum() / max(towns["population"].sum(), 1), missing["name"].iloc[0]


def check_against_atlas(
    lattice: Lattice, region: Region | None, towns: pd.DataFrame, source: str
) -> None:
    """Warn if a lattice has nobody at known towns, or a total far from the atlas's."""
    missing, example = _share_missing(lattice, towns)
    if missing > 0.02:
        warn(
            f"{source} has nobody at {example} or near it, and misses {missing:.0%} of the "
            "region's townspeople in all. It seems to cover only part of the region."
        )
        return
    country, share = _countries_on(lattice)[0]
    total = lattice.population.sum()
    if region is not None:
        whole = region.is_whole_country
    else:
        whole = share > 0.95 and _share_missing(lattice, country.towns)[0] < 0.05
    if whole and country.population and not 2 / 3 < total / country.population < 3 / 2:
        known = f"the atlas has {country.population:,} for {country.name}"
    elif total < (townspeople := towns["population"][~towns["district"]].sum()) / 4:
        known = f"the region's towns alone have {townspeople:,}"
    else:
        return
    warn(
        f"{source} gives {total:,.0f} people, but {known}. If it holds people per km², set "
        'region.units = "density"; if it is for another year or a part of the people, go on.'
    )
