"""The built-in atlas: each country's outline, total, ages, provinces and towns, and large lakes."""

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
from geoepi.ingest.atlas.provinces import PROVINCES_CREDIT, Province, province_aliases, provinces_of
from geoepi.ingest.atlas.pyramids import PYRAMIDS_CREDIT, has_pyramid, pyramid_of
from geoepi.ingest.atlas.storage import FOLDER, STEPS_PER_DEGREE

__all__ = [
    "CREDIT",
    "FOLDER",
    "PROVINCES_CREDIT",
    "PYRAMIDS_CREDIT",
    "STEPS_PER_DEGREE",
    "Country",
    "Province",
    "countries",
    "countries_at",
    "countries_touching",
    "find_country",
    "has_pyramid",
    "lakes_touching",
    "nearest_country",
    "province_aliases",
    "provinces_of",
    "pyramid_of",
    "towns_named",
    "towns_of",
]
