"""Cloud-Optimized GeoTIFFs, each with its QGIS style."""

import errno
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.windows import Window

from geoepi.export.blocks import SIDE, blocks_of
from geoepi.export.columns import Columns
from geoepi.export.names import file_stem
from geoepi.export.palettes import classes, frame_sample
from geoepi.export.styles import describe, raster_style
from geoepi.measures import PREVALENCE, Measure
from geoepi.simulate.outcome import Frames
from geoepi.space.lattice import Lattice

# Bands are kept apart, so that a map of one date reads one band.
_LAYOUT = {"tiled": True, "blockxsize": SIDE, "blockysize": SIDE, "interleave": "band"}
_CACHE_BYTES = 32 << 20


class RasterFolder:
    """A folder of rasters on one lattice. `tags` go into the metadata of each."""

    def __init__(self, lattice: Lattice, folder: Path, tags: Mapping[str, str]) -> None:
        folder.mkdir()
        self._lattice, self._folder, self._tags = lattice, folder, tags
        self._blocks = list(blocks_of(lattice))

    def add_layers(self, columns: Columns) -> None:
        for measure, values in columns.items():
            path = self._write(measure, [measure.title], [values])
            _style(path, raster_style(classes(values, measure.scale)))

    def add_frames(self, frames: Frames, dates: NDArray[np.datetime64]) -> None:
        """A band for each date. The style has one scale for all, and opens on the worst."""
        samples, infected = [], []

        def bands() -> Iterator[NDArray[np.float32]]:
            for index in range(len(frames)):
                frame = frames[index]
                samples.append(frame_sample(frame))
                infected.append(np.einsum("i,i", frame, self._lattice.population))
                yield frame

        path = self._write(PREVALENCE, np.datetime_as_string(dates, "D").tolist(), bands())
        found = classes(np.concatenate(samples), PREVALENCE.scale)
        _style(path, raster_style(found, band=int(np.argmax(infected)) + 1))

    def _write(self, measure: Measure, names: list[str], bands: Iterable[NDArray[Any]]) -> Path:
        path, lattice = self._folder / f"{file_stem(measure.name)}.tif", self._lattice
        draft = path.with_suffix(".draft")
        self._check_room(len(names))
        height, width = lattice.shape
        grid = {"height": height, "width": width, "transform": lattice.transform}
        grid |= {"crs": lattice.crs.to_wkt() if lattice.crs else None, "count": len(names)}
        cells = {"dtype": "float32", "nodata": np.nan, "sparse_ok": True, "bigtiff": "if_safer"}
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_OVR_BLOCKSIZE=SIDE):
            with rasterio.open(draft, "w", driver="GTiff", **grid, **cells, **_LAYOUT) as raster:
                raster.descriptions, raster.units = names, [measure.unit] * len(names)
                words = {"TIFFTAG_IMAGEDESCRIPTION": describe(measure), "long_name": measure.title}
                raster.update_tags(**self._tags, **words, unit=measure.unit, scale=measure.scale)
                for band, values in enumerate(bands, 1):
                    values = values.astype(np.float32, copy=False)
                    for block in self._blocks:
                        window = Window.from_slices(block.rows, block.cols)
                        raster.write(block.filled(values)[None], [band], window=window)
                halvings = range(1, int(np.ceil(np.log2(max(height, width) / (2 * SIDE)))) + 1)
                raster.build_overviews([2**times for times in halvings], Resampling.average)
            packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
            rasterio.shutil.copy(
                draft, path, "GTiff", copy_src_overviews=True, **packing, **_LAYOUT
            )
        draft.unlink()
        return path

    def _check_room(self, bands: int) -> None:
        """GDAL may only log a full disk, and would then read the lost blocks as empty."""
        draft = len(self._blocks) * SIDE**2 * 4 * bands * 4 / 3
        if (needed := draft + self._lattice.size * 4 * bands) > shutil.disk_usage(
            self._folder
        ).free:
            raise OSError(errno.ENOSPC, f"the rasters need {needed / 1e6:,.0f} MB of free disk")


def source_tags(credits: Iterable[str], estimate_notice: str | None) -> dict[str, str]:
    """With these, a population raster that is fed back in is still known for what it is."""
    estimate = {"GEOEPI_ESTIMATE": "yes", "comment": estimate_notice} if estimate_notice else {}
    return {"TIFFTAG_COPYRIGHT": "; ".join(credits)} | estimate


def _style(raster: Path, text: str) -> None:
    raster.with_suffix(".qml").write_text(text, encoding="utf-8")
