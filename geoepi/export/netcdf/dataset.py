"""A result as one xarray dataset that follows the CF conventions, with cells on their grid."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from geoepi import __version__
from geoepi.measures import PREVALENCE
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice

GRID_MAPPING = "spatial_ref"

_LON = {"standard_name": "longitude", "long_name": "Longitude", "units": "degrees_east"}
_LAT = {"standard_name": "latitude", "long_name": "Latitude", "units": "degrees_north"}
_COORDINATES: dict[str, dict[str, str]] = {
    "day": {"long_name": "Day of the run", "units": "1"},
    "date": {"long_name": "Date of the day", "standard_name": "time"},
    "time": {"long_name": "Date of the map frame", "standard_name": "time", "axis": "T"},
    "zone": {"long_name": "Zone id"},
    "zone_name": {"long_name": "Zone name"},
    "quantile": {"long_name": "Quantile over the runs", "units": "1"},
}


class LazyGrid(BackendArray):
    """Per-cell values, for one date or several, laid out only when and where they are asked for."""

    def __init__(
        self,
        space: Lattice | CityGraph,
        read: Callable[[int], NDArray[Any]],
        dates: int | None,
        dtype: Any,
    ) -> None:
        self._space, self._read, self._dated = space, read, dates is not None
        places = space.shape if isinstance(space, Lattice) else (space.size,)
        self.shape = places if dates is None else (dates, *places)
        self.dtype = np.result_type(dtype, np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._take)

    def __deepcopy__(self, memo: object) -> Self:
        # Nothing here can be changed, and frames on disk cannot be copied.
        return self

    def _take(self, key: tuple[Any, ...]) -> NDArray[Any]:
        picks = [np.arange(size)[pick] for size, pick in zip(self.shape, key, strict=True)]
        dates, *places = map(np.atleast_1d, picks if self._dated else [np.array(0), *picks])
        cells = self._cells_at(*places)
        empty = cells < 0
        found = np.empty((len(dates), *cells.shape), dtype=self.dtype)
        for layer, date in zip(found, dates.tolist(), strict=True):
            layer[...] = self._read(date)[cells]
            layer[empty] = np.nan
        return found.reshape([len(pick) for pick in picks if pick.ndim])

    def _cells_at(self, *places: NDArray[np.intp]) -> NDArray[Any]:
        """The cell at each of these rows and columns, or -1."""
        if not isinstance(lattice := self._space, Lattice):
            return places[0]
        rows, cols = places
        cells = np.full((len(rows), len(cols)), -1, dtype=np.int32)
        spans = zip(
            np.searchsorted(lattice.rows, rows),
            np.searchsorted(lattice.rows, rows + 1),
            strict=True,
        )
        for line, (first, last) in zip(cells, spans, strict=True):
            whole = np.full(lattice.shape[1], -1, dtype=np.int32)
            whole[lattice.cols[first:last]] = np.arange(first, last)
            line[:] = whole[cols]
        return cells


def cube(result: ResultData) -> xr.Dataset:
    """A result as a dataset with a `.rio` accessor. Grids take memory only when they are used."""
    import rioxarray  # noqa: F401

    return plain_cube(result)


def plain_cube(result: ResultData) -> xr.Dataset:
    """The dataset of `cube`, without the slow import of its `.rio` accessor."""
    data, space, frames = result.data, result.space, result.frames
    coords = {
        name: xr.Variable(each.dims, each.values, _COORDINATES.get(str(name), each.attrs))
        for name, each in data.coords.items()
    }
    coords |= _grid_coordinates(space) if isinstance(space, Lattice) else _city_coordinates(space)
    places = ("y", "x") if isinstance(space, Lattice) else ("city",)
    mapped = {"grid_mapping": GRID_MAPPING} if GRID_MAPPING in coords else {}

    def laid_out(dims: tuple[str, ...], values: LazyGrid, attrs: Any) -> xr.Variable:
        lazy: Any = indexing.LazilyIndexedArray(values)
        editable = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
        return xr.Variable(dims, editable, attrs, encoding=mapped)

    variables = {}
    for name, each in data.data_vars.items():
        if each.dims == ("cell",):
            layer = LazyGrid(space, [each.values].__getitem__, None, each.dtype)
            variables[name] = laid_out(places, layer, each.attrs)
        else:
            variables[name] = each.variable.copy(deep=False)
    dated = LazyGrid(space, frames.__getitem__, len(frames), np.float32)
    variables[PREVALENCE.name] = laid_out(("time", *places), dated, PREVALENCE.attrs)
    about = {
        "Conventions": "CF-1.11",
        "title": result.scenario.name or "geoepi scenario",
        "history": f"Simulated by geoepi {__version__}",
        **provenance(result),
    }
    return xr.Dataset(variables, coords, about)


def provenance(result: ResultData) -> dict[str, str]:
    """The source, caveats and credits that a file carries as attributes."""
    summary = result.summary
    caveats = ["A model scenario, not observations.", summary.get("estimate_notice")]
    found = {
        "source": f"geoepi, {result.scenario.model.kind} model",
        "comment": " ".join(filter(None, caveats)),
        "references": "; ".join(summary.get("credits", [])),
    }
    return {key: text for key, text in found.items() if text}


def _city_coordinates(graph: CityGraph) -> dict[Any, xr.Variable]:
    columns = {
        "city": (np.array(graph.ids, dtype=object), {"long_name": "City id"}),
        "city_name": (np.array(graph.names, dtype=object), {"long_name": "City name"}),
        "lon": (graph.lon, _LON),
        "lat": (graph.lat, _LAT),
    }
    return {name: xr.Variable("city", *column) for name, column in columns.items()}


def _grid_coordinates(lattice: Lattice) -> dict[Any, xr.Variable]:
    grid, crs = lattice.transform, lattice.crs
    x = grid.c + grid.a * (np.arange(lattice.shape[1]) + 0.5)
    y = grid.f + grid.e * (np.arange(lattice.shape[0]) + 0.5)
    if crs and crs.is_geographic:
        across, down = _LON, _LAT
    else:
        metres = crs.axis_info[0].unit_conversion_factor if crs else 1
        units = {"units": "m" if metres == 1 else f"{metres!r} m"}
        across = {"standard_name": "projection_x_coordinate", "long_name": "Easting"} | units
        down = {"standard_name": "projection_y_coordinate", "long_name": "Northing"} | units
    coords = {
        "y": xr.Variable("y", y, down | {"axis": "Y"}),
        "x": xr.Variable("x", x, across | {"axis": "X"}),
    }
    if crs:
        placing = {"GeoTransform": " ".join(map(str, grid.to_gdal()))}
        coords[GRID_MAPPING] = xr.Variable((), np.int32(0), crs.to_cf() | placing)
    return coords
