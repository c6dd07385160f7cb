"""Open raster files, each with the one driver that its format needs.

Formats that can point at other files or at the network, such as VRT and WMS, are never opened.
"""

import re
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import damaged_file_error, isolated_link, read_bytes, sidecars
from geoepi.ingest.raster.bands import Band, Values, choose_band, year_in

SUFFIXES = (".tif", ".tiff", ".asc", ".txt", ".bil", ".flt", ".nc", ".nc4")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def raster_driver(path: Path) -> str | None:
    """The GDAL name of the file's format, if it is a raster that geoepi reads."""
    head = read_bytes(path, 64)
    if head.startswith(_TIFF):
        return "GTiff"
    if head.startswith(_NETCDF):
        return "netCDF"
    if re.match(rb"(?i)\s*(ncols|nrows)\s+\d", head) and path.suffix.lower() != ".hdr":
        return "AAIGrid"
    if path.suffix.lower() in (".bil", ".flt"):
        beside = sidecars(path)
        header = beside.get(".hdr") or beside.get(f"{path.suffix.lower()}.hdr")
        if header is None:
            raise GeoepiError(f"{path.name} needs {path.stem}.hdr beside it. Copy that file too.")
        return "ENVI" if read_bytes(header, 4) == b"ENVI" else "EHdr"
    return None


def open_band(path: Path, year: int | None, band: int | None, stack: ExitStack) -> Band:
    """The wanted band of a file, open until the stack closes."""
    driver = raster_driver(path)
    if driver is None:
        raise GeoepiError(
            f"{path.name} is not a raster that geoepi reads. Give a GeoTIFF, an ASCII grid (.asc), "
            "a BIL or a NetCDF file, or a zip of them; or polygons or a CSV of points. QGIS or "
            "gdal_translate can convert others."
        )
    if driver == "netCDF":
        from geoepi.ingest.raster.netcdf import open_netcdf

        return open_netcdf(path, year, band, stack)
    try:
        return _band(_open(path, driver, stack), path, year, band)
    except (RasterioError, CPLE_BaseError, ValueError):
        raise damaged_file_error(path.name) from None


def _band(dataset: Any, path: Path, year: int | None, band: int | None) -> Band:
    colours = [colour for colour in dataset.colorinterp if colour != ColorInterp.alpha]
    if ColorInterp.green in colours and band is None:
        raise GeoepiError(
            f"{path.name} is a colour picture of a map, with no numbers of people. Download the "
            "data itself, or export it from QGIS as raw data, not as a rendered image."
        )
    years = [year_in(text or "") for text in dataset.descriptions[: len(colours)]]
    if years == [None]:
        years = [year_in(path.name)]
    at = choose_band(years, year, band, path.name)
    is_masked = MaskFlags.per_dataset in dataset.mask_flag_enums[at]

    def read(rows: slice, cols: slice) -> Values:
        window = Window.from_slices(rows, cols)
        try:
            stored = dataset.read(at + 1, window=window)
            values: Values = stored.astype(np.float64)
            if is_masked:
                values[dataset.read_masks(at + 1, window=window) == 0] = np.nan
        except RasterioError:
            raise damaged_file_error(path.name) from None
        if (nodata := dataset.nodatavals[at]) is not None:
            with np.errstate(over="ignore"):
                values[stored == nodata] = np.nan
        return values

    tags = {**dataset.tags(), **dataset.tags(at + 1)}
    said = [v for k, v in tags.items() if re.search("(?i)unit|title|name|description", k)]
    return Band(
        path.name,
        dataset.crs.to_wkt() if dataset.crs else _prj_text(path),
        dataset.transform,
        dataset.shape,
        read,
        metadata=" ".join(filter(None, [dataset.descriptions[at], dataset.units[at], *said])),
        scale=dataset.scales[at],
        offset=dataset.offsets[at],
        tags=tags,
        is_byte=dataset.dtypes[at] == "uint8",
    )


def _open(path: Path, driver: str, stack: ExitStack) -> Any:
    link = stack.enter_context(isolated_link(path, path.suffix.lower()))
    # Left to itself, GDAL scans a text grid for a decimal point and keeps only seven digits.
    options = {"DATATYPE": "Float64"} if driver == "AAIGrid" else {}
    with warnings.catch_warnings(action="ignore"):
        dataset = stack.enter_context(rasterio.open(link, driver=driver, **options))
    if dataset.tags(ns="OVERVIEWS"):
        raise GeoepiError(
            f"{path.name} points at another file for its overviews, which geoepi never follows. "
            f"Remove {path.name}.aux.xml, or export the raster again as a GeoTIFF."
        )
    if driver in ("EHdr", "ENVI"):
        pixels = dataset.count * dataset.height * dataset.width
        if path.stat().st_size < pixels * np.dtype(dataset.dtypes[0]).itemsize:
            raise damaged_file_error(path.name)
    return dataset


def _prj_text(path: Path) -> str | None:
    """GDAL does not look for a .prj beside a TIFF, though ArcGIS users put one there."""
    prj = sidecars(path).get(".prj")
    return prj.read_text("utf-8-sig", "replace").strip() if prj else None
