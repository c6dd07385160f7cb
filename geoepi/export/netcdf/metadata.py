"""The part of result.nc that only geoepi reads: what a ResultData holds beside its variables.

It is a group of one-dimensional arrays, which GIS tools do not list. `record` is JSON text.
"""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from scipy import sparse

from geoepi.results.data import Frames, ResultData
from geoepi.scenario import Scenario
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches

Arrays = dict[str, NDArray[Any]]

_SPARSE_PARTS = ("data", "indices", "indptr")


def pack(result: ResultData, scenario: str) -> Arrays:
    """A result's scenario, summary, space, shapes and tables as one-dimensional arrays."""
    space = result.space
    arrays: Arrays = {"population": space.population}
    shapes: dict[str, Any] = {"region": None if result.region is None else [result.region]}
    metadata: dict[str, Any] = {
        "scenario": scenario,
        "summary": result.summary,
        "coordinates": list(result.data.coords),
        "variables": {name: each.dtype.name for name, each in result.data.data_vars.items()},
        "tables": {name: _pack_table(table) for name, table in result.tables.items()},
    }
    for name, features in (("zones", result.zones), ("areas", result.areas)):
        if features is not None:
            metadata[name] = _pack_table(features.drop(columns="geometry"))
            shapes[name] = features.geometry.to_numpy()
    if isinstance(space, Lattice):
        wkt = space.crs.to_wkt() if space.crs else None
        metadata["lattice"] = {"shape": space.shape, "transform": space.transform[:6], "crs": wkt}
        arrays |= {"rows": space.rows.astype(np.int32), "cols": space.cols.astype(np.int32)}
    else:
        metadata["cities"] = {"ids": space.ids, "names": space.names}
        metadata["patches"] = isinstance(space, Patches)
        arrays |= {"lon": space.lon, "lat": space.lat}
        shapes["cities"] = space.shapes
        if space.flows is not None:
            flows = sparse.csr_array(space.flows)
            arrays |= {f"flows_{part}": getattr(flows, part) for part in _SPARSE_PARTS}
    for name, geometries in shapes.items():
        if geometries is not None:
            blobs = [blob or b"" for blob in shapely.to_wkb(geometries)]
            arrays[f"{name}_wkb"] = np.frombuffer(b"".join(blobs), dtype=np.uint8)
            arrays[f"{name}_wkb_ends"] = np.cumsum([len(blob) for blob in blobs], dtype=np.int64)
    text = json.dumps(metadata, default=plain_value)
    return arrays | {"record": np.frombuffer(text.encode(), dtype=np.uint8)}


def read_metadata(arrays: Arrays) -> dict[str, Any]:
    """The JSON part of the arrays that `pack` made."""
    return dict(json.loads(arrays["record"].tobytes()))


def unpack_space(metadata: dict[str, Any], arrays: Arrays) -> Lattice | CityGraph:
    """The lattice or city graph that `pack` stored."""
    people = arrays["population"]
    if grid := metadata.get("lattice"):
        rows, cols = (arrays[name].astype(np.int64) for name in ("rows", "cols"))
        crs = CRS.from_wkt(grid["crs"]) if grid["crs"] else None
        return Lattice(people, rows, cols, tuple(grid["shape"]), Affine(*grid["transform"]), crs)
    flows = None
    if "flows_data" in arrays:
        parts = tuple(arrays[f"flows_{part}"] for part in _SPARSE_PARTS)
        flows = sparse.csr_array(parts, shape=(people.size, people.size))
        flows.check_format()
    ids, names = metadata["cities"]["ids"], metadata["cities"]["names"]
    shapes = _unpack_shapes(arrays, "cities")
    kind = Patches if metadata.get("patches") else CityGraph
    return kind(people, ids, names, arrays["lon"], arrays["lat"], flows, shapes)


def unpack(
    metadata: dict[str, Any],
    arrays: Arrays,
    data: xr.Dataset,
    frames: Frames,
    space: Lattice | CityGraph,
) -> ResultData:
    """Rebuild a result from what `pack` stored, and its variables, frames and space."""
    result = ResultData(
        Scenario.from_toml(metadata["scenario"]), metadata["summary"], data, frames, space
    )
    if (region := _unpack_shapes(arrays, "region")) is not None:
        result.region = region[0]
    for name in ("zones", "areas"):
        if name in metadata:
            table, shapes = _unpack_table(metadata[name]), _unpack_shapes(arrays, name)
            setattr(result, name, gpd.GeoDataFrame(table, geometry=shapes, crs=4326))
    result.tables = {name: _unpack_table(table) for name, table in metadata["tables"].items()}
    return result


def plain_value(value: object) -> object:
    """For json: NumPy's values as Python's, and anything else, such as a date, as text."""
    if value is pd.NA or value is pd.NaT:
        return None
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _unpack_shapes(arrays: Arrays, name: str) -> NDArray[np.object_] | None:
    if f"{name}_wkb" not in arrays:
        return None
    blobs = np.split(arrays[f"{name}_wkb"], arrays[f"{name}_wkb_ends"])[:-1]
    return np.asarray(shapely.from_wkb([blob.tobytes() or None for blob in blobs]))


def _pack_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"name": name, "dtype": str(column.dtype), "values": column.tolist()}
        for name, column in table.items()
    ]


def _unpack_table(columns: list[dict[str, Any]]) -> pd.DataFrame:
    # Under pandas 2, the type "str" would turn a missing value into text.
    return pd.DataFrame(
        {
            each["name"]: pd.Series(
                each["values"], dtype=None if each["dtype"] == "str" else each["dtype"]
            )
            for each in columns
        }
    )
