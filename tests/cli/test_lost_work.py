"""No command loses a result or an input, and a result outlives a move of its project."""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
import xarray as xr
from commanding import invoke
from making import write_raster, write_shapes
from shapely import box

import geoepi
from geoepi import cli, locks
from geoepi.cli.options import scenario_from

GRID = """
days = 6
region = {grid = [3, 3], people_per_cell = 900}
mobility.kind = "neighbours"
"""
PLACE = """
days = 6
start = 2026-01-05
region = {population = "data/pop_count.tif", cell_km = 12}
outbreak = {lon = 20.15, lat = 51.85}
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("flu.toml").write_text(GRID)
    return lambda words, status=0: invoke(*words.split(), status=status)


@pytest.fixture
def project(command):
    Path("project/data").mkdir(parents=True)
    write_raster("project/data/pop_count.tif", np.full((3, 3), 900))
    Path("project/flu.toml").write_text(PLACE)
    return Path("project")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_commands_share_a_folder_or_are_refused(command):
    Path("cases.csv").write_text(
        "date,cases\n" + "".join(f"2026-01-{6 + n:02},{9 + n}\n" for n in range(6))
    )
    fit = 'file = "cases.csv", evaluations = 20, fit = {"model.r0" = [1, 4]}'
    Path("fit.toml").write_text(f"{GRID}start = 2026-01-05\ncalibration = {{{fit}}}")
    command("calibrate fit.toml --workers 1 --out all")
    for words in ("run all/calibrated.toml", "sweep flu.toml --vary model.r0=1,2"):
        before = contents("all")
        command(f"{words} --out all")
        assert contents("all").items() > before.items()
    command("report all")
    before = contents("all")
    assert "a result of `geoepi run`" in command("compare flu.toml fit.toml --out all", status=2)
    command("run flu.toml --out other")
    assert "a result of `geoepi run`" in command("report other --out all", status=2)
    assert contents("all") == before


def test_a_run_keeps_its_own_inputs(command, project):
    command("run project/flu.toml --out a")
    before = contents("a")
    assert "would remove" in command(
        "run project/flu.toml --population a/rasters/population.tif --out a", status=2
    )
    assert contents("a") == before
    assert "kept as scenario-input-1.toml" in command("run a/scenario.toml --set days=3 --out a")
    assert Path("a/scenario-input-1.toml").read_bytes() == before[Path("a/scenario.toml")]


def test_another_scenario_gets_another_default_folder(command):
    Path("2025").mkdir()
    Path("2025/flu.toml").write_text('extends = "../flu.toml"\ndays = 4')
    command("run flu.toml")
    assert "these go to" in command("run 2025/flu.toml")
    assert "replaces" not in command("run 2025/flu.toml")
    assert "had other settings" in command("run flu.toml --set days=5")
    command("run flu.toml --set name=B")
    days = {folder.name: summary(folder)["days"] for folder in Path("outputs").iterdir()}
    assert days == {"flu": 5, "flu-2": 4, "flu-3": 6}


def test_old_figures_are_set_aside_and_names_cannot_command_a_terminal(command):
    Path("odd.toml").write_text(GRID + 'name = "Flu \\u001b[31m red"')
    said = command("run odd.toml --out a")
    assert "[31m red" in said and "\x1b" not in said
    figures = ["curve.svg", "curve.png", "curve.pdf"]
    for name in figures:
        command(f"plot a --curve --dpi 50 --out a/{name}")
    assert "[31m red" in "".join(ElementTree.parse("a/curve.svg").getroot().itertext())
    Path("a/mine").mkdir()
    shutil.copy("a/curve.png", "a/mine/slide.png")
    Path("a/photo.png").write_bytes(b"a photograph of geoepi 0.2")
    command("report a")
    assert Path("a/curve.png").exists()
    said = command("run flu.toml --out a")
    assert "earlier-figures" in said and "slide.png" in said
    assert [path.name for path in Path("a").glob("*.png")] == ["photo.png"]
    assert len(list(Path("a/earlier-figures").iterdir())) == len(figures)


def test_a_result_and_its_state_run_after_a_move_and_notice_a_changed_input(command, project):
    write_shapes(project / "data/area.geojson", [box(20, 51.8, 20.2, 52)])
    with (project / "flu.toml").open("a") as file:
        file.write('[[intervention]]\nkind = "contact-reduction"\nreduction = 0.5\n')
        file.write('start_day = 1\npolygon = "data/area.geojson"\n[output]\nstate_day = 3')
    (project / "on.toml").write_text('extends = "res/scenario.toml"\nstart_from = "res"')
    command("run project/flu.toml --out project/res")
    first = summary("project/res")

    def reruns(scenario):
        again = geoepi.run(scenario).summary
        assert again["infections"] == pytest.approx(first["infections"], rel=1e-12)
        assert again["warnings"] == first["warnings"]

    Path("far/away").mkdir(parents=True)
    reruns(shutil.copytree("project/res", Path("far/away/res")) / "scenario.toml")
    moved = project.rename("far/Łódź")
    reruns(moved / "res/scenario.toml")
    reruns(moved / "on.toml")
    reruns(geoepi.load(moved / "res").scenario)

    # A copy of the project reads its own inputs, and not those of the original.
    copy = shutil.copytree(moved, "copy")
    moved.rename(project)
    write_raster("copy/data/pop_count.tif", np.full((3, 3), 1800))
    changed = geoepi.run(f"{copy}/res/scenario.toml").summary
    assert changed["population"] == pytest.approx(2 * first["population"])
    assert any("pop_count.tif has changed" in warning for warning in changed["warnings"])


@pytest.mark.parametrize(
    ("settings", "key", "value"),
    [
        ("model= model.r0=3", "model.r0", 3),
        ("model.r0=2 model.latent_days=5 model= model.r0=3", "model.latent_days", 2),
        ("model.r0=2 model= model.r0=3", "model.r0", 3),
        ("model.r0=3 model=", "model.r0", None),
        ("model={latent_days=4} model.r0=3", "model.r0", 3),
        ("outbreak= outbreak.infected=500", "outbreak.infected", 500),
        ("outbreak= outbreak.infected=500", "outbreak.lon", None),
    ],
)
def test_settings_act_in_their_order(tmp_path, settings, key, value):
    (tmp_path / "a.toml").write_text(PLACE)
    assert scenario_from(tmp_path / "a.toml", settings.split()).setting(key) == value


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("deep.toml", "20 deep"),
        ("dotted.toml", "20 deep"),
        (f"flu.toml --set days={'[' * 2000}", "20 deep"),
        (f"flu.toml --set days={'9' * 5000}", "thousands of digits"),
        ("project/flu.toml --set mobility.max_km=1e300", "mobility.max_km = 1e+300"),
        ("project/flu.toml --set region.cell_km=1e-300", "region.cell_km = 1e-300"),
        ("project/flu.toml --set outbreak.1= --set outbreak.1.day=2", "which is removed"),
    ],
    ids=lambda text: text[:40],
)
def test_an_extreme_input_gets_a_message(command, project, words, message):
    Path("deep.toml").write_text(f"x = {'[' * 2000}{']' * 2000}")
    Path("dotted.toml").write_text(f"ranges{'.a' * 1500} = 1")
    assert message in command(f"run {words}", status=2)


def test_a_fault_of_geoepis_own_is_one_message_unless_asked_for(command, monkeypatch, capsys):
    monkeypatch.setattr("geoepi.api.result.simulate", lambda *_: 1 / 0)
    monkeypatch.setattr(sys, "argv", ["geoepi", "run", "flu.toml"])
    with pytest.raises(SystemExit, match="1"):
        cli.main()
    assert "ZeroDivisionError" in capsys.readouterr().err
    monkeypatch.setenv("GEOEPI_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        cli.main()


def test_files_that_windows_holds_open_lose_nothing(command, monkeypatch):
    def held(move):
        def refusing(source, target):
            if {Path(source), Path(target)} & {Path("a/totals.csv"), Path("curve.svg")}:
                raise PermissionError(13, "in use by another process", str(source))
            return move(source, target)

        return refusing

    command("run flu.toml --out a")
    before = contents("a")
    monkeypatch.setattr(locks, "PAUSES_SECONDS", (0,))
    monkeypatch.setattr(Path, "rename", held(Path.rename))
    monkeypatch.setattr(Path, "replace", held(Path.replace))
    said = command("run flu.toml --set days=4 --out a")
    assert "Could not replace totals.csv" in said and "Wrote a-new-1." in said
    assert contents("a") == before and geoepi.load("a-new-1").summary["days"] == 4
    assert "Wrote curve-new-1.svg" in command("plot a --curve --out curve.svg")


def test_netcdf_never_meets_a_path_that_fails_on_windows(command, monkeypatch):
    real = netCDF4.Dataset

    class AsOnWindows:
        def __call__(self, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(13, "Permission denied")
            return real(path, *arguments, **options)

        def __instancecheck__(self, thing):
            return isinstance(thing, real)

    def other_drive(*_):
        raise OSError(18, "Invalid cross-device link")

    axes = {"lat": [52.0, 51.9], "lon": [20.0, 20.1]}
    xr.Dataset({"count": (list(axes), np.full((2, 2), 900.0))}, axes).to_netcdf("p.nc")
    for folder in ("Müller", "shared"):
        Path(folder).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("Müller").resolve()))
    monkeypatch.setenv("ProgramData", str(Path("shared").resolve()))
    monkeypatch.setattr(netCDF4, "Dataset", AsOnWindows())
    region = {"population": "p.nc", "units": "count", "cell_km": 12}
    scenario = geoepi.Scenario(days=4, region=region, output={"state_day": 2})
    result = geoepi.run(scenario)
    monkeypatch.setattr("os.link", other_drive)
    loaded = geoepi.load(result.save("Łódź"))
    np.testing.assert_array_equal(loaded.dataset["prevalence"], result.dataset["prevalence"])
    assert geoepi.run(scenario.with_settings({"start_from": "Łódź"})).totals.equals(result.totals)
    assert not list(Path("shared").iterdir())
    Path("Łódź/result.nc").write_bytes(Path("Łódź/result.nc").read_bytes()[:9000])
    with pytest.raises(geoepi.GeoepiError, match="damaged"):
        geoepi.load("Łódź")
