import ast
import configparser
import json
import sys
import zipfile
from functools import partial

import pytest
from commanding import invoke

import geoepi
from geoepi.models.compartments.preset import preset_names
from geoepi.plugin.geoepi_qgis import parameters
from geoepi.plugin.packing import plugin_files
from geoepi.space.settings import RegionSettings


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path / "qgis"))
    return partial(invoke, "qgis-plugin")


def profile(home, name, settings=b"", file="QGIS/QGIS3.ini"):
    (path := home / "profiles" / name / file).parent.mkdir(parents=True)
    path.write_bytes(settings)
    return path


def test_the_zip_has_one_folder_with_metadata_and_what_geoepi_knows(command):
    command("--out", "new/geoepi.zip")
    with zipfile.ZipFile("new/geoepi.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"geoepi_qgis"}
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("geoepi_qgis/metadata.txt").decode())
        known = json.loads(archive.read("geoepi_qgis/catalogue.json"))
        assert f"geoepi_qgis/{metadata['general']['icon']}" in archive.namelist()
    assert metadata["general"]["version"] == known["version"] == geoepi.__version__
    assert list(known["diseases"]) == preset_names() and "Kenya" in known["countries"]
    assert "safe burials" in known["diseases"]["ebola"]["caveat"]
    described = RegionSettings.model_fields["cell_km"].description
    assert known["keys"]["region.cell_km"]["description"] == described
    listed = [each for value in vars(parameters).values() if type(value) is tuple for each in value]
    asked = [*listed, *vars(parameters).values()]
    keys = {each.key for each in asked if isinstance(each, parameters.Parameter)} - {""}
    assert {key.replace("intervention.", "cordon.") for key in keys} <= set(known["keys"])
    assert {f"{kind}.{key}" for kind, key in parameters.STRENGTHS.items()} <= set(known["keys"])


def test_the_source_is_python_3_9_and_imports_only_the_standard_library_and_qgis():
    allowed = sys.stdlib_module_names - {"tomllib"} | {"qgis"}
    sources = {name: text for name, text in plugin_files().items() if name.endswith(".py")}
    assert "__init__.py" in sources
    for name, text in sources.items():
        for node in ast.walk(ast.parse(text, name, feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                assert {each.name.split(".")[0] for each in node.names} <= allowed, name
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 1 or (not node.level and node.module.split(".")[0] in allowed)
            elif isinstance(node, ast.FunctionDef):
                # Without this, 3.9 would evaluate an annotation such as `str | None`, and fail.
                assert b"from __future__ import annotations" in text, name


def test_a_zip_replaces_only_an_earlier_plugin(command, tmp_path):
    with zipfile.ZipFile("data.zip", "w") as archive:
        archive.writestr("districts.shp", "mine")
    mine = (tmp_path / "data.zip").read_bytes()
    assert "not geoepi's plugin" in command("--out", "data.zip", status=2)
    assert (tmp_path / "data.zip").read_bytes() == mine
    assert "must end in .zip" in command("--out", "plugin", status=2)
    command("--out", "plugin.zip")
    command("--out", "plugin.zip")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"[UI]\nx=@Variant(\\0\xe9)\n", b"[UI]\nx=@Variant(\\0\xe9)\n\n[PythonPlugins]\n%s\n"),
        (
            b"[PythonPlugins]\r\na=true\r\ngeoepi_qgis=false\r\n\r\n[b]\r\ngeoepi_qgis=1\r\n",
            b"[PythonPlugins]\r\n%s\r\na=true\r\n\r\n[b]\r\ngeoepi_qgis=1\r\n",
        ),
    ],
)
def test_installing_turns_it_on_and_keeps_the_other_settings(command, tmp_path, before, after):
    settings = profile(tmp_path / "qgis", "default", before)
    command("--install")
    (stale := settings.parents[1] / "python/plugins/geoepi_qgis/stale.py").touch()
    command("--install")
    assert settings.read_bytes() == after % b"geoepi_qgis=true"
    assert stale.with_name("metadata.txt").exists() and not stale.exists()


def test_on_windows_it_goes_in_the_profile_that_each_qgis_opens(tmp_path, monkeypatch):
    from geoepi.plugin.profiles import find_profiles

    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)
    monkeypatch.setenv("APPDATA", str(tmp_path))
    three, four = tmp_path / "QGIS/QGIS3", tmp_path / "QGIS/QGIS4"
    profile(three, "default")
    wanted = [profile(three, "work"), profile(four, "default", file="QGIS/QGIS4.ini")]
    (three / "profiles/profiles.ini").write_text("[core]\ndefaultProfile=work\n")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        found = find_profiles()
    assert found == [path.parents[1] for path in wanted]


def test_a_missing_profile_is_explained(command, tmp_path):
    assert "--install" in command(status=2)
    assert "Start QGIS once" in command("--install", status=2)
    settings = profile(tmp_path / "qgis", "fieldwork")
    assert "Did you mean 'fieldwork'" in command("--install", "--profile", "feldwork", status=2)
    assert "not a QGIS profile" in command("--install", "--profile", tmp_path, status=2)
    assert "Installed" in command("--install", "--profile", settings.parents[1])
