"""Fit zones to a region: leave out what lies beyond it, and account for what they leave out."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import polygons_of
from geoepi.space.gaps import Counter, Shapes, places_left_out
from geoepi.space.gridding.counting import gap_people_among, gap_people_on, people_in
from geoepi.space.gridding.tiles import Georeference
from geoepi.space.projection import area_km2
from geoepi.space.region import EMPTY, OFFSHORE_KM, Region, union_of, without_slivers
from geoepi.space.zones import REST, Areas


def fit_zones(
    region: Region,
    areas: Areas | None,
    people: Georeference | pd.DataFrame,
    *,
    source: str,
    unselected: Shapes,
    close_gaps: bool = False,
) -> tuple[Region, Areas | None]:
    """The region, and zones that cover just it.

    `people` is a raster, or towns with lon, lat and population. `unselected` are the other features
    of the zones' file. With `close_gaps`, people in no zone are left to go to the nearest.
    """
    count = _counter(region, people)
    is_outline = areas is not None and areas.union is region.shape
    if not (close_gaps or region.country or region.box_or_circle):
        region = _with_gaps_as_neighbours(region, areas if is_outline else None, count)
    if areas is None or is_outline:
        return region, areas
    fitted = _inside(areas, region, source, people)
    if close_gaps:
        return region, fitted
    gaps = places_left_out(region.shape, areas.shapes, areas.union, region.sliver_km, count)
    rest = polygons_of(gaps.places | _unselected_places(unselected, region.shape, areas.union))
    if rest.is_empty:
        return region, fitted
    warn(
        f"The zones of {source} leave {area_km2(rest):,.0f} km² of the region uncovered. That part "
        f"is reported as '{REST}'. To give its people to the nearest zones, set "
        'zones.gaps = "nearest".'
    )
    return region, fitted.with_rest(rest)


def _counter(region: Region, people: Georeference | pd.DataFrame) -> Counter:
    if not isinstance(people, Georeference):
        return partial(gap_people_among, people)
    if people.raster.is_estimate:
        # The estimate spreads people right up to the atlas's outline, so only its towns tell.
        return lambda gaps, zones: gap_people_among(region.towns(), gaps, zones)
    return partial(gap_people_on, people)


def _with_gaps_as_neighbours(region: Region, zones: Areas | None, count: Counter) -> Region:
    """Keep the people of a town that an outline leaves out from being taken as offshore."""
    window = region.surroundings(OFFSHORE_KM)
    hosts = [polygons_of(country.outline & window) for country in region.host_countries]
    filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(region.shape)))
    abroad = [c.outline for c in atlas.countries_touching(window) if c not in region.host_countries]
    # An enclave of another country is judged with the rest of the border.
    foreign = union_of(np.array([EMPTY, *shapely.intersection(abroad, window)], dtype=object))
    holes = union_of(filled) - foreign
    land = union_of(np.array([*hosts, region.shape, polygons_of(holes)], dtype=object))
    shapes = zones.shapes if zones else np.array([region.shape], dtype=object)
    # A lone outline may be drawn far more roughly than the atlas, and the coast is still its own.
    gaps = places_left_out(
        land,
        shapes,
        region.shape,
        region.sliver_km,
        count,
        holes_only=shapes.size == 1,
        exact=False,
        abroad=foreign,
    )
    if (people := gaps.people_in_narrow) and zones:
        warn(
            f"About {people:,.0f} people live in narrow gaps between or beside the zones, and are "
            'left out of the region. To give them to the nearest zones, set zones.gaps = "nearest".'
        )
    elif people:
        note(f"About {people:,.0f} people live in narrow holes of the outline, and are left out.")
    return replace(region, gaps=gaps.places, inhabited_gaps=gaps.narrow)


def _unselected_places(others: Shapes, land: BaseGeometry, covered: BaseGeometry) -> BaseGeometry:
    """The features that `where` left out, without those of other levels or other countries."""
    others = others[shapely.intersects(land, others)]
    shapely.prepare(covered)
    others = others[~shapely.contains_properly(covered, others)]
    parts = shapely.difference(shapely.intersection(others, land), covered)
    parts = parts[shapely.area(parts) > shapely.area(others) / 2]
    return union_of(parts) if parts.size else EMPTY


def _inside(
    areas: Areas, region: Region, source: str, people: Georeference | pd.DataFrame
) -> Areas:
    """The zones' parts in the region."""
    kept, parts = zones_inside(areas, region, source)
    fitted = replace(areas.subset(kept), shapes=parts)
    if fitted.census is not None and isinstance(people, Georeference):
        fitted.census = fitted.census * _shares_inside(areas.shapes[kept], parts, people)
    return fitted


def zones_inside(areas: Areas, region: Region, source: str) -> tuple[Ints, Shapes]:
    """The positions of the zones that reach into the region, and their parts in it."""
    sliver_km, shapes = region.sliver_km, areas.shapes.copy()
    # A zone's land just over a roughly drawn border is still its own, but not the land beyond.
    near = region.surroundings(OFFSHORE_KM)
    beyond = without_slivers((areas.union & near) - region.shape, sliver_km)
    if not beyond.is_empty:
        beyond &= region.neighbours(OFFSHORE_KM)
    beyond = polygons_of(beyond) | polygons_of(areas.union - near)
    if not beyond.is_empty:
        shapely.prepare(beyond)
        for zone in np.flatnonzero(shapely.intersects(beyond, shapes)):
            inside = polygons_of(shapes[zone] - beyond)
            thin = min(sliver_km, 0.05 * np.sqrt(area_km2(shapes[zone])))
            grazes = inside.area < shapes[zone].area / 2 and without_slivers(inside, thin).is_empty
            shapes[zone] = None if grazes else inside
    kept = np.flatnonzero(shapely.area(shapes) > 0)
    if not kept.size:
        raise GeoepiError(f"No zone of {source} lies in the region. Check its CRS and zones.where.")
    if kept.size < shapes.size:
        note(f"{shapes.size - kept.size:,} zones of {source} lie outside the region: left out.")
    return kept, shapes[kept]


def _shares_inside(whole: Shapes, parts: Shapes, georeference: Georeference) -> Floats:
    """The share of each zone's people in its part: or of its area if the raster lacks some."""
    shares = np.asarray(shapely.area(parts) / shapely.area(whole))
    if (cut := np.flatnonzero(shares < 1 - 1e-9)).size:
        note(f"The outline cuts {cut.size:,} zones, which keep a part of their census totals.")
        cut = cut[shapely.covers(georeference.footprint, whole[cut])]
        inside, everybody = np.split(people_in(georeference, np.append(parts[cut], whole[cut])), 2)
        shares[cut] = np.divide(inside, everybody, out=shares[cut], where=everybody > 0)
    return shares
