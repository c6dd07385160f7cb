"""Results are written aside and then moved into place, so that a failure loses nothing."""

import errno
import glob
import json
import os
import platform
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from geoepi.errors import GeoepiError, warn
from geoepi.export.folder.job import Job
from geoepi.export.folder.manifest import (
    Files,
    Written,
    fingerprint,
    manifests_of,
    read_jobs,
    read_manifests,
)
from geoepi.export.folder.replacing import check_allowed, plan_replacement
from geoepi.locks import patiently
from geoepi.progress import report_files

# A work folder has `new` (the files to come), `old` (those they displace) and, while they are
# being moved, `moves.json`. It takes the one name _MOVING for that time, which acts as a lock.
_WORK = ".geoepi-work-"
_MOVING = f"{_WORK}moving"
_PATIENCE_SECONDS = 30
_FULL_BYTES = 1 << 20
_ANY_RUN = Job()


def check_writable(folder: Path, job: Job = _ANY_RUN) -> None:
    """Refuse, before long work, a folder in which a job could not be saved."""
    with _work_folder(folder):
        check_allowed(folder, job, job.files, read_manifests(folder))


class Staging:
    """Gives a `with` block an empty folder, whose files move into `folder` if the block succeeds.

    If a file there is open in another program, they go to a new folder beside it, with a warning.
    `saved_in` then says where they are.
    """

    def __init__(self, folder: Path, job: Job, replace_all: bool) -> None:
        self.saved_in = folder
        self._block: AbstractContextManager[Path] = self._staged(folder, job, replace_all)

    def __enter__(self) -> Path:
        return self._block.__enter__()

    def __exit__(self, *error: Any) -> None:
        self._block.__exit__(*error)

    @contextmanager
    def _staged(self, folder: Path, job: Job, replace_all: bool) -> Iterator[Path]:
        with _work_folder(folder) as work:
            new = work / "new"
            yield new
            fresh = {name: Written(fingerprint(new / name), job.command) for name in _files_in(new)}
            try:
                with _locked(folder, work) as moving:
                    remarks = _move_in(folder, moving, fresh, job, replace_all)
            except GeoepiError as error:
                # What a check before the work could not foresee must not cost that work.
                check_allowed(folder, job, job.files, read_manifests(folder))
                spare = _copy_beside(folder, new, fresh, job)
                raise GeoepiError(f"{error} The new results are kept in {spare}.") from None
            except OSError as error:
                if not new.is_dir():
                    raise
                self.saved_in = _copy_beside(folder, new, fresh, job)
                held = f"{Path(error.filename).name} in " if error.filename else ""
                remarks = [
                    f"Could not replace {held}{folder} ({error.strerror or error}), so the new "
                    f"results are in {self.saved_in}, and {folder} still has the earlier ones. "
                    "Close any program that has its files open, such as Excel or QGIS."
                ]
        report_files(self.saved_in, fresh)
        for remark in remarks:
            warn(remark)


def staged(folder: Path, job: Job = _ANY_RUN, *, replace_all: bool = True) -> Staging:
    """Save a job's files, as `Staging` describes.

    With `replace_all`, the other files that the same command wrote there go. Those of other
    commands, and of users, always stay.
    """
    return Staging(folder, job, replace_all)


@contextmanager
def _work_folder(folder: Path) -> Iterator[Path]:
    missing, work = [], None
    try:
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        nearest = (folder, *folder.parents)[len(missing)]
        if not nearest.is_dir():
            raise GeoepiError(f"{nearest} is a file, not a folder. Choose another output folder.")
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        # Not mkdtemp: on Windows, its files would stay unreadable to colleagues after the move.
        work = folder / f"{_WORK}{os.urandom(4).hex()}"
        (work / "new").mkdir(parents=True)
        (work / f"owner-{_machine()}-{os.getpid()}").touch()
        yield work
    except OSError as error:
        raise GeoepiError(
            f"Cannot save in {folder}: {error.strerror or error}"
            f"{f' ({Path(error.filename).name})' if error.filename else ''}. Close any program "
            "that has its files open, free some disk space, or choose another output folder. "
            "Earlier results there are unchanged."
        ) from error
    except Exception as error:
        # Each library has its own words for a full disk.
        if work and shutil.disk_usage(work).free < _FULL_BYTES:
            raise GeoepiError(
                f"The disk that holds {folder} is full. Free some space, or choose another output "
                "folder. Earlier results there are unchanged."
            ) from error
        raise
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)
        _remove_if_empty(missing)


@contextmanager
def _locked(folder: Path, work: Path) -> Iterator[Path]:
    moving, deadline = folder / _MOVING, time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            work.rename(moving)
            break
        except OSError as error:
            if time.monotonic() > deadline:
                cause = "another geoepi is saving there" if moving.exists() else error.strerror
                raise OSError(errno.EBUSY, cause) from None
            time.sleep(0.05)
            _clear_abandoned(folder)
    try:
        yield moving
    finally:
        _undo_moves(folder, moving)
        patiently(partial(moving.rename, work))


def _move_in(folder: Path, work: Path, fresh: Files, job: Job, replace_all: bool) -> list[str]:
    """Put the new files in place, and give the warnings that this calls for."""
    earlier = read_manifests(folder)
    plan = plan_replacement(folder, job, fresh, earlier, replace_all)
    jobs = read_jobs(folder) | ({job.command: job.record(folder)} if replace_all else {})
    manifests = manifests_of(plan.staying | fresh, jobs)
    _write_texts(work / "new", manifests)
    lists = [name for name in manifests_of(earlier, {}) | manifests if (folder / name).is_file()]
    going = [*plan.going, *lists]
    moves = [
        *plan.aside.items(),
        *((name, f"{work.name}/old/{name}") for name in going),
        *((f"{work.name}/new/{name}", name) for name in [*fresh, *manifests]),
    ]
    (work / "moves.part").write_text(json.dumps(moves), encoding="utf-8")
    patiently(partial((work / "moves.part").replace, work / "moves.json"))
    for source, target in moves:
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        patiently(partial((folder / source).rename, folder / target))
    patiently((work / "moves.json").unlink)
    emptied = {folder / inner for name in going for inner in PurePosixPath(name).parents[:-1]}
    _remove_if_empty(sorted(emptied, reverse=True))
    return plan.warnings


def _undo_moves(folder: Path, work: Path) -> None:
    if not (work / "moves.json").exists():
        return
    for move in reversed(json.loads((work / "moves.json").read_text(encoding="utf-8"))):
        source, target = (folder / name for name in move)
        inside = all(".." not in Path(name).parts and not Path(name).anchor for name in move)
        if inside and target.exists() and not source.exists():
            patiently(partial(target.rename, source))
    patiently((work / "moves.json").unlink)


def _copy_beside(folder: Path, new: Path, fresh: Files, job: Job) -> Path:
    """Put the new files in a folder of their own: next to `folder`, or failing that inside it."""
    named = folder.resolve() if folder.name in ("", "..") else folder
    try:
        spare = _new_folder(named.parent, f"{named.name}-new")
    except OSError:
        spare = _new_folder(folder, "new")
    for name in fresh:
        (spare / name).parent.mkdir(parents=True, exist_ok=True)
        # Unlike a bare rename, this copies a file that a scanner holds.
        with suppress(PermissionError):
            shutil.move(new / name, spare / name)
        if not (spare / name).exists():
            patiently(partial(shutil.copyfile, new / name, spare / name))
    _write_texts(spare, manifests_of(fresh, {job.command: job.record(spare)}))
    return spare


def _new_folder(parent: Path, stem: str) -> Path:
    numbers = count(1)
    while True:
        with suppress(FileExistsError):
            (folder := parent / f"{stem}-{next(numbers)}").mkdir()
            return folder


def _write_texts(folder: Path, texts: dict[str, str]) -> None:
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _clear_abandoned(folder: Path) -> None:
    """Undo and remove what a killed process left."""
    # Unlike Path.glob, this bears with a folder that another save removes meanwhile.
    for name in glob.glob(f"{_WORK}*/owner-{_machine()}-*", root_dir=folder):  # noqa: PTH207
        import psutil

        if not psutil.pid_exists(int(name.rpartition("-")[2])):
            _undo_moves(folder, (folder / name).parent)
            shutil.rmtree((folder / name).parent, ignore_errors=True)


def _machine() -> int:
    return zlib.crc32(platform.node().encode())


def _files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
