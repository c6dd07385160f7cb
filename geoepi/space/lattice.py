"""A lattice: a grid of people, of which only the populated cells are stored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS, Geod

from geoepi.compiled import Floats, Ints
from geoepi.ingest.crs import WGS84, transformer
from geoepi.ingest.longitudes import near_meridian
from geoepi.space.base import Space, whole_people


@dataclass(eq=False)
class Lattice(Space):
    """A space whose cells are the populated squares of a grid, in row-major order.

    `rows` and `cols` place each cell in a grid of `shape`. A plain grid has no CRS, and is measured
    in metres.
    """

    population: Floats
    rows: Ints
    cols: Ints
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None

    @classmethod
    def from_array(cls, people: Floats, cell_km: float = 1.0) -> Self:
        """A plain grid with no geography."""
        rows, cols = np.nonzero(people)
        transform = Affine(1000 * cell_km, 0, 0, 0, -1000 * cell_km, 0)
        shape = (people.shape[0], people.shape[1])
        return cls(people[rows, cols].astype(np.float64), rows, cols, shape, transform, None)

    @property
    def is_plain_grid(self) -> bool:
        return self.crs is None

    @property
    def xy(self) -> tuple[Floats, Floats]:
        """Cell centres in the lattice's own CRS."""
        grid = self.transform
        return grid.c + grid.a * (self.cols + 0.5), grid.f + grid.e * (self.rows + 0.5)

    @cached_property
    def lon_lat(self) -> tuple[Floats, Floats]:
        return self.lon_lat_of(slice(None))

    def lon_lat_of(self, cells: Ints | slice) -> tuple[Floats, Floats]:
        """Some cells' centres in WGS84, with longitudes from -180 to 180."""
        x, y = self.transform * (self.cols[cells] + 0.5, self.rows[cells] + 0.5)
        to_lon_lat = transformer(self.crs, WGS84)
        lon, lat = to_lon_lat.transform(x, y)
        # On a world map the centre of a cell in the top row can lie beyond the pole.
        if (beyond := ~np.isfinite(lat)).any():
            inner_edge = y[beyond] + np.sign(y[beyond]) * self.transform.e / 2
            lon[beyond], lat[beyond] = to_lon_lat.transform(x[beyond], inner_edge)
        return near_meridian(lon, 0), lat

    @cached_property
    def points_km(self) -> Floats:
        if self.crs is None:
            metres: Floats = np.stack([*self.xy, np.zeros(self.size)], axis=-1)
            return metres / 1000
        return super().points_km

    @cached_property
    def cell_km(self) -> tuple[float, float]:
        """A cell's height and width; on a grid of degrees, at the people's mean latitude."""
        height, width = -self.transform.e, self.transform.a
        if self.crs is None or not self.crs.is_geographic:
            km = (self.crs.axis_info[0].unit_conversion_factor if self.crs else 1) / 1000
            return height * km, width * km
        lat = float(np.average(self.xy[1], weights=self.population))
        ground = Geod(ellps="WGS84")
        km_per_degree = (
            ground.inv(0, lat - 5e-4, 0, lat + 5e-4)[2],
            ground.inv(0, lat, 1e-3, lat)[2],
        )
        return height * km_per_degree[0], width * km_per_degree[1]

    @property
    def side_km(self) -> float:
        """The side of a square with a cell's area."""
        return float(np.sqrt(self.cell_km[0] * self.cell_km[1]))

    @property
    def reach_km(self) -> float:
        return float(np.hypot(*self.cell_km)) / 2 + 5

    @property
    def fixed_indices(self) -> tuple[Ints, Ints]:
        """Rows and columns from the CRS's origin, which lattices of any cell size share."""
        grid = self.transform
        return self.rows + round(grid.f / grid.e), self.cols + round(grid.c / grid.a)

    def cell_at(self, row: int, col: int) -> int | None:
        found = np.flatnonzero((self.rows == row) & (self.cols == col))
        return int(found[0]) if found.size else None

    def to_raster(self, values: NDArray[Any]) -> NDArray[Any]:
        """Per-cell values on the full grid, with NaN where nobody lives."""
        raster = np.full(self.shape, np.nan, dtype=np.result_type(values, np.float32))
        raster[self.rows, self.cols] = values
        return raster

    def with_whole_people(self) -> tuple[Self, Ints]:
        """The lattice rounded to whole people, and the cells that still hold someone."""
        people = whole_people(self.population)
        kept = np.flatnonzero(people)
        rows, cols = self.rows[kept], self.cols[kept]
        return replace(self, population=people[kept], rows=rows, cols=cols), kept
