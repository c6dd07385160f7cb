"""The built-in atlas: every country's outline, total and towns, and the large lakes."""

from geoepi.ingest.atlas.lakes import lakes_touching
from geoepi.ingest.atlas.lookup import (
    CREDIT,
    Country,
    countries,
    countries_at,
    countries_touching,
    find_country,
    nearest_country,
    towns_named,
    towns_of,
)
from geoepi.ingest.atlas.storage import FOLDER, STEPS_PER_DEGREE

__all__ = [
    "CREDIT",
    "FOLDER",
    "STEPS_PER_DEGREE",
    "Country",
    "countries",
    "countries_at",
    "countries_touching",
    "find_country",
    "lakes_touching",
    "nearest_country",
    "towns_named",
    "towns_of",
]
