"""The outline of a region, and the land next to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from geoepi.errors import GeoepiError, note, suggest
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import KM_PER_DEGREE, polygons_of, widened
from geoepi.space.projection import area_km2, box_of, circle
from geoepi.space.settings import RegionSettings

# People this far off a generalised coast still belong to the nearest land.
OFFSHORE_KM = 25.0
EMPTY = shapely.MultiPolygon()


@dataclass(eq=False)
class Region:
    """The area that a scenario covers. Shapes are in WGS84, cut at the antimeridian."""

    shape: BaseGeometry
    # The features of the boundary file that were not selected.
    others: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, dtype=object))
    # Set when the shape is exactly this country's built-in outline.
    country: atlas.Country | None = None
    # Set when a bbox or radius cut the shape. That edge is no coast, so people beyond it stay out.
    box_or_circle: BaseGeometry | None = None
    # Places of the same country that the shape leaves out, however narrow they are.
    gaps: BaseGeometry = EMPTY
    # The narrow ones, in which the raster is known to count people.
    inhabited_gaps: BaseGeometry = EMPTY

    @cached_property
    def host_countries(self) -> list[atlas.Country]:
        """The countries that the region lies in and does not just graze, the main one first."""
        if self.country:
            return [self.country]
        rough = self.shape.simplify(np.sqrt(self.shape.area) / 1000)
        near = atlas.countries_touching(self.surroundings(OFFSHORE_KM))
        overlap = np.array([(rough & country.outline).area for country in near])
        if not overlap.any():
            return sorted(near, key=lambda country: rough.distance(country.outline))[:1]
        sizes = np.array([min(country.outline.area, overlap.sum()) for country in near])
        least = 0 if self.box_or_circle else 0.05
        return [near[i] for i in np.argsort(-overlap) if overlap[i] / sizes[i] > least]

    @property
    def is_whole_country(self) -> bool:
        if self.box_or_circle or not self.host_countries:
            return False
        # Enclaves such as San Marino may come with it.
        largest = max(area_km2(country.outline) for country in self.host_countries)
        return 0.8 < area_km2(self.shape) / largest < 1.25

    @property
    def sliver_km(self) -> float:
        """Half the width of land that is only a disagreement between two outlines."""
        return min(5.0, 0.05 * float(np.sqrt(area_km2(self.shape))))

    def surroundings(self, km: float) -> BaseGeometry:
        """Boxes that hold all ground within a distance of the region."""
        bounds = shapely.bounds(shapely.get_parts(self.shape))
        return shapely.union_all([box_of(*widened(tuple(part), km)) for part in bounds])

    def neighbours(self, km: float, within: atlas.Country | None = None) -> BaseGeometry:
        """The land outside the region within `km` of it, in any country or only `within` one."""
        window = self.surroundings(km)
        near = [within] if within else atlas.countries_touching(window)
        home = shapely.union_all(
            [c.outline & window for c in near if c in self.host_countries] or EMPTY
        )
        land = [country.outline & window for country in near if country not in self.host_countries]
        if not self.country:
            # The atlas and the user's file draw the same coast differently. Slivers between the
            # two are not somebody else's land.
            rest = shapely.union_all([home, *land]) - self.shape
            land.append(without_slivers(rest, self.sliver_km) & home)
            land.append(self.gaps & home if within and len(self.host_countries) > 1 else self.gaps)
            others = shapely.intersection(
                self.others[shapely.intersects(self.others, window)], window
            )
            land += [
                other for other in others if not within or (other & home).area > other.area / 2
            ]
        if self.box_or_circle:
            land.append(window - self.box_or_circle)
        land = shapely.union_all([polygons_of(part) for part in land]) if land else EMPTY
        return polygons_of(land if self.country else land - self.shape)

    def holds(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether each point is in the region, or just off its coast."""
        shapely.prepare(self.shape)
        inside = shapely.contains_xy(self.shape, lon, lat)
        points = shapely.points(lon, lat)
        near = np.flatnonzero(
            ~inside & shapely.dwithin(self.shape, points, OFFSHORE_KM / KM_PER_DEGREE)
        )
        if near.size and not (neighbours := self.neighbours(2 * OFFSHORE_KM)).is_empty:
            shapely.prepare(neighbours)
            gap = shapely.length(shapely.shortest_line(self.shape, points[near]))
            near = near[~shapely.dwithin(neighbours, points[near], gap)]
        inside[near] = True
        return np.asarray(inside)

    def towns(self) -> pd.DataFrame:
        """The atlas's towns in the region, largest first."""
        towns = atlas.towns_of(self.host_countries)
        if self.country:
            return towns
        return towns[self.holds(towns["lon"].to_numpy(), towns["lat"].to_numpy())]


def without_slivers(shape: BaseGeometry, half_width_km: float) -> BaseGeometry:
    """A WGS84 shape without the strips that are narrower than twice `half_width_km`."""
    shape = polygons_of(shape)
    if shape.is_empty:
        return shape
    squeeze = max(np.cos(np.radians(shape.centroid.y)), 0.1)
    radius = half_width_km / KM_PER_DEGREE
    core = scale(shape, squeeze, origin=(0, 0)).simplify(radius / 10).buffer(-radius, quad_segs=2)
    if core.is_empty:
        return EMPTY
    grown = core.buffer(1.2 * radius, join_style="mitre", mitre_limit=3)
    return polygons_of(shape & shapely.make_valid(scale(grown, 1 / squeeze, origin=(0, 0))))


def region_of(settings: RegionSettings) -> Region | None:
    """The region that a [region] table outlines, or None if it gives no outline."""
    country = atlas.find_country(settings.country) if settings.country else None
    if settings.boundary:
        return _from_file(settings, country)
    if settings.town and settings.radius_km:
        town = find_town(
            settings.town, atlas.towns_of([country] if country else [*atlas.countries()])
        )
        box_or_circle = circle(town["lon"], town["lat"], settings.radius_km)
    elif settings.bbox:
        box_or_circle = box_of(*settings.bbox)
    else:
        return Region(country.outline, country=country) if country else None
    if country is None:
        return Region(box_or_circle, box_or_circle=box_or_circle)
    shape = polygons_of(box_or_circle & country.outline)
    if shape.is_empty:
        raise GeoepiError(
            f"region.bbox holds no part of {country.name}. Its order is west, south, east, north."
        )
    return Region(shape, box_or_circle=box_or_circle)


def union_of(shapes: NDArray[np.object_]) -> BaseGeometry:
    """The union of polygons, as one multipolygon."""
    return polygons_of(shapely.union_all(shapes))


def _from_file(settings: RegionSettings, country: atlas.Country | None) -> Region:
    from geoepi.ingest.vector.attributes import select
    from geoepi.ingest.vector.reader import read_features

    assert settings.boundary is not None
    source = settings.boundary.name
    features = read_features(settings.boundary, section="region", **settings.reading)
    chosen = select(features, settings.where, source=source)
    if country is not None:
        shapes = chosen.geometry.to_numpy()
        if not settings.where and len(chosen) > 1:
            land = [c.outline for c in atlas.countries_touching(country.outline.envelope)]
            chosen = chosen[[_lies_in(shape, country.outline, land) for shape in shapes]]
        if not chosen.intersects(country.outline.buffer(0.1, quad_segs=1)).any():
            raise GeoepiError(
                f"{source} has no area in {country.name}. Remove region.country, or choose "
                "features with region.where."
            )
    others = features.geometry.drop(chosen.index).to_numpy()
    return Region(union_of(chosen.geometry.to_numpy()), others)


def _lies_in(shape: BaseGeometry, outline: BaseGeometry, land: list[BaseGeometry]) -> bool:
    """Whether a feature is mostly in a country, or is an islet that the atlas lacks."""
    if not shape.dwithin(outline, OFFSHORE_KM / KM_PER_DEGREE):
        return False
    return bool((shape & outline).area >= max((shape & other).area for other in land))


def find_town(
    name: str, towns: pd.DataFrame, among: str = "The atlas", other_names: Sequence[str] = ()
) -> "pd.Series[object]":
    """The largest of `towns` with this name.

    If there is none, raises GeoepiError with suggestions from the towns and `other_names`.
    """
    found = atlas.towns_named(towns, name)
    if found.empty:
        hint = suggest(name, [*towns["name"].head(20_000), *other_names])
        abroad = atlas.towns_of([*atlas.countries()]).query("population >= 100_000")
        if not (abroad := atlas.towns_named(abroad, name)).empty:
            hint = f" There is one in {abroad['country'].iloc[0]}.{hint}"
        raise GeoepiError(f"{among} has no town '{name}'.{hint} Coordinates can be given instead.")
    town = found.iloc[0]
    if len(found) > 1 and found["population"].iloc[1] > town["population"] / 10:
        note(
            f"{len(found)} towns are called {name}. Chose the largest, in {town['country']} at "
            f"lon {town['lon']:g}, lat {town['lat']:g}."
        )
    return town
