"""Population grids in NetCDF files."""

import re
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from geoepi.errors import GeoepiError, note
from geoepi.ingest.archives import damaged_file_error, isolated_link, read_bytes
from geoepi.ingest.raster.bands import Band, Values, choose_band, year_in
from geoepi.ingest.text import listed
from geoepi.netcdf import ascii_alias

_AXES = {
    "X": r"x|lon|long|longitude|easting|degrees?_e(ast)?|projection_x_coordinate",
    "Y": r"y|lat|latitude|northing|degrees?_n(orth)?|projection_y_coordinate",
}
_GPW_YEARS = (2000, 2005, 2010, 2015, 2020)
_GPW_LAND_AREA = 8


def open_netcdf(path: Path, year: int | None, band: int | None, stack: ExitStack) -> Band:
    """One layer of the file's population variable, read lazily."""
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = xr.open_dataset(
                stack.enter_context(ascii_alias(stack.enter_context(isolated_link(path, ".nc")))),
                engine="netcdf4",
                decode_cf=False,
                cache=False,
            )
    except (OSError, ValueError):
        raise damaged_file_error(path.name) from None
    stack.enter_context(dataset)
    # The classic format reads zeros past the end of a file that was cut short.
    if read_bytes(path, 3) == b"CDF" and path.stat().st_size < dataset.nbytes:
        raise damaged_file_error(path.name)
    x, y = (_axis(dataset, axis, path.name) for axis in "XY")
    grid, band = _variable(dataset, x, y, band, path.name)
    people = _band(dataset, _layer(grid, x, y, year, band, path.name).transpose(y, x), path.name)
    if _is_gpw(grid) and grid.sizes["raster"] > _GPW_LAND_AREA:
        people.land = _band(dataset, grid.isel(raster=_GPW_LAND_AREA).transpose(y, x), path.name)
    return people


def _is_gpw(grid: xr.DataArray) -> bool:
    """Whether this is GPW's variable, which stacks five years and its quality and land grids."""
    return grid.sizes.get("raster", 0) >= 5 and "2000, 2005" in f"{grid.name} {grid.attrs}"


def _band(dataset: xr.Dataset, layer: xr.DataArray, source: str) -> Band:
    y, x = map(str, layer.dims)
    attributes = layer.attrs
    nodata = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]

    def read(rows: slice, cols: slice) -> Values:
        try:
            stored = layer[rows, cols].to_numpy()
        except (OSError, RuntimeError):
            raise damaged_file_error(source) from None
        missing = np.isin(stored, np.hstack(nodata).astype(stored.dtype) if nodata else [])
        if str(attributes.get("_Unsigned")).lower() == "true":
            stored = stored.view(f"u{stored.itemsize}")
        return np.where(missing, np.nan, stored.astype(np.float64))

    (west, width), (north, height) = (_edge_and_step(dataset[axis], source) for axis in (x, y))
    said = [layer.name, *(attributes.get(key, "") for key in ("long_name", "units"))]
    return Band(
        source,
        _crs(dataset, layer, x),
        Affine(width, 0, west, 0, height, north),
        (layer.shape[0], layer.shape[1]),
        read,
        metadata=" ".join(map(str, said)).strip(),
        scale=float(attributes.get("scale_factor", 1)),
        offset=float(attributes.get("add_offset", 0)),
    )


def _axis(dataset: xr.Dataset, axis: str, source: str) -> str:
    for name, values in dataset.coords.items():
        said = [name, *(values.attrs.get(key) for key in ("axis", "standard_name", "units"))]
        if name in dataset.dims and any(re.fullmatch(_AXES[axis], str(s).lower()) for s in said):
            return str(name)
    raise GeoepiError(
        f"{source} has no longitude and latitude, or x and y, dimensions. Export the population "
        "as a GeoTIFF."
    )


def _variable(
    dataset: xr.Dataset, x: str, y: str, band: int | None, source: str
) -> tuple[xr.DataArray, int | None]:
    """The variable that holds people, and the band still to be chosen within it."""
    grids = [str(name) for name, values in dataset.items() if {x, y} <= set(values.dims)]
    # GDAL writes each band as a variable.
    if band is not None and f"Band{band}" in grids:
        return dataset[f"Band{band}"], None
    named = [name for name in grids if re.search("(?i)pop|people|persons", name)]
    if len(grids) > 1 and len(named) == 1:
        note(f"{source}: the variable '{named[0]}' is used as the population.")
        grids = named
    if len(grids) != 1:
        raise GeoepiError(
            f"{source} needs one population variable, but has {listed(grids)}. Export the one you "
            f"want: gdal_translate NETCDF:{source}:VARIABLE population.tif"
        )
    return dataset[grids[0]], band


def _layer(
    grid: xr.DataArray, x: str, y: str, year: int | None, band: int | None, source: str
) -> xr.DataArray:
    others = [str(name) for name in grid.dims if name not in (x, y)]
    long = [name for name in others if grid.sizes[name] > 1]
    if len(long) > 1:
        raise GeoepiError(
            f"{source} divides its people by {' and '.join(long)}. Export one total as a GeoTIFF."
        )
    stacked = next(iter(long or others), None)
    years = _years(grid, stacked) if stacked else [year_in(source)]
    if _is_gpw(grid) and year is None and band is None:
        year = max(filter(None, years))
        note(f"{source}: the year {year} is used. Set region.year for another.")
    at = choose_band(years, year, band, source)
    if _is_gpw(grid) and years[at] is None:
        raise GeoepiError(f"{source}: only bands 1 to 5 hold people. Set region.year instead.")
    return grid.isel({name: at if name == stacked else 0 for name in others})


def _years(grid: xr.DataArray, dimension: str) -> list[int | None]:
    steps = grid[dimension]
    if _is_gpw(grid):
        return [*_GPW_YEARS, *[None] * (steps.size - 5)]
    units = str(steps.attrs.get("units", ""))
    if since := re.match(r"years? since (\d{1,4})", units):
        return [int(since[1]) + int(step) for step in steps.to_numpy()]
    if " since " in units:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            times = xr.decode_cf(xr.Dataset(coords={dimension: steps}))[dimension]
            return [int(each) for each in times.dt.year.to_numpy()]
    return [year_in(str(step)) for step in steps.to_numpy()]


def _edge_and_step(axis: xr.DataArray, source: str) -> tuple[float, float]:
    centres = axis.to_numpy().astype(np.float64)
    centres *= 1000 if axis.attrs.get("units") == "km" else 1
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    if not step or not np.abs(np.diff(centres) / step - 1).max() < 0.05:
        raise GeoepiError(
            f"{source}: '{axis.name}' is not evenly spaced. Put the population on a regular grid."
        )
    return float(centres[0] - step / 2), float(step)


def _crs(dataset: xr.Dataset, grid: xr.DataArray, x: str) -> object:
    for name in (grid.attrs.get("grid_mapping"), "spatial_ref", "crs"):
        if name in dataset.variables:
            with suppress(CRSError, KeyError):
                return CRS.from_cf(dataset[name].attrs)
    return "EPSG:4326" if x.lower().startswith("lon") else None
