"""Open population rasters: any format, read a window at a time, always as people per pixel."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rasterio

from geoepi.errors import GeoepiError, note
from geoepi.ingest.archives import is_zip, unzipped, zip_members
from geoepi.ingest.bands import Values, year_in
from geoepi.ingest.crs import settle_crs
from geoepi.ingest.grid import PopulationRaster
from geoepi.ingest.mosaic import Mosaic, corner_on, shifted
from geoepi.ingest.pixel_areas import pixel_areas_km2
from geoepi.ingest.products import Units, holds_no_people, recognise, settle_units
from geoepi.ingest.raster_files import SUFFIXES, open_band, raster_driver
from geoepi.ingest.text import listed

# GDAL would otherwise keep blocks until it had a twentieth of the machine's memory.
_BLOCK_CACHE_BYTES = 128 * 2**20


class PopulationFiles(PopulationRaster):
    def __init__(
        self, name: str, grid: Mosaic, land: Mosaic | None, units: Units | None, crs: str | None
    ) -> None:
        self.name, self.transform, self.shape = name, grid.transform, grid.shape
        self._grid, self._land = grid, land
        first = grid.tiles[0]
        products = {recognise(tile.name, tile.metadata) for tile in grid.tiles}
        if len({product.units for product in products} - {None}) > 1:
            raise GeoepiError(f"{name} mixes counts and densities. Give files of one kind.")
        self._product = recognise(first.name, f"{first.metadata} {name}")
        self.credit = f"Population: {self._product.credit or name}"
        self.crs = settle_crs(grid.crs, crs, grid.bounds, source=name, key="region.crs")
        self.units = settle_units(
            self._product, units, land is not None, source=first.name, metadata=first.metadata
        )
        if self.units == "density":
            area = "land area" if land else "area"
            note(f"{name} holds densities. Each is multiplied by its pixel's {area}.")
        if land:
            self._corner_on_land = _line_up(grid, land)

    def read(self, rows: slice, cols: slice) -> Values:
        rows, cols = slice(*rows.indices(self.shape[0])), slice(*cols.indices(self.shape[1]))
        values = self._grid.read(rows, cols)
        if self.units == "density" and values.any():
            values *= self._areas_km2(rows, cols, values) / self._product.area_km2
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
        height, width = self._land.shape
        inside = densities[
            max(-top - rows.start, 0) : max(height - top - rows.start, 0),
            max(-left - cols.start, 0) : max(width - left - cols.start, 0),
        ]
        if (inside > 0).sum() < (densities > 0).sum():
            raise GeoepiError(
                f"{name} does not cover all the people of {self.name}. Give a land-area grid of "
                "the whole region."
            )
        return land


def _line_up(grid: Mosaic, land: Mosaic) -> tuple[int, int]:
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
) -> Iterator[PopulationFiles]:
    """Open one raster, or the tiles of one. Any of the files may be a zip. Bands count from 1."""
    if not paths:
        raise GeoepiError("region.population names no file. Name one, or leave the key out.")
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_BLOCK_CACHE_BYTES))
        files = [file for path in paths for file in _rasters_in(path, stack, year)]
        grid = Mosaic([open_band(file, year, band, stack) for file in files])
        land = None
        if land_area is not None:
            files = _rasters_in(land_area, stack, None)
            land = Mosaic([open_band(file, None, None, stack) for file in files])
        name = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        yield PopulationFiles(name, grid, land, units, crs)


def _rasters_in(path: Path, stack: ExitStack, year: int | None) -> list[Path]:
    """The file itself, or the rasters in a zip, narrowed to the year where their names tell."""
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
    files = [file for file in files if not holds_no_people(file.name)] or files
    files = [file for file in files if "land_area" in file.name.lower()] or files
    return [file for file in files if year and year_in(file.name) == year] or files
