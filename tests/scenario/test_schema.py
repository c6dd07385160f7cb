import json
import re
import tomllib
from pathlib import Path

import pytest
from commanding import invoke
from jsonschema import Draft7Validator

import geoepi
from geoepi.models.compartments.preset import FOLDER
from geoepi.scenario.overrides import keys_of

ROOT = Path(__file__).parents[2]
MEASLES = '\nages = { bands = [0, 5] }\nmodel.preset = "measles"'


@pytest.fixture(scope="module")
def schema():
    return json.loads(invoke("schema"))


def mistakes(schema, text):
    """As an editor finds them, which gives dates to the schema as text."""
    tables = json.loads(json.dumps(tomllib.loads(text), default=str))
    return [error.message for error in Draft7Validator(schema).iter_errors(tables)]


def test_it_is_a_schema_that_describes_every_key(schema):
    Draft7Validator.check_schema(schema)
    tables = [schema, *schema["definitions"].values()]
    keys = [item for table in tables for item in table.get("properties", {}).items()]
    assert {name for name, _ in keys} >= {
        key for names in keys_of(geoepi.Scenario).values() for key in names
    }
    assert [name for name, key in keys if not key.get("description")] == []


def test_every_scenario_that_ships_or_is_saved_passes(schema):
    files = [*ROOT.glob("scenarios/*.toml"), *FOLDER.glob("*.toml")]
    texts = [path.read_text(encoding="utf-8") for path in files]
    texts += [geoepi.Scenario.from_file(path).to_toml() for path in files]
    for page in ROOT.glob("docs/**/*.md"):
        texts += re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert len(texts) > 2 * len(files) > 30
    for text in texts:
        assert mistakes(schema, text) == []


@pytest.mark.parametrize(
    "text",
    [
        '[outbreak]\nplace = "Warsaw"\n[intervention]\nkind = "cordon"\nzones = 14',
        'start = "5 Jan 2026"\nregion = { population = "a.tif", population_crs = 2180 }',
        'region = { population = ["a.tif", "b.tif"], bbox = [170, -20, 190, -10] }',
        "ranges.model.r0 = [1, 2]\nranges.'model.latent_days' = [1, 3]",
        "joint_sample.model.r0 = [1.2, 1.3, 1.4]",
        'prior_immunity = "95%"' + MEASLES,
        "prior_immunity = [0.5, 0.9]" + MEASLES,
        'prior_immunity = { "0-4" = 0.5, "5+" = "90%" }' + MEASLES,
        "prior_immunity = { North = { ages = [0, 9], values = [0, 1] }, others = 0.7 }" + MEASLES,
        'prior_immunity = "immunity.csv"' + MEASLES,
        'prior_immunity = { file = "a.xlsx", sheet = "2024", percent = true }' + MEASLES,
        'model.preset = "measles"\nmodel.compartments.E = { days = 9, shape = "fixed" }',
        'model.preset = "cholera"\nmodel.reservoir.days = 9',
        'model.preset = "mpox"\nages.contacts = "prem"',
        'model.preset = "mpox"\nages = { bands = [0, 5], contacts.home = [[1, 2], [2, 1]] }',
    ],
)
def test_it_accepts_the_forms_that_geoepi_does(schema, text):
    geoepi.Scenario.from_toml(text)
    assert mistakes(schema, text) == []


def test_a_base_may_supply_keys(schema):
    assert (
        mistakes(schema, 'extends = "a.toml"\nseason.amplitude = 0.2\nmodel.steps_per_day = 4')
        == []
    )


@pytest.mark.parametrize(
    "text",
    [
        "dayz = 10",
        "days = 0",
        "region.cellkm = 4",
        'region.units = "people"',
        'model.preset = "measels"',
        'model = { preset = "measles", latent_days = 3 }',
        'model = { kind = "graph-sis", preset = "measles" }',
        'prior_immunity = "most"',
        "prior_immunity = -0.1",
        "intervention = [{ coverage = 0.5 }]",
        'intervention = [{ kind = "isolation" }]',
        'intervention = [{ kind = "isolation", share = 60 }]',
        'intervention = { kind = "isolation", share = 0.6, coverage = 0.5 }',
        "ranges.model.r0 = 2",
    ],
)
def test_it_refuses_what_geoepi_does(schema, text):
    with pytest.raises(geoepi.GeoepiError):
        geoepi.Scenario.from_toml(text)
    assert mistakes(schema, text)


def test_init_points_editors_to_a_schema_beside_it_and_keeps_a_users_file(schema, tmp_path):
    def init(name):
        invoke("init", tmp_path / name)
        return (tmp_path / name).read_text(encoding="utf-8")

    text = init("a.toml")
    beside = tmp_path / re.match(r"#:schema (\S+)\n\n", text)[1]
    assert json.loads(beside.read_text()) == schema and mistakes(schema, text) == []
    beside.write_text("mine")
    assert "#:schema" not in init("b.toml")
    invoke("schema", "--out", beside, status=2)
    assert beside.read_text() == "mine"
