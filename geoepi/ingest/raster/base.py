"""The interface of a population raster, whether it is read from files or estimated."""

from abc import ABC, abstractmethod

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS


class PopulationRaster(ABC):
    """A north-up, unrotated grid of people. Longitudes may run from 0 to 360, or past 180."""

    name: str
    crs: CRS
    transform: Affine
    shape: tuple[int, int]
    # The producer and licence, for maps.
    credit: str
    is_estimate: bool = False

    @abstractmethod
    def read(self, rows: slice, cols: slice) -> NDArray[np.float64]:
        """People in each pixel of a window that lies inside the grid. Nodata is 0."""
