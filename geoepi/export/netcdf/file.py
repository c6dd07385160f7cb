"""Write a result as a CF NetCDF file, result.nc, and read it back."""

import math
import zlib
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoepi import netcdf
from geoepi.errors import GeoepiError
from geoepi.export.chunks import SIDE, Chunk, chunks_of
from geoepi.export.netcdf import metadata
from geoepi.export.netcdf.dataset import GRID_MAPPING, cube, plain_cube
from geoepi.measures import PREVALENCE
from geoepi.progress import track
from geoepi.results.data import ResultData
from geoepi.scenario.saved import with_inputs_found
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice

__all__ = ["cube", "read_result", "write_cube"]

FORMAT = 1
_GROUP = "geoepi"
# CF wants a dimension's own coordinate to be numbers, so ids take another name in the file.
_IDS = "{}_id"
_MEASURE_KEYS = tuple(PREVALENCE.attrs)
_PACKING: dict[str, Any] = {"compression": "zlib", "complevel": 1, "shuffle": True}


class _CellStorage:
    """Moves per-cell values to and from a variable, a chunk at a time."""

    def __init__(self, space: Lattice | CityGraph) -> None:
        self._size = space.size
        self._chunks: list[Chunk] = []
        self._chunk_sizes = {"time": 1, "city": space.size}
        if isinstance(space, Lattice):
            # Equal parts of the grid, since a chunk that overhangs it is stored whole.
            size = tuple(math.ceil(side / math.ceil(side / SIDE)) for side in space.shape)
            self._chunk_sizes |= zip(("y", "x"), size, strict=True)
            self._chunks = list(chunks_of(space, size))

    def storage(self, dims: tuple[Hashable, ...], typical: NDArray[Any]) -> dict[str, Any]:
        """Compression is the slowest part of saving, so it must earn its time."""
        sizes = [self._chunk_sizes[str(dim)] for dim in dims]
        sample = typical[:: 1 + typical.size // 20_000].tobytes()
        packed = self._size * len(zlib.compress(sample, 1)) / len(sample)
        worth_it = packed < max(len(self._chunks), 1) * math.prod(sizes) / 2
        return {"chunksizes": sizes, "chunk_cache": 1 << 20} | (_PACKING if worth_it else {})

    def write(self, variable: Any, values: NDArray[Any], *date: int) -> None:
        if not self._chunks:
            variable[:, *date] = values
        for chunk in self._chunks:
            variable[*date, chunk.rows, chunk.cols] = chunk.filled(values)

    def read(self, variable: Any, *date: int) -> NDArray[Any]:
        if not self._chunks:
            return np.ascontiguousarray(variable[:, *date])
        variable.set_var_chunk_cache(size=1 << 20)
        values = np.empty(self._size, dtype=variable.dtype)
        for chunk in self._chunks:
            values[chunk.cells] = variable[*date, chunk.rows, chunk.cols].take(chunk.places)
        return values


class SavedFrames:
    """Frames read one at a time. The file is not held open, so it can be saved over."""

    def __init__(self, path: Path, cells: _CellStorage, checksums: NDArray[np.uint32]) -> None:
        self._path, self._cells, self._checksums = path.resolve(), cells, checksums

    def __len__(self) -> int:
        return len(self._checksums)

    def __getitem__(self, index: int, /) -> NDArray[np.float32]:
        index = range(len(self))[index]
        problem = (
            f"{self._path} was replaced, removed or damaged after it was loaded. Load it again."
        )
        with netcdf.opened(self._path, problem) as file:
            frame = self._cells.read(file[PREVALENCE.name], index)
        if zlib.crc32(frame.data) != self._checksums[index]:
            raise GeoepiError(problem)
        return frame


def write_cube(result: ResultData, path: Path, scenario: str | None = None) -> None:
    """Write a result to a NetCDF file, from which `read_result` restores all of it.

    `scenario` is the text to keep of its scenario, if not the one with full paths.
    """
    dataset, cells = plain_cube(result), _CellStorage(result.space)
    # CF puts time last where places are a list.
    dataset = dataset.transpose("city", ..., missing_dims="ignore")
    layers, frames = result.variables("cell"), result.frames
    with netcdf.created(path) as file:
        file.setncatts(dataset.attrs | {"geoepi_format": np.int32(FORMAT)})
        for name, size in dataset.sizes.items():
            file.createDimension(str(name), size)
        for name in map(str, [*dataset.coords, *dataset.data_vars]):
            if name in layers:
                storage = cells.storage(dataset[name].dims, layers[name].values)
                cells.write(_declare(file, dataset, name, **storage), layers[name].values)
            elif name != PREVALENCE.name:
                _write_whole(file, dataset, name)
        storage = cells.storage(dataset[PREVALENCE.name].dims, frames[len(frames) // 2])
        variable, checksums = _declare(file, dataset, PREVALENCE.name, **storage), []
        for index in track("Saving", range(len(frames))):
            frame = np.ascontiguousarray(frames[index], dtype=np.float32)
            cells.write(variable, frame, index)
            checksums.append(zlib.crc32(frame.data))
        group = file.createGroup(_GROUP)
        arrays = metadata.pack(result, scenario or result.scenario.to_toml())
        arrays["frame_checksums"] = np.array(checksums, dtype=np.uint32)
        for name, values in arrays.items():
            group.createDimension(f"{name}_length", values.size)
            packing = {} if name.endswith("_wkb") else _PACKING
            group.createVariable(name, values.dtype, f"{name}_length", **packing)[:] = values


def read_result(path: Path) -> ResultData:
    """Read a result.nc, or the one in a folder. The scenario's input files are not needed."""
    path = path / "result.nc" if path.is_dir() else path
    if not path.is_file():
        raise GeoepiError(f"There is no {path}. Give a folder that `geoepi run` wrote.")
    problem = f"{path} is damaged, or is not a geoepi result. Give the result.nc of a run."
    with netcdf.opened(path, problem) as file:
        if (version := file.geoepi_format) > FORMAT:
            raise GeoepiError(
                f"{path} has format {version}, and this geoepi reads up to {FORMAT}. Upgrade it."
            )
        arrays = {name: variable[:] for name, variable in file[_GROUP].variables.items()}
        about = metadata.read_metadata(arrays)
        about["scenario"] = with_inputs_found(about["scenario"], path.parent)
        space = metadata.unpack_space(about, arrays)
        cells = _CellStorage(space)
        coords = {name: _read_coordinate(file, name) for name in about["coordinates"]}
        variables = {}
        for name, dtype in about["variables"].items():
            variable = file[name]
            attrs = {key: variable.getncattr(key) for key in _MEASURE_KEYS}
            if variable.dimensions[-1] in ("x", "city"):
                variables[name] = ("cell",), cells.read(variable).astype(dtype, copy=False), attrs
            else:
                variables[name] = variable.dimensions, variable[:], attrs
        frames = SavedFrames(path, cells, arrays["frame_checksums"])
        return metadata.unpack(about, arrays, xr.Dataset(variables, coords), frames, space)


def _stored_name(coordinate: xr.DataArray) -> str:
    is_text = coordinate.name in coordinate.dims and coordinate.dtype.kind in "OUT"
    return _IDS.format(coordinate.name) if is_text else str(coordinate.name)


def _declare(file: Any, dataset: xr.Dataset, name: str, **storage: Any) -> Any:
    """An empty data variable. Chunks in which nobody lives are never written, and take no room."""
    source = dataset[name]
    options: dict[str, Any] = {"fill_value": np.nan} if source.dtype.kind == "f" else {}
    variable = file.createVariable(name, source.dtype, source.dims, **options, **storage)
    attrs = dict(source.attrs)
    labels = [_stored_name(source[each]) for each in source.coords if each != GRID_MAPPING]
    if labels := [label for label in labels if label not in source.dims]:
        attrs["coordinates"] = " ".join(labels)
    if mapping := source.encoding.get("grid_mapping"):
        attrs["grid_mapping"] = mapping
    variable.setncatts(attrs)
    return variable


def _write_whole(file: Any, dataset: xr.Dataset, name: str) -> None:
    source = dataset[name]
    values, attrs = source.values, source.attrs
    if name in dataset.data_vars:
        _declare(file, dataset, name)[:] = values
        return
    if values.dtype.kind == "M":
        days = values.astype("datetime64[D]")
        values = (days - days[0]).astype(np.int32)
        calendar = {"calendar": "proleptic_gregorian", "units_metadata": "leap_seconds: none"}
        attrs = attrs | {"units": f"days since {days[0]} 00:00:00"} | calendar
    dtype = str if values.dtype.kind in "OUT" else values.dtype
    variable = file.createVariable(_stored_name(source), dtype, source.dims)
    variable.setncatts(attrs)
    variable[...] = values


def _read_coordinate(file: Any, name: str) -> tuple[tuple[str, ...], NDArray[Any]]:
    variable = file[name if name in file.variables else _IDS.format(name)]
    values = variable[:]
    if (units := getattr(variable, "units", "")).startswith("days since"):
        values = (np.datetime64(units.split()[2]) + values).astype("datetime64[ns]")
    return variable.dimensions, values
