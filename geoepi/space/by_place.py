"""Settings that differ from place to place, such as immunity, as a value for each cell."""

from collections.abc import Sequence

import numpy as np

from geoepi.by_age import ByAge, in_bands
from geoepi.compiled import Floats
from geoepi.space.landscape import Landscape

# The same everywhere, or by the id or name of each zone.
ByPlace = ByAge | dict[str, ByAge]


def in_cells(
    value: ByPlace,
    landscape: Landscape,
    bands: Sequence[float],
    by_year: Floats,
    key: str,
    most: float = np.inf,
) -> Floats:
    """An array that broadcasts to [band, cell]. `key` is for messages, and `most` is the limit."""
    assert not isinstance(value, dict)
    return in_bands(value, bands, by_year, key)[:, None]
