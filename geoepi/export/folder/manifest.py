"""The list, kept in each output folder, of the files and subfolders that geoepi wrote there."""

import json
import zlib
from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from geoepi.export.folder.job import MAIN_FILES

MANIFEST = ".geoepi-files.json"


class Written(NamedTuple):
    """A file's `fingerprint` when it was saved, and the command whose result it is."""

    mark: list[int]
    command: str


# By path within the folder.
Files = dict[str, Written]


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


def read_manifests(folder: Path, command: str | None = None) -> Files:
    """The files that geoepi wrote in a folder and below. Empty if there is no readable list.

    Lists of version 0.1 name no commands. Their files are `command`'s, or else known by name.
    """
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        likely = (each for each, names in MAIN_FILES.items() if names[0] in listed["files"])
        command = command or next(likely, "report")
        files = {
            name: Written(mark, str(listed.get("commands", {}).get(name, command)))
            for name, mark in listed["files"].items()
            if _is_plain(name)
        }
        inner = [name for name in listed["folders"] if _is_plain(name)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    for name in inner:
        below = read_manifests(folder / name, command)
        files |= {f"{name}/{path}": written for path, written in below.items()}
    return files


def read_jobs(folder: Path) -> dict[str, dict[str, Any]]:
    """By command: the `Job.record` of the last job that was saved in a folder."""
    try:
        jobs = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["jobs"]
        return {command: dict(record) for command, record in jobs.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def manifests_of(files: Files, jobs: dict[str, dict[str, Any]]) -> dict[str, str]:
    """The text of each folder's manifest, by its path. A subfolder can be saved over alone."""
    folders: dict[PurePosixPath, dict[str, Any]] = defaultdict(
        lambda: {"files": {}, "commands": {}, "folders": []}
    )
    for name, written in sorted(files.items()):
        path = PurePosixPath(name)
        folders[path.parent]["files"][path.name] = written.mark
        folders[path.parent]["commands"][path.name] = written.command
        for folder in path.parents[:-1]:
            if folder.name not in (known := folders[folder.parent]["folders"]):
                known.append(folder.name)
    folders[PurePosixPath()]["jobs"] = jobs
    return {str(folder / MANIFEST): json.dumps(listed) for folder, listed in folders.items()}


def _is_plain(name: str) -> bool:
    return name not in ("", "..") and Path(name).name == name
