"""The exact share of each pixel that polygons cover."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.ingest.longitudes import Bounds


def coverage(
    shapes: NDArray[np.object_], grid: tuple[int, int], bounds: Bounds
) -> sparse.csr_array:
    """The share of each pixel, in row-major order, that each shape covers.

    The pixels are `grid` rows and columns that fill `bounds`.
    """
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    size = grid[0] * grid[1]
    near = np.flatnonzero(shapely.intersects(shapely.envelope(shapes), shapely.box(*bounds)))
    lengths = np.zeros(shapes.size + 1, dtype=np.int64)
    if not near.size:
        return sparse.csr_array((shapes.size, size))
    ones = NumPyRasterSource(np.ones(grid, dtype=np.float32), *bounds)
    found = exact_extract(ones, _features(shapes[near]), ["cell_id", "coverage"])
    parts = [feature["properties"] for feature in found]
    lengths[near + 1] = [len(part["cell_id"]) for part in parts]
    covered = np.concatenate([part["coverage"] for part in parts], dtype=np.float64)
    at = np.concatenate([part["cell_id"] for part in parts]).astype(np.int64)
    return sparse.csr_array((covered, at, np.cumsum(lengths)), shape=(shapes.size, size))


def _features(shapes: NDArray[np.object_]) -> object:
    """Shapes as an exactextract source. It reads well-known binary far quicker than GeoJSON."""
    from exactextract.feature import Feature, FeatureSource

    class Shape(Feature):  # type: ignore[misc]
        def __init__(self, binary: bytes) -> None:
            Feature.__init__(self)
            self.binary = binary

        def geometry(self) -> bytes:
            return self.binary

        def fields(self) -> list[str]:
            return []

    class Shapes(FeatureSource):  # type: ignore[misc]
        def count(self) -> int:
            return shapes.size

        def __iter__(self) -> object:
            return map(Shape, shapely.to_wkb(shapes))

        def srs_wkt(self) -> None:
            return None

    return Shapes()
