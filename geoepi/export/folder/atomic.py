"""Results are written aside and then moved into place, so that a failure loses nothing."""

import glob
import json
import os
import platform
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from geoepi.errors import GeoepiError, warn
from geoepi.export.folder.manifest import Files, fingerprint, manifests_of, read_manifests

RUN_FILES = ("summary.json", "scenario.toml", "totals.csv", "result.nc", "map.html", "report.html")

# A work folder has `new` (the files to come), `old` (those they displace) and, while they are
# being moved, `moves.json`. It takes the one name _MOVING for that time, which acts as a lock.
_WORK = ".geoepi-work-"
_MOVING = f"{_WORK}moving"
_PATIENCE_SECONDS = 30
_FULL_BYTES = 1 << 20


def check_writable(folder: Path, names: Iterable[str] = RUN_FILES) -> None:
    """Refuse, before long work, a folder in which these files could not be saved."""
    with _work_folder(folder):
        _check_free(folder, names, read_manifests(folder))


@contextmanager
def staged(folder: Path, *, replace_all: bool = True) -> Iterator[Path]:
    """Give an empty folder, whose files move into `folder` if the block succeeds.

    With `replace_all`, the other files that geoepi wrote there go. Users' files always stay.
    """
    with _work_folder(folder) as work:
        yield work / "new"
        fresh = {name: fingerprint(work / "new" / name) for name in _files_in(work / "new")}
        with _locked(folder, work) as moving:
            _move_in(folder, moving, fresh, replace_all)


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
        except OSError:
            if time.monotonic() > deadline:
                if not moving.exists():
                    raise
                raise GeoepiError(
                    f"Another geoepi is saving in {folder}. Wait for it, or choose another folder."
                ) from None
            time.sleep(0.05)
            _clear_abandoned(folder)
    try:
        yield moving
    finally:
        _undo_moves(folder, moving)
        moving.rename(work)


def _move_in(folder: Path, work: Path, fresh: Files, replace_all: bool) -> None:
    earlier = read_manifests(folder)
    _check_free(folder, fresh, earlier)
    present = {name: mark for name, mark in earlier.items() if (folder / name).is_file()}
    going = [name for name in present if replace_all or name in fresh]
    edited = {name for name in going if fingerprint(folder / name) != present[name]}
    going = [name for name in going if name not in edited]
    manifests = manifests_of({name: present[name] for name in present.keys() - going} | fresh)
    for name, text in manifests.items():
        (work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
        (work / "new" / name).write_text(text, encoding="utf-8")
    going += [name for name in manifests_of(earlier) | manifests if (folder / name).is_file()]
    aside = {name: _spare_name(folder, name) for name in sorted(edited & fresh.keys())}
    moves = [
        *aside.items(),
        *((name, f"{work.name}/old/{name}") for name in going),
        *((f"{work.name}/new/{name}", name) for name in [*fresh, *manifests]),
    ]
    (work / "moves.part").write_text(json.dumps(moves), encoding="utf-8")
    (work / "moves.part").replace(work / "moves.json")
    for source, target in moves:
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        (folder / source).rename(folder / target)
    (work / "moves.json").unlink()
    emptied = {folder / inner for name in going for inner in PurePosixPath(name).parents[:-1]}
    _remove_if_empty(sorted(emptied, reverse=True))
    for name, spare in aside.items():
        warn(f"{folder / name} was changed after geoepi wrote it. That version is kept as {spare}.")


def _undo_moves(folder: Path, work: Path) -> None:
    if not (work / "moves.json").exists():
        return
    for move in reversed(json.loads((work / "moves.json").read_text(encoding="utf-8"))):
        source, target = (folder / name for name in move)
        inside = all(".." not in Path(name).parts and not Path(name).anchor for name in move)
        if inside and target.exists() and not source.exists():
            target.rename(source)
    (work / "moves.json").unlink()


def _check_free(folder: Path, names: Iterable[str], ours: Files) -> None:
    for name in names:
        path = folder / name
        above = [folder / inner for inner in PurePosixPath(name).parents[:-1]]
        blocking = [inner for inner in above if os.path.lexists(inner) and not inner.is_dir()]
        if os.path.lexists(path) and (name not in ours or not path.is_file()):
            blocking.append(path)
        if blocking:
            raise GeoepiError(
                f"{blocking[0]} is in the way, and geoepi did not write it. Move or rename it, or "
                "choose another output folder (--out). Nothing was changed."
            )
        if (unsaved := Path(f"{path}-wal")).exists() and unsaved.stat().st_size:
            raise GeoepiError(
                f"{path} is being edited in another program. Close it there, or choose another "
                "output folder (--out). Nothing was changed."
            )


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


def _spare_name(folder: Path, name: str) -> str:
    path = PurePosixPath(name)
    spares = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
    return str(next(spare for spare in spares if not os.path.lexists(folder / spare)))


def _files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
