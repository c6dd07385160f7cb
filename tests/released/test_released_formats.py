"""Files in format 1, as geoepi 0.1.0 saved them. They must keep opening: never write them again."""

from pathlib import Path

import pytest

import geoepi

FOLDER = Path(__file__).with_name("format_1")


def test_a_saved_result_opens_whole_and_can_be_drawn_again(tmp_path):
    result = geoepi.load(FOLDER)
    assert (result.summary["infections"], result.summary["population"]) == (2641, 483_530)
    assert list(result.zones["name"]) == ["Malta", "Għawdex"]
    assert result.totals["V"].iloc[-1] == 6904 and len(result.tables["runs"]) == 3
    assert float(result.dataset["prevalence"].max()) == pytest.approx(0.00552253, rel=1e-4)
    assert result.scenario.intervention[0].coverage == 0.2
    assert "Għawdex" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_a_saved_scenario_runs():
    result = geoepi.run(FOLDER / "scenario.toml")
    assert result.scenario.model.r0 == 2 and result.summary["cell_km"] == 8
    assert result.summary["interventions"][0]["spells"] == [[5, 21]]
