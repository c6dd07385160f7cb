import json
import re
import subprocess
import sys
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio
from commanding import invoke

import geoepi
from geoepi.cli.options import scenario_from


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return invoke


def test_gpw_poland_goes_from_raster_to_layers_and_map(command, data, scenarios, tmp_path):
    said = command(
        "run", scenarios / "poland-influenza.toml", "--population", data / "gpw/polp00ag.asc"
    )
    folder = tmp_path / "outputs/poland-influenza"
    summary = json.loads((folder / "summary.json").read_text())
    assert round(summary["population"]) == 38_604_206 and "38,604,206" in said
    assert not summary["population_is_estimate"] and "polp00ag.asc" in summary["inputs"]
    with rasterio.open(folder / "rasters/population.tif") as raster:
        assert raster.res == (18_000, 18_000)
        assert raster.read(1, masked=True).sum(dtype=float) == pytest.approx(38_604_206, rel=1e-6)
    cells = geopandas.read_file(folder / "cells.geojson")
    assert cells.total_bounds == pytest.approx([14.1, 49.0, 24.2, 54.9], abs=0.35)
    assert "leaflet" in (folder / "map.html").read_text(encoding="utf-8").lower()

    command("run", folder / "scenario.toml", "--out", "again")
    assert (tmp_path / "again/totals.csv").read_bytes() == (folder / "totals.csv").read_bytes()
    assert geoepi.load(folder).summary == summary


def test_a_country_alone_says_what_was_chosen_and_that_it_is_an_estimate(command, tmp_path):
    said = command("run", "--country", "malta", "--set", "model.r0=1.5", "--set", "name=[bold]x")
    for words in ("Chose cells of 1 km", "the largest town", "365 days", "an estimate", "[bold]x"):
        assert words in said
    assert "estimate" in (tmp_path / "outputs/malta/map.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run"], "Give a scenario file"),
        (["run", "absent.toml"], "no scenario file absent.toml"),
        (["forecast", "scenarios/poland-weekly.toml"], "`geoepi examples` copies it"),
        (["run", "--country", "Malta", "--set", "model.bta=1"], "Did you mean 'beta'"),
        (["run", "--country", "Malta", "--set", "days"], "KEY=VALUE"),
        (["run", "--country", "Malta", "--workers", "0"], "1 or more workers"),
        (["r0", "--country", "Spain", "--set", "model.kind=graph-sis"], "commuter-seir"),
        (["init", "--country", "Atlantis"], "no country 'Atlantis'"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(command, tmp_path, words, message):
    said = command(*words, status=2)
    assert said.startswith("Error: ") and message in said and said.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_init_never_overwrites_and_r0_measures_what_it_wrote(command):
    command("init", "--country", "Estonia")
    assert "exists already" in command("init", status=2)
    assert float(command("r0", "scenario.toml").split("R0 = ")[1]) == pytest.approx(1.8, abs=0.002)


def test_prepare_writes_dense_cells_and_the_papers_commuter_links(command, data, tmp_path):
    settings = ["--set", "region.aggregate=[1,1]", "--set", "mobility.kind=neighbours"]
    command("prepare", "--population", data / "gpw/poland_36x36.tif", *settings, "--out", "here")
    with rasterio.open(data / "gpw/poland_36x36.tif") as raster:
        people = raster.read(1).astype(float).clip(0)
    layers = tmp_path / "here/layers.gpkg"
    assert len(geopandas.read_file(layers, layer="dense_cells")) == (people > 50_000).sum()
    links = geopandas.read_file(layers, layer="links")
    assert links["flow"].sum() == pytest.approx(0.055 * people.sum(), rel=1e-4)


def test_sweep_and_compare_write_their_tables(command, tmp_path):
    command("init", "a.toml", "--country", "Malta")
    action = '[[intervention]]\nkind = "contact-reduction"\nreduction = 0.2'
    (tmp_path / "b.toml").write_text(f'extends = "a.toml"\n{action}')
    command(
        "sweep",
        "a.toml",
        "--vary",
        "model.r0=1.44:1.8:0.36",
        "--vary",
        "mobility.kind=gravity,radiation",
    )
    table = pd.read_csv(tmp_path / "outputs/a-sweep/sweep.csv")
    assert list(table["model.r0"]) == [1.44, 1.44, 1.8, 1.8]

    assert "Infections averted" in command("compare", "a.toml", "b.toml", "--out", "both")
    averted = pd.read_csv(tmp_path / "both/comparison.csv").set_index("measure")["median"]
    expected = table["infections"][2] - table["infections"][0]
    assert averted["infections_averted"] == pytest.approx(expected, rel=1e-6)
    assert (tmp_path / "both/2-b/rasters/infections_averted.tif").exists()
    command("report", "both")


def test_fit_mobility_prints_a_table_to_paste(command, data, tmp_path):
    folder = (data / "observed/ny_commuting").as_posix()
    cities = f'[cities]\nfile = "{folder}/NY_counties_2011.geojson"\n'
    flows = f'[mobility]\nkind = "observed"\nfile = "{folder}/NY_commuting_flows_2011.csv"'
    (tmp_path / "ny.toml").write_text(cities + flows)
    said = command("fit-mobility", "ny.toml")
    pasted = geoepi.Scenario.from_toml(said[said.index("[mobility]") :])
    assert "CPC" in said and pasted.mobility.commuter_share == 0.1527


def test_help_and_version_import_no_heavy_library():
    heavy = "{'numpy', 'pandas', 'pydantic', 'numba', 'rasterio'} & set(sys.modules)"
    code = f"import sys, atexit; atexit.register(lambda: print({heavy})); "
    code += "import geoepi.cli; geoepi.cli.main()"
    for flag, expected in [("--help", "calibrate"), ("--version", geoepi.__version__)]:
        done = subprocess.run([sys.executable, "-c", code, flag], capture_output=True, text=True)
        assert done.returncode == 0 and expected in done.stdout and done.stdout.endswith("set()\n")


def test_a_plain_run_imports_no_library_that_it_does_without(tmp_path):
    slow = ["dask.array", "matplotlib", "networkx", "scipy.interpolate", "scipy.optimize"]
    code = f"import sys, atexit; atexit.register(lambda: print({{*{slow}}} & {{*sys.modules}})); "
    code += "import geoepi.cli; geoepi.cli.main()"
    run = ["run", "--country", "Malta", "--set", "days=3", "--out", tmp_path / "out"]
    done = subprocess.run([sys.executable, "-c", code, *run], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith("set()\n")


def test_a_country_alone_is_reported_by_province_and_reruns_the_same(command, tmp_path):
    said = command("run", "--country", "malta", "--set", "days=20", "--set", "outbreak.place=Gozo")
    zones = pd.read_csv(tmp_path / "outputs/malta/zones.csv").set_index("name")
    assert len(zones) == 3 and zones["attack_rate"].idxmax() == "Gozo"
    assert "out of date" in said
    assert "out of date" in (tmp_path / "outputs/malta/report.html").read_text(encoding="utf-8")
    command("run", "outputs/malta/scenario.toml", "--out", "again")
    assert pd.read_csv(tmp_path / "again/zones.csv").set_index("name").equals(zones)


@pytest.mark.parametrize(
    ("settings", "boundary", "source"),
    [
        (["zones.where={name='Gozo'}"], None, "builtin"),
        (["cities.min_population=10"], None, "builtin"),
        (["zones="], None, None),
        (["Zones.File=a.shp"], None, "file"),
        ([], Path("a.shp"), None),
        (["zones.builtin=provinces"], Path("a.shp"), "builtin"),
        (["cities.min_population=10", "outbreak.file=by_city.csv"], None, None),
    ],
)
def test_provinces_are_the_default_only_where_the_user_left_zones_open(settings, boundary, source):
    zones = scenario_from(None, settings, "Malta", None, boundary).zones
    assert (zones and ("file" if zones.file else "builtin")) == source


def test_a_scenario_file_gets_no_provinces_unasked(tmp_path):
    (tmp_path / "a.toml").write_text("days = 5")
    assert scenario_from(tmp_path / "a.toml", None, "Malta").zones is None


def test_a_printed_disease_can_be_edited_and_run_by_age(command, tmp_path):
    assert "mosquitoes" in command("diseases")
    (tmp_path / "mine.toml").write_text(command("diseases", "ebola").replace("1.83", "2.5"))
    command("run", "--country=Malta", "--disease=mine.toml", "--set=days=30", "--out=out")
    result = geoepi.load("out")
    assert result.summary["r_effective"] == pytest.approx(2.5, rel=1e-3)
    ages = pd.read_csv("out/ages.csv")
    assert ages["age"].tolist() == ["0-4", "5-19", "20-49", "50-64", "65+"]
    assert ages["infections"].sum() == pytest.approx(result.summary["infections"])
    assert result.dataset["zone_attack_rate_by_age"].sizes["age"] == 5
    assert (tmp_path / "out/rasters/attack_rate_age_65_plus.tif").exists()
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for words in ('class="diagram"', "Effective reproduction number", "were not measured"):
        assert words in report


def test_a_comparison_says_when_fewer_infections_mean_more_deaths(command, scenarios, tmp_path):
    files = [scenarios / f"covid-{who}-first.toml" for who in ("old", "young")]
    command("compare", *files, "--set=region.cell_km=60", "--set=days=130", "--out=out")
    report = " ".join((tmp_path / "out/report.html").read_text(encoding="utf-8").split())
    assert re.search(r"averts [^<]* infections[^<]* But [\d,]+ more die", report)
