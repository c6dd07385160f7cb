"""A space with its outline, zones and towns: all that a run needs to know of a place."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from geoepi import limits
from geoepi.errors import GeoepiError, note
from geoepi.ingest import atlas
from geoepi.ingest.atlas.estimate import NOTICE
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.space.cities import CityGraph
from geoepi.space.gridding.build import populate
from geoepi.space.gridding.plausibility import check_against_atlas, towns_on
from geoepi.space.gridding.regrid import Cut
from geoepi.space.lattice import Lattice
from geoepi.space.region import Region, region_of
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings
from geoepi.space.zones import Areas, Zones, fit_to_region, read_zones


@dataclass
class Source:
    """Where the population came from."""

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
    def of(cls, raster: PopulationRaster, cut: Cut) -> Self:
        outside = 0.0 if raster.is_estimate else cut.people_outside
        credits = [raster.credit] if raster.credit else []
        return cls(raster.name, credits, raster.is_estimate, outside, cut.whole_raster_counted)


@dataclass
class Landscape:
    space: Lattice | CityGraph
    source: Source
    outline: BaseGeometry | None = None
    zones: Zones | None = None
    # The atlas's towns in the region, largest first. A plain grid has none.
    towns: pd.DataFrame | None = None
    cell_km: float | None = None

    def with_whole_people(self) -> Self:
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
    """`usual_km` is the cell size to take when the settings give none."""
    if settings.grid:
        limits.check_cells(settings.grid[0] * settings.grid[1])
        people = np.full(settings.grid, settings.people_per_cell or 1.0)
        return Landscape(Lattice.from_array(people, settings.cell_km or 1), Source("A plain grid"))
    region, areas = region_of(settings), None
    if zones is not None:
        areas, others = read_zones(zones)
        region = region or Region(areas.union, others)
        areas = fit_to_region(areas, region, zones.file.name)
    if cities is not None:
        return _city_graph(settings, cities, region, areas)
    if region is None and settings.population is None:
        raise GeoepiError(
            "The scenario names no place. Under [region], give a country, a boundary file, a "
            "population raster, a bbox, or a town with radius_km."
        )
    cut, raster, cell_km = populate(settings, region, areas, usual_km)
    towns = region.towns() if region else towns_on(cut.lattice)
    if not raster.is_estimate:
        check_against_atlas(cut.lattice, region, towns, raster.name)
    cut.lattice.forget_positions()
    in_zones = Zones.of(areas, cut.zone_people) if areas else None
    outline = region.shape if region else None
    return Landscape(cut.lattice, Source.of(raster, cut), outline, in_zones, towns, cell_km)


def _city_graph(
    settings: RegionSettings, table: CitySettings, region: Region | None, areas: Areas | None
) -> Landscape:
    from geoepi.space import city_sources

    cut, outline = None, region.shape if region else None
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
            cut, raster, _ = populate(settings, Region(polygons.union), polygons, None)
            source = Source.of(raster, cut)
        cities = city_sources.from_places(places, cut, table.file.name)
        towns = atlas.towns_of(atlas.countries_at(cities.lon, cities.lat))
    if settings.population and cut is None:
        note("The cities have their own populations, so region.population is not used.")
    cities = city_sources.large_enough(cities, table, region)
    zones = city_sources.zones_of(cities, areas) if areas else None
    return Landscape(cities, source, outline, zones, towns)
