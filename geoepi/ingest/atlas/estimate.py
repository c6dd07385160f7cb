"""A population raster estimated from the atlas, for when the user has none.

Each town's people are spread round it, the wider the larger it is. The rest of the national total
is spread over the countryside near towns. Nobody is put at sea, in a large lake or abroad.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.features import rasterize
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from geoepi.ingest.atlas import Country
from geoepi.ingest.crs import WGS84, transformer
from geoepi.ingest.raster.base import PopulationRaster

Grid = NDArray[np.float64]

NOTICE = (
    "The population is an estimate from towns and national totals. For real work give a GPW or "
    "WorldPop raster with --population FILE; `geoepi fetch COUNTRY` downloads one."
)
# Standard deviations of the spread round a town.
_TOWN_SPREADS_KM = np.array([0.7, 1.5, 3, 6, 12])
_TOWN_PEOPLE_PER_KM2 = 4000
# Listed towns can add up to more than their country, which still has a countryside.
_MOST_URBAN = 0.92
_RURAL_SPREADS_KM = {10.0: 0.6, 30.0: 0.4}
# How far outside a region a town can still put people in it.
MARGIN_KM = 3 * max(_RURAL_SPREADS_KM)
_OFF_LAND_KM = 30
# A town this far into a lake may only seem so, because the shore is roughly drawn.
_LAKE_SHORE_ERROR_KM = 4
_FEWEST_PER_KM2 = 0.02


class EstimatedRaster(PopulationRaster):
    """The estimated population of some countries, on a grid in metres.

    `outlines` are the countries' outlines and `lakes` the lakes among them, in that grid's CRS.
    """

    name = "The built-in estimate"
    credit = "Population: estimated from GeoNames (CC BY 4.0)"
    is_estimate = True

    def __init__(
        self,
        countries: Sequence[Country],
        outlines: Sequence[BaseGeometry],
        lakes: BaseGeometry,
        crs: CRS,
        transform: Affine,
        shape: tuple[int, int],
    ) -> None:
        self.crs, self.transform, self.shape = crs, transform, shape
        self._people = np.zeros(shape)
        water = np.zeros(shape, dtype=bool)
        if not lakes.is_empty:
            water = rasterize([lakes], shape, transform=transform) > 0
        for country, outline in zip(countries, outlines, strict=True):
            if not outline.is_empty:
                land = rasterize([outline], shape, transform=transform, all_touched=True) > 0
                self._add(country, land, water)

    def read(self, rows: slice, cols: slice) -> Grid:
        return self._people[rows, cols]

    def _add(
        self, country: Country, territory: NDArray[np.bool_], water: NDArray[np.bool_]
    ) -> None:
        land = territory & ~water
        if not land.any():
            return
        towns, pixel_km = _towns_with_shares(country), self.transform.a / 1000
        if towns.empty:
            self._people += land * (country.population / land.sum())
            return
        to_grid = transformer(WGS84, self.crs)
        cols, rows = ~self.transform * to_grid.transform(towns["lon"], towns["lat"])
        # A town on an islet or a platform may lie just past the land, and so past the grid.
        beyond = np.maximum(
            np.maximum(-rows, rows - self.shape[0]), np.maximum(-cols, cols - self.shape[1])
        )
        near = beyond * pixel_km < _OFF_LAND_KM
        window = scipy.ndimage.find_objects(territory.astype(np.uint8))[0]
        land, towns = land[window], towns[near]
        at = np.column_stack([rows[near] - window[0].start, cols[near] - window[1].start])
        land = _with_islands(land, (territory & water)[window], at, pixel_km)
        at = _nearest_land_pixels(at, land)

        radius_km = np.sqrt(towns["urban"].to_numpy() / _TOWN_PEOPLE_PER_KM2 / np.pi)
        size = np.abs(np.log(np.maximum(radius_km[:, None] / 1.5, 0.1) / _TOWN_SPREADS_KM)).argmin(
            1
        )
        spreads = [
            (km, towns["urban"] * (size == rank)) for rank, km in enumerate(_TOWN_SPREADS_KM)
        ]
        spreads += [(km, towns["rural"] * share) for km, share in _RURAL_SPREADS_KM.items()]
        people = np.zeros(land.shape)
        for km, amounts in spreads:
            if amounts.any():
                people += _spread(at, amounts.to_numpy(), land, km / pixel_km)
        if total := people.sum():
            people[people < min(_FEWEST_PER_KM2 * pixel_km**2, people.max())] = 0
            self._people[window] += people * (total / people.sum())


def _towns_with_shares(country: Country) -> pd.DataFrame:
    """A country's towns, with `urban` and `rural` people that add up to its total."""
    towns = country.towns[~country.towns["district"]]
    people = np.maximum(towns["population"], 100.0)
    urban = people * min(1.0, _MOST_URBAN * country.population / max(people.sum(), 1))
    rural = people**0.25 / (people**0.25).sum() * max(country.population - urban.sum(), 0)
    return towns.assign(urban=urban, rural=rural)


def _with_islands(
    land: NDArray[np.bool_], lakes: NDArray[np.bool_], towns: Grid, pixel_km: float
) -> NDArray[np.bool_]:
    """Add the pixels of towns far out in a lake. They are on islands too small for the atlas."""
    pixels = np.clip(towns.astype(np.int64), 0, np.subtract(land.shape, 1))
    in_lake = lakes[*pixels.T]
    shore = _nearest_land_pixels(towns[in_lake], land)
    km = np.hypot(*(shore + 0.5 - towns[in_lake]).T) * pixel_km
    land = land.copy()
    land[*pixels[in_lake][km > max(_LAKE_SHORE_ERROR_KM, pixel_km)].T] = True
    return land


def _nearest_land_pixels(at: Grid, land: NDArray[np.bool_]) -> NDArray[np.int64]:
    pixels = np.clip(at.astype(np.int64), 0, np.subtract(land.shape, 1))
    if (at_sea := ~land[*pixels.T]).any():
        shore = np.argwhere(land & ~scipy.ndimage.binary_erosion(land))
        pixels[at_sea] = shore[KDTree(shore + 0.5).query(at[at_sea])[1]]
    return pixels


def _spread(at: NDArray[np.int64], people: Grid, land: NDArray[np.bool_], pixels: float) -> Grid:
    """Blur each town over land alone, keeping its total."""
    on_land = _blur(land.astype(np.float64), pixels)[*at.T]
    towns = np.zeros(land.shape)
    np.add.at(towns, tuple(at.T), people / on_land)
    return np.asarray(np.maximum(_blur(towns, pixels), 0) * land)


def _blur(grid: Grid, pixels: float) -> Grid:
    if pixels < 3:
        return np.asarray(scipy.ndimage.gaussian_filter(grid, pixels, mode="constant", truncate=3))
    # Three box filters are nearly Gaussian, at a cost that does not grow with the width. The
    # padding keeps them symmetric at the edges, on which a town's total depends.
    reach = round(pixels - 0.5)
    grid = np.pad(grid, reach)
    for _ in range(3):
        scipy.ndimage.uniform_filter(grid, 2 * reach + 1, output=grid, mode="constant")
    return grid[reach:-reach, reach:-reach]
