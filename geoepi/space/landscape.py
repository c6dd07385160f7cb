"""Build the landscape of a scenario: its cells, outline, zones and towns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from geoepi import limits
from geoepi.errors import GeoepiError, note
from geoepi.ingest import atlas
from geoepi.ingest.atlas.estimate import NOTICE
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.space import patch_sources, provinces
from geoepi.space.cities import CityGraph
from geoepi.space.fitting import fit_zones
from geoepi.space.gridding.build import build_lattice, raster_footprint
from geoepi.space.gridding.plausibility import check_against_atlas, towns_on
from geoepi.space.gridding.regrid import RegridResult
from geoepi.space.gridding.tiles import Georeference
from geoepi.space.homes import Homes, homes_round_points
from geoepi.space.lattice import Lattice
from geoepi.space.region import Region, region_of
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings
from geoepi.space.zones import Areas, Zones

_Fit = Callable[[Georeference | pd.DataFrame], tuple[Region, Areas | None]]


@dataclass
class Source:
    """Where a landscape's population came from, and the credits that outputs must carry."""

    name: str
    credits: list[str] = field(default_factory=list)
    is_estimate: bool = False
    people_outside: float = 0.0
    # Of a huge raster, only the part near the region is read.
    whole_raster_counted: bool = True

    @property
    def notice(self) -> str | None:
        return NOTICE if self.is_estimate else None

    @classmethod
    def of(cls, raster: PopulationRaster, gridded: RegridResult) -> Self:
        outside = 0.0 if raster.is_estimate else gridded.people_outside
        credits = [raster.credit] if raster.credit else []
        return cls(raster.name, credits, raster.is_estimate, outside, gridded.whole_raster_counted)

    @classmethod
    def of_census(cls, name: str) -> Self:
        """The source of zones whose file has their totals."""
        return cls(name, [f"Population: {name}", atlas.CREDIT])


@dataclass
class Landscape:
    """The geography of a run: its lattice, cities or patches, WGS84 outline, zones and towns."""

    space: Lattice | CityGraph
    source: Source
    outline: BaseGeometry | None = None
    zones: Zones | None = None
    # The atlas's towns in the region, largest first. A plain grid has none.
    towns: pd.DataFrame | None = None
    cell_km: float | None = None

    @cached_property
    def zones_or_cities(self) -> Zones | None:
        """Its zones. A city graph that has none gives a zone for each city."""
        if self.zones is None and isinstance(self.space, CityGraph):
            return Zones.of_cities(self.space)
        return self.zones

    def zones_for(self, user: str) -> Zones:
        """`zones_or_cities`, for a table or key that needs them. Raises GeoepiError if none."""
        if self.zones_or_cities is None:
            raise GeoepiError(
                f"{user} names zones, so the scenario needs a [zones] table. Give it a file of "
                'polygons, or builtin = "provinces".'
            )
        return self.zones_or_cities

    def with_cities_as_zones(self) -> Self:
        """A copy on which a run records each city, if it has no zones."""
        return replace(self, zones=self.zones_or_cities)

    def with_whole_people(self) -> Self:
        """A copy rounded to whole people, without the cells that this leaves empty."""
        space, kept = self.space.with_whole_people()
        if not kept.size:
            raise GeoepiError("The region has less than one person, and this model counts people.")
        zones = self.zones and self.zones.on_cells(kept, space.population)
        return replace(self, space=space, zones=zones)


def build_landscape(
    settings: RegionSettings,
    zones: ZoneSettings | None,
    cities: CitySettings | None,
    usual_km: float | None = None,
) -> Landscape:
    """Build the landscape that a scenario's [region], [zones] and [cities] tables describe.

    `usual_km` is the cell size to take when the settings give none. Raises GeoepiError if the
    tables name no place, a file cannot be used, or nobody lives in the region.
    """
    if settings.grid:
        limits.check_cells(settings.grid[0] * settings.grid[1])
        people = np.full(settings.grid, settings.people_per_cell or 1.0)
        return Landscape(Lattice.from_array(people, settings.cell_km or 1), Source("A plain grid"))
    region, areas, fit = _region_and_zones(settings, zones, is_lattice=cities is None)
    builtin = zones is not None and zones.builtin is not None
    if zones and zones.file and areas and areas.are_points:
        landscape = _point_patches(settings, region, areas, zones.file.name)
    elif cities is not None:
        landscape = _city_graph(settings, cities, region, areas, builtin, fit)
    elif zones and zones.patches:
        landscape = _polygon_patches(settings, zones, region, areas, fit)
    else:
        landscape = _lattice(settings, region, areas, builtin, usual_km, fit)
        if zones and zones.file and areas and areas.census is not None and not settings.population:
            note(
                "Within each zone, people are placed round the atlas's towns. A raster does better."
            )
            landscape.source = Source.of_census(zones.file.name)
    if builtin:
        note(provinces.NOTICE)
        landscape.source.credits.append(atlas.PROVINCES_CREDIT)
    return landscape


def _region_and_zones(
    settings: RegionSettings, zones: ZoneSettings | None, is_lattice: bool
) -> tuple[Region | None, Areas | None, _Fit | None]:
    """The region and zones as they are given, and how to fit them together once people are known.

    With no outline, built-in provinces are left to be chosen by where the people are.
    """
    region, others = region_of(settings), np.empty(0, dtype=object)
    if zones is None:
        fit = partial(fit_zones, region, None, source="", unselected=others) if region else None
        return region, None, fit
    if zones.file:
        from geoepi.space.zone_file import read_zone_file

        if zones.population and not is_lattice:
            raise GeoepiError("Cities have their own populations. Remove zones.population.")
        needs_people = is_lattice and bool(zones.patches or not settings.population)
        areas, others = read_zone_file(zones, needs_people)
        if areas.are_points:
            _check_points(zones.file.name, zones.patches, is_lattice)
            return region, areas, None
    elif zones.where:
        areas = provinces.chosen_provinces(zones.where, region)
    else:
        country = atlas.find_country(settings.country) if settings.country else None
        return region, provinces.provinces_in(region, country) if region else None, None
    source, close = zones.file.name if zones.file else "zones.where", zones.gaps == "nearest"
    if zones.patches and region and not close:
        # Nobody outside the zones is modelled, so the zones are the region.
        areas, region = patch_sources.polygons_in(region, areas, source), None
    close = close or bool(zones.patches and zones.gaps is None)
    region = region or Region(areas.union, others)
    fit = partial(fit_zones, region, areas, source=source, unselected=others, close_gaps=close)
    return region, areas, fit


def _check_points(source: str, patches: bool | None, is_lattice: bool) -> None:
    if not is_lattice:
        raise GeoepiError(
            f"The zones of {source} are points, which cannot hold cities. Set zones.patches = true "
            "and remove [cities], or give polygons."
        )
    if patches is False:
        raise GeoepiError(
            f"The zones of {source} are points, so each is one patch. Remove zones.patches = "
            "false, or give polygons."
        )


def _point_patches(
    settings: RegionSettings, region: Region | None, areas: Areas, name: str
) -> Landscape:
    if region is not None:
        areas = patch_sources.points_in(region, areas, name)
    if areas.census is None:
        homes, source, region = _nearest(settings, region, areas.shapes, name, "zones.population")
    else:
        if settings.population:
            note("The zones' points have their own populations, so region.population is not used.")
        areas, source = areas.subset(patch_sources.peopled(areas, areas.census)), Source(name)
        assert areas.census is not None
        lon, lat = shapely.get_coordinates(areas.shapes).T
        homes = homes_round_points(lon, lat, areas.census)
    patches, zones = patch_sources.patches_of(areas, homes)
    towns = region.towns() if region else atlas.towns_of(atlas.countries_at(*patches.lon_lat))
    return Landscape(patches, source, region.shape if region else None, zones, towns)


def _nearest(
    settings: RegionSettings,
    region: Region | None,
    points: NDArray[np.object_],
    name: str,
    key: str,
) -> tuple[Homes, Source, Region | None]:
    """The people who are nearest to each point, their source, and the region they live in."""
    if region is None and settings.population is None:
        region = patch_sources.countries_round(points, name)
    counted = _lattice(settings, region, None, False, None, None, is_simulated=False)
    assert isinstance(counted.space, Lattice)
    return patch_sources.nearest_people(counted.space, points, name, key), counted.source, region


def _polygon_patches(
    settings: RegionSettings,
    table: ZoneSettings,
    region: Region | None,
    areas: Areas | None,
    fit: _Fit | None,
) -> Landscape:
    census = None if areas is None else areas.census
    is_outline = areas is not None and region is not None and areas.union is region.shape
    if is_outline and census is not None and not (settings.population or np.isnan(census).any()):
        assert areas is not None and table.file is not None
        homes, towns = patch_sources.sketch_polygons(areas)
        patches, zones = patch_sources.patches_of(areas, homes)
        return Landscape(patches, Source.of_census(table.file.name), areas.union, zones, towns)
    counted = _lattice(settings, region, areas, bool(table.builtin), None, fit, is_simulated=False)
    assert counted.zones is not None and isinstance(counted.space, Lattice)
    people = sparse.csr_array(counted.zones.shares * counted.space.population)
    patches, zones = patch_sources.patches_of(counted.zones, Homes(counted.space, people))
    return replace(counted, space=patches, zones=zones, cell_km=None)


def _lattice(
    settings: RegionSettings,
    region: Region | None,
    areas: Areas | None,
    builtin_zones: bool,
    usual_km: float | None,
    fit: _Fit | None,
    *,
    is_simulated: bool = True,
) -> Landscape:
    if region is None and settings.population is None:
        raise GeoepiError(
            "The scenario names no place. Under [region], give a country, a boundary file, a "
            "population raster, a bbox, or a town with radius_km."
        )
    footprint = raster_footprint(settings) if builtin_zones and region is None else None
    if footprint is not None:
        areas = provinces.provinces_under(footprint)
    gridded, raster, cell_km = build_lattice(
        settings, region, areas, usual_km, fit, is_simulated=is_simulated
    )
    towns = region.towns() if region else towns_on(gridded.lattice)
    if not raster.is_estimate and (areas is None or areas.census is None):
        check_against_atlas(gridded.lattice, region, towns, raster.name)
    gridded.lattice.forget_positions()
    zones: Zones | None
    if footprint is not None:
        zones = provinces.populated_provinces(footprint, gridded)
    else:
        zones = Zones.of(gridded.zones, gridded.zone_people) if gridded.zones else None
    outline = region.shape if region else None
    return Landscape(gridded.lattice, Source.of(raster, gridded), outline, zones, towns, cell_km)


def _city_graph(
    settings: RegionSettings,
    table: CitySettings,
    region: Region | None,
    areas: Areas | None,
    builtin_zones: bool,
    fit: _Fit | None,
) -> Landscape:
    from geoepi.space import city_sources

    homes, outline = None, region.shape if region else None
    if table.file is None:
        if region is None:
            raise GeoepiError(
                "A city graph needs cities.file, or a country or outline in [region]."
            )
        source, towns = Source("GeoNames towns", [atlas.CREDIT]), region.towns()
        cities, region = city_sources.from_atlas(towns), None
    else:
        places, source = city_sources.read_city_file(table), Source(table.file.name)
        counted = places.population is None or (settings.population and not table.population)
        if counted and city_sources.has_polygons(places):
            polygons = Areas(places.ids, places.names, places.geometry)
            gridded, raster, _ = build_lattice(settings, Region(polygons.union), polygons, None)
            source, homes = Source.of(raster, gridded), Homes(gridded.lattice, gridded.zone_people)
        elif places.population is None:
            points, name = city_sources.centres_of(places), table.file.name
            # A place beyond the region is left out, and must not take its people along.
            inside = region.holds(*shapely.get_coordinates(points).T) if region else None
            if inside is not None and inside.any():
                places, points = places.subset(np.flatnonzero(inside)), points[inside]
            homes, source, _ = _nearest(settings, region, points, name, "cities.population")
        cities = city_sources.from_places(places, homes)
        towns = atlas.towns_of(atlas.countries_at(cities.lon, cities.lat))
    if settings.population and homes is None:
        note("The cities have their own populations, so region.population is not used.")
    cities = city_sources.select_cities(cities, table, region)
    if fit and areas:
        people = {"lon": cities.lon, "lat": cities.lat, "population": cities.population}
        areas = fit(pd.DataFrame(people))[1]
    if builtin_zones and areas is None:
        areas = provinces.provinces_holding(cities)
    zones = city_sources.zones_of(cities, areas) if areas else None
    return Landscape(cities, source, outline, zones, towns)
