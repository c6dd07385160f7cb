"""Download a country's WorldPop raster and geoBoundaries areas into the cache."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from geoepi.cache import cache_folder
from geoepi.errors import GeoepiError, note
from geoepi.ingest.archives import scratch_folder
from geoepi.ingest.atlas import Country
from geoepi.ingest.raster.reader import open_population, total_people
from geoepi.ingest.remote.download import AbsentError, download
from geoepi.ingest.remote.licences import read_record, record_path
from geoepi.ingest.text import read_text
from geoepi.ingest.vector.reader import read_features

WORLDPOP = "https://data.worldpop.org/GIS/Population"
GEOBOUNDARIES = "https://www.geoboundaries.org/api/current/gbOpen"
# Past this many vertices the simplified file is taken. Canada's provinces have 16 million.
MOST_VERTICES = 1_000_000
# WorldPop's grids of 2000 to 2020 have their own code for Kosovo.
_OLDER_CODES = {"XKX": "KOS"}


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
    older = _OLDER_CODES.get(country.iso3) if year <= 2020 and not fine else None
    base = _base("GEOEPI_WORLDPOP_URL", WORLDPOP)
    urls = [f"{base}/{_worldpop_file(code, year, fine)}" for code in (older, country.iso3) if code]
    paths = {url: _folder(country) / url.rpartition("/")[2] for url in urls}
    if not refresh and (cached := next(filter(None, map(_cached, paths.values())), None)):
        return cached
    absent = f"WorldPop may not cover {country.name} in {year}. Try another --year."

    def fetch(url: str) -> Fetched:
        return _download_with_record(
            url, paths[url], _check_raster, absent, licence="CC BY 4.0", producer="WorldPop"
        )

    for url in urls[:-1]:
        with suppress(AbsentError):
            return fetch(url)
    return fetch(urls[-1])


def fetch_areas(
    country: Country, *, level: int | None = None, full: bool = False, refresh: bool = False
) -> Fetched:
    """Download geoBoundaries areas: level 0 is the country, 1 its provinces, 2 their districts.

    With no level, that is 1 or else the nearest that there is. Very detailed areas come simplified,
    unless `full`. Raises AbsentError if the service lacks the level.
    """
    try:
        return _fetch_level(country, 1 if level is None else level, full, refresh)
    except AbsentError as error:
        levels = _levels_of(country)
        if level is None and levels and 1 not in levels:
            nearest = min(levels, key=lambda each: (each == 0, each))
            note(f"geoBoundaries has no level 1 for {country.name}, so this is level {nearest}.")
            return _fetch_level(country, nearest, full, refresh)
        known = f" It has {', '.join(map(str, levels))}." if levels else ""
        raise AbsentError(f"{error}{known}") from None


def _fetch_level(country: Country, level: int, full: bool, refresh: bool) -> Fetched:
    path = _folder(country) / f"geoBoundaries-{country.iso3}-ADM{level}.geojson"
    simplified = path.with_stem(f"{path.stem}_simplified")
    for earlier in [] if refresh else [path] if full else [simplified, path]:
        if cached := _cached(earlier):
            return cached
    absent = f"geoBoundaries may lack level {level} for {country.name}. Try another --level."
    entry = _catalogue(country, f"ADM{level}", absent)[0]
    url, vertices = entry["gjDownloadURL"], _vertices(entry)
    if not full and vertices > MOST_VERTICES and entry.get("simplifiedGeometryGeoJSON"):
        note(
            f"These areas have {vertices / 1e6:.1f} million vertices, so this is their simplified "
            "file. --full-detail gets them whole."
        )
        url, path = entry["simplifiedGeometryGeoJSON"], simplified
    return _download_with_record(
        url,
        path,
        partial(read_features, section="zones"),
        absent,
        licence=entry.get("boundaryLicense") or "not stated by geoBoundaries",
        producer=f"geoBoundaries, from {entry.get('boundarySource') or 'an unnamed source'}",
    )


def _catalogue(country: Country, level: str, absent: str) -> list[dict[str, str]]:
    url = f"{_base('GEOEPI_GEOBOUNDARIES_URL', GEOBOUNDARIES)}/{country.iso3}/{level}/"
    with scratch_folder() as folder:
        download(url, folder / "catalogue.json", partial(_entries, absent=absent), absent)
        return _entries(folder / "catalogue.json", absent)


def _levels_of(country: Country) -> list[int]:
    try:
        kinds = {entry.get("boundaryType") for entry in _catalogue(country, "ALL", "")}
    except GeoepiError:
        return []
    return [level for level in range(6) if f"ADM{level}" in kinds]


def _vertices(entry: dict[str, str]) -> float:
    try:
        return float(entry["admUnitCount"]) * float(entry["meanVertices"])
    except (KeyError, ValueError):
        return 0.0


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


def _entries(file: Path, absent: str) -> list[dict[str, str]]:
    """The catalogue's record of each file."""
    try:
        answer = json.loads(read_text(file))
    except ValueError:
        raise GeoepiError(f"The answer names no file. {absent}") from None
    entries = [
        {key: str(value or "") for key, value in entry.items()}
        for entry in (answer if isinstance(answer, list) else [answer])
        if isinstance(entry, dict) and isinstance(entry.get("gjDownloadURL"), str)
    ]
    if not entries:
        raise AbsentError(absent)
    return entries


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cached(path: Path) -> Fetched | None:
    """The earlier download, if it is still as it came."""
    try:
        record = read_record(path)
        intact = record["sha256"] == _sha256(path)
        return Fetched(path, record["licence"], was_cached=True) if intact else None
    except (OSError, LookupError):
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
    record_path(path).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return Fetched(path, licence, was_cached=False)
