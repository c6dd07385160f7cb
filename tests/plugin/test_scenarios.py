import datetime
import random

import pytest

import geoepi
from geoepi.cli.options import scenario_from
from geoepi.plugin.geoepi_qgis import parameters as p
from geoepi.plugin.geoepi_qgis import scenarios
from geoepi.plugin.geoepi_qgis.errors import ToolError
from geoepi.plugin.geoepi_qgis.folders import new_folder
from geoepi.plugin.geoepi_qgis.log import in_labels

ASKED = (p.COUNTRY, p.DISEASE, *p.INTERVENTION, *p.EPIDEMIC, *p.LANDSCAPE, p.TITLE)
LEAST = {"COUNTRY": "Kenya", "DISEASE": "measles", "TITLE": "Measles"}


def outbreak(folder, **answers):
    tables = scenarios.outbreak_tables(ASKED, LEAST | answers)
    return geoepi.Scenario.from_file(scenarios.write_scenario(tables, folder / "a.toml"))


def comparison(folder, **answers):
    both = scenarios.comparison_tables(ASKED, LEAST | {"STRENGTH": 0.7} | answers, "a.toml")
    paths = map(scenarios.write_scenario, both, (folder / "a.toml", folder / "b.toml"))
    return [*map(geoepi.Scenario.from_file, paths)]


def test_a_country_and_a_disease_make_the_command_lines_scenario(tmp_path):
    start = datetime.date(2026, 3, 2)
    typed = scenario_from(None, ["name=Measles", f"start={start}"], "Kenya", disease="measles")
    assert outbreak(tmp_path, START=start).to_toml() == typed.to_toml()


def test_a_users_text_stays_as_it_is(tmp_path):
    rng = random.Random(1)
    parts = [*"\"'\\#=[]{}\n\t\x7f\x01“”ż東🦠 ", "\\u0041", "a.shp", "\u2028"]
    for _ in range(60):
        text = "a" + "".join(rng.choices(parts, k=6)) + rng.choice(["z", ".csv"])
        found = outbreak(tmp_path, TITLE=text, ZONES=tmp_path / "ż.gpkg", ZONE_NAME=text)
        assert (found.name, found.zones.name) == (text, text)


def test_files_beside_the_scenario_move_with_it_and_others_stay(tmp_path):
    (here := tmp_path / "inputs").mkdir()
    outbreak(here, ZONES=here / "z.gpkg", POPULATION=tmp_path / "people.tif", POINT=(36.8, -1.3))
    (tmp_path / "deeper").mkdir()
    moved = here.rename(tmp_path / "deeper/inputs")
    found = geoepi.Scenario.from_file(moved / "a.toml")
    assert found.zones.file == moved / "z.gpkg" and found.zones.builtin is None
    assert found.region.population == [tmp_path / "people.tif"]
    assert (found.outbreak[0].lon, found.outbreak[0].lat) == (36.8, -1.3)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("vaccination", "Vaccination of 70% of residents (90% efficacy)"),
        ("contact-reduction", "Contacts cut by 70%"),
        ("travel-restriction", "Residents' travel cut by 70%"),
        ("isolation", "Isolation of 70% of cases"),
        ("cordon", "A cordon (30% escape) round everyone"),
    ],
)
def test_each_intervention_is_as_strong_as_was_asked(tmp_path, kind, words):
    baseline, changed = comparison(tmp_path, KIND=kind, EFFICACY=0.9, AREA=tmp_path / "x.gpkg")
    assert changed.intervention[0].description == f"{words} in x.gpkg"
    assert (
        changed.with_settings({"intervention": [], "name": baseline.name}).to_toml()
        == baseline.to_toml()
    )
    # The vaccine's efficacy is not isolation's.
    assert kind != "isolation" or changed.intervention[0].efficacy == 1


def test_any_ages_can_be_vaccinated(tmp_path):
    baseline, changed = comparison(tmp_path, KIND="vaccination", AGES="70+; 1 – 14,")
    assert baseline.bands == changed.bands == (0, 1, 5, 15, 20, 50, 65, 70)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"POINT": (1, 2), "PLACE": "Mombasa"}, "not both"),
        ({"IMMUNITY": 0.5, "IMMUNITY_FIELD": "x"}, "not both"),
        ({"AGES": "children"}, "not a range of ages"),
        ({"AGES": "14-0"}, "not a range of ages"),
        ({"KIND": "isolation", "AGES": "65+"}, "Only vaccination"),
    ],
)
def test_answers_that_disagree_are_refused(tmp_path, answers, words):
    with pytest.raises(ToolError, match=words):
        comparison(tmp_path, **{"KIND": "vaccination"} | answers)


def test_each_run_gets_a_new_folder_inside_the_one_chosen(tmp_path):
    titles = ["Odra: Łódź?", "odra łódź", "../..", "NUL"]
    folders = [
        new_folder(tmp_path / "out", title).relative_to(tmp_path / "out") for title in titles
    ]
    assert [*map(str, folders)] == ["odra-łódź", "odra-łódź-2", "unnamed", "nul-file"]


def test_a_forecast_reads_numbers_as_qgis_holds_them(tmp_path):
    answers = LEAST | {"TABLE": tmp_path / "t.csv", "TABLE_COUNT": "n", "WEEKS": 2}
    for is_numeric, mark in ((True, "."), (False, None)):
        given = answers | {"TABLE_COUNT_IS_NUMERIC": is_numeric}
        tables = scenarios.forecast_tables((p.DISEASE, *p.FORECAST), given)
        found = geoepi.Scenario.from_file(scenarios.write_scenario(tables, tmp_path / "a.toml"))
        assert (found.observed[0].decimal, found.observed[0].cases) == (mark, "n")
        assert (found.zones.builtin, found.forecast.weeks) == ("provinces", 2)


def test_messages_name_the_dialogs_labels_and_leave_paths_and_examples():
    said = "Set region.cell_km, or outbreak.1.place."
    assert in_labels(said, ASKED) == 'Set "Cell size (km)", or "Where it starts, by name".'
    kept = "Wrote out/prior_immunity and prior_immunity.csv in 3 days. Use zones.population = false"
    assert in_labels(kept, ASKED) == kept
