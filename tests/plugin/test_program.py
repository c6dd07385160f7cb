import os
import sys
from pathlib import Path

import psutil
import pytest

import geoepi
from geoepi.plugin.geoepi_qgis import program
from geoepi.plugin.geoepi_qgis.errors import ToolError

START = """print('{"event": "start", "format": 1, "pid": %d}' % os.getpid(), flush=True)"""


@pytest.fixture
def pretend(tmp_path, monkeypatch):
    """Makes a few lines of Python stand for geoepi."""

    def make(*lines):
        code = "\n".join(["import os, sys, time", *lines])
        monkeypatch.setattr(program, "command_of", lambda _: [sys.executable, "-S", "-c", code])
        return Path("geoepi")

    return make


def test_qgis_own_variables_are_cleared_and_no_others():
    foreign = ["PYTHONHOME", "PythonPath", "PROJ_LIB", "PROJ_DATA", "GDAL_DRIVER_PATH"]
    kept = ["PATH", "PROJECT", "SYSTEMROOT", "GEOEPI_CACHE", "HTTPS_PROXY"]
    assert list(program.child_environment(dict.fromkeys(foreign + kept, "x"))) == kept


def test_the_real_geoepi_starts_in_spite_of_pythonhome(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "geoepi.py").write_text("raise SystemExit('A file of the user was run.')")
    assert program.checked_version(Path(sys.executable), "0.2.0") == geoepi.__version__


def test_the_order_in_which_it_is_looked_for(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    files = [
        tmp_path / name
        for name in ("named", "chosen", "python", "geoepi" + ".exe" * (os.name == "nt"))
    ]
    for file in files:
        file.touch()
    places = str(files[1]), str(files[2])
    named = {"GEOEPI_PROGRAM": f'"{files[0]}"'}
    assert program.find_program(*places, named) == files[0]
    files[0].unlink()
    with pytest.raises(ToolError, match="GEOEPI_PROGRAM is"):
        program.find_program(*places, named)
    for file in files[1:]:
        assert program.find_program(*places, {"PATH": str(tmp_path)}) == file
        file.unlink()
    with pytest.raises(ToolError, match="was not found"):
        program.find_program(*places, {"PATH": str(tmp_path)})


def test_an_older_or_another_program_is_refused(pretend):
    with pytest.raises(ToolError, match="batch file"):
        program.checked_version(Path("geoepi.BAT"), "0.2.0")
    with pytest.raises(ToolError, match="cannot be started"):
        program.checked_version(Path(__file__), "0.2.0")
    assert program.checked_version(pretend("print('geoepi 0.10.0')"), "0.9.1") == "0.10.0"
    with pytest.raises(ToolError, match=r"needs 0\.2\.0 or later"):
        program.checked_version(pretend("print('geoepi 0.1.9')"), "0.2.0")
    with pytest.raises(ToolError, match=r"not a working geoepi.*Python 3"):
        program.checked_version(pretend("print('Python 3.12.1')"), "0.2.0")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["sys.exit('No such option: --json')"], "(?s)No such option.*Upgrade geoepi"),
        ([START, "os._exit(9)"], "(?s)status 9.*memory"),
        ([START.replace(": 1", ": 2"), "time.sleep(600)"], "too new"),
        # More than a pipe holds, and a line that is no event.
        (
            [
                "sys.stderr.write('x' * 10**6)",
                "print('[1]')",
                """print('{"event": "error", "text": "Bad."}')""",
                "sys.exit(2)",
            ],
            r"^Bad\.$",
        ),
    ],
)
def test_a_failure_is_one_message(pretend, tmp_path, lines, words):
    with pytest.raises(ToolError, match=words):
        program.run(pretend(*lines), ["run"], tmp_path, lambda _: None, lambda: False)


def test_cancel_asks_first(pretend, tmp_path, monkeypatch):
    monkeypatch.setattr(program, "_GRACE_SECONDS", 600)
    waits = "while not os.path.exists(os.environ['GEOEPI_STOP_FILE']): time.sleep(0.01)"
    polite, events = pretend(START, waits, "open('tidied', 'w')", "sys.exit(130)"), []
    with pytest.raises(ToolError, match="Cancelled"):
        program.run(polite, ["run"], tmp_path, events.append, lambda: bool(events))
    assert (tmp_path / "tidied").exists()


def test_a_program_that_ignores_cancel_is_killed(pretend, tmp_path, monkeypatch):
    monkeypatch.setattr(program, "_GRACE_SECONDS", 0.1)
    deaf, events = pretend(START, "time.sleep(600)"), []
    with pytest.raises(ToolError, match="Cancelled"):
        program.run(deaf, ["run"], tmp_path, events.append, lambda: bool(events))
    assert not psutil.pid_exists(events[0]["pid"])
