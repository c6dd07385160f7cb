"""The files that a scenario names, by their content."""

import json
from collections.abc import Iterator
from pathlib import Path

from geoepi.cache import file_digest
from geoepi.errors import GeoepiError
from geoepi.ingest.archives import source_files
from geoepi.ingest.remote.licences import boundary_credits
from geoepi.settings import Settings


def input_paths(*tables: Settings | None) -> list[tuple[str, Path]]:
    """Every file that these tables name, with the key that names it."""
    return [found for table in tables if table for found in _paths(table.model_dump())]


def input_hashes(*tables: Settings | None) -> dict[Path, str]:
    """The SHA-256 of every file that these tables name, sidecars included."""
    hashes: dict[Path, str] = {}
    for key, path in input_paths(*tables):
        if not path.exists():
            raise GeoepiError(f"There is no file {path} (`{key}`). Check its name and folder.")
        hashes |= {part: file_digest(part) for part in source_files(path)}
    return hashes


def hashes_by_name(*tables: Settings | None) -> dict[str, str]:
    """`input_hashes` by each file's name, with its folder's where two have the same."""
    hashes = input_hashes(*tables)
    names = [path.name for path in hashes]
    return {
        path.name if names.count(path.name) == 1 else f"{path.parent.name}/{path.name}": digest
        for path, digest in hashes.items()
    }


def input_credits(*tables: Settings | None) -> list[str]:
    """The credits that the licences of downloaded boundaries ask for."""
    return boundary_credits(path for _, path in input_paths(*tables))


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
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item, key)
