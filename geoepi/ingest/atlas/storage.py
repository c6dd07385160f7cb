"""The atlas's folder, and the compact form in which it stores polygons."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

FOLDER = Path(__file__).with_name("data")
STEPS_PER_DEGREE = 10_000


def pack_shapes(shapes: Sequence[BaseGeometry]) -> dict[str, NDArray[np.int32]]:
    """Polygons as arrays of whole steps from one vertex to the next, which compress well."""
    whole = [shapely.MultiPolygon(list(shapely.get_parts(shape))) for shape in shapes]
    _, coordinates, (rings, polygons, parts) = shapely.to_ragged_array(whole)
    steps = np.diff(np.rint(coordinates * STEPS_PER_DEGREE).astype(np.int32), axis=0, prepend=0)
    return {"steps": steps.astype(np.int32), "rings": rings, "polygons": polygons, "shapes": parts}


def read_shapes(name: str) -> NDArray[np.object_]:
    """The WGS84 multipolygons in one of the atlas's `.npz` files."""
    with np.load(FOLDER / name) as stored:
        coordinates = np.cumsum(stored["steps"], axis=0) / STEPS_PER_DEGREE
        offsets = (stored["rings"], stored["polygons"], stored["shapes"])
    kind = shapely.GeometryType.MULTIPOLYGON
    return np.asarray(shapely.from_ragged_array(kind, coordinates, offsets))
