"""Every command, argument, flag and environment variable of release aa4227a still works."""

import json
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest
from released import user

import geoepi

SURFACE = user.frozen("surface.json")
COMMANDS = SURFACE["commands"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_takes_its_flags(name):
    # Flags are parsed before help is shown. `=` is refused by a switch, and a flag that has come
    # to need a value would swallow the `--help` that follows it.
    flags = [f"{flag}=1" for flag in COMMANDS[name]["flags with a value"]]
    assert user.command(name, *flags, "-h") == 0
    for switch in COMMANDS[name]["switches"]:
        assert user.command(name, switch, "--help") == 0, switch
    assert user.command(name, "--never-a-flag", "--help") == 2


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_takes_its_arguments(name, capsys):
    assert user.command(name, "--help") == 0
    now = capsys.readouterr().out.partition("[OPTIONS]")[2].partition("\n\n")[0].split()
    then = COMMANDS[name]["arguments"]
    assert len(now) >= len(then)
    for old, new in zip(then, now, strict=False):
        assert "(optional)" not in old or new.startswith("[")
        assert "..." not in old or "..." in "".join(now)
    if not any("..." in old for old in then):
        assert all(added.startswith("[") for added in now[len(then) :])


def test_version(capsys):
    assert user.command("--version") == 0
    assert capsys.readouterr().out == f"geoepi {geoepi.__version__}\n"


def test_a_mistake_exits_with_status_2():
    assert user.command("run", "absent.toml") == 2


def written(scenario, name="flu.toml"):
    Path(name).write_text(scenario.to_toml(), encoding="utf-8")
    return name


def test_init(tmp_path):
    assert user.command("init") == user.command("init", "malta.toml", "--country", "MLT") == 0
    assert geoepi.Scenario.from_file(tmp_path / "scenario.toml").region.country == "Poland"
    assert geoepi.Scenario.from_file(tmp_path / "malta.toml").region.country == "Malta"


def test_run_with_no_file(tmp_path):
    words = "run --country Malta --set days=5 --set region.cell_km=8 --workers 1"
    assert user.command(*words.split()) == 0
    assert geoepi.load(tmp_path / "outputs" / "malta").summary["days"] == 5


def test_prepare_and_inspect(made_up, tmp_path, capsys):
    region = "--population", made_up / "people.tif", "--boundary", made_up / "zones.geojson"
    settings = "--set", "region.units=count", "--set", "region.cell_km=12"
    assert user.command("prepare", *region, *settings, "--out", "land") == 0
    assert (tmp_path / "land" / "layers.gpkg").is_file()
    capsys.readouterr()
    assert user.command("inspect", made_up / "people.tif", "--units", "count", "--band", 1) == 0
    assert "1,652,042" in capsys.readouterr().out


def test_compare(tmp_path):
    plain = geoepi.Scenario(**user.PLAIN, name="Usual")
    less = plain.with_settings({"name": "Less", "model.beta": 0.4})
    assert user.command("compare", written(plain), written(less, "less.toml"), "--set=days=5") == 0
    folder = tmp_path / "outputs" / "flu-comparison"
    assert set(pd.read_csv(folder / "comparison.csv")["scenario"]) == {"Less"}


def test_sweep(tmp_path):
    vary = "--vary", "model.r0=1.4:1.8:0.4", "--vary", "days=5,25"
    assert user.command("sweep", written(geoepi.Scenario(**user.PLAIN)), *vary, "--workers=1") == 0
    rows = pd.read_csv(tmp_path / "outputs" / "flu-sweep" / "sweep.csv").query("days == 25")
    released = SURFACE["figures"]["sweep().infections"]
    assert list(rows["infections"]) == pytest.approx(released, rel=1e-3)


def test_calibrate(made_up, tmp_path):
    assert user.command("calibrate", written(user.with_observed_cases(made_up)), "--workers=1") == 0
    files = {file.name for file in (tmp_path / "outputs" / "flu-calibration").iterdir()}
    assert files >= {"estimates.csv", "fit.csv", "fit.png", "fit.json", "calibrated.toml"}


@pytest.mark.parametrize(
    ("name", "label", "figure"),
    [("r0", "R0", "measure_r0()"), ("fit-mobility", "distance_exponent", "fit_mobility().{}")],
)
def test_commands_that_print_a_figure(name, label, figure, made_up, capsys):
    scenario = geoepi.Scenario(**user.PLAIN) if name == "r0" else user.with_observed_flows(made_up)
    assert user.command(name, written(scenario)) == 0
    printed = re.search(rf"{label} = ([\d.]+)", capsys.readouterr().out)[1]
    assert float(printed) == pytest.approx(SURFACE["figures"][figure.format(label)], rel=1e-3)


def test_reproduce(tmp_path):
    assert user.command("reproduce", "fresnadillo", "--runs", 1, "--data", ".", "--out", "x") == 0
    assert len(pd.read_csv(tmp_path / "x" / "table.csv")) > 0


@pytest.fixture
def mirror(made_up, tmp_path, monkeypatch):
    """A local mirror. It is also a proxy that refuses, so that no request leaves this machine."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            body = json.dumps({"gjDownloadURL": f"http://{server.host}/zones.geojson"}).encode()
            if self.path.endswith((".tif", ".geojson")):
                name = "people.tif" if self.path.endswith(".tif") else "zones.geojson"
                body = (made_up / name).read_bytes()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        def do_CONNECT(self):
            server.asked.append(f"CONNECT {self.path}")
            self.send_error(403)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.host = [], f"127.0.0.1:{server.server_port}"
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    values = {
        "GEOEPI_CACHE": str(tmp_path / "kept"),
        "GEOEPI_WORLDPOP_URL": f"http://{server.host}/people",
        "GEOEPI_GEOBOUNDARIES_URL": f"http://{server.host}/areas",
        "HTTPS_PROXY": f"http://{server.host}",
        "REQUESTS_CA_BUNDLE": "",
    }
    for name in SURFACE["environment"]:
        monkeypatch.setenv(name, values[name])
    monkeypatch.setattr("time.sleep", lambda _: None)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_fetch_uses_the_mirrors_and_cache_of_the_environment(mirror, tmp_path):
    assert user.command("fetch", "Malta", "--year", 2015, "--level", 2) == 0
    assert re.fullmatch(r"/people/.*/mlt_ppp_2015_1km.*\.tif", mirror.asked[0])
    assert mirror.asked[1:] == ["/areas/MLT/ADM2/", "/zones.geojson"]
    assert {".tif", ".geojson"} <= {file.suffix for file in (tmp_path / "kept").rglob("*")}


def test_fetch_uses_the_proxy_and_authority_of_the_environment(mirror, monkeypatch, capsys):
    monkeypatch.setenv("GEOEPI_WORLDPOP_URL", f"https://{mirror.host}/people")
    assert user.command("fetch", "Malta") == 2
    assert set(mirror.asked) == {f"CONNECT {mirror.host}"}
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "absent.pem")
    assert user.command("fetch", "Malta") == 2
    assert "absent.pem" in capsys.readouterr().err
