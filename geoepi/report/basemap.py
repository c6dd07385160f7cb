"""The geography drawn with a result: its outline, zones, neighbours, lakes and towns.

Longitudes are kept within 180 degrees of the region's middle, so that a country on the
antimeridian, such as Fiji, stays in one piece.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Flags, Floats, Ints
from geoepi.ingest import atlas
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import (
    KM_PER_DEGREE,
    Bounds,
    around_meridian,
    middle_meridian,
    near_meridian,
)
from geoepi.report.blocks import CellBlocks
from geoepi.report.outliers import group_landmasses
from geoepi.report.towns import ranked_cities, ranked_towns
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import are_points, are_polygons
from geoepi.space.projection import WGS84
from geoepi.space.region import union_of

Shapes = NDArray[np.object_]
_SAMPLED_CELLS = 20_000
_MOST_TOWNS = 1500
_MOST_INSET_TOWNS = 10
# A port may lie this far off a generalised coast.
_OFFSHORE_DEGREES = 0.03


def merge_polygons(pieces: list[Shapes]) -> Shapes:
    """Merge arrays of equal length, element by element, into one array of multipolygons."""
    found = np.full(len(pieces[0]), shapely.MultiPolygon(), dtype=object)
    parts, owners = shapely.get_parts(np.stack(pieces, axis=1).ravel(), return_index=True)
    if (real := shapely.area(parts) > 0).any():
        shapely.multipolygons(parts[real], indices=owners[real] // len(pieces), out=found)
    return found


@dataclass
class Flows:
    """Links between two cities, both directions together, largest first."""

    origins: Ints
    destinations: Ints
    people: Floats


class Basemap:
    """The extent, outlines and towns of one result, in degrees. All kinds of map draw from it."""

    def __init__(self, result: ResultData) -> None:
        self._result, self.space = result, result.space
        if isinstance(self.space, Lattice):
            lon, lat, people = _cell_corners(self.space)
        else:
            lon, lat, people = self.space.lon, self.space.lat, self.space.population
        region = result.region
        if region is None and isinstance(self.space, CityGraph) and self.space.shapes is not None:
            region = union_of(self.space.shapes)
        if region is not None:
            rim = shapely.get_coordinates(shapely.convex_hull(shapely.get_parts(region)))
        else:
            rim = (
                _margin_points(lon, lat) if isinstance(self.space, CityGraph) else np.zeros((0, 2))
            )
        lon, lat = np.append(lon, rim[:, 0]), np.append(lat, rim[:, 1])
        people = np.append(people, np.zeros(len(rim)))
        self.meridian = middle_meridian(lon, lon)
        if np.ptp(near_meridian(lon, self.meridian)) > 300:
            self.meridian = 0.0
        # Points that the maps must show, with the people that each stands for.
        self.lon, self.lat, self.people = near_meridian(lon, self.meridian), lat, people
        self.region = None if region is None else around_meridian(region, self.meridian)

    @cached_property
    def groups(self) -> list[Ints]:
        """Indices into `lon` and `lat`: the mainland's, then each far-off island group's."""
        if self.region is None and isinstance(self.space, CityGraph):
            return [np.arange(self.lon.size)]
        return group_landmasses(self.lon, self.lat, self.people, self.region)

    @cached_property
    def bounds(self) -> Bounds:
        return self._bounds_of(np.concatenate(self.groups))

    @cached_property
    def mainland(self) -> Bounds:
        return self._bounds_of(self.groups[0])

    def _bounds_of(self, points: Ints) -> Bounds:
        lon, lat = self.lon[points], self.lat[points]
        return lon.min(), lat.min(), lon.max(), lat.max()

    @property
    def span_km(self) -> float:
        west, south, east, north = self.mainland
        width = (east - west) * np.cos(np.radians((south + north) / 2))
        return float(KM_PER_DEGREE * max(width, north - south))

    @property
    def atlas_is_fine_enough(self) -> bool:
        """Round a single city, the atlas's borders are visibly off and are better left out."""
        return self.span_km > 80

    @cached_property
    def zones(self) -> Shapes:
        """The zones' polygons. Zones that are points have none, and are drawn as cities are."""
        zones = self._result.zones
        return self.unwrapped([] if zones is None or are_points(self.space) else [*zones.geometry])

    @cached_property
    def zones_fill_region(self) -> bool:
        return self.region is None or shapely.area(self.zones).sum() > 0.95 * self.region.area

    def areas(self, result: ResultData) -> tuple[list[str], Shapes]:
        """The names and shapes of the areas where one scenario's interventions act."""
        if result.areas is None:
            return [], self.unwrapped([])
        return list(result.areas["name"]), self.unwrapped(list(result.areas.geometry))

    def unwrapped(self, shapes: list[BaseGeometry]) -> Shapes:
        found = np.empty(len(shapes), dtype=object)
        found[:] = [around_meridian(shape, self.meridian) for shape in shapes]
        return found

    def countries(self, box: Bounds) -> tuple[list[str], Shapes]:
        """The names of the countries in a box, and the parts of them that lie in it."""
        nations = atlas.countries_touching(shapely.box(*self._one_turn(box)))
        shapes = self._clipped([nation.outline for nation in nations], box)
        return [nation.name for nation in nations], shapes

    def lakes(self, box: Bounds) -> Shapes:
        """The parts of the large lakes that lie in a box. Countries' outlines include them."""
        return self._clipped(atlas.lakes_touching(shapely.box(*self._one_turn(box))), box)

    def _one_turn(self, box: Bounds) -> Bounds:
        return max(box[0], self.meridian - 180), box[1], min(box[2], self.meridian + 180), box[3]

    def _clipped(self, shapes: list[BaseGeometry], box: Bounds) -> Shapes:
        """The parts of WGS84 shapes in a box, which may run past the antimeridian."""
        west, south, east, north = self._one_turn(box)
        whole, pieces = np.array(shapes, dtype=object), []
        for turn in (-360.0, 0.0, 360.0):
            cut = shapely.clip_by_rect(whole, west - turn, south, east - turn, north)
            pieces.append(shapely.transform(cut, np.array([turn, 0]).__add__))
        return merge_polygons(pieces)

    @cached_property
    def footprint(self) -> BaseGeometry:
        """The area that the result covers, where no country's name may be written."""
        return self.region or shapely.linestrings(self.lon, self.lat).convex_hull

    @cached_property
    def towns(self) -> pd.DataFrame:
        """The name, lon, lat, population and `outbreak` flag of the places to label, by rank."""
        space, scenario = self.space, self._result.scenario
        if not isinstance(space, CityGraph):
            towns = ranked_towns(self._atlas_towns(), scenario)
        elif are_polygons(space):
            towns = ranked_towns(self._atlas_towns(), scenario, [*space.ids, *space.names])
        else:
            towns = ranked_cities(space, scenario)
        towns = towns.assign(lon=near_meridian(towns["lon"], self.meridian))
        kept = np.arange(len(towns)) < _MOST_TOWNS
        # An inset is named after its own largest towns, however small they are.
        for group in self.groups[1:]:
            kept[np.flatnonzero(_within(towns, self._bounds_of(group)))[:_MOST_INSET_TOWNS]] = True
        return towns[kept].reset_index(drop=True)

    def _own_countries(self) -> list[atlas.Country]:
        lived_in = np.flatnonzero(self.people)
        sample = lived_in[:: -(-lived_in.size // 2000)]
        lon, lat = near_meridian(self.lon[sample], 0), self.lat[sample]
        if isinstance(self.space, CityGraph):
            return atlas.countries_at(lon, lat)
        near = atlas.countries_touching(shapely.box(*self.bounds))
        hits = np.array([shapely.contains_xy(nation.outline, lon, lat).sum() for nation in near])
        if hits.sum() < 10:
            return atlas.countries_at(lon[::100], lat[::100])
        # Cells on a border reach into the neighbours, whose towns are not the region's.
        least = 0.1 * hits.max() if np.count_nonzero(hits) < 15 else 1
        return [nation for nation, count in zip(near, hits, strict=True) if count >= least]

    def _atlas_towns(self) -> pd.DataFrame:
        towns = atlas.towns_of(self._own_countries())
        towns = towns.assign(lon=near_meridian(towns["lon"], self.meridian))
        towns = towns[_within(towns, self.bounds)]
        lon, lat = towns["lon"].to_numpy(), towns["lat"].to_numpy()
        if self.region is None:
            assert isinstance(self.space, Lattice)
            return towns[CellBlocks.of(self.space).at(lon, lat, WGS84) >= 0]
        shapely.prepare(self.region)
        offshore = min(_OFFSHORE_DEGREES, self.span_km / KM_PER_DEGREE / 200)
        return towns[shapely.dwithin(self.region, shapely.points(lon, lat), offshore)]

    def main_flows(self, most: int) -> Flows:
        """The largest links that are long enough to be seen between their cities' circles."""
        if not isinstance(cities := self.space, CityGraph) or cities.flows is None:
            return Flows(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        both = (cities.flows + cities.flows.T).tocoo()
        once = (both.row < both.col) & (both.data > 0)
        origins, destinations, people = both.row[once], both.col[once], both.data[once]
        km = np.linalg.norm(cities.points_km[origins] - cities.points_km[destinations], axis=1)
        seen = np.flatnonzero((km > self.span_km / 60) | (people.size <= most))
        kept = seen[np.argsort(-people[seen], kind="stable")[:most]]
        return Flows(origins[kept], destinations[kept], people[kept])


def _within(towns: pd.DataFrame, box: Bounds) -> Flags:
    return np.asarray(towns["lon"].between(*box[::2]) & towns["lat"].between(*box[1::2]))


def _margin_points(lon: Floats, lat: Floats) -> Floats:
    """Points beyond the outermost cities, to leave room for their circles and names."""
    lon = near_meridian(lon, middle_meridian(lon, lon))
    step = min(max(np.ptp(lon), np.ptp(lat)) / 12, 2) or 0.5
    outermost = np.c_[lon, lat][[lon.argmin(), lon.argmax(), lat.argmin(), lat.argmax()]]
    points = outermost + step * np.array([[-1, 0], [1, 0], [0, -1], [0, 1]])
    return np.asarray(points.clip([-np.inf, -90], [np.inf, 90]))


def _cell_corners(lattice: Lattice) -> tuple[Floats, Floats, Floats]:
    """Lon, lat and people at the corners of each row's end cells, and of a sample of others."""
    ends = np.flatnonzero(np.diff(lattice.rows, prepend=-1, append=-1))
    sample = np.arange(0, lattice.size, -(-lattice.size // _SAMPLED_CELLS))
    cells = np.unique(np.concatenate([ends[:-1], ends[1:] - 1, sample]))
    columns = (lattice.cols[cells, None] + np.array([0.001, 0.999, 0.999, 0.001])).ravel()
    rows = (lattice.rows[cells, None] + np.array([0.001, 0.001, 0.999, 0.999])).ravel()
    to_degrees = transformer(lattice.crs, WGS84)
    lon, lat = to_degrees.transform(*(lattice.transform * (columns, rows)))
    real = np.isfinite(lon) & np.isfinite(lat)
    return lon[real], lat[real], np.repeat(lattice.population[cells], 4)[real]
