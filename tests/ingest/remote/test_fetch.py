import json
import re
import tomllib

import numpy as np
import pytest
import shapely
from affine import Affine
from raster_forms import Grid
from typer.testing import CliRunner

import geoepi
from geoepi.cli import app
from geoepi.ingest.remote import download
from geoepi.progress import reporting_to

RASTER = "/pop/Global_2000_2020_1km_UNadj/2020/KEN/ken_ppp_2020_1km_Aggregated_UNadj.tif"
AREAS = shapely.to_geojson(shapely.box(36, -2, 38, 0)).encode()


@pytest.fixture
def tiff(tmp_path):
    return Grid(np.ones((2, 2)), Affine(1, 0, 36, 0, -1, 0)).save(tmp_path / "a.tif").read_bytes()


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def fetch(server, tiff, cache, monkeypatch):
    monkeypatch.setenv("GEOEPI_CACHE", str(cache))
    monkeypatch.setenv("GEOEPI_WORLDPOP_URL", f"{server.url}/pop")
    monkeypatch.setenv("GEOEPI_GEOBOUNDARIES_URL", f"{server.url}/areas")
    monkeypatch.setattr(download, "PAUSES_S", (0, 0, 0))
    entry = {"gjDownloadURL": f"{server.url}/a.geojson", "boundaryLicense": "ODbL 1.0"}
    server.answers |= {
        RASTER: [tiff],
        "/areas/KEN/ADM1/": [json.dumps(entry).encode()],
        "/a.geojson": [AREAS],
    }
    return lambda *options: CliRunner().invoke(app, ["fetch", "kenya", *options])


def files_in(cache):
    return {file.name: file for file in cache.rglob("*") if file.is_file()}


def test_prints_lines_to_paste_and_records_licences(fetch, cache, tiff):
    result = fetch()
    scenario = tomllib.loads(result.stdout[result.stdout.index("[region]") :])
    assert (cache / scenario["region"]["population"]).read_bytes() == tiff
    assert (cache / scenario["zones"]["file"]).read_bytes() == AREAS
    records = [json.loads(file.read_text()) for file in cache.rglob("*.licence.json")]
    assert {record["licence"] for record in records} == {"CC BY 4.0", "ODbL 1.0"}


def test_downloads_again_only_if_asked_or_if_the_file_changed(fetch, server, cache):
    fetch()
    server.asked.clear()
    assert fetch().stdout.count("Already have") == 2
    assert server.asked == []
    next(cache.rglob("*.tif")).write_bytes(b"spoilt")
    fetch()
    assert server.asked == [RASTER]
    assert fetch("--refresh").stdout.count("Downloaded") == 2


def test_passing_faults_are_retried(fetch, server, tiff, cache):
    server.answers[RASTER] = [503, "cut short", 429, tiff]
    assert fetch().exit_code == 0
    assert next(cache.rglob("*.tif")).read_bytes() == tiff


@pytest.mark.parametrize(
    ("answer", "tries", "message"),
    [
        (404, 1, "Try another --year"),
        (403, 1, "answered 403"),
        (500, 4, "answered 500"),
        ("cut short", 4, "broke off"),
        ("silence", None, "silent"),
        (b"<html>Please sign in</html>", 1, "sign-in page"),
    ],
)
def test_a_failure_leaves_the_cache_whole(
    fetch, server, cache, monkeypatch, answer, tries, message
):
    fetch()
    before = {name: file.read_bytes() for name, file in files_in(cache).items()}
    server.answers[RASTER] = [answer]
    server.asked.clear()
    if answer == "silence":
        monkeypatch.setattr(download, "TIMEOUT_S", 0.05)
    result = fetch("--refresh")
    assert result.exit_code == 2
    assert message in result.stderr
    assert tries in (None, len(server.asked))
    assert {name: file.read_bytes() for name, file in files_in(cache).items()} == before


def test_a_missing_level_keeps_the_raster(fetch, cache):
    result = fetch("--level", "4")
    assert (result.exit_code, "Try another --level" in result.stderr) == (2, True)
    assert "[zones]" not in fetch("--no-areas").stdout
    assert RASTER.rpartition("/")[2] in files_in(cache)


def test_newer_and_finer_grids(fetch, server):
    fetch("--year", "2025")
    fetch("--100m")
    assert "from 2000 to 2030" in fetch("--year", "1990").stderr
    assert [path.removeprefix("/pop/Global_2015_2030/R2025A/") for path in server.asked] == [
        "2025/KEN/v1/1km_ua/constrained/ken_pop_2025_CN_1km_R2025A_UA_v1.tif",
        "2020/KEN/v1/100m/constrained/ken_pop_2020_CN_100m_R2025A_v1.tif",
    ]


def test_progress_is_reported(server, tmp_path):
    server.answers["/a"] = [bytes(600_000)]
    steps = []
    with reporting_to(lambda _, done, total: steps.append(done / total)):
        download.download(f"{server.url}/a", tmp_path / "a", lambda _: None, "")
    assert steps == sorted(steps)
    assert 0 < steps[0] < steps[-1] == 1


def test_a_country_without_level_1_gets_the_nearest_or_its_raster_alone(fetch, server):
    entry = json.loads(server.answers.pop("/areas/KEN/ADM1/")[0])
    result = fetch()
    assert result.exit_code == 0 and "[region]" in result.stdout and "alone" in result.stderr
    levels = [entry | {"boundaryType": kind} for kind in ("ADM0", "ADM2", "ADM3")]
    server.answers["/areas/KEN/ALL/"] = [json.dumps(levels).encode()]
    server.answers["/areas/KEN/ADM2/"] = [json.dumps(entry).encode()]
    assert "KEN-ADM2.geojson" in fetch().stdout
    result = fetch("--level", "1")
    assert result.exit_code == 2 and "[region]" in result.stdout and "has 0, 2, 3" in result.stderr


def test_very_detailed_areas_come_simplified_unless_asked_for_whole(fetch, server):
    entry = json.loads(server.answers["/areas/KEN/ADM1/"][0])
    entry |= {"admUnitCount": "13", "meanVertices": "1250000.0"}
    entry["simplifiedGeometryGeoJSON"] = f"{server.url}/simple.geojson"
    server.answers |= {"/areas/KEN/ADM1/": [json.dumps(entry).encode()], "/simple.geojson": [AREAS]}
    assert "simplified" in fetch().stderr and "/a.geojson" not in server.asked
    assert "_simplified" not in fetch("--full-detail").stdout and "/a.geojson" in server.asked


def test_kosovo_has_the_code_of_each_release(fetch, server, tiff):
    server.answers[RASTER.replace("KEN", "KOS").replace("ken", "kos")] = [tiff]
    for year, status in (("2020", 0), ("2025", 2), ("2010", 2)):
        words = ["fetch", "Kosovo", "--no-areas", "--year", year]
        assert CliRunner().invoke(app, words).exit_code == status
    assert [path.rpartition("/")[2][:3] for path in server.asked] == ["kos", "xkx", "kos", "xkx"]


def test_outputs_name_the_licence_of_fetched_areas(fetch, tmp_path):
    said = fetch().stdout
    tables = tomllib.loads(said[said.index("[region]") :])
    region = {"population": tables["region"]["population"], "cell_km": 100}
    zones = {"file": tables["zones"]["file"]}
    scenario = geoepi.Scenario(days=1, region=region, zones=zones, outbreak={"infected": 0.1})
    geoepi.run(scenario).save(tmp_path / "out")
    for name in (
        "summary.json",
        "credits.txt",
        "map.html",
        "report.html",
        "rasters/population.tif",
    ):
        assert re.search(rb"geoBoundaries.*ODbL 1\.0", (tmp_path / "out" / name).read_bytes())
