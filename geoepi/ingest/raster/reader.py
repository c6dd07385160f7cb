"""Open population rasters: any format, read a window at a time, always as people per pixel."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rasterio
import scipy

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.archives import (
    GEODATABASE_SUFFIXES,
    geodatabase_files,
    is_zip,
    unzipped,
    zip_members,
)
from geoepi.ingest.crs import resolve_crs
from geoepi.ingest.raster.bands import Values, year_in
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.ingest.raster.formats import SUFFIXES, open_band, raster_driver
from geoepi.ingest.raster.mosaic import Mosaic, corner_on, shifted
from geoepi.ingest.raster.pixel_areas import pixel_areas_km2
from geoepi.ingest.raster.products import (
    Units,
    hints_at_density,
    holds_no_people,
    is_land_area,
    is_water_area,
    recognise,
    resolve_units,
)
from geoepi.ingest.raster.subgroups import check_everybody, without_repeats
from geoepi.ingest.text import listed
from geoepi.progress import track

# GDAL would otherwise keep blocks until it had a twentieth of the machine's memory.
_BLOCK_CACHE_BYTES = 256 * 2**20
_WINDOW_PIXELS = 4_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz")


class PopulationFiles(PopulationRaster):
    """A population raster read from files, with any densities converted to people per pixel."""

    def __init__(
        self, name: str, grid: Mosaic, land: Mosaic | None, units: Units | None, crs: str | None
    ) -> None:
        self.name, self.transform, self.shape = name, grid.transform, grid.shape
        first = grid.tiles[0]
        if len({recognise(tile.name, tile.metadata).units for tile in grid.tiles} - {None}) > 1:
            raise GeoepiError(f"{name} mixes counts and densities. Give files of one kind.")
        self.product = recognise(first.name, f"{first.metadata} {name}")
        self.is_estimate = first.tags.get("GEOEPI_ESTIMATE") == "yes"
        producer = self.product.credit or first.tags.get("TIFFTAG_COPYRIGHT", "").strip() or name
        self.credit = f"Population: {producer.removeprefix('Population: ')}"
        self.crs = resolve_crs(grid.crs, crs, grid.bounds, source=name, key="region.population_crs")
        own_land = [tile.land for tile in grid.tiles if tile.land]
        if land is None and own_land and self.product.per_land and units != "count":
            land = Mosaic(own_land)
        if not first.is_grid and not hints_at_density(first.metadata):
            units = units or "count"
        check_everybody(grid.tiles, name)
        self.units = resolve_units(
            self.product, units, land is not None, source=first.name, metadata=first.metadata
        )
        if self.units == "density":
            area = "land area" if land else "area"
            note(f"{name} holds densities. Each is multiplied by its pixel's {area}.")
        self._grid, self._land = grid, land
        self._corner_on_land = _corner_on_land_grid(grid, land) if land else (0, 0)

    def read(self, rows: slice, cols: slice) -> Values:
        rows, cols = slice(*rows.indices(self.shape[0])), slice(*cols.indices(self.shape[1]))
        values = self._grid.read(rows, cols)
        if self.units == "density" and values.any():
            values *= self._areas_km2(rows, cols, values) / self.product.area_km2
        return values

    def _areas_km2(self, rows: slice, cols: slice, densities: Values) -> Values:
        whole = pixel_areas_km2(self.crs, self.transform, rows, cols)
        if self._land is None:
            return whole
        top, left = self._corner_on_land
        land = self._land.read(shifted(rows, top), shifted(cols, left))
        name = self._land.tiles[0].name
        if (land > 1.5 * whole).any():
            raise GeoepiError(
                f"{name} gives pixels more land than their whole area. region.land_area must be "
                "a grid of km² of land per pixel."
            )
        # Rounding may leave a sliver of coast with no land.
        if (land[densities > 0] == 0).mean() > 0.01:
            raise GeoepiError(
                f"{name} has no land where {self.name} has people. Set region.land_area to a "
                "grid of the same product that covers the whole region."
            )
        inland = scipy.ndimage.minimum_filter(densities > 0, size=3, mode="constant")
        if inland.sum() >= 25 and np.median((land / whole)[inland]) < 0.25:
            warn(
                f"{name} says that most inhabited pixels have hardly any land, so most people are "
                "lost. Check that region.land_area is the grid of land, and not of water."
            )
        return land


def _corner_on_land_grid(grid: Mosaic, land: Mosaic) -> tuple[int, int]:
    corner = corner_on(land.transform, grid.transform, grid.shape)
    if corner is None:
        raise GeoepiError(
            f"The pixels of {land.tiles[0].name} do not line up with those of "
            f"{grid.tiles[0].name}. Set region.land_area to the grid of the same resolution."
        )
    return corner


@contextmanager
def open_population(
    paths: Sequence[Path],
    *,
    units: Units | None = None,
    land_area: Path | None = None,
    year: int | None = None,
    band: int | None = None,
    crs: str | None = None,
    column: str | None = None,
    layer: str | None = None,
) -> Iterator[PopulationFiles]:
    """Open one raster, its tiles, or its age and sex groups. Any of the files may be a zip.

    Bands count from 1. A file of polygons or points is put on a grid, with the people of its
    `column` and `layer`.
    """
    if not paths:
        raise GeoepiError("region.population names no file. Name one, or leave the key out.")
    with ExitStack() as stack:
        if any(map(_is_shapes, paths)):
            from geoepi.ingest.raster.from_shapes import band_of_shapes

            options = {"column": column, "layer": layer, "crs": crs}
            bands = [band_of_shapes(p, is_density=units == "density", **options) for p in paths]
            grid, crs = Mosaic(without_repeats(bands)), None
        elif column or layer:
            raise GeoepiError(
                f"{paths[0].name} is a raster, with no columns or layers. Remove "
                "region.population_column and region.population_layer; region.band picks a band."
            )
        else:
            grid = open_grid(paths, year, band, stack)
        land = _open_land(land_area, stack) if land_area else None
        name = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        yield PopulationFiles(name, grid, land, units, crs)


def _is_shapes(path: Path) -> bool:
    """Whether a population file is a vector file or a table, and no raster."""
    from geoepi.ingest.table.rows import is_workbook
    from geoepi.ingest.vector import formats

    if is_zip(path):
        ends = {Path(member.filename).suffix.lower() for member in zip_members(path)}
        has_shapes = ends & {*formats.SUFFIXES, *GEODATABASE_SUFFIXES} - {".json"}
        return is_workbook(path) or bool(has_shapes and not ends & {*SUFFIXES} - {".txt"})
    if not geodatabase_files(path) and raster_driver(path):
        return False
    return bool(formats.vector_format(path)) or path.suffix.lower() in _TABLE_SUFFIXES


def open_grid(
    paths: Sequence[Path], year: int | None, band: int | None, stack: ExitStack
) -> Mosaic:
    """Open files as one mosaic of raw values, counts or not, until the stack closes."""
    stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_BLOCK_CACHE_BYTES))
    files = []
    for path in paths:
        inside = _rasters_in(path, stack)
        inside = [file for file in inside if not holds_no_people(file.name)] or inside
        files += [file for file in inside if year and year_in(file.name) == year] or inside
    return Mosaic(without_repeats([open_band(file, year, band, stack) for file in files]))


def _open_land(path: Path, stack: ExitStack) -> Mosaic:
    # GPW zips its land and water areas together.
    files = _rasters_in(path, stack)
    files = [file for file in files if is_land_area(file.name)] or files
    if water := next((file.name for file in files if is_water_area(file.name)), None):
        raise GeoepiError(
            f"{water} is a grid of water, to judge by its name. Set region.land_area to the grid "
            "of land, which GPW calls landareakm."
        )
    bands = [open_band(file, None, None, stack) for file in files]
    return Mosaic([band.land or band for band in bands])


def total_people(raster: PopulationRaster) -> float:
    """Everyone on a raster, counted a strip at a time."""
    height, width = raster.shape
    step = max(_WINDOW_PIXELS // width, 1)
    tops = track(f"Counting {raster.name}", range(0, height, step))
    strips = (raster.read(slice(top, min(top + step, height)), slice(0, width)) for top in tops)
    return float(sum(strip.sum() for strip in strips))


def _rasters_in(path: Path, stack: ExitStack) -> list[Path]:
    """The file itself, or the rasters in a zip."""
    if not is_zip(path):
        return [path]
    files = stack.enter_context(unzipped(path, SUFFIXES))
    files = [file for file in files if file.stat().st_size and raster_driver(file)]
    if not files:
        raise GeoepiError(
            f"{path.name} holds no GeoTIFF, ASCII grid, BIL or NetCDF file, only "
            f"{listed((member.filename for member in zip_members(path)), 6)}. Download one of "
            "those formats."
        )
    return files
