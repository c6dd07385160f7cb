"""The files that a scenario names, by their content."""

import json
from collections.abc import Iterator
from pathlib import Path

from geoepi.cache import file_digest
from geoepi.errors import GeoepiError
from geoepi.ingest.archives import source_files
from geoepi.settings import Settings


def input_hashes(*tables: Settings | None) -> dict[Path, str]:
    """The SHA-256 of every file that these tables name, sidecars included."""
    hashes: dict[Path, str] = {}
    for key, path in (found for table in tables if table for found in _paths(table.model_dump())):
        if not path.exists():
            raise GeoepiError(f"There is no file {path} (`{key}`). Check its name and folder.")
        hashes |= {part: file_digest(part) for part in source_files(path)}
    return hashes


def content_of(*tables: Settings | None) -> str:
    """Text that is equal just when the tables' settings, and all that their files hold, are."""
    settings = [table and table.model_dump(mode="json") for table in tables]
    return json.dumps([settings, [*input_hashes(*tables).values()]])


def _paths(value: object, key: str = "") -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _paths(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, key)
