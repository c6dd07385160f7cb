import itertools
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from geoepi import GeoepiError, GeoepiWarning, locks
from geoepi.export.folder.atomic import check_writable, staged
from geoepi.export.folder.job import Job
from geoepi.export.folder.manifest import MANIFEST

FIRST = {"summary.json": "1", "rasters/a.tif": "1", "old/deep/b.csv": "1"}
SECOND = {"summary.json": "2", "rasters/c.tif": "2"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def save(folder, files, **options):
    saving = staged(folder, **options)
    with saving as temporary:
        put(temporary, files)
    return saving.saved_in


def held(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def test_stale_files_go_and_users_files_stay(tmp_path):
    mine = {"notes.txt": "mine", "rasters/mine.tif": "mine"}
    save(tmp_path, FIRST)
    put(tmp_path, mine)
    save(tmp_path, SECOND)
    assert held(tmp_path) == SECOND | mine
    assert not (tmp_path / "old").exists()


def test_added_files_join_the_earlier_ones(tmp_path):
    save(tmp_path, FIRST)
    save(tmp_path, SECOND, replace_all=False)
    assert held(tmp_path) == FIRST | SECOND
    save(tmp_path, {"x": "3"})
    assert held(tmp_path) == {"x": "3"}


def test_a_subfolder_can_be_saved_over_alone(tmp_path):
    save(tmp_path, FIRST)
    save(tmp_path / "rasters", {"a.tif": "2", "z.tif": "2"})
    save(tmp_path, FIRST)
    assert held(tmp_path) == FIRST


def test_a_copied_folder_is_still_geoepis(tmp_path):
    save(tmp_path / "a", FIRST)
    shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copy)
    save(tmp_path / "b", SECOND)
    assert held(tmp_path / "b") == SECOND


@pytest.mark.parametrize("mine", ["summary.json", "summary.json/inside", "rasters"])
def test_a_users_file_in_the_way_is_refused(tmp_path, mine):
    put(tmp_path, {mine: "mine"})
    with pytest.raises(GeoepiError, match=r"in the way.*Move or rename"):
        save(tmp_path, FIRST)
    with pytest.raises(GeoepiError, match="in the way"):
        check_writable(tmp_path, Job(further_files=tuple(FIRST)))
    assert held(tmp_path) == {mine: "mine"}


def test_a_refusal_that_was_not_foreseen_keeps_the_new_files(tmp_path):
    put(tmp_path / "out", {"rasters/c.tif": "mine"})
    check_writable(tmp_path / "out")
    with pytest.raises(GeoepiError, match=r"in the way.*kept in .*out-new-1"):
        save(tmp_path / "out", SECOND)
    assert held(tmp_path / "out") == {"rasters/c.tif": "mine"}
    assert held(tmp_path / "out-new-1") == SECOND


def test_edits_to_geoepis_files_are_kept(tmp_path):
    save(tmp_path, FIRST)
    put(tmp_path, {"summary.json": "e", "rasters/a.tif": "e"})
    with pytest.warns(GeoepiWarning, match="kept as summary-edited-1.json"):
        save(tmp_path, SECOND)
    assert held(tmp_path) == SECOND | {"summary-edited-1.json": "e", "rasters/a.tif": "e"}


def test_a_geopackage_that_was_only_opened_is_not_an_edit(tmp_path, saved):
    def save_package():
        with staged(tmp_path) as temporary:
            shutil.copy(saved["fiji"] / "layers.gpkg", temporary)

    save_package()
    with closing(sqlite3.connect(tmp_path / "layers.gpkg")) as database:
        database.executescript("PRAGMA journal_mode=WAL; PRAGMA journal_mode=DELETE;")
    save_package()
    assert {path.name for path in tmp_path.iterdir()} == {"layers.gpkg", MANIFEST}
    put(tmp_path, {"layers.gpkg-wal": "unsaved"})
    with pytest.warns(GeoepiWarning, match="being edited.*the new results are in"):
        save_package()
    assert Path(f"{tmp_path}-new-1/layers.gpkg").is_file()


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())
    put(tmp_path, {"scenario.toml": "mine"})
    with pytest.raises(GeoepiError, match=r"scenario\.toml is in the way"):
        check_writable(tmp_path)
    with pytest.raises(GeoepiError, match="is a file, not a folder"):
        check_writable(tmp_path / "scenario.toml" / "out")
    with pytest.raises(GeoepiError, match="Cannot save"):
        check_writable(tmp_path / ("x" * 300))


def test_a_failed_run_changes_nothing(tmp_path, monkeypatch):
    save(tmp_path, FIRST)
    with pytest.raises(KeyboardInterrupt), staged(tmp_path) as temporary:
        put(temporary, SECOND)
        raise KeyboardInterrupt
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(GeoepiError, match="is full"), staged(tmp_path):
        raise RuntimeError("NetCDF: HDF error")
    assert held(tmp_path) == FIRST


def test_a_failure_at_any_move_is_undone_and_the_files_are_saved_beside(tmp_path, monkeypatch):
    folder, rename = tmp_path / "out", Path.rename
    save(folder, FIRST)
    monkeypatch.setattr(locks, "PAUSES_SECONDS", ())
    for failing in itertools.count():
        calls = itertools.count()

        def locked(source, target, calls=calls, failing=failing):
            if source.is_file() and next(calls) == failing:
                raise PermissionError(13, "in use", str(source))
            return rename(source, target)

        monkeypatch.setattr(Path, "rename", locked)
        saved_in = save(folder, SECOND)
        assert held(saved_in) == SECOND
        if saved_in == folder:
            break
        assert held(folder) == FIRST
    assert failing > len(FIRST) + len(SECOND)


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    save(tmp_path, FIRST)
    rename, calls = Path.rename, itertools.count()

    def scanned(source, target):
        if next(calls) % 3 < 2:
            raise PermissionError(13, "in use", str(source))
        return rename(source, target)

    monkeypatch.setattr(locks, "PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr(Path, "rename", scanned)
    assert save(tmp_path, SECOND) == tmp_path and held(tmp_path) == SECOND


def test_the_command_of_a_list_that_names_none_is_known_by_its_files(tmp_path):
    save(tmp_path, {"sweep.csv": "1"})
    listed = json.loads((tmp_path / MANIFEST).read_text())
    (tmp_path / MANIFEST).write_text(json.dumps({"files": listed["files"], "folders": []}))
    save(tmp_path, SECOND)
    assert held(tmp_path) == SECOND | {"sweep.csv": "1"}
    save(tmp_path, {"sweep.csv": "2"}, job=Job("sweep"))
    assert held(tmp_path) == SECOND | {"sweep.csv": "2"}


def test_what_a_killed_process_left_is_undone(tmp_path):
    save(tmp_path, FIRST)
    code = """
import os, pathlib, sys
from geoepi.export.folder.atomic import staged
rename = pathlib.Path.rename
def dying(source, target):
    rename(source, target)
    if source.parent.name == "new":
        os._exit(9)
pathlib.Path.rename = dying
with staged(pathlib.Path(sys.argv[1])) as temporary:
    (temporary / "summary.json").write_text("2")
"""
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode == 9
    assert held(tmp_path)["summary.json"] == "2"
    check_writable(tmp_path)
    assert held(tmp_path) == FIRST


def test_saves_at_one_time_do_not_mix(tmp_path):
    versions = [dict.fromkeys(["a", "b", "c/d", f"only{n}"], str(n)) for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda files: save(tmp_path, files), versions))
    assert held(tmp_path) in versions


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_results_are_as_readable_as_any_new_folder(tmp_path):
    save(tmp_path / "out", FIRST)
    (tmp_path / "plain").mkdir()
    assert (tmp_path / "out/rasters").stat().st_mode == (tmp_path / "plain").stat().st_mode
