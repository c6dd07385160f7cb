"""What someone meets first, who has installed geoepi and has no copy of its repository."""

import tomllib
from pathlib import Path

import pytest
from commanding import invoke
from typer.main import get_command
from typer.testing import CliRunner

from geoepi import Scenario
from geoepi.cli import app
from geoepi.cli.options import scenario_from
from geoepi.scenario import shipped
from geoepi.scenario.inputs import input_paths
from geoepi.scenario.naming import default_name
from geoepi.studies.forecast.problem import problem_of


def test_the_examples_come_with_their_data_and_replace_nothing(tmp_path, scenarios):
    invoke("examples", tmp_path)
    copies = [tmp_path / "scenarios" / file.name for file in scenarios.glob("*.toml")]
    inputs = [path for file in copies for _, path in input_paths(Scenario.from_file(file))]
    assert inputs and all(path.is_file() and path.is_relative_to(tmp_path) for path in inputs)

    copies[0].write_text("# mine")
    copies[1].unlink()
    invoke("examples", tmp_path)
    assert copies[0].read_text() == "# mine" and copies[1].is_file()


def test_the_wheel_is_given_the_examples():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert included == {folder: f"geoepi/examples/{folder}" for folder in shipped.FOLDERS}


def test_no_usage_line_doubles_its_brackets():
    for name in get_command(app).commands:
        usage = invoke(name, "--help").splitlines()[0]
        assert usage.startswith("Usage:") and "[[" not in usage


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("sweep", "SCENARIO.toml"), ("compare", "BASELINE.toml OTHER.toml..."), ("fetch", "COUNTRY")],
)
def test_a_required_argument_is_shown_as_it_is_typed(name, arguments):
    usage = invoke(name, "--help").splitlines()[0]
    assert usage.endswith(f"{name} [OPTIONS] {arguments}")


@pytest.mark.parametrize(
    ("country", "disease", "name"),
    [
        ("KEN", "measles", "Measles in Kenya"),
        ("Kenya", "covid-19", "COVID-19 in Kenya"),
        ("Kenya", None, "An epidemic in Kenya"),
        (None, "cholera", "Cholera"),
    ],
)
def test_a_scenario_with_no_name_is_called_by_its_disease_and_place(country, disease, name):
    assert default_name(scenario_from(None, ["days=9"], country, disease=disease)) == name


@pytest.mark.parametrize(("name", "kept"), [("Measles in Kenya", ""), ("Plan A", "Plan A")])
def test_another_disease_does_not_keep_the_name_of_the_first(tmp_path, name, kept):
    file = tmp_path / "scenario.toml"
    file.write_text(f'name = "{name}"\nregion.country = "Kenya"\nmodel.preset = "measles"')
    assert scenario_from(file, None, disease="cholera").name == kept


@pytest.mark.parametrize(
    ("line", "name"), [("", "Measles in Rwanda"), ('name = "weekly"', "weekly")]
)
def test_a_forecast_is_called_by_its_disease_and_not_by_its_file(tmp_path, line, name):
    (tmp_path / "cases.csv").write_text("Province,Week 1,Week 2\nKigali,4,9\nEastern,3,1")
    file = tmp_path / "weekly.toml"
    file.write_text(
        f'{line}\nregion.country = "Rwanda"\nmodel.preset = "measles"\n'
        'observed = { file = "cases.csv", first_year = 2026 }'
    )
    problem = problem_of(Scenario.from_file(file), None)
    assert (problem.scenario.name, str(problem.as_of)) == (name, "2026-01-11")


@pytest.mark.parametrize("name", ["forecast", "backtest"])
def test_a_forecast_takes_the_flag_that_its_warning_advises(name, scenarios, tmp_path):
    file, out = str(scenarios / "poland-weekly.toml"), str(tmp_path / "out")
    done = CliRunner().invoke(app, [name, file, "--population", "absent.tif", "--out", out])
    assert done.exit_code == 2 and "absent.tif" in done.output
