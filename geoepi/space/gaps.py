"""Tell the places that a file of zones leaves out from the slivers between two drawings of a line.

A wide gap is always a place. A narrow one is judged by its people: it is a place if giving them to
the zones beside it would change one of those noticeably.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Flags, Floats
from geoepi.ingest.longitudes import KM_PER_DEGREE, polygons_of
from geoepi.space.projection import area_km2
from geoepi.space.region import EMPTY, without_slivers

Shapes = NDArray[np.object_]

# A gap may add this share to a zone's people and still be closed.
_UNNOTICED = 0.003
# At the outline, where two drawings of a border differ by whole villages, it may add this.
_UNNOTICED_AT_EDGE = 0.005
_TOUCHING_DEGREES = 1e-6
_ATLAS_ERROR_DEGREES = 0.035
# Half the width of the narrowest gap that can be a place, unless the zones themselves are small.
_LEAST_HALF_WIDTH_KM = 0.3


@dataclass
class GapPeople:
    """The people of some gaps, and of the zones beside them."""

    in_zones: Floats
    # With each pixel shared by area.
    in_gaps: Floats
    # Only in the pixels that no zone has a real part of. NaN if a gap has no such pixel.
    clear_of_zones: Floats


@dataclass
class Gaps:
    """The places that zones leave out, and among them the narrow ones, with their people."""

    places: BaseGeometry
    narrow: BaseGeometry
    people_in_narrow: float


# Counts the people of (gaps, zones), both in WGS84.
Counter = Callable[[Shapes, Shapes], GapPeople]


def places_left_out(
    land: BaseGeometry,
    zones: Shapes,
    covered: BaseGeometry,
    sliver_km: float,
    count: Counter,
    *,
    holes_only: bool = False,
    exact: bool | None = None,
    abroad: BaseGeometry = EMPTY,
) -> Gaps:
    """The parts of `land` that are places of their own, and lie outside the zones.

    `covered` is the union of `zones`. A gap is wide if it holds a circle of radius `sliver_km`.
    `holes_only` passes over the narrow gaps that reach the edge of `land`. `exact` says whether the
    zones were drawn along that very edge, which leaves no slivers there; left out, it is looked up.
    Gaps that hug the land `abroad` are taken for errors in the atlas's border.
    """
    rest = polygons_of(land - covered)
    wide = without_slivers(rest, sliver_km)
    bits = shapely.get_parts(polygons_of(rest - wide))
    if not bits.size:
        return Gaps(wide, EMPTY, 0.0)
    edge = land.boundary
    exact = _follows(covered, land) if exact is None else exact
    at_edge = _touch(bits, edge) & (not exact)
    is_tip = ~at_edge & _touch(bits, wide)
    usual_km = np.sqrt(area_km2(covered) / zones.size)
    least_km = min(_LEAST_HALF_WIDTH_KM, usual_km / 20)
    holes = bits[~at_edge & ~is_tip]
    holes = holes[shapely.area(holes) > (least_km / KM_PER_DEGREE) ** 2]
    holes = holes[_touch(holes, without_slivers(polygons_of(holes), least_km))]
    # A roughly drawn line misses the true one by a fraction of the length of its segments.
    rough_km = max(least_km, _segment_km(covered) / 4)
    fringe = polygons_of(bits[at_edge & (not holes_only)])
    notches = shapely.get_parts(without_slivers(fringe, rough_km))
    notches = notches[_is_deep(notches, covered)]
    people = _people_of_places(holes, notches, zones, count)
    people[holes.size :][_hug(notches, abroad, people[holes.size :] > 0)] = 0
    is_place = people > 0
    holes, notches = holes[is_place[: holes.size]], notches[is_place[holes.size :]]
    corners = _corners(fringe, polygons_of(shapely.union_all([wide, *notches])), edge)
    narrow = polygons_of(shapely.union_all([EMPTY, *holes, *notches]))
    places = polygons_of(shapely.union_all([wide, narrow, *bits[is_tip], *corners]))
    return Gaps(places, narrow, float(people.sum()))


def _touch(shapes: Shapes, other: BaseGeometry) -> Flags:
    shapely.prepare(other)
    return np.asarray(shapely.dwithin(other, shapes, _TOUCHING_DEGREES))


def _hug(notches: Shapes, abroad: BaseGeometry, among: Flags) -> Flags:
    """Which of the notches marked `among` lie wholly within the atlas's error of foreign land."""
    shapely.prepare(abroad)
    found = among.copy()
    for at in np.flatnonzero(among):
        corners = shapely.points(shapely.get_coordinates(notches[at]))
        found[at] = shapely.dwithin(abroad, corners, _ATLAS_ERROR_DEGREES).all()
    return found


def _follows(covered: BaseGeometry, land: BaseGeometry) -> bool:
    """Whether most corners of the land's outline lie on the edge of the zones."""
    corners = shapely.get_coordinates(land)
    sample = shapely.points(corners[:: max(len(corners) // 200, 1)])
    return bool(_touch(sample, covered.boundary).mean() > 0.5)


def _segment_km(shape: BaseGeometry) -> float:
    steps = np.diff(shapely.get_coordinates(shape), axis=0)
    return float(np.median(np.hypot(*steps.T)) * KM_PER_DEGREE)


def _is_deep(notches: Shapes, covered: BaseGeometry) -> Flags:
    """Whether each notch is too wide to come from how roughly the zones beside it are drawn."""
    if not notches.size:
        return np.zeros(0, dtype=bool)
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(covered)), return_index=True
    )
    ends = np.stack([points[:-1], points[1:]], axis=1)[np.diff(ring) == 0]
    segments = shapely.linestrings(ends)
    notch, beside = shapely.STRtree(segments).query(notches, "dwithin", _TOUCHING_DEGREES)
    total = np.bincount(notch, shapely.length(segments[beside]), notches.size)
    usual = total / np.maximum(np.bincount(notch, minlength=notches.size), 1)
    return np.asarray(~shapely.is_empty(shapely.buffer(notches, -usual / 4, quad_segs=2)))


def _people_of_places(holes: Shapes, notches: Shapes, zones: Shapes, count: Counter) -> Floats:
    """The people of each hole and then each notch, or 0 if they are too few to matter."""
    gaps = np.concatenate([holes, notches])
    if not gaps.size:
        return np.zeros(0)
    tree = shapely.STRtree(zones)
    gap, zone = tree.query(gaps, "dwithin", _TOUCHING_DEGREES)
    islands = np.setdiff1d(np.arange(gaps.size), gap)
    gap, zone = np.append(gap, islands), np.append(zone, tree.nearest(gaps[islands]))
    beside, zone = np.unique(zone, return_inverse=True)
    people = count(gaps, zones[beside])
    smallest = np.full(gaps.size, np.inf)
    np.minimum.at(smallest, gap, people.in_zones[zone])
    # A hole whose own pixels are empty is water. At the outline, a share of a zone's pixel shows
    # nothing, since the gap may be sea or foreign land.
    in_holes = np.where(people.clear_of_zones == 0, 0, people.in_gaps)
    is_hole = np.arange(gaps.size) < holes.size
    in_notches = np.where(people.clear_of_zones > people.in_gaps / 3, people.clear_of_zones, 0)
    own = np.where(is_hole, in_holes, in_notches)
    most = np.where(is_hole, _UNNOTICED, _UNNOTICED_AT_EDGE) * smallest
    return np.where(own > np.maximum(most, 1), people.in_gaps, 0)


def _corners(fringe: BaseGeometry, places: BaseGeometry, edge: BaseGeometry) -> Shapes:
    """The narrow ends of places, but not the slivers that run on from them along the outline."""
    if places.is_empty:
        return np.empty(0, dtype=object)
    ends = shapely.get_parts(polygons_of(fringe - places))
    ends = ends[_touch(ends, places)]
    joined = shapely.intersection(shapely.boundary(ends), places.buffer(_TOUCHING_DEGREES, 1))
    is_stub = shapely.length(joined) > 0.15 * shapely.length(ends)
    return np.asarray(ends[is_stub | ~_touch(ends, edge)])
