import json
import time
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import geoepi
from geoepi.cli import app
from geoepi.export.folder.atomic import staged
from geoepi.models.compartments.preset import preset_text


@pytest.fixture
def events(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words, status=0):
        done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        assert done.exit_code == status and done.stdout.isascii() and not done.stderr, done.output
        first, *lines, last = map(json.loads, done.stdout.splitlines())
        assert first == {
            "event": "start",
            "format": 1,
            "version": geoepi.__version__,
            "command": words[0],
        }
        assert last == {"event": "end", "status": status}
        return lambda kind: [line for line in lines if line["event"] == kind]

    return call


def test_every_command_has_the_option():
    for name, command in typer.main.get_command(app).commands.items():
        assert ["--json"] in [each.opts for each in command.params], name


def test_a_run_tells_its_progress_messages_and_every_file(events, tmp_path):
    said = events("run", "--country=Malta", "--set=name=Ħal Qormi", "--set=region.cell_km=4")
    days = [
        (each["done"], each["total"]) for each in said("progress") if each["task"] == "Simulating"
    ]
    assert days == sorted(days) and 50 < len(days) <= 101 and days[-1] == (366, 366)
    assert "Ħal Qormi" in [each["text"] for each in said("text")]
    assert any("the largest town" in each["text"] for each in said("note"))
    assert any(each["text"].startswith("The population is an estimate") for each in said("warning"))
    assert "Infections" in dict(said("table")[0]["rows"])
    (saved,) = said("files")
    assert Path(saved["folder"]) == tmp_path / "outputs/malta"
    found = {path for path in Path(saved["folder"]).rglob("[!.]*") if path.is_file()}
    assert {Path(saved["folder"], name) for name in saved["files"]} == found


def test_what_a_command_prints_by_itself_is_an_event_too(events):
    assert events("diseases", "ebola")("text") == [{"event": "text", "text": preset_text("ebola")}]


def test_a_mistake_and_a_fault_are_errors(events, monkeypatch):
    (error,) = events("run", "absent.toml", status=2)("error")
    assert error["text"].startswith("There is no scenario file absent.toml")
    monkeypatch.delenv("GEOEPI_TRACEBACK", raising=False)
    monkeypatch.setattr(geoepi, "run", lambda *_, **__: 1 / 0, raising=False)
    (error,) = events("run", "--country=Malta", status=1)("error")
    assert "ZeroDivisionError" in error["text"]


def test_the_stop_file_ends_a_command_as_it_saves_and_nothing_is_lost(
    events, tmp_path, monkeypatch
):
    with staged(tmp_path / "out") as new:
        (new / "totals.csv").write_text("earlier")
    before = sorted((tmp_path / "out").rglob("*"))

    def endless(*_, **__):
        with staged(tmp_path / "out") as new:
            (new / "totals.csv").write_text("later")
            (tmp_path / "stop").touch()
            for _ in range(6000):
                time.sleep(0.01)

    monkeypatch.setattr(geoepi, "run", endless, raising=False)
    monkeypatch.setenv("GEOEPI_STOP_FILE", str(tmp_path / "stop"))
    assert not events("run", "--country=Malta", "--out=out", status=130)("files")
    assert sorted((tmp_path / "out").rglob("*")) == before
    assert (tmp_path / "out/totals.csv").read_text() == "earlier"
