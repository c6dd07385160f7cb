"""A scenario as it is saved with its results, so that it runs wherever the project is moved.

Its paths are relative to the results' folder. A comment for each input gives the full path, which
serves if the results are moved alone, and another gives the hashes by which a change is noticed.
"""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from geoepi.errors import warn
from geoepi.scenario.inputs import hashes_by_name, input_paths

if TYPE_CHECKING:
    from geoepi.scenario.scenario import Scenario

_EXPLANATION = "# geoepi reads the lines below, to find the inputs and to notice if they change."


@dataclass(frozen=True)
class Origin:
    """Where a scenario was read from. Scenarios are equal whatever this says."""

    # Its file, and then those that it extends.
    files: tuple[Path, ...] = field(default=(), compare=False)
    # If it was saved with results: the SHA-256 that each input had then, by name.
    hashes: dict[str, str] = field(default_factory=dict, compare=False)
    # The name that it took from its file, if the file gives none.
    stand_in_name: str = field(default="", compare=False)

    @classmethod
    def of(cls, text: str, file: Path | None = None, base: "Origin | None" = None) -> "Origin":
        hashes = dict(_recorded(text, "sha256") or (_in_summary(file) if file else {}))
        base = base or cls()
        return cls((*([file.resolve()] if file else []), *base.files), base.hashes | hashes)


def saved_text(scenario: "Scenario", folder: Path, hashes: dict[str, str]) -> str:
    """The TOML to save in a folder. `hashes` are those that the inputs had when they were read."""
    text, lines = scenario.to_toml(), []
    for path in dict.fromkeys(path for _, path in input_paths(scenario)):
        # On Windows there is no way from one drive to another.
        with suppress(ValueError):
            near = Path(os.path.relpath(path, folder.resolve())).as_posix()
            near = near if near.startswith("../") else f"./{near}"
            text = text.replace(_quoted(path.as_posix()), _quoted(near))
            lines.append(f"# path {json.dumps([near, path.as_posix()])}")
    lines += [f"# sha256 {json.dumps(pair)}" for pair in hashes.items()]
    return "\n".join([text, _EXPLANATION, *lines, ""]) if lines else text


def with_inputs_found(text: str, folder: Path) -> str:
    """`saved_text` with full paths: from the folder that it is in now, or else as they were."""
    for near, full in _recorded(text, "path").items():
        here = folder / near
        found = here.resolve().as_posix() if os.path.exists(here) else full  # noqa: PTH110
        body, line, comments = text.partition(_EXPLANATION)
        text = body.replace(_quoted(near), _quoted(found)) + line + comments
    return text


def warn_of_changed_inputs(scenario: "Scenario") -> None:
    """Warn of each input that is not what it was when the scenario was saved with results."""
    then = scenario._origin.hashes
    for name, digest in hashes_by_name(scenario).items() if then else ():
        if then.get(name, digest) != digest:
            warn(
                f"{name} has changed since this scenario was saved with its results, so the new "
                "results may differ from those."
            )


def _quoted(text: str) -> str:
    return tomli_w.dumps({"_": text}).removeprefix("_ = ").rstrip("\n")


def _recorded(text: str, kind: str) -> dict[str, str]:
    found = {}
    for line in re.findall(rf"^# {kind} (\[.*\])\s*$", text, re.MULTILINE):
        with suppress(ValueError, RecursionError):
            match json.loads(line):
                case [str(key), str(value)]:
                    found[key] = value
    return found


def _in_summary(file: Path) -> dict[str, Any]:
    """Version 0.1 kept the hashes in summary.json alone."""
    if file.name == "scenario.toml":
        with suppress(OSError, ValueError, LookupError, TypeError):
            return dict(json.loads(file.with_name("summary.json").read_bytes())["inputs"])
    return {}
