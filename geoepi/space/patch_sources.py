"""Build patches from zones: their people, and where those live."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.text import listed
from geoepi.space.base import on_earth_km
from geoepi.space.fitting import zones_inside
from geoepi.space.homes import Homes, homes_by_nearest, sample_polygons, sketch_km, spacing_km
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches
from geoepi.space.projection import area_km2
from geoepi.space.region import Region, union_of
from geoepi.space.zones import Areas, Zones

# With a larger share of the people far beyond the points, the region is probably too large.
_MANY_FAR = 0.25


class Sketch(NamedTuple):
    """The homes of zones that have their own totals, and the atlas's towns in those zones."""

    homes: Homes
    towns: pd.DataFrame


def sketch_polygons(areas: Areas) -> Sketch:
    """Place each zone's census total without a raster."""
    assert areas.census is not None
    towns = atlas.towns_of(atlas.countries_touching(areas.union))
    shapely.prepare(areas.union)
    inside = shapely.contains_xy(areas.union, towns["lon"], towns["lat"])
    cell_km = sketch_km(area_km2(areas.union))
    sample = sample_polygons(areas.shapes, np.nan_to_num(areas.census), towns[inside], cell_km)
    return Sketch(Homes.of(sample, len(areas.ids), cell_km), towns[inside])


def polygons_in(region: Region, areas: Areas, source: str) -> Areas:
    """The zones' parts in a region. A zone that is cut keeps the part of its total that is in."""
    kept, parts = zones_inside(areas, region, source)
    areas = areas.subset(kept)
    cut = np.flatnonzero(shapely.area(parts) < (1 - 1e-9) * shapely.area(areas.shapes))
    if areas.census is not None and (cut := cut[areas.census[cut] > 0]).size:
        note(f"The outline cuts {cut.size:,} zones, which keep a part of their census totals.")
        whole = areas.subset(cut)
        towns = atlas.towns_of(atlas.countries_touching(whole.union))
        cell_km = sketch_km(area_km2(whole.union))
        sample = sample_polygons(whole.shapes, areas.census[cut], towns, cell_km)
        inside = shapely.contains_xy(parts[cut][sample.zone], sample.lon, sample.lat)
        areas.census[cut] = np.bincount(sample.zone, sample.people * inside, cut.size)
    return replace(areas, shapes=parts)


def points_in(region: Region, areas: Areas, source: str) -> Areas:
    """The zones whose points lie in a region, or just off its coast."""
    kept = np.flatnonzero(region.holds(*shapely.get_coordinates(areas.shapes).T))
    if not kept.size:
        raise GeoepiError(
            f"No zone of {source} lies in the region. Check its CRS, and that longitudes and "
            "latitudes are not swapped."
        )
    if kept.size < len(areas.ids):
        note(f"{len(areas.ids) - kept.size:,} zones of {source} lie outside the region: left out.")
    return areas.subset(kept)


def countries_round(points: NDArray[np.object_], source: str) -> Region:
    """The countries that some points lie in, as the region of a scenario that gives none."""
    countries = atlas.countries_at(*shapely.get_coordinates(points).T)
    note(
        f"The region is {listed((country.name for country in countries), 6)}, where the points of "
        f"{source} lie. Set [region] for another."
    )
    if len(countries) == 1:
        return Region(countries[0].outline, country=countries[0])
    outlines = np.array([country.outline for country in countries], dtype=object)
    return Region(union_of(outlines))


def nearest_people(lattice: Lattice, points: NDArray[np.object_], source: str, key: str) -> Homes:
    """Give a lattice's people to the nearest of a file's points. `key` names a column instead."""
    lon, lat = shapely.get_coordinates(points).T
    note(
        f"Each point of {source} gets the people of the region who are nearest to it. For "
        f"its own figures, name a column with {key}."
    )
    homes, centres = homes_by_nearest(lattice, lon, lat), on_earth_km(lon, lat)
    entries = homes.people.tocoo()
    km = np.linalg.norm(lattice.points_km[entries.col] - centres[entries.row], axis=1)
    far = km > 2 * spacing_km(centres)[entries.row] + lattice.side_km
    if (share := entries.data[far].sum() / entries.data.sum()) > _MANY_FAR:
        warn(
            f"{share:.0%} of the region's people live far beyond the points of {source}, and are "
            f"counted in the outermost. Give [region] a smaller outline, or set {key}."
        )
    return homes


def peopled(areas: Areas, people: Floats) -> Ints:
    """The positions of the zones that hold somebody. The others cannot be patches."""
    if not (kept := np.flatnonzero(people >= 1)).size:
        raise GeoepiError("Nobody lives in the zones. Check zones.population, and their CRS.")
    if (empty := np.flatnonzero(people < 1)).size:
        names = listed((areas.names[at] for at in empty), 3)
        message = f"{empty.size:,} zones have no people and are left out: {names}."
        # The built-in provinces, which have no file's columns, include desert islands.
        if areas.keys is None:
            note(message)
        else:
            warn(f"{message} Give them some in a column that zones.population names.")
    return kept


def patches_of(areas: Areas, homes: Homes) -> tuple[Patches, Zones]:
    """A patch for each zone that has people, and those zones."""
    people = homes.people.sum(axis=1)
    if areas.census is not None:
        # The totals as they were given, free of rounding.
        people = np.where(np.isnan(areas.census), people, areas.census)
    kept = peopled(areas, people)
    areas, homes, people = areas.subset(kept), homes.subset(kept), people[kept]
    lon, lat = shapely.get_coordinates(areas.shapes).T if areas.are_points else homes.centres
    homes.lattice.forget_positions()
    shapes = None if areas.are_points else areas.shapes
    patches = Patches(people, areas.ids, areas.names, lon, lat, None, shapes, areas.keys, homes)
    return patches, Zones.of(areas, sparse.diags_array(people, format="csr"))
