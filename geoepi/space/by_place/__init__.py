"""Settings that differ from place to place, such as immunity, as a value for each cell."""

from geoepi.space.by_place.cells import in_cells
from geoepi.space.by_place.settings import ByPlace, ValueFile, describe

__all__ = ["ByPlace", "ValueFile", "describe", "in_cells"]
