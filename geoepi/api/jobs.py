"""Describe the use of a command on some scenarios, for the folder in which it is saved."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from geoepi.api.failures import explained
from geoepi.export.folder.atomic import staged
from geoepi.export.folder.job import Job
from geoepi.ingest.archives import source_files
from geoepi.scenario import Scenario, overrides
from geoepi.scenario.inputs import input_paths


def job_of(command: str, *scenarios: Scenario, options: object = None) -> Job:
    """`options` is whatever else decides the results, such as the values of a sweep."""
    settings = [options, *map(overrides.given, scenarios)]
    text = json.dumps(settings, default=_portable, sort_keys=True)
    files = [scenario._origin.files for scenario in scenarios]
    paths = [path for scenario in scenarios for _, path in input_paths(scenario)]
    has_zones = command == "run" and scenarios[0].zones is not None
    return Job(
        command,
        tuple(
            (_title(scenario), own[0] if own else None)
            for scenario, own in zip(scenarios, files, strict=True)
        ),
        hashlib.sha256(text.encode()).hexdigest()[:16],
        inputs=frozenset(part for path in paths for part in source_files(path)),
        sources=frozenset(file for own in files for file in own),
        further_files=("zones.csv", "zones.geojson") if has_zones else (),
    )


def saved_by(write: Callable[[Path], None], folder: Path, job: Job) -> Path:
    """Let `write` fill an empty folder, put that in place safely, and say where it went."""
    saving = staged(folder, job)
    with saving as temporary, explained():
        write(temporary)
    return saving.saved_in


def _title(scenario: Scenario) -> str:
    """With `--disease`, only the preset tells two scenarios of a country apart."""
    preset = scenario.setting("model.preset")
    return f"{scenario.name} ({preset})" if preset else scenario.name


def _portable(value: object) -> str:
    return value.name if isinstance(value, Path) else str(value)
