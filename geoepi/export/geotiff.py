"""Cloud-Optimized GeoTIFFs, each with its QGIS style."""

import errno
import math
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from numpy.typing import NDArray
from rasterio.windows import Window

from geoepi.compiled import Ints
from geoepi.export.chunks import SIDE, chunks_of
from geoepi.export.columns import Columns
from geoepi.export.folder.names import file_stem
from geoepi.export.palettes import classes, frame_sample
from geoepi.export.qml import describe, raster_style
from geoepi.measures import PREVALENCE, Measure
from geoepi.results.data import Frames
from geoepi.space.lattice import Lattice

_LAYOUT = {
    "tiled": True,
    "blockxsize": SIDE,
    "blockysize": SIDE,
    # So that a map of one date reads one band.
    "interleave": "band",
    "bigtiff": "if_safer",
}
# In a draft, tiles in which nobody lives take neither time nor room. A finished file has them all,
# since most readers other than GDAL fail on a missing tile.
_DRAFT = {"sparse_ok": True}
_FINISHED = {"copy_src_overviews": True, "compress": "deflate", "zlevel": 1}
# Those who read from the cloud often turn this off.
_SEE_OVERVIEWS = {"GDAL_DISABLE_READDIR_ON_OPEN": "FALSE"}
_CACHE_BYTES = 32 << 20
_EMPTY_TILE_BYTES = 1500


class _Overview:
    """The lattice or an overview of it. GDAL's own overviews would visit every empty tile."""

    def __init__(self, lattice: Lattice, holders: Ints | None = None) -> None:
        self.lattice, self.chunks = lattice, list(chunks_of(lattice))
        # The cell here that holds each cell of the finer level.
        self._holders = holders

    def halved(self) -> "_Overview":
        fine = self.lattice
        height, width = ((side + 1) // 2 for side in fine.shape)
        places = (2 * fine.rows + 1) * height // (2 * fine.shape[0]) * width
        places += (2 * fine.cols + 1) * width // (2 * fine.shape[1])
        places, holders, members = np.unique(places, return_inverse=True, return_counts=True)
        transform = fine.transform * Affine.scale(fine.shape[1] / width, fine.shape[0] / height)
        rows, cols = np.divmod(places, width)
        # An overview's "population" is the number of finer cells in each of its own.
        coarse = Lattice(members.astype(float), rows, cols, (height, width), transform, fine.crs)
        return _Overview(coarse, holders)

    def from_finer(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """The mean of each cell's finer values, leaving out NaN."""
        if self._holders is None:
            return values.astype(np.float32, copy=False)
        members: NDArray[Any] = self.lattice.population
        if (unknown := np.isnan(values)).any():
            members, values = np.bincount(self._holders, ~unknown), np.where(unknown, 0, values)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.bincount(self._holders, values) / members, dtype=np.float32)

    def create(self, path: Path, bands: int) -> Any:
        (height, width), crs = self.lattice.shape, self.lattice.crs
        grid = width, height, bands, crs and crs.to_wkt(), self.lattice.transform
        return rasterio.open(path, "w", "GTiff", *grid, "float32", np.nan, **_LAYOUT, **_DRAFT)


class RasterFolder:
    """A folder of rasters on one lattice. `tags` go into the metadata of each."""

    def __init__(self, lattice: Lattice, folder: Path, tags: Mapping[str, str]) -> None:
        folder.mkdir()
        self._lattice, self._folder, self._tags = lattice, folder, tags
        self._levels = [_Overview(lattice)]
        while max(self._levels[-1].lattice.shape) > 2 * SIDE:
            self._levels.append(self._levels[-1].halved())

    def add_layers(self, columns: Columns) -> None:
        for measure, values in columns.items():
            path = self._write(measure, [measure.title], [values])
            _style(path, raster_style(classes(values, measure)))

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
        found = classes(np.concatenate(samples), PREVALENCE)
        _style(path, raster_style(found, band=int(np.argmax(infected)) + 1))

    def _write(self, measure: Measure, names: list[str], bands: Iterable[NDArray[Any]]) -> Path:
        """A COG can only be made as a copy, so each level is first written as a plain draft."""
        path = self._folder / f"{file_stem(measure.name)}.tif"
        # GDAL takes x.ovr as the overview of x.
        drafts = [Path(f"{path}.draft{'.ovr' * depth}") for depth in range(len(self._levels))]
        self._check_room(len(names))
        with rasterio.Env(
            GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_OVR_BLOCKSIZE=SIDE, **_SEE_OVERVIEWS
        ):
            with ExitStack() as stack:
                files = [
                    stack.enter_context(level.create(draft, len(names)))
                    for level, draft in zip(self._levels, drafts, strict=True)
                ]
                files[0].descriptions, files[0].units = names, [measure.unit] * len(names)
                words = {"TIFFTAG_IMAGEDESCRIPTION": describe(measure), "long_name": measure.title}
                files[0].update_tags(**self._tags, **words, unit=measure.unit, scale=measure.scale)
                for band, values in enumerate(bands, 1):
                    for level, file in zip(self._levels, files, strict=True):
                        values = level.from_finer(values)
                        for chunk in level.chunks:
                            window = Window.from_slices(chunk.rows, chunk.cols)
                            file.write(chunk.filled(values)[None], [band], window=window)
            rasterio.shutil.copy(drafts[0], path, "GTiff", **_LAYOUT, **_FINISHED)
        for draft in drafts:
            draft.unlink()
        return path

    def _check_room(self, bands: int) -> None:
        """GDAL may only log a full disk, and would then read the lost chunks as empty."""
        cells = sum(len(level.chunks) * SIDE**2 + level.lattice.size for level in self._levels)
        tiles = sum(math.prod(level.lattice.shape) / SIDE**2 for level in self._levels)
        if (needed := (4 * cells + _EMPTY_TILE_BYTES * tiles) * bands) > shutil.disk_usage(
            self._folder
        ).free:
            raise OSError(errno.ENOSPC, f"the rasters need {needed / 1e6:,.0f} MB of free disk")


def source_tags(credits: Iterable[str], estimate_notice: str | None) -> dict[str, str]:
    """GeoTIFF tags for the credits, and one by which an estimate is known if it is read back."""
    estimate = {"GEOEPI_ESTIMATE": "yes", "comment": estimate_notice} if estimate_notice else {}
    return {"TIFFTAG_COPYRIGHT": "; ".join(credits)} | estimate


def _style(raster: Path, text: str) -> None:
    raster.with_suffix(".qml").write_text(text, encoding="utf-8")
