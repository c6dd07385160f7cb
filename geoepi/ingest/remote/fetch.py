"""Download a country's WorldPop raster and geoBoundaries areas into the cache."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from geoepi.cache import cache_folder
from geoepi.errors import GeoepiError
from geoepi.ingest.archives import scratch_folder
from geoepi.ingest.atlas import Country
from geoepi.ingest.raster.reader import open_population, total_people
from geoepi.ingest.remote.download import download
from geoepi.ingest.text import read_text
from geoepi.ingest.vector.reader import read_features

WORLDPOP = "https://data.worldpop.org/GIS/Population"
GEOBOUNDARIES = "https://www.geoboundaries.org/api/current/gbOpen"


@dataclass(frozen=True)
class Fetched:
    """A downloaded file, its licence, and whether it was in the cache already."""

    path: Path
    licence: str
    was_cached: bool


def fetch_population(
    country: Country, *, year: int = 2020, fine: bool = False, refresh: bool = False
) -> Fetched:
    """Download WorldPop counts, on 1 km pixels or, if `fine`, on 100 m."""
    url = f"{_base('GEOEPI_WORLDPOP_URL', WORLDPOP)}/{_worldpop_file(country.iso3, year, fine)}"
    path = _folder(country) / url.rpartition("/")[2]
    if not refresh and (cached := _cached(path)):
        return cached
    absent = f"WorldPop may not cover {country.name} in {year}. Try another --year."
    return _download_with_record(
        url, path, _check_raster, absent, licence="CC BY 4.0", producer="WorldPop"
    )


def fetch_areas(country: Country, *, level: int = 1, refresh: bool = False) -> Fetched:
    """Download geoBoundaries areas: level 0 is the country, 1 its provinces, 2 their districts."""
    path = _folder(country) / f"geoBoundaries-{country.iso3}-ADM{level}.geojson"
    if not refresh and (cached := _cached(path)):
        return cached
    absent = f"geoBoundaries may lack level {level} for {country.name}. Try another --level."
    url = f"{_base('GEOEPI_GEOBOUNDARIES_URL', GEOBOUNDARIES)}/{country.iso3}/ADM{level}/"
    with scratch_folder() as folder:
        download(url, folder / "catalogue.json", partial(_entry, absent=absent), absent)
        entry = _entry(folder / "catalogue.json", absent)
    return _download_with_record(
        entry["gjDownloadURL"],
        path,
        partial(read_features, section="zones"),
        absent,
        licence=entry.get("boundaryLicense") or "not stated by geoBoundaries",
        producer=f"geoBoundaries, from {entry.get('boundarySource') or 'an unnamed source'}",
    )


def _base(variable: str, usual: str) -> str:
    return (os.environ.get(variable) or usual).rstrip("/")


def _folder(country: Country) -> Path:
    return cache_folder() / "downloads" / country.iso3


def _worldpop_file(iso3: str, year: int, fine: bool) -> str:
    first = 2015 if fine else 2000
    if not first <= year <= 2030:
        raise GeoepiError(f"WorldPop has no grid for {year}. Give a --year from {first} to 2030.")
    code, newer = iso3.lower(), f"Global_2015_2030/R2025A/{year}/{iso3}/v1"
    if fine:
        return f"{newer}/100m/constrained/{code}_pop_{year}_CN_100m_R2025A_v1.tif"
    if year > 2020:
        return f"{newer}/1km_ua/constrained/{code}_pop_{year}_CN_1km_R2025A_UA_v1.tif"
    return f"Global_2000_2020_1km_UNadj/{year}/{iso3}/{code}_ppp_{year}_1km_Aggregated_UNadj.tif"


def _check_raster(file: Path) -> None:
    with open_population([file]) as raster:
        total_people(raster)


def _entry(file: Path, absent: str) -> dict[str, str]:
    """The catalogue's record of one file."""
    try:
        answer = json.loads(read_text(file))
    except ValueError:
        answer = None
    match answer:
        case ({"gjDownloadURL": str()} as entry) | [{"gjDownloadURL": str()} as entry]:
            return {key: str(value or "") for key, value in entry.items()}
    raise GeoepiError(f"The answer names no file. {absent}")


def _record_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.licence.json")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cached(path: Path) -> Fetched | None:
    """The earlier download, if it is still as it came."""
    try:
        record = json.loads(_record_of(path).read_text(encoding="utf-8"))
        intact = record["sha256"] == _sha256(path)
        return Fetched(path, record["licence"], was_cached=True) if intact else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _download_with_record(
    url: str,
    path: Path,
    check: Callable[[Path], object],
    absent: str,
    *,
    licence: str,
    producer: str,
) -> Fetched:
    download(url, path, check, absent)
    record = {
        "url": url,
        "producer": producer,
        "licence": licence,
        "retrieved": datetime.now(UTC).isoformat(timespec="seconds"),
        "sha256": _sha256(path),
    }
    _record_of(path).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return Fetched(path, licence, was_cached=False)
