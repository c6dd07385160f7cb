"""Results and a comparison that release aa4227a saved open whole.

Each archive holds the release's own files, and `shown.json`: all that its `load` showed of them.
Today's `load` must show exactly the same values, and may show more.
"""

import json
import tarfile
import tomllib

import pandas as pd
import pytest
from released import user

import geoepi

RESULTS = [
    "commuter-seir-ensemble-with-zones",
    "graph-sis-on-cities",
    "pushdown-with-quarantine",
    "individuals-on-a-plain-grid",
    "matched-sir-on-a-plain-grid",
]


def unpacked(name, folder):
    with tarfile.open(user.FROZEN / f"{name}.tar.xz") as archive:
        for entry in archive:
            (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / entry.name).write_bytes(archive.extractfile(entry).read())
    return folder


def assert_holds(now, then, where=""):
    """Equal, but for keys that have been added."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key} is gone"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list) and then and isinstance(then[0], dict):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where)
    else:
        assert now == then, where


def assert_whole(result, folder):
    shown = json.loads((folder / "shown.json").read_text(encoding="utf-8"))
    assert_holds(user.everything_in(result), shown)
    scenario = tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8"))
    del scenario["format"]
    assert_holds(tomllib.loads(result.scenario.to_toml()), scenario)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole(name, tmp_path):
    folder = unpacked(f"results/{name}", tmp_path)
    assert_whole(geoepi.load(folder), folder)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_saved_again_whole(name, tmp_path):
    old = unpacked(f"results/{name}", tmp_path / "old")
    new = geoepi.load(old / "result.nc").save(tmp_path / "new")
    assert_whole(geoepi.load(new), old)
    for table in old.glob("*.csv"):
        then, now = (pd.read_csv(folder / table.name, dtype={"id": str}) for folder in (old, new))
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9, obj=table.name)
    assert name in (new / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def comparison(tmp_path):
    return unpacked("comparison", tmp_path / "comparison")


def test_each_result_of_a_comparison_opens_whole(comparison):
    baseline, other = json.loads((comparison / "comparison.json").read_text())["folders"]
    for folder in (comparison / baseline, comparison / other):
        assert_whole(geoepi.load(folder), folder)


def test_a_comparison_is_reported_with_its_saved_table(comparison):
    assert user.command("report", comparison) == 0
    rows = pd.read_csv(comparison / "comparison.csv").set_index("measure")
    page = (comparison / "report.html").read_text(encoding="utf-8")
    assert "No action" in page and f"{rows['median']['infections_averted']:,.0f}" in page
    assert "Fewer contacts" in (comparison / "map.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("--curve", ["No action", "Fewer contacts"]),
        ("--scenario 2 --measure infections_averted --zones", ["Fewer contacts", "averted"]),
        ("--scenario 1 --measure prevalence --day 14 --title Mine --dpi 50", ["Mine"]),
    ],
)
def test_a_comparison_is_plotted(comparison, tmp_path, words, shown):
    assert user.command("plot", comparison, *words.split(), "--out", tmp_path / "plot.svg") == 0
    figure = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert [text for text in shown if text not in figure] == []
