"""The built-in atlas: every country's outline and total, and its named towns."""

from geoepi.ingest.atlas.lookup import (
    CREDIT,
    FOLDER,
    STEPS_PER_DEGREE,
    Country,
    countries,
    countries_at,
    countries_touching,
    find_country,
    nearest_country,
    towns_named,
    towns_of,
)

__all__ = [
    "CREDIT",
    "FOLDER",
    "STEPS_PER_DEGREE",
    "Country",
    "countries",
    "countries_at",
    "countries_touching",
    "find_country",
    "nearest_country",
    "towns_named",
    "towns_of",
]
