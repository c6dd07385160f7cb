"""Open a raster of some value other than people, such as vaccine coverage."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import is_zip
from geoepi.ingest.crs import resolve_crs
from geoepi.ingest.raster.bands import Values
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.ingest.raster.formats import raster_driver
from geoepi.ingest.raster.mosaic import Mosaic
from geoepi.ingest.raster.reader import open_grid
from geoepi.ingest.table.rows import is_workbook


class ValueRaster(PopulationRaster):
    """A grid that is placed as a population raster is, but in which 0 is a value."""

    def __init__(self, name: str, grid: Mosaic, crs: str | None, key: str) -> None:
        self.name, self.transform, self.shape, self.credit = name, grid.transform, grid.shape, ""
        self.crs = resolve_crs(grid.crs, crs, grid.bounds, source=name, key=f"{key}.crs")
        # A band reads nodata as 0, so adding 1 tells a true 0 from it.
        self._raised = Mosaic([replace(tile, offset=tile.offset + 1) for tile in grid.tiles])

    def read(self, rows: slice, cols: slice) -> Values:
        """The values in a window. Nodata and negative values are NaN."""
        raised = self._raised.read(rows, cols)
        return np.where(raised >= 1, raised - 1, np.nan)


def is_raster(path: Path) -> bool:
    """Whether a file is a raster or a zip of one, and so is no table."""
    return not is_workbook(path) if is_zip(path) else raster_driver(path) is not None


@contextmanager
def open_values(path: Path, band: int | None, crs: str | None, key: str) -> Iterator[ValueRaster]:
    """Open a raster. Messages name `key` as the table that has the keys `band` and `crs`."""
    with ExitStack() as stack:
        try:
            grid = open_grid([path], None, band, stack)
        except GeoepiError as error:
            if "region.band" not in str(error):
                raise
            raise GeoepiError(
                f"{path.name} has {f'no band {band}' if band else 'several bands'}. Choose one, "
                f'counting from 1: {key} = {{ file = "{path.name}", band = 1 }}.'
            ) from None
        yield ValueRaster(path.name, grid, crs, key)
