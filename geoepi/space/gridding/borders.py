"""Find where a raster stops at the region's border, and where it counts the neighbours too.

Where it goes on, a pixel on the border is shared with the neighbour. Where it stops, as a national
or clipped raster does, the people just over the outline are the region's own. Two questions settle
it, both asked of a sample of the raster's pixels:

1. For each point of the border: does anybody live well inside that neighbour, near the point? Then
   the raster goes on there.
2. For the rest of the border: is the raster as full just outside the line as just inside? Then it
   was cut with a margin. If not, it stops.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Flags, Floats, Ints
from geoepi.errors import note
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import KM_PER_DEGREE, on_sphere_km, polygons_of
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.gridding.tiles import Georeference
from geoepi.space.region import EMPTY, OFFSHORE_KM, Region, without_slivers

# Two drawings of a national border lie up to this far apart.
_BORDER_ERROR_KM = 8.0
# In settled country, a strip this wide may be empty by nature.
_EMPTY_STRIP_KM = 5.0
_MOST_POINTS = 3000
_SAMPLES = 60_000
_WORLD = shapely.box(-180, -90, 180, 90)
# Fewer pixels than this show nothing.
_FEWEST_PIXELS = 4
# The part of a sample that lies in the region, and the part that lies on no land.
_REGION, _SEA = -1, -2


@dataclass
class _Neighbour:
    """Land beside the region. A raster may overhang it by `error_km` without counting it."""

    name: str
    land: BaseGeometry
    error_km: float
    is_foreign: bool


@dataclass
class _Sample:
    """Pixels round the border."""

    people: Floats
    xyz: Floats
    # The index of the neighbour that holds each pixel's centre, or _REGION or _SEA.
    side: Ints
    depth_km: Floats
    is_on_outline: Flags
    # The nearest of the border's points.
    point: Ints


def counted_neighbours(
    region: Region, georeference: Georeference, pixel_km: float, stops: bool | None
) -> BaseGeometry:
    """The land beside a region in which a raster counts other people than the region's.

    `pixel_km` is a pixel's diagonal. `stops` overrules the raster's footprint, for all the border.
    """
    reach_km = 2 * (OFFSHORE_KM + pixel_km)
    hosts = region.host_countries
    if georeference.raster.is_estimate and stops is None:
        return region.neighbours(reach_km, within=hosts[0] if len(hosts) == 1 else None)
    # The edge of a box or circle is no border, and always cuts pixels.
    past_box = region.surroundings(reach_km) - (region.box_or_circle or _WORLD)
    if stops:
        return polygons_of(past_box)
    land = region.neighbours(reach_km)
    certain = past_box | region.inhabited_gaps
    if stops is False or (bordering := polygons_of(land - certain)).is_empty:
        return land
    neighbours = _neighbours(region, bordering, reach_km, pixel_km / np.sqrt(2))
    border = _Border(region, neighbours, georeference, pixel_km / np.sqrt(2))
    if not border.owner.size:
        return land
    stopped = border.where_raster_stops()
    note(_decision(georeference.raster.name, neighbours, border.owner, stopped))
    if not stopped.any():
        return land
    kept = [border.counted_land(at, stopped) for at in range(len(neighbours))]
    return polygons_of(shapely.union_all([*kept, certain]))


def _neighbours(
    region: Region, land: BaseGeometry, reach_km: float, pixel_km: float
) -> list[_Neighbour]:
    """The land divided into the rest of the region's own country, and each other country."""
    near_km, far_km = (km + 1.5 * pixel_km for km in (region.sliver_km, _BORDER_ERROR_KM))
    if not region.host_countries:
        return [_Neighbour("the land beside it", land, near_km, False)]
    host = region.host_countries[0]
    home = EMPTY if region.country else polygons_of(region.neighbours(reach_km, host) & land)
    home = _without_border_strips(home, polygons_of(land - home))
    found = [_Neighbour(f"the rest of {host.name}", home, near_km, False)]
    land = polygons_of(land - home)
    abroad = [] if land.is_empty else [c for c in atlas.countries_touching(land) if c != host]
    # Strips that the atlas and the user's outline give to different sides go with the nearest.
    window = region.surroundings(reach_km)
    outlines = [polygons_of(country.outline & window) for country in abroad]
    parts = [[polygons_of(land & outline)] for outline in outlines]
    strips = shapely.get_parts(polygons_of(land - shapely.union_all([EMPTY, *outlines])))
    if not abroad:
        return [_Neighbour(found[0].name, polygons_of(home | land), near_km, False)]
    if strips.size:
        centres = shapely.get_coordinates(shapely.point_on_surface(strips))
        for strip, at in zip(strips, EdgeIndex(outlines).nearest(*centres.T)[0], strict=True):
            parts[at].append(strip)
    for country, own in zip(abroad, parts, strict=True):
        found.append(_Neighbour(country.name, polygons_of(shapely.union_all(own)), far_km, True))
    return [neighbour for neighbour in found if not neighbour.land.is_empty]


def _without_border_strips(home: BaseGeometry, abroad: BaseGeometry) -> BaseGeometry:
    """Leave out narrow pieces along a foreign border, which may be foreign land drawn roughly."""
    parts = shapely.get_parts(home)
    shapely.prepare(abroad)
    is_strip = shapely.dwithin(abroad, parts, 1e-6)
    is_strip[is_strip] = [
        without_slivers(p, _BORDER_ERROR_KM / 2).is_empty for p in parts[is_strip]
    ]
    return polygons_of(parts[~is_strip])


class _Border:
    """Points along the part of an outline that has land beside it, and the pixels round them.

    `owner` gives the index of each point's neighbour.
    """

    def __init__(
        self,
        region: Region,
        neighbours: list[_Neighbour],
        georeference: Georeference,
        pixel_km: float,
    ) -> None:
        self._neighbours, self._pixel_km = neighbours, pixel_km
        # The width of the bands that are compared across the border.
        self._band_km = max(pixel_km, min(1.0, region.sliver_km))
        self._errors_km = np.array([neighbour.error_km for neighbour in neighbours])
        outline = _points_along(region.shape, pixel_km / 4 / KM_PER_DEGREE)
        edges = EdgeIndex([neighbour.land for neighbour in neighbours])
        owner, km, _ = edges.nearest(outline[:, 0], outline[:, 1], self._errors_km.max())
        beside = np.flatnonzero(km <= self._errors_km[owner])
        beside = beside[:: max(beside.size // _MOST_POINTS, 1)]
        self.owner, self._lon_lat = owner[beside], outline[beside]
        if beside.size:
            self._xyz = on_sphere_km(*self._lon_lat.T)
            self._sample = self._sample_of(region, georeference, outline)

    def _sample_of(self, region: Region, georeference: Georeference, outline: Floats) -> _Sample:
        rng, each = np.random.default_rng(0), min(_SAMPLES // self.owner.size, 200)
        far_km = max(OFFSHORE_KM, 2 * self._errors_km.max())
        km = np.geomspace(self._band_km / 2, far_km, each)[:, None]
        turn = rng.uniform(0, 2 * np.pi, (each, self.owner.size))
        around = _moved(self._lon_lat, km, turn).reshape(-1, 2)
        width = georeference.raster.shape[1]
        on_line, off_line = (
            np.dot([width, 1], georeference.pixels_at(*points.T))
            for points in (self._lon_lat, around)
        )
        pixels = np.union1d(on_line, off_line)
        rows, cols = np.divmod(pixels, width)
        lon, lat = georeference.lon_lat_of(rows, cols)
        side = np.full(pixels.size, _SEA)
        for at, shape in enumerate([region.shape, *(n.land for n in self._neighbours)], _REGION):
            shapely.prepare(shape)
            side[shapely.contains_xy(shape, lon, lat)] = at
        xyz = on_sphere_km(lon, lat)
        depth_km = _tree(on_sphere_km(*outline.T)).query(xyz, eps=0.1)[0]
        point = _tree(self._xyz).query(xyz, eps=0.1)[1]
        people = georeference.people_at(rows, cols)
        return _Sample(people, xyz, side, depth_km, np.isin(pixels, on_line), point)

    def where_raster_stops(self) -> Flags:
        """For each point of the border, whether the raster counts nobody of its neighbour's."""
        sample, goes_on = self._sample, self._goes_far_beyond()
        stopped = ~goes_on | np.isin(self.owner, self._with_pockets(goes_on))
        lived_in = (sample.side == _REGION) & (sample.people > 0)
        km = _tree(sample.xyz[lived_in]).query(self._xyz, distance_upper_bound=OFFSHORE_KM)[0]
        is_foreign = np.array([neighbour.is_foreign for neighbour in self._neighbours])
        # A raster is cut in one way, so the stretches in doubt are judged together. But a national
        # raster may be cut again with a margin, which then shows only inside the country.
        for kind, near_km in ((is_foreign, _BORDER_ERROR_KM), (~is_foreign, 0)):
            points = kind[self.owner]
            # A stretch with nobody on either side is a lake or a wilderness, and shows nothing.
            telling = points & (km <= near_km + 1.5 * self._pixel_km)
            doubtful = telling & ~goes_on
            if doubtful.sum() <= 0.1 * telling.sum() or not self._thins_out(doubtful, kind):
                stopped[points] = False
        return stopped

    def _goes_far_beyond(self) -> Flags:
        sample, goes_on = self._sample, np.zeros(self.owner.size, dtype=bool)
        settled = max(_share(sample.people[sample.side == _REGION]), 0.05)
        for at, neighbour in enumerate(self._neighbours):
            deep, points = self._deep_in(at), self.owner == at
            if (lived_in := deep & (sample.people > 0)).any() and points.any():
                to_land, to_people = (
                    _tree(sample.xyz[chosen]).query(self._xyz[points])[0]
                    for chosen in (deep, lived_in)
                )
                slack_km = max(_EMPTY_STRIP_KM, neighbour.error_km) / settled
                goes_on[points] = to_people <= to_land + slack_km
        return goes_on

    def _with_pockets(self, goes_on: Flags) -> list[int]:
        """The countries that a national raster enters only where the border is disputed.

        Such a pocket is shallow and short, or else nearly empty while the raster stops elsewhere.
        """
        sample = self._sample
        abroad = {int(at) for at in np.unique(self.owner) if self._neighbours[at].is_foreign}
        grazed = {at for at in abroad if goes_on[self.owner == at].mean() < 0.3}
        at_home = sample.people[sample.side == _REGION]
        shallow, empty = set(), set()
        for at in abroad:
            people = sample.people[deep := self._deep_in(at)]
            if sample.depth_km[deep][people > 0].max(initial=0) < 0.8 * OFFSHORE_KM:
                shallow.add(at)
            if people.sum() * at_home.size < 0.05 * at_home.sum() * people.size:
                empty.add(at)
        pockets = grazed & shallow
        return [*(pockets | empty if pockets and pockets | empty == abroad else pockets)]

    def _deep_in(self, neighbour: int) -> Flags:
        sample = self._sample
        return np.asarray(
            (sample.side == neighbour) & (sample.depth_km > self._errors_km[neighbour])
        )

    def _thins_out(self, points: Flags, neighbours: Flags) -> bool:
        """Whether the raster's people fade across these points of the border."""
        sample, near_km = self._sample, self._errors_km[neighbours].max()
        people, depth_km = sample.people, sample.depth_km
        near = points[sample.point] & (depth_km <= max(near_km, 3 * self._band_km))
        inside = near & (sample.side == _REGION)
        outside = near & np.isin(sample.side, np.flatnonzero(neighbours))
        band = (depth_km >= self._band_km) & (depth_km <= 3 * self._band_km)
        settled = _share(people[inside & (depth_km >= self._band_km)]) or _share(people[inside])
        if 0 < 0.7 * _share(people[inside & band]) <= _share(people[outside & band]):
            return False
        cut = people[outside & sample.is_on_outline]
        if cut.size * settled < _FEWEST_PIXELS:
            # The neighbour lies across water, or hardly anybody lives by the border.
            enough = outside.sum() * settled >= _FEWEST_PIXELS
            return bool(enough and _share(people[outside]) < 0.1 * settled)
        is_abroad = self._neighbours[int(neighbours.argmax())].is_foreign
        # A town's own boundary often follows the edge of its houses, so at home more is asked.
        if _share(cut) < (0.85 if is_abroad else 0.7) * settled:
            return True
        next_to_line = depth_km <= 1.5 * self._pixel_km
        beyond = people[outside & next_to_line & ~sample.is_on_outline]
        if not is_abroad or _share(beyond) > 0.85 * settled:
            return False
        # A national raster fills the pixels that its border cuts, but with its own part alone.
        whole = people[inside & next_to_line & (people > 0)]
        return bool(whole.size and np.median(cut[cut > 0]) < 0.6 * np.median(whole))

    def counted_land(self, at: int, stopped: Flags) -> BaseGeometry:
        """A neighbour's land, less the part along the stretches where the raster stops."""
        neighbour, points = self._neighbours[at], self.owner == at
        # One that lies far across the water follows the rest of the border, if it is empty.
        is_unseen = not self._sample.people[self._deep_in(at)].any() and stopped.all()
        if neighbour.is_foreign and (stopped[points].all() if points.any() else is_unseen):
            return EMPTY
        if not (points & stopped).any():
            return neighbour.land
        # People on land that is left out go to the nearest that remains, so half of it is ours.
        stops, goes_on = (
            _discs(self._lon_lat[points & chosen], 2 * neighbour.error_km)
            for chosen in (stopped, ~stopped)
        )
        return polygons_of(neighbour.land - (stops - goes_on))


def _share(people: Floats) -> float:
    """The share of some pixels in which anybody lives."""
    return float((people > 0).mean()) if people.size else 0.0


def _tree(xyz: Floats) -> KDTree:
    return KDTree(xyz, balanced_tree=False, compact_nodes=False)


def _points_along(shape: BaseGeometry, degrees: float) -> Floats:
    """Evenly spaced longitudes and latitudes on a shape's edge, however densely it is drawn."""
    lon_lat, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(shape)), return_index=True
    )
    steps = np.hypot(*np.diff(lon_lat, axis=0).T) * (np.diff(ring) == 0)
    along = np.concatenate([[0], np.cumsum(steps)])
    count = int(np.clip(along[-1] / degrees, 100, 100_000))
    wanted = (np.arange(count) + 0.5) * along[-1] / count
    return np.column_stack([np.interp(wanted, along, values) for values in lon_lat.T])


def _moved(lon_lat: Floats, km: Floats | float, turn: Floats) -> Floats:
    lon, lat = lon_lat.T
    east = km * np.cos(turn) / np.maximum(np.cos(np.radians(lat)), 0.05)
    north = np.clip(lat + km * np.sin(turn) / KM_PER_DEGREE, -90, 90)
    return np.stack([lon + east / KM_PER_DEGREE, north], axis=-1)


def _discs(lon_lat: Floats, km: float) -> BaseGeometry:
    """The ground within about a distance of some points."""
    if not lon_lat.size:
        return EMPTY
    apart = np.unique(np.round(lon_lat * 4 * KM_PER_DEGREE / km), axis=0, return_index=True)[1]
    rings = _moved(lon_lat[apart], km, np.arange(12)[:, None] * np.pi / 6)
    return shapely.union_all(shapely.convex_hull(shapely.multipoints(rings.swapaxes(0, 1))))


def _decision(source: str, neighbours: list[_Neighbour], owner: Ints, stopped: Flags) -> str:
    overrule = "Set region.raster_stops_at_border to overrule this."
    if not stopped.any():
        return f"{source} goes on beyond the region, so pixels on its border are shared. {overrule}"
    names = [
        neighbour.name + ("" if stopped[owner == at].mean() > 0.9 else " (in part)")
        for at, neighbour in enumerate(neighbours)
        if stopped[owner == at].any()
    ]
    where = "" if stopped.all() else f" with {', '.join(names)}"
    return (
        f"{source} stops at the region's border{where}, so its people just over the outline "
        f"there are counted in the region. {overrule}"
    )
