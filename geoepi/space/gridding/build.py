"""Build the lattice of a [region] table: choose the raster and the cell size, then regrid."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geoepi import limits
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.atlas import lakes_touching
from geoepi.ingest.atlas.estimate import MARGIN_KM, EstimatedRaster
from geoepi.ingest.longitudes import meridian_of, polygons_of
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.space.gridding.cells import CellGrid, PixelBlocks, SquareCells, round_size_km
from geoepi.space.gridding.regrid import RegridResult, regrid
from geoepi.space.gridding.tiles import Georeference
from geoepi.space.projection import area_km2, equal_area_crs, projected
from geoepi.space.region import Region
from geoepi.space.settings import RegionSettings
from geoepi.space.zones import Areas

USUAL_CELLS = 30_000
_ESTIMATE_PIXELS = 1_500_000

Fit = Callable[[Georeference], tuple[Region, Areas | None]]


def build_lattice(
    settings: RegionSettings,
    region: Region | None,
    zones: Areas | None,
    usual_km: float | None,
    fit: Fit | None = None,
    *,
    is_simulated: bool = True,
) -> tuple[RegridResult, PopulationRaster, float | None]:
    """Regrid the region's population raster, or the built-in estimate, onto cells.

    Gives the result, the raster, and the cell size in km (None if cells are blocks of pixels).
    `usual_km` is the cell size to take when the settings give none. `fit` gives the region and
    zones anew, once there is a raster to judge them by. Unless the lattice `is_simulated`, it only
    counts people, and the size of its cells goes unsaid.
    """
    if settings.population is None:
        assert region is not None
        area = area_km2(region.shape)
        # The estimate knows nothing below a kilometre, but a tiny country still needs some cells.
        cell_km = _cell_km(settings, region.shape, usual_km, min(1, np.sqrt(area / 50)))
        _note_choice(settings, cell_km, is_simulated)
        crs = equal_area_crs(region.shape)
        has_census = zones is not None and zones.census is not None
        raster = _estimate(region, crs, cell_km, has_census)
        georeference = Georeference(raster)
        if fit:
            region, zones = fit(georeference)
        pixel_km = raster.transform.a / 1000
        squares = SquareCells(crs, cell_km, crs)
        return regrid(georeference, squares, region, zones, (pixel_km,) * 2), raster, cell_km
    with _open_raster(settings) as georeference:
        extent = region.shape if region else georeference.footprint
        pixel = georeference.pixel_km(_covered_part(georeference, region))
        cells: CellGrid
        if settings.aggregate:
            size = None
            side_km = float(np.sqrt(np.prod(pixel) * np.prod(settings.aggregate)))
            limits.check_cells(_land_km2(extent) / side_km**2)
            cells = PixelBlocks(
                georeference.raster, settings.aggregate, meridian_of(extent) if region else None
            )
        else:
            size = _cell_km(settings, extent, usual_km, 0.9 * float(np.sqrt(np.prod(pixel))))
            _note_choice(settings, size, is_simulated)
            cells = SquareCells(equal_area_crs(extent), size, georeference.raster.crs)
            if np.sqrt(np.prod(pixel)) > 2 * size:
                warn(
                    f"The pixels of {georeference.raster.name} are about {pixel[0]:.3g} by "
                    f"{pixel[1]:.3g} km, much coarser than cells of {size:g} km, so towns are "
                    "smeared out. Use a finer raster or a larger region.cell_km."
                )
        if fit:
            region, zones = fit(georeference)
        stops = settings.raster_stops_at_border
        return regrid(georeference, cells, region, zones, pixel, stops), georeference.raster, size


def raster_footprint(settings: RegionSettings) -> BaseGeometry:
    """A box in WGS84 that holds the population raster of a [region] table."""
    with _open_raster(settings) as georeference:
        return georeference.footprint


@contextmanager
def _open_raster(settings: RegionSettings) -> Iterator[Georeference]:
    from geoepi.ingest.raster.reader import open_population

    options = settings.model_dump(include={"units", "land_area", "year", "band"})
    options |= {"column": settings.population_column, "layer": settings.population_layer}
    with open_population(settings.population or [], crs=settings.population_crs, **options) as file:
        yield Georeference(file)


def _covered_part(georeference: Georeference, region: Region | None) -> BaseGeometry:
    """The part of the region that is on the raster, in the raster's coordinates."""
    box, name = shapely.box(*georeference.whole.bounds), georeference.raster.name
    if region is None:
        return box
    covered = polygons_of(georeference.to_raster_crs(region.shape) & box)
    if covered.is_empty:
        spans = [
            "lon {0:.4g} to {2:.4g}, lat {1:.4g} to {3:.4g}".format(*shape.bounds)
            for shape in (georeference.footprint, region.shape)
        ]
        raise GeoepiError(
            f"{name} covers {spans[0]}, and the region lies at {spans[1]}. Give a raster of the "
            "region, or correct the CRS with region.population_crs or region.crs."
        )
    share = area_km2(region.shape & georeference.footprint) / area_km2(region.shape)
    if share < 0.99:
        warn(f"{name} covers only {share:.0%} of the region. Nobody is counted in the rest.")
    return covered


def _land_km2(extent: BaseGeometry) -> float:
    return min(area_km2(extent), 135e6)


def _cell_km(
    settings: RegionSettings, extent: BaseGeometry, usual_km: float | None, finest_km: float
) -> float:
    area = _land_km2(extent)
    cell_km = settings.cell_km
    if cell_km is None:
        cell_km = usual_km or round_size_km(max(np.sqrt(area / USUAL_CELLS), finest_km))
    limits.check_cells(area / cell_km**2, cell_km)
    west, south, east, north = projected(extent, equal_area_crs(extent)).bounds
    if np.isfinite(west):
        size = 1000 * cell_km
        limits.check_grid((int((north - south) / size), int((east - west) / size)), cell_km)
    return cell_km


def _note_choice(settings: RegionSettings, cell_km: float, is_simulated: bool) -> None:
    if is_simulated and settings.cell_km is None:
        note(f"Chose cells of {cell_km:g} km. Set region.cell_km for another size.")


def _estimate(region: Region, crs: CRS, cell_km: float, has_census: bool) -> EstimatedRaster:
    """The built-in population estimate round a region, on pixels that nest with the cells."""
    countries = [country for country in region.host_countries if country.population]
    if not countries and not has_census:
        place = region.host_countries[0].name if region.host_countries else "the region"
        raise GeoepiError(
            f"The atlas counts nobody in {place}. If people live there, give a population raster."
        )
    window = region.surroundings(MARGIN_KM)
    outlines = [projected(polygons_of(country.outline & window), crs) for country in countries]
    bounds = shapely.total_bounds([*outlines, projected(region.shape, crs)]) / 1000
    finest_km = np.sqrt(np.prod(bounds[2:] - bounds[:2]) / _ESTIMATE_PIXELS)
    # Pixels nest with the cells, so nobody is smeared between the two.
    wanted_km = max(finest_km, min(cell_km, 2))
    if wanted_km <= cell_km:
        pixel_km = cell_km / int(cell_km / wanted_km)
    else:
        pixel_km = cell_km * np.ceil(wanted_km / cell_km / 2)
    left, bottom = np.floor(bounds[:2] / pixel_km) - 1
    right, top = np.ceil(bounds[2:] / pixel_km) + 1
    transform = Affine.scale(1000 * pixel_km, -1000 * pixel_km) * Affine.translation(left, -top)
    shape = int(top - bottom), int(right - left)
    lakes = projected(shapely.MultiPolygon(lakes_touching(window)), crs)
    return EstimatedRaster(countries, outlines, lakes, crs, transform, shape)
