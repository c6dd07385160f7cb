"""Zones from the atlas's provinces, for `[zones] builtin = "provinces"`.

People who live in none of the chosen provinces, such as those off a roughly drawn coast, are
counted in the nearest. So the provinces always add up to the region.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from geoepi.errors import GeoepiError
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import polygons_of
from geoepi.ingest.names import match_ids
from geoepi.space.cities import CityGraph
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.gridding.regrid import RegridResult
from geoepi.space.region import OFFSHORE_KM, Region, without_slivers
from geoepi.space.settings import Where
from geoepi.space.zones import Areas, Zones

NOTICE = (
    "The zones are Natural Earth's provinces, which may be out of date. Set zones.file for "
    "official ones; `geoepi fetch COUNTRY` downloads some."
)
# The atlas's borders lie up to about twice this from those of official files.
_SLIVER_KM = 2.5


def provinces_in(region: Region, country: atlas.Country | None) -> Areas:
    """The parts of provinces that lie in a region, of one `country` if it is given."""
    if region.country:
        return _areas(atlas.provinces_of(region.country))
    provinces, parts = _clipped(region.shape, [country] if country else None)
    if region.box_or_circle is None and provinces:
        kept = _not_slivers(provinces, parts)
        provinces, parts = [provinces[at] for at in kept], [parts[at] for at in kept]
    if provinces:
        return _areas(provinces, parts)
    # The region may be an islet that the atlas lacks.
    near, _ = _clipped(region.surroundings(OFFSHORE_KM), None)
    nearest = sorted(near, key=lambda province: province.outline.distance(region.shape))[:1]
    return _areas(nearest, [region.shape])


def provinces_under(footprint: BaseGeometry) -> Areas:
    """The parts of provinces under a raster that is used whole. See `populated_provinces`."""
    return _areas(*_clipped(footprint, None))


def populated_provinces(footprint: BaseGeometry, gridded: RegridResult) -> Zones:
    """Those of `provinces_under` a raster in which it really counts people.

    A national raster's border pixels reach into foreign provinces. Their people go to the nearest
    province that is kept.
    """
    provinces, parts = _clipped(footprint, None)
    people = gridded.zone_people.sum(axis=1)
    owners = np.array([province.country.position for province in provinces])
    is_kept = people > 0
    for country in {province.country for province in provinces}:
        own = owners == country.position
        if not _is_counted(country, people[own].sum(), people.sum(), footprint):
            is_kept[own] = False
    kept = np.flatnonzero(is_kept if is_kept.any() else people > 0)
    areas = _areas([provinces[at] for at in kept], [parts[at] for at in kept])
    in_zones = gridded.zone_people[kept]
    stray = gridded.zone_people[np.setdiff1d(np.arange(people.size), kept)].sum(axis=0)
    if (cells := np.flatnonzero(stray)).size:
        nearest = EdgeIndex(areas.shapes).nearest(*gridded.lattice.lon_lat_of(cells))[0]
        in_zones = in_zones + sparse.csr_array((stray[cells], (nearest, cells)), in_zones.shape)
    return Zones.of(areas, in_zones)


def provinces_holding(cities: CityGraph) -> Areas:
    """The provinces that hold a city, or are the nearest to one."""
    provinces = _provinces_of(atlas.countries_at(cities.lon, cities.lat))
    tree = shapely.STRtree([province.outline for province in provinces])
    _, found = tree.query_nearest(shapely.points(cities.lon, cities.lat), all_matches=False)
    return _areas([provinces[at] for at in np.unique(found)])


def chosen_provinces(where: Where, region: Region | None) -> Areas:
    """The whole provinces that `zones.where` names, among the region's or else the world's."""
    provinces = _provinces_of(region.host_countries if region else atlas.countries())
    lists = [wanted if isinstance(wanted, list) else [wanted] for wanted in where.values()]
    labels = [str(label) for wanted in lists for label in wanted]
    ids, names = [province.id for province in provinces], [province.name for province in provinces]
    aliases = [province.aliases for province in provinces]
    found = match_ids(labels, ids, names, source="zones.where", aliases=aliases)
    if found.unknown:
        raise GeoepiError(
            f"zones.where: {found.describe_unknown()}. `geoepi prepare --country NAME` writes a "
            "country's provinces, with their names and ids."
        )
    return _areas([provinces[at] for at in np.unique(found.positions)])


def _not_slivers(provinces: list[atlas.Province], parts: list[BaseGeometry]) -> list[int]:
    """The parts that are more than strips between a file's border and the atlas's."""
    areas = shapely.area(parts)
    kept = []
    for at, province in enumerate(provinces):
        in_country = areas[[other.country is province.country for other in provinces]].sum()
        # A microstate's provinces are no wider than slivers, so its whole area decides.
        is_abroad = in_country < min(province.country.outline.area, areas.sum()) / 2
        is_most = areas[at] >= province.outline.area / 2 and not is_abroad
        is_large = areas[at] >= areas.max() / 2
        if is_most or is_large or not without_slivers(parts[at], _SLIVER_KM).is_empty:
            kept.append(at)
    return kept


def _is_counted(
    country: atlas.Country, people: float, total: float, footprint: BaseGeometry
) -> bool:
    """Whether a raster has more people in a country than spill over a border."""
    towns = country.towns[~country.towns["district"]]
    expected = towns["population"][shapely.contains_xy(footprint, towns["lon"], towns["lat"])].sum()
    return bool(people > 0.05 * total or 0 < expected < 4 * people)


def _provinces_of(countries: Iterable[atlas.Country]) -> list[atlas.Province]:
    return [province for country in countries for province in atlas.provinces_of(country)]


def _clipped(
    shape: BaseGeometry, countries: list[atlas.Country] | None
) -> tuple[list[atlas.Province], list[BaseGeometry]]:
    """The provinces that overlap a shape, and their parts inside it."""
    shapely.prepare(shape)
    provinces, parts = [], []
    for province in _provinces_of(countries or atlas.countries_touching(shape)):
        part = province.outline
        if not shape.intersects(part):
            continue
        if not shape.contains(part):
            part = polygons_of(part & shape)
        if not part.is_empty:
            provinces.append(province)
            parts.append(part)
    return provinces, parts


def _areas(
    provinces: Sequence[atlas.Province], shapes: Sequence[BaseGeometry] | None = None
) -> Areas:
    if not provinces:
        raise GeoepiError(
            "The atlas has no province in or near the region. Check its position and CRS, or "
            "give zones.file in place of zones.builtin."
        )
    times = Counter(province.name for province in provinces)
    return Areas(
        [province.id for province in provinces],
        [p.name if times[p.name] == 1 else p.full_name for p in provinces],
        np.array(shapes or [province.outline for province in provinces], dtype=object),
    )
