"""What saving a job does with each file that is in the folder already."""

import errno
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath

from geoepi.errors import GeoepiError
from geoepi.export.folder.figures import EARLIER_FIGURES, figures_below, figures_in
from geoepi.export.folder.job import Job
from geoepi.export.folder.manifest import Files, fingerprint

_ELSEWHERE = "another output folder (--out). Nothing was changed."
# The files that `geoepi plot` draws from.
_PLOTTED = ("result.nc", "comparison.json")


@dataclass
class Replacement:
    """Names are paths within the folder. `aside` gives the new name of each file that is moved."""

    going: list[str] = field(default_factory=list)
    aside: dict[str, str] = field(default_factory=dict)
    staying: Files = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def check_allowed(folder: Path, job: Job, names: Iterable[str], earlier: Files) -> None:
    """Refuse to write over a user's file, another command's result, or the job's own input."""
    for name in names:
        path = folder / name
        above = [folder / inner for inner in PurePosixPath(name).parents[:-1]]
        blocking = [inner for inner in above if os.path.lexists(inner) and not inner.is_dir()]
        if os.path.lexists(path) and (name not in earlier or not path.is_file()):
            blocking.append(path)
        if blocking:
            raise GeoepiError(
                f"{blocking[0]} is in the way, and geoepi did not write it. Move or rename it, or "
                f"choose {_ELSEWHERE}"
            )
        if path.exists() and earlier[name].command != job.command:
            raise GeoepiError(
                f"{path} is a result of `geoepi {earlier[name].command}`, which `geoepi "
                f"{job.command}` would replace. Delete those results, or choose {_ELSEWHERE}"
            )
    for name, written in earlier.items():
        if written.command == job.command and (folder / name).resolve() in job.inputs:
            use = "starts from" if Path(name).name == "state.nc" else "reads"
            raise GeoepiError(
                f"This job {use} {folder / name}, which saving in {folder} would remove. Choose "
                f"{_ELSEWHERE}"
            )


def plan_replacement(
    folder: Path, job: Job, fresh: Files, earlier: Files, replace_all: bool
) -> Replacement:
    """Decide for each earlier file. Raises OSError if one that must go is being edited."""
    check_allowed(folder, job, fresh, earlier)
    plan = Replacement()
    for name, written in earlier.items():
        path = folder / name
        if not path.is_file():
            continue
        if name not in fresh and not (replace_all and written.command == job.command):
            plan.staying[name] = written
            continue
        if (unsaved := Path(f"{path}-wal")).exists() and unsaved.stat().st_size:
            raise OSError(errno.EBUSY, "it is being edited in another program", str(path))
        mark = fingerprint(path)
        is_edited, is_read = mark != written.mark, path.resolve() in job.sources
        if not (is_edited or is_read) or (name in fresh and mark == fresh[name].mark):
            plan.going.append(name)
        elif name in fresh:
            plan.aside[name] = spare = _spare_name(folder, name, "edited" if is_edited else "input")
            why = "was changed after geoepi wrote it" if is_edited else "was this job's input"
            plan.warnings.append(f"{path} {why}. That version is kept as {spare}.")
        else:
            plan.staying[name] = written
    for name in [name for name in plan.going if PurePosixPath(name).name in _PLOTTED]:
        _set_figures_aside(plan, folder, PurePosixPath(name).parent, earlier)
    return plan


def _set_figures_aside(plan: Replacement, folder: Path, home: PurePosixPath, ours: Files) -> None:
    names = [str(home / figure.name) for figure in figures_in(folder / home)]
    if names := [name for name in names if name not in ours and name not in plan.aside]:
        for name in names:
            plan.aside[name] = _spare_name(folder, f"{EARLIER_FIGURES}/{name}", "old")
        plan.warnings.append(
            f"Figures of the earlier results are now in {folder / EARLIER_FIGURES}: "
            f"{', '.join(names)}. `geoepi plot` draws new ones."
        )
    if others := figures_below(folder / home):
        plan.warnings.append(
            f"These figures were drawn before the new results: {', '.join(map(str, others))}."
        )


def _spare_name(folder: Path, name: str, word: str) -> str:
    path = PurePosixPath(name)
    spares = (path.with_stem(f"{path.stem}-{word}-{number}") for number in count(1))
    return str(next(spare for spare in spares if not os.path.lexists(folder / spare)))
