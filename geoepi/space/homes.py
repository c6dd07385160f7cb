"""Where the people of each patch live, on a lattice that is never simulated.

The travel between patches is worked out on it. It is counted from a raster or the built-in
estimate, or else sketched from the zones' own totals, which takes a moment.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from geoepi.compiled import Floats, Ints
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import KM_PER_DEGREE, near_meridian
from geoepi.space.base import on_earth_km
from geoepi.space.gridding.cells import round_size_km
from geoepi.space.lattice import Lattice
from geoepi.space.projection import WGS84, area_km2, equal_area_crs

_SKETCH_CELLS = 20_000
_MOST_CELLS_ACROSS = 2000
_MOST_URBAN = 0.8
_TOWN_PEOPLE_PER_KM2 = 2000
_POINTS_IN_TOWN = 12
# The standard deviation of homes round a point, over its mean distance to its nearest neighbours.
_SPREAD_OF_SPACING = 0.4
_NEIGHBOURS = 3
# So that a small town far from any other is not taken for a vast district.
_FEWEST_PER_KM2 = 10
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Sample(NamedTuple):
    """Points in WGS84, each of which stands for some of one zone's people."""

    lon: Floats
    lat: Floats
    people: Floats
    zone: Ints


@dataclass
class Homes:
    """`people[patch, cell]` live in each cell of the lattice."""

    lattice: Lattice
    people: sparse.csr_array

    @classmethod
    def of(cls, sample: Sample, zones: int, cell_km: float) -> Self:
        """A sample's people in square cells, which are larger if the zones lie far apart."""
        lon, lat = sample.lon, sample.lat
        some = slice(None, None, 1 + lon.size // 500)
        boxes = shapely.box(lon[some], lat[some], lon[some] + 1e-6, lat[some] + 1e-6)
        crs = equal_area_crs(shapely.multipolygons(boxes))
        x, y = transformer(WGS84, crs).transform(lon, lat)
        side = max(1000 * cell_km, np.ptp(x) / _MOST_CELLS_ACROSS, np.ptp(y) / _MOST_CELLS_ACROSS)
        rows, cols = np.floor(np.array([-y, x]) / side).astype(np.int64)
        top, left = int(rows.min()), int(cols.min())
        shape = int(rows.max()) - top + 1, int(cols.max()) - left + 1
        keys, cell = np.unique((rows - top) * shape[1] + cols - left, return_inverse=True)
        people = sparse.csr_array((sample.people, (sample.zone, cell)), (zones, keys.size))
        transform = Affine.scale(side, -side) * Affine.translation(left, top)
        rows, cols = np.divmod(keys, shape[1])
        return cls(Lattice(people.sum(axis=0), rows, cols, shape, transform, crs), people)

    def subset(self, kept: Ints) -> Self:
        """The homes of some patches, without the cells that this leaves empty."""
        people, own = self.people[kept], self.lattice
        cells = np.flatnonzero(totals := people.sum(axis=0))
        where = own.rows[cells], own.cols[cells], own.shape, own.transform, own.crs
        return type(self)(Lattice(totals[cells], *where), people[:, cells])

    def means(self, values: Floats) -> Floats:
        """The mean of a value of each cell over each patch's people: NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.people @ values / self.people.sum(axis=1))

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The longitude and latitude of the middle of each patch's people."""
        x, y, _ = (self.people @ self.lattice.points_km).T
        return np.degrees(np.arctan2(y, x)), self.means(self.lattice.lon_lat[1])


def sketch_km(total_km2: float) -> float:
    """The size of the cells on which homes are sketched."""
    return round_size_km(max(np.sqrt(total_km2 / _SKETCH_CELLS), 1))


def sample_polygons(
    shapes: NDArray[np.object_], totals: Floats, towns: pd.DataFrame, cell_km: float
) -> Sample:
    """Each polygon's people: those of the atlas's towns in it, and the rest spread evenly."""
    towns = towns[~towns["district"]]
    lon, lat, sizes = (towns[key].to_numpy(float) for key in ("lon", "lat", "population"))
    spread_km = np.sqrt(sizes / _TOWN_PEOPLE_PER_KM2 / np.pi) / 2
    lon, lat = _scattered(lon, lat, spread_km, _POINTS_IN_TOWN)
    parts = []
    for zone, (shape, total) in enumerate(zip(shapes, totals, strict=True)):
        shapely.prepare(shape)
        west, south, east, north = shape.bounds
        middle = lon[:, 0], lat[:, 0]
        near = (middle[0] >= west) & (middle[0] <= east) & (middle[1] >= south)
        own = np.flatnonzero(near & (middle[1] <= north))
        own = own[shapely.contains_xy(shape, lon[own, 0], lat[own, 0])]
        inside = shapely.contains_xy(shape, lon[own], lat[own])
        urban = (inside * (sizes[own] / inside.sum(axis=1))[:, None])[inside]
        urban *= min(1, _MOST_URBAN * total / max(urban.sum(), 1))
        x, y = _even_points(shape, min(cell_km / 2, np.sqrt(area_km2(shape)) / 6))
        weights = np.cos(np.radians(y))
        people = np.append(urban, (total - urban.sum()) * weights / weights.sum())
        x, y = np.append(lon[own][inside], x), np.append(lat[own][inside], y)
        parts.append((x, y, people, np.full(people.size, zone)))
    x, y, people, owners = map(np.concatenate, zip(*parts, strict=True))
    kept = people > 0
    return Sample(x[kept], y[kept], people[kept], owners[kept])


def _even_points(shape: shapely.Geometry, step_km: float) -> tuple[Floats, Floats]:
    """Points of a regular grid that lie in a shape: at least one."""
    found = [shapely.get_coordinates(shape.representative_point())]
    for part in shapely.get_parts(shape):
        west, south, east, north = part.bounds
        down = step_km / KM_PER_DEGREE
        across = down / max(np.cos(np.radians((south + north) / 2)), 0.05)
        lon, lat = np.meshgrid(
            np.arange(west + across / 2, east, across), np.arange(south + down / 2, north, down)
        )
        inside = shapely.contains_xy(part, lon, lat)
        found.append(np.column_stack([lon[inside], lat[inside]]))
    lon, lat = np.concatenate(found).T
    return lon, lat


def homes_round_points(lon: Floats, lat: Floats, totals: Floats) -> Homes:
    """Each point's people in a bell round it, on the ground that is nearest to it."""
    points = on_earth_km(lon, lat)
    spread_km = np.minimum(
        _SPREAD_OF_SPACING * spacing_km(points), np.sqrt(totals / _FEWEST_PER_KM2 / np.pi) / 2
    )
    count = int(np.clip(10 * _SKETCH_CELLS // lon.size, 20, 4000))
    x, y = _scattered(lon, lat, spread_km, count)
    spots = on_earth_km(x, y)
    # Points that coincide share their ground.
    own = np.linalg.norm(spots - points[:, None], axis=2) <= KDTree(points).query(spots)[0] + 1e-6
    zone = np.nonzero(own)[0]
    sample = Sample(x[own], y[own], (totals / own.sum(axis=1))[zone], zone)
    return Homes.of(sample, lon.size, sketch_km(float(np.pi * ((2 * spread_km) ** 2).sum())))


def spacing_km(points_km: Floats) -> Floats:
    """Each point's mean distance to its nearest few. It is infinite for a point on its own."""
    ranks = range(2, 2 + max(min(_NEIGHBOURS, len(points_km) - 1), 1))
    return np.asarray(KDTree(points_km).query(points_km, ranks)[0].mean(axis=1))


def homes_by_nearest(lattice: Lattice, lon: Floats, lat: Floats) -> Homes:
    """A lattice's people, each with the nearest of some points."""
    tree, steps = KDTree(on_earth_km(lon, lat)), (np.arange(4) + 0.5) / 4
    to_lon_lat = transformer(lattice.crs, WGS84)
    people = sparse.csr_array((lon.size, lattice.size))
    for down in steps:
        for across in steps:
            xy = lattice.transform * (lattice.cols + across, lattice.rows + down)
            spots = np.array(to_lon_lat.transform(*xy))
            # On a world map, part of a cell may lie off the earth.
            spots = np.where(np.isfinite(spots), spots, lattice.lon_lat)
            at = tree.query(on_earth_km(*spots))[1], np.arange(lattice.size)
            people += sparse.csr_array((lattice.population / steps.size**2, at), people.shape)
    return Homes(lattice, people)


def _scattered(lon: Floats, lat: Floats, spread_km: Floats, count: int) -> tuple[Floats, Floats]:
    """[centre, point]: an even spiral of points in a Gaussian round each centre, which is first."""
    rank = np.arange(count)
    radii = np.outer(spread_km / KM_PER_DEGREE, np.sqrt(-2 * np.log(1 - rank / count)))
    squeeze = np.maximum(np.cos(np.radians(lat)), 0.05)[:, None]
    x = lon[:, None] + radii * np.cos(rank * _GOLDEN_ANGLE) / squeeze
    y = lat[:, None] + radii * np.sin(rank * _GOLDEN_ANGLE)
    return near_meridian(x, 0), np.clip(y, -90, 90)
