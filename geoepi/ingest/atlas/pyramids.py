"""Each country's people by year of age."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from geoepi.ingest.atlas.lookup import Country
from geoepi.ingest.atlas.storage import FOLDER

YEAR = 2025
WORLD = "world"
PYRAMIDS_CREDIT = f"Ages: UN World Population Prospects 2022, for {YEAR} (CC BY 3.0 IGO)"


def has_pyramid(country: Country) -> bool:
    """Whether the atlas knows a country's ages. It lacks those of the smallest."""
    return country.iso3 in _pyramids()


def pyramid_of(country: Country | None) -> NDArray[np.float64]:
    """The share of people of each age, from 0 to 100 and over. The world's, if it has none."""
    shares = _pyramids()[country.iso3 if country and has_pyramid(country) else WORLD]
    return np.asarray(shares / shares.sum())


@cache
def _pyramids() -> dict[str, NDArray[np.float64]]:
    with np.load(FOLDER / "pyramids.npz") as stored:
        return dict(zip(stored["codes"].tolist(), stored["shares"].astype(float), strict=True))
