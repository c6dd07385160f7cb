"""Compare a lattice with the atlas, to catch a raster that was misread or does not fit."""

import numpy as np
import pandas as pd
import shapely

from geoepi.errors import warn
from geoepi.ingest import atlas
from geoepi.space.lattice import Lattice
from geoepi.space.projection import area_km2
from geoepi.space.region import OFFSHORE_KM, Region

_TOWNS_CHECKED = 200
_SAMPLE = 500
# The most crowded slums and camps have about this many over a square kilometre.
_MOST_PER_KM2 = 150_000


def towns_on(lattice: Lattice) -> pd.DataFrame:
    """The atlas's towns that a lattice with no outline holds, largest first."""
    towns = atlas.towns_of([country for country, share in _countries_on(lattice) if share > 0.01])
    return towns[lattice.nearest(towns["lon"], towns["lat"])[1] <= lattice.reach_km]


def _countries_on(lattice: Lattice) -> list[tuple[atlas.Country, float]]:
    """The countries that its people live in, with their shares, largest first."""
    points = shapely.points(*lattice.lon_lat_of(lattice.sample(_SAMPLE)))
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
    elif excess := _excess(lattice, region, country):
        known = excess
    else:
        return
    warn(
        f"{source} gives {total:,.0f} people, but {known}. If it holds people per km², set "
        'region.units = "density"; if it is for another year or a part of the people, go on.'
    )


def _excess(lattice: Lattice, region: Region | None, country: atlas.Country) -> str | None:
    """Why a part of a country cannot have so many people, if it cannot."""
    people, total = lattice.population, lattice.population.sum()
    km2 = max(lattice.side_km**2, 0.25)
    if people[people > _MOST_PER_KM2 * km2].sum() > total / 2:
        return f"no town is that crowded: up to {people.max() / lattice.side_km**2:,.0f} per km²"
    if region is None or not (hosts := [c for c in region.host_countries if c.population]):
        return None
    if total > 1.5 * (nation := sum(host.population for host in hosts)):
        return f"the atlas has {nation:,} for all of {' and '.join(c.name for c in hosts[:3])}"
    towns = atlas.towns_of(hosts)
    near = shapely.contains_xy(region.surroundings(OFFSHORE_KM), towns["lon"], towns["lat"])
    per_km2 = max(country.population / area_km2(country.outline), 100)
    likely = towns["population"][near].sum() + per_km2 * area_km2(region.shape)
    if total > max(10 * likely, 100_000):
        return f"the atlas suggests under {likely:,.0f} in and round the region"
    return None
