"""Turn a setting that differs by place into a value for each age band and cell."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from geoepi.by_age import ByAge, in_bands, numbers_in
from geoepi.errors import GeoepiError
from geoepi.space.by_place.settings import ByPlace, ValueFile

if TYPE_CHECKING:
    from geoepi.space.landscape import Landscape


def in_cells(
    value: ByPlace,
    landscape: "Landscape",
    bands: Sequence[float],
    by_year: NDArray[np.float64],
    key: str,
    most: float = np.inf,
    otherwise: float | None = None,
) -> NDArray[np.float64]:
    """An array that broadcasts to [band, cell]. `key` is for messages, and `most` is the limit.

    Zones and ages that a table leaves out take its `others`, or else `otherwise`. With neither,
    they raise GeoepiError, as do values above `most` and files that cannot be used.
    """
    if not isinstance(value, dict | ValueFile):
        _check_limit(value, key, most)
        return in_bands(value, bands, by_year, key)[:, None]
    # Checking a scenario imports this module, and should not wait for the GIS libraries.
    from geoepi.ingest.raster.values import is_raster
    from geoepi.space.by_place import rasters, tables

    if isinstance(value, dict):
        for place, each in value.items():
            _check_limit(each, f"{key} for '{place}'", most)
        found = tables.from_inline(value, landscape, bands, by_year, key, otherwise)
    else:
        _check_limit(value.others or 0, f"{key}.others", most)
        if is_raster(value.file):
            found = rasters.from_raster(value, landscape, key, most)
        else:
            found = tables.from_table(value, landscape, bands, by_year, key, most, otherwise)
    # A mean of ones can round to just above one.
    return np.minimum(found, most, out=found)


def _check_limit(value: ByAge, key: str, most: float) -> None:
    if (top := max(numbers_in(value))) > most:
        share = (
            f' For {top:g}%, write {top / 100:g} or "{top:g}%".' if most == 1 < top <= 100 else ""
        )
        raise GeoepiError(f"{key} must be at most {most:g}, not {top:g}.{share}")
