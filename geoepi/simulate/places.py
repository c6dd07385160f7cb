"""Find the cells that a scenario's places, areas and tables mean."""

from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Flags, Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.keys import Keys
from geoepi.ingest.names import fold
from geoepi.scenario.fields import CaseTable, Spot
from geoepi.scenario.interventions import Area
from geoepi.space.base import Space, along_ground_km
from geoepi.space.cities import CityGraph
from geoepi.space.homes import Homes
from geoepi.space.landscape import Landscape
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches, polygon_homes
from geoepi.space.projection import circle
from geoepi.space.region import find_town, union_of
from geoepi.space.zones import Zones, match_table, match_zones

# A capital is often a zone of its own, inside the province that bears its name.
_NAMESAKE_DEGREES = 0.5
# An area that cuts less than this share off a patch is as good as its border.
_SMALL_PART = 0.1


def largest_place(landscape: Landscape) -> tuple[Spot, str]:
    """Where an outbreak starts when the scenario does not say, and that place in words."""
    space, towns = landscape.space, landscape.towns
    cell = int(space.population.argmax())
    if isinstance(space, CityGraph):
        return Spot(place=space.ids[cell]), f"{space.names[cell]}, the largest {space.nouns[0]}"
    if towns is None:
        return Spot(row=space.shape[0] // 2, col=space.shape[1] // 2), "the middle of the grid"
    for town in towns.head(5).itertuples():
        if space.nearest(town.lon, town.lat)[1] <= space.reach_km:
            return Spot(place=town.name), f"{town.name}, the largest town"
    lon, lat = space.lon_lat_of(np.array([cell]))
    return Spot(lon=round(lon[0], 5), lat=round(lat[0], 5)), "the most populous cell"


def lon_lat_of(spot: Spot, landscape: Landscape) -> tuple[float, float]:
    space = landscape.space
    if landscape.space.is_plain_grid:
        raise GeoepiError(f"A plain grid has no '{spot.spot}'. Give row and col.")
    if spot.lon is not None and spot.lat is not None:
        return spot.lon, spot.lat
    if spot.place is None or (cell := _city_named(spot.place, landscape)) is not None:
        cell = cell_of(spot, landscape)
        if spot.place and (town := _town_in_patch(spot.place, cell, landscape)):
            return town
        return float(space.lon_lat[0][cell]), float(space.lon_lat[1][cell])
    assert landscape.towns is not None
    zones = landscape.zones
    if atlas.towns_named(landscape.towns, spot.place).empty and zones is not None:
        zone = match_zones([spot.place], zones.ids, zones.names, source="place").positions[0]
        if zone >= 0 and zones.population[zone] > 0:
            note(f"'{spot.place}' is a zone and not a town, so its most populous cell is taken.")
            cell = int((zones.shares[[zone]] * space.population).argmax())
            return float(space.lon_lat[0][cell]), float(space.lon_lat[1][cell])
        if zone >= 0:
            raise GeoepiError(f"Nobody in the region lives in {spot.place}. Choose another place.")
    town = find_town(spot.place, landscape.towns, "The region", zones.names if zones else [])
    if zones is not None:
        _warn_of_namesake(spot.place, shapely.Point(town["lon"], town["lat"]), zones)
    return town["lon"], town["lat"]


def _town_in_patch(name: str, patch: int, landscape: Landscape) -> tuple[float, float] | None:
    """The town that a polygon patch is named after, which is the middle of a circle round it."""
    if polygon_homes(landscape.space) is None or landscape.towns is None:
        return None
    towns = atlas.towns_named(landscape.towns, name)
    lon, lat = towns["lon"].to_numpy(), towns["lat"].to_numpy()
    inside = np.flatnonzero(landscape.space.nearest(lon, lat)[0] == patch)
    return (float(lon[inside[0]]), float(lat[inside[0]])) if inside.size else None


def _warn_of_namesake(name: str, town: shapely.Point, zones: Zones) -> None:
    """Warn when a town is taken for a name that a distant zone has too, as with California."""
    namesakes = [at for at, own in enumerate(zones.names) if fold(own) == fold(name)]
    if namesakes and not shapely.dwithin(zones.shapes[namesakes], town, _NAMESAKE_DEGREES).any():
        id = zones.ids[namesakes[0]]
        warn(
            f"'{name}' is taken as the town at lon {town.x:g}, lat {town.y:g}, which is not in the "
            f"zone {name}. For the zone, give "
            + ("a town in it." if fold(id) == fold(name) else f"its id, {id}.")
        )


def _city_named(name: str, landscape: Landscape) -> int | None:
    if not isinstance(cities := landscape.space, CityGraph):
        return None
    if name in cities.ids:
        return cities.ids.index(name)
    wanted = fold(name)
    found = [
        i for i in range(cities.size) if wanted in (fold(cities.ids[i]), fold(cities.names[i]))
    ]
    if not found and isinstance(cities, Patches):
        positions = match_zones([name], cities.ids, cities.names, source="place").positions
        found = positions[positions >= 0].tolist()
    return max(found, key=lambda city: cities.population[city], default=None)


def cell_of(spot: Spot, landscape: Landscape) -> int:
    space = landscape.space
    if spot.row is not None and spot.col is not None:
        if not isinstance(space, Lattice):
            raise GeoepiError(
                "A city graph has no rows and columns, and nor do patches. Give a place, or lon "
                "and lat."
            )
        if (cell := space.cell_at(spot.row, spot.col)) is None:
            raise GeoepiError(
                f"Nobody lives at {spot.spot}. The lattice has {space.shape[0]} rows and "
                f"{space.shape[1]} columns, counted from 0 at the top left."
            )
        return cell
    if spot.place and (cell := _city_named(spot.place, landscape)) is not None:
        return cell
    lon, lat = lon_lat_of(spot, landscape)
    nearest, km = space.nearest(lon, lat)
    if km > space.reach_km:
        swapped = abs(lon) <= 90 and space.nearest(lat, lon)[1] <= space.reach_km
        raise GeoepiError(
            f"The place {spot.spot} is {km:,.0f} km from anybody in the region. "
            + ("It seems that lon and lat are swapped." if swapped else "Choose a place inside it.")
        )
    if isinstance(space, CityGraph) and km > 10:
        note(
            f"{spot.spot} is not one of the {space.nouns[1]}. The nearest, "
            f"{space.names[nearest]}, is taken."
        )
    return int(nearest)


def distances_km(landscape: Landscape, cell: int) -> Floats:
    points = landscape.space.points_km
    straight = np.linalg.norm(points - points[cell], axis=1)
    return straight if landscape.space.is_plain_grid else along_ground_km(straight)


def area_of(area: Area, landscape: Landscape) -> tuple[Floats | None, BaseGeometry | None]:
    """The share of each cell's people in an area (None for everywhere), and its shape."""
    space, zones = landscape.space, landscape.zones
    if area.zones:
        chosen = zones_named(area.zones, landscape)
        weight = np.minimum(landscape.zones_for("intervention.zones").shares[chosen].sum(axis=0), 1)
        if not weight.any():
            raise GeoepiError(f"The intervention {area.area} reaches nobody in the region.")
        return weight, union_of(zones.shapes[chosen]) if zones and not zones.are_points else None
    if area.polygon:
        shape = union_of(_shapes_of(area.polygon, area, landscape))
    elif area.radius_km is None:
        return None, None
    elif landscape.space.is_plain_grid:
        near = distances_km(landscape, cell_of(area, landscape)) <= area.radius_km
        return near.astype(np.float64), None
    else:
        shape = circle(*lon_lat_of(area, landscape), area.radius_km)
    if homes := polygon_homes(space):
        assert zones is not None
        return _shares_of_patches(area, shape, homes, zones), shape
    return _cells_in(area, shape, space), shape


def _cells_in(area: Area, shape: BaseGeometry, space: Space) -> Floats:
    shapely.prepare(shape)
    inside = shapely.contains_xy(shape, *space.lon_lat).astype(np.float64)
    if not inside.any():
        cell, km = space.nearest(*shape.representative_point().coords[0])
        if km > space.reach_km:
            raise GeoepiError(f"The intervention {area.area} reaches nobody in the region.")
        warn(f"The area {area.area} holds no cell's centre, so the whole nearest cell is taken.")
        inside[cell] = 1
    return np.asarray(inside)


def _shares_of_patches(area: Area, shape: BaseGeometry, homes: Homes, zones: Zones) -> Floats:
    """The share of each patch's people who live in a shape."""
    shares = homes.means(_cells_in(area, shape, homes.lattice))
    # The cells of homes straddle borders, so a shape that follows those is judged by its area.
    sizes, common = shapely.area([zones.shapes, shapely.intersection(zones.shapes, shape)])
    shares[common > 0.99 * sizes] = 1
    shares[common < 0.01 * np.minimum(sizes, shape.area)] = 0
    if not shares.any():
        raise GeoepiError(f"The intervention {area.area} reaches nobody in the region.")
    parts = np.flatnonzero((shares > _SMALL_PART * shares.max()) & (shares < 1 - _SMALL_PART))
    if parts.size:
        most = parts[shares[parts].argmax()]
        warn(
            f"The area {area.area} holds only {shares[most]:.0%} of the people of "
            f"{zones.names[most]}, which is one patch. A cordon or quarantine takes a patch whole "
            "or not at all, and other effects are spread over it. Name zones, or set "
            "zones.patches = false."
        )
    return shares


def zones_named(labels: list[str], landscape: Landscape) -> Ints:
    zones = landscape.zones_for("intervention.zones")
    found = match_zones(labels, zones.ids, zones.names, source="intervention.zones")
    if found.unknown:
        raise GeoepiError(f"intervention.zones: {found.describe_unknown()}.")
    return np.unique(found.positions)


def _shapes_of(path: Path, area: Area, landscape: Landscape) -> NDArray[np.object_]:
    from geoepi.ingest.vector.attributes import select
    from geoepi.ingest.vector.reader import read_features

    if landscape.space.is_plain_grid:
        raise GeoepiError(
            f"A plain grid has no place for {path.name}. Give row, col and radius_km."
        )
    features = read_features(path, section="intervention", **area.reading)
    chosen = select(features, area.where, source=path.name)
    return np.asarray(chosen.geometry.to_numpy())


def match_rows(
    table: CaseTable, labels: list[str], ids: list[str], names: list[str], keys: Keys | None = None
) -> Ints:
    """The zone of each row of a table of cases, or -1 for rows that the scenario says to skip."""
    assert table.file is not None
    found = match_table(labels, table.zone or "zone", ids, names, keys, source=table.file.name)
    if found.unknown:
        message = f"{table.file.name}: {found.describe_unknown()}"
        if table.unknown_ids != "skip" or (found.positions < 0).all():
            raise GeoepiError(
                f"{message}. Correct the table, give `aliases`, name the matching column of a "
                'zones file with zones.id, or set unknown_ids = "skip".'
            )
        warn(f"{message}. Their rows are left out.")
    return found.positions


def crossed_by(path: Path, landscape: Landscape) -> Flags:
    """The cells that a file's lines pass through."""
    from rasterio.features import rasterize

    from geoepi.ingest.vector.reader import read_features

    lattice = landscape.space
    if not isinstance(lattice, Lattice) or lattice.crs is None:
        raise GeoepiError(f"The lines of {path.name} need a real region, not a plain grid.")
    lines = read_features(path, kind="lines", section="model").segmentize(0.05).to_crs(lattice.crs)
    burnt = rasterize(lines, lattice.shape, transform=lattice.transform, all_touched=True)
    if not (crossed := burnt[lattice.rows, lattice.cols] > 0).any():
        raise GeoepiError(f"No line of {path.name} crosses a populated cell. Check its CRS.")
    return np.asarray(crossed)
