"""The folder that a job gets when the user names none."""

import json
from itertools import chain, count
from pathlib import Path

from geoepi.errors import note
from geoepi.export.folder.job import Job
from geoepi.export.folder.manifest import read_jobs, read_manifests


def default_folder(usual: Path, job: Job) -> Path:
    """`usual`, unless it holds another scenario's results: then `usual-2`, and so on.

    A scenario stays the same one while it keeps its file and its name.
    """
    numbered = (usual.with_name(f"{usual.name}-{number}") for number in count(2))
    folder = next(each for each in chain([usual], numbered) if _is_free(each, job))
    if folder != usual:
        note(f"{usual} holds the results of another scenario, so these go to {folder}.")
    if read_manifests(folder) and read_jobs(folder).get(job.command) != job.record(folder):
        note(
            f"This replaces the results in {folder}, which had other settings. To keep both, stop "
            "now and give --out."
        )
    return folder


def _is_free(folder: Path, job: Job) -> bool:
    commands = {
        written.command
        for name, written in read_manifests(folder).items()
        if (folder / name).exists()
    }
    if job.command not in commands:
        return not commands
    if (earlier := read_jobs(folder).get(job.command)) is not None:
        return bool(earlier.get("scenarios") == job.record(folder)["scenarios"])
    # Version 0.1 recorded no job, but a run's summary has its name.
    try:
        name = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["name"]
    except (OSError, ValueError, LookupError, TypeError):
        return True
    return all(own in ("", name) for own, _ in job.scenarios)
