import datetime

import pytest
from making import run

import geoepi
from geoepi import GeoepiError, Scenario
from geoepi.scenario.example import example_for

TEXT = """name = "Grypa w Łodzi, żółć"
start = 2026-01-05
days = 30

[region]
population = "data/new/table.tif"
cell_km = 18

[model]
kind = "commuter-seir"
beta = 0.45

[[outbreak]]
place = "Łódź"
"""


def read(tmp_path, content, name="scenario.toml"):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Scenario.from_file(path)


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1250"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("/", "\\"),
        TEXT.replace("/", "\\\\"),
        TEXT.replace('= "', "= “").replace('"\n', "”\n"),
        TEXT.replace(" = ", "\u00a0= "),
        TEXT.replace("[region]", "[Region]")
        .replace("cell_km", "Cell-KM")
        .replace("commuter-seir", "Commuter SEIR"),
        TEXT.replace("2026-01-05", '"5 Jan 2026"'),
        TEXT.replace("2026-01-05", "2026-01-05T00:00:00"),
        TEXT.replace("0.45", '"0.45"').replace("30", "30.0"),
        TEXT.replace("[[outbreak]]", "[outbreak]"),
    ],
    ids=lambda _: "",
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, saved):
    clean = read(tmp_path, TEXT)
    assert clean.region.population == [tmp_path / "data/new/table.tif"] and clean.model.beta == 0.45
    assert read(tmp_path, saved).to_toml() == clean.to_toml()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beta", "betta", r"Unknown key 'model\.betta'\. Did you mean 'beta'"),
        ("[region]", "[regoin]", "Did you mean 'region'"),
        ("days = 30", "beta = 1", r"'beta' under \[model\]"),
        ("beta = 0.45", "days = 9", "at the top"),
        ("commuter-seir", "comuter-seir", "Did you mean 'commuter-seir'"),
        ("0.45", "0,45", "line 11.*decimal point"),
        ("0.45", '"0,45"', r"model\.beta must be a valid number"),
        ("0.45", "-1", r"model\.beta must be greater than or equal to 0, not -1"),
        ("0.45", "nan", "finite"),
        ("0.45", "true", "beta cannot be true"),
        ("0.45", "0.45\nr0 = 2", "give beta or r0, not both"),
        ("2026-01-05", '"01/05/2026"', "start.*01/05/2026"),
        ("2026-01-05", "20260105", "start must be a date"),
        ("30", "1000000", "days must be less than or equal to 36500"),
        ('"Łódź"', "Łódź", "double quotes"),
        ('place = "Łódź"', "lon = 3", r"outbreak\.1: lon needs lat"),
        ("data/new/table.tif", "https://example.invalid/a.tif", "never downloads"),
        ("days = 30", "format = 2", "newer geoepi"),
        ("cell_km = 18", "where = { a = 1 }", "where needs boundary"),
        (
            "[[outbreak]]",
            '[[intervention]]\nkind = "quarantine"\n[[outbreak]]',
            "commuter-seir cannot honour quarantine",
        ),
        (
            "[[outbreak]]",
            '[[intervention]]\nkind = "vaccination"\ncoverage = 40\n[[outbreak]]',
            r"intervention\.1\.coverage .*0\.4 for 40%",
        ),
        ("[[outbreak]]", '[ranges]\n"region.cell_km" = [1, 2]\n[[outbreak]]', "geoepi sweep"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(tmp_path, old, new, message):
    with pytest.raises(GeoepiError, match=rf"^scenario\.toml.*{message}"):
        read(tmp_path, TEXT.replace(old, new))


def test_a_changed_setting_replaces_its_rivals(tmp_path):
    scenario = read(tmp_path, TEXT)
    changed = scenario.with_settings({"model.r0": 2, "outbreak.lon": 19, "outbreak.lat": 52})
    assert (changed.model.beta, changed.model.r0, changed.outbreak[0].place) == (None, 2, None)
    assert changed.with_settings({"outbreak.1.place": "Kraków"}).outbreak[0].lat is None
    assert scenario.with_settings({"model.kind": "graph-sis"}).cities.min_population == 50_000
    assert scenario.with_settings({"model.beta": None}).model.beta == 0.6
    two = scenario.with_settings({"outbreak.2.scatter": True})
    with pytest.raises(GeoepiError, match=r"which of the 2 .* outbreak\.1\.infected"):
        two.with_settings({"outbreak.infected": 3})


def test_removing_a_setting_leaves_the_others():
    actions = [
        {"kind": "isolation", "name": name, "share": 0.5, "duration_days": 9} for name in "ab"
    ]
    scenario = Scenario(model={"r0": 1.2}, outbreak={"place": "Oslo"}, intervention=actions)
    nothing = {"model.beta": None, "outbreak.scatter": False, "intervention.a.end_day": None}
    same = scenario.with_settings(nothing)
    assert (same.model.r0, same.outbreak[0].place, same.intervention[0].duration_days) == (
        1.2,
        "Oslo",
        9,
    )
    for key in ("intervention.a", "intervention.1"):
        assert [action.name for action in scenario.with_settings({key: None}).intervention] == ["b"]
    with pytest.raises(GeoepiError, match="Did you mean 'r0'"):
        scenario.with_settings({"model.r00": None})


def test_a_value_replaces_the_range_of_its_setting_however_it_is_spelt(tmp_path):
    text = '[[intervention]]\nkind = "isolation"\nshare = 0\n[ranges]\nmodel.r0 = [1, 2]\n'
    scenario = read(tmp_path, text + "intervention.isolation.share = [0, 1]")
    assert list(scenario.with_settings({"model.beta": 0.9}).ranges) == [
        "intervention.isolation.share"
    ]
    assert list(scenario.with_settings({"intervention.1.share": 0.9}).ranges) == ["model.r0"]
    child = read(tmp_path, 'extends = "scenario.toml"\nmodel.r0 = 0.5', "child.toml")
    assert list(child.ranges) == ["intervention.isolation.share"]


def test_defaults_that_follow_a_range_still_do_in_the_saved_scenario():
    ranges = {"outbreak.exposed": [1, 5], "mobility.commuter_share": [0.01, 0.4]}
    first = run(
        days=15,
        runs=3,
        region={"grid": [5, 5], "people_per_cell": 1e3, "cell_km": 9},
        ranges=ranges,
    )
    assert geoepi.run(Scenario.from_toml(first.scenario.to_toml())).totals.equals(first.totals)


def test_a_scenario_extends_a_base_in_another_folder(tmp_path):
    read(tmp_path, TEXT, "base/base.toml")
    child = read(
        tmp_path,
        'extends = "base\\base.toml"\n[model]\nr0 = 1.5\n[[outbreak]]\nscatter = true',
        "act.toml",
    )
    assert (child.name, child.days, child.model.beta, child.model.r0) == ("act", 30, None, 1.5)
    assert child.region.population == [tmp_path / "base/data/new/table.tif"]
    assert [outbreak.scatter for outbreak in child.outbreak] == [True]
    with pytest.raises(GeoepiError, match="extends itself"):
        read(tmp_path, 'extends = "scenario.toml"')


def test_the_filled_in_scenario_gives_the_same_result():
    first = run(
        name='A "name" \\ like.this',
        days=20,
        region={"country": "Malta"},
        model={"counts": "binomial", "r0": 2},
    )
    again = Scenario.from_toml(first.scenario.to_toml())
    assert again.to_toml() == first.scenario.to_toml() and again.name == 'A "name" \\ like.this'
    assert again.region.cell_km == 1 and again.outbreak[0].place
    assert geoepi.run(again).totals.equals(first.totals)


def test_the_commented_example_runs_also_with_its_options_on():
    text = example_for("mt")
    assert geoepi.run(Scenario.from_toml(text)).summary["attack_rate"] > 0.5
    lines = [
        line.removeprefix("# ") if " = " in line or "[" in line else line
        for line in text.splitlines()
    ]
    full = Scenario.from_toml("\n".join(lines))
    assert full.zones and full.intervention and full.start == datetime.date.today()


def test_every_shipped_scenario_is_valid_and_the_offline_ones_run(scenarios):
    found = {path.stem: Scenario.from_file(path) for path in scenarios.glob("*.toml")}
    for name in ("poland-influenza", "spain-sis", "kenya-gravity", "poland-cordon"):
        summary = geoepi.run(
            found[name].with_settings({"days": 40, "runs": 2 if found[name].ranges else 1})
        ).summary
        assert summary["infections"] > 300 and not summary["warnings"]
        assert summary["population_is_estimate"] or name == "spain-sis"
