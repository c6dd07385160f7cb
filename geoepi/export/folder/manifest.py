"""The list, kept in each output folder, of the files and subfolders that geoepi wrote there."""

import json
import zlib
from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import Any

MANIFEST = ".geoepi-files.json"

# By path within the folder: a file's size and checksum.
Files = dict[str, list[int]]


def fingerprint(path: Path) -> list[int]:
    """A file's size and checksum, by which a user's later edit is noticed."""
    checksum = 0
    with path.open("rb") as file:
        if file.read(16) == b"SQLite format 3\0":
            # QGIS rewrites a GeoPackage's header when it merely opens it.
            file.seek(100)
        else:
            file.seek(0)
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return [path.stat().st_size, checksum]


def read_manifests(folder: Path) -> Files:
    """The files that geoepi wrote in a folder and below. Empty if there is no readable list."""
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        files = {name: mark for name, mark in listed["files"].items() if _is_plain(name)}
        inner = [name for name in listed["folders"] if _is_plain(name)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    for name in inner:
        files |= {f"{name}/{path}": mark for path, mark in read_manifests(folder / name).items()}
    return files


def manifests_of(files: Files) -> dict[str, str]:
    """The text of each folder's manifest, by its path. A subfolder can be saved over alone."""
    folders: dict[PurePosixPath, dict[str, Any]] = defaultdict(lambda: {"files": {}, "folders": []})
    for name, mark in sorted(files.items()):
        path = PurePosixPath(name)
        folders[path.parent]["files"][path.name] = mark
        for folder in path.parents[:-1]:
            if folder.name not in (known := folders[folder.parent]["folders"]):
                known.append(folder.name)
    return {str(folder / MANIFEST): json.dumps(listed) for folder, listed in folders.items()}


def _is_plain(name: str) -> bool:
    return name not in ("", "..") and Path(name).name == name
