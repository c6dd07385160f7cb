"""A run saves its state, and others go on from it."""

import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
from making import CLOSED

import geoepi
from geoepi import GeoepiError

DAY = 30
VACCINE = {"kind": "vaccination", "coverage": 0.4, "start_day": 20, "end_day": 44, "zones": "South"}
LOCKDOWN = {"kind": "contact-reduction", "reduction": 0.3, "trigger_prevalence": 1e-4}
LOCKDOWN |= {"start_day": 25, "duration_days": 12}
BURDEN = {"reported_share": 0.3, "report_delay_days": 6, "admission_share": 0.02}
BURDEN |= {"admission_delay_days": 9, "stay_days": 5}
MODELS = {
    "commuter-seir": {"beta": 0.45, "noise": 0.1, "immunity_days": 40},
    "commuter-seir, whole people": {"counts": "binomial", "beta": 0.45},
    "graph-sis": {"transmission": 0.3, "recovery": 0.2},
    "pushdown": {
        "counts": "binomial",
        "far_cells": 2,
        "beta2": 2.5,
        "rate_days": 10,
        "cell_recovery_days": 60,
    },
    "individuals": {"people_per_site": 20, "infectivity": "gamma", "r0": 2},
    "matched-sir": {"people_per_site": 20, "beta": 0.2, "steps_per_day": 2},
}


def scenario_of(halves, **tables):
    usual = {"name": "Trunk", "start": "2026-01-05", "days": 50, "zones": {"file": halves}}
    usual |= {
        "region": {"country": "Luxembourg", "cell_km": 4},
        "intervention": [VACCINE, LOCKDOWN],
    }
    usual["outbreak"] = [{"scatter": True, "infected": 2000}, {"infected": 100, "day": 35}]
    return geoepi.Scenario(**usual | {"burden": BURDEN} | tables)


def stopped(scenario, folder):
    """Runs to DAY and no further, and keeps the state alone."""
    result = geoepi.run(scenario.with_settings({"days": DAY, "output.state_day": DAY}))
    folder.mkdir()
    shutil.copy(result._contents.state_file, folder / "state.nc")
    return folder


def assert_same(first, second):
    assert first.dataset.identical(second.dataset)
    for key in ("interventions", "model_facts", "infections"):
        assert first.summary[key] == second.summary[key]
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


def test_every_model_goes_on_in_another_process_as_if_it_had_not_stopped(halves, tmp_path):
    unbroken = {}
    for number, (label, settings) in enumerate(MODELS.items()):
        scenario = scenario_of(halves, model={"kind": label.split(",")[0]} | settings)
        if label == "graph-sis":
            scenario = scenario.with_settings({"cities.min_population": 3000})
        if label == "pushdown":
            scenario = scenario.with_settings({"intervention.3.kind": "quarantine"})
        unbroken[number] = geoepi.run(scenario)
        for action in unbroken[number].summary["interventions"]:
            assert action["spells"][0][0] < DAY < action["spells"][0][1]
        assert unbroken[number].totals["new_infections"][DAY + 1 :].sum() > 1000, label
        branch = scenario.with_settings({"start_from": stopped(scenario, tmp_path / str(number))})
        (tmp_path / f"{number}.toml").write_text(branch.to_toml(), encoding="utf-8")
    code = """
import pathlib, geoepi
from geoepi.export.netcdf.file import write_cube
for path in pathlib.Path().glob("*.toml"):
    write_cube(geoepi.run(path)._contents, path.with_suffix(".nc"))
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], cwd=tmp_path, check=True)
    for number, expected in unbroken.items():
        assert_same(geoepi.load(tmp_path / f"{number}.nc"), expected)


@pytest.fixture(scope="module")
def ensemble(halves):
    ranges = {"model.beta": [0.4, 0.5], "model.latent_days": [0, 4]}
    return scenario_of(halves, runs=32, model={"counts": "binomial"}, ranges=ranges)


def test_an_ensemble_goes_on_exactly_and_is_compared_with_its_branches(ensemble, tmp_path):
    unbroken = geoepi.run(ensemble, workers=1)
    same = ensemble.with_settings({"start_from": stopped(ensemble, tmp_path / "trunk")})
    assert_same(geoepi.run(same, workers=2), unbroken)
    acting = same.with_settings({"intervention.3.kind": "isolation", "intervention.3.share": 0.5})
    compared = geoepi.compare(ensemble, acting, same, workers=1)
    averted = compared.table.query("measure == 'infections_averted'")
    assert averted["q05"].iloc[0] > 1000 and not averted[["q05", "q95"]].iloc[1].any()
    branch = compared.results[1]
    assert branch.summary["interventions"][2]["spells"] == [[DAY + 1, 50]]
    assert branch.totals[: DAY + 1].equals(unbroken.totals[: DAY + 1])


@pytest.fixture(scope="module")
def trunk(halves, tmp_path_factory):
    scenario = scenario_of(halves, model={"beta": 0.45} | CLOSED, output={"state_day": DAY})
    result = geoepi.run(scenario)
    return result, result.save(tmp_path_factory.mktemp("trunk"))


def branch_of(trunk, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return trunk[0].scenario.with_settings({"start_from": trunk[1]} | changes)


def test_a_new_beta_equals_a_contact_reduction_from_the_next_day(trunk):
    cut = {"kind": "contact-reduction", "reduction": 0.2, "start_day": DAY + 1}
    expected = geoepi.run(
        trunk[0].scenario.with_settings({"intervention": [VACCINE, LOCKDOWN, cut]})
    )
    found = geoepi.run(branch_of(trunk, model__beta=0.36))
    columns = [*"SEIRV", "reported", "beds"]
    np.testing.assert_allclose(found.totals[columns], expected.totals[columns], rtol=1e-9)
    assert not found.summary["warnings"] and found.scenario.state_day is None


def test_interventions_can_be_dropped_reordered_and_prolonged(trunk):
    longer = LOCKDOWN | {"duration_days": 20, "reduction": 0.5}
    result = geoepi.run(branch_of(trunk, intervention=[longer]))
    assert result.summary["interventions"][0]["spells"] == [[25, 44]]
    totals = result.totals
    assert totals["doses"][DAY] > 0 and not totals["doses"][DAY + 1 :].any()
    assert totals["V"].iloc[-1] == totals["V"][DAY] > 0
    assert any("Vaccination of 40%" in note for note in result.summary["notes"])


@pytest.mark.parametrize(("latent", "infectious"), [(0, 2), (1, 9), (6, 1)])
def test_new_periods_lose_nobody(trunk, latent, infectious):
    changes = {"model__latent_days": latent, "model__infectious_days": infectious, "model__beta": 0}
    totals = geoepi.run(branch_of(trunk, **changes, outbreak=[])).totals
    people = totals[[*"SEIRV"]].sum(axis=1)
    np.testing.assert_allclose(people, people[0], rtol=1e-12)
    # The youngest of the infected have all their days to go.
    assert np.flatnonzero(totals["infected"])[-1] == DAY + latent + infectious - 1


def test_a_short_scenario_takes_the_saved_runs_calendar_and_can_be_branched_again(trunk, tmp_path):
    saved = trunk[0].scenario
    short = {"region": saved.region, "zones": saved.zones, "days": 50}
    short["intervention"] = {"kind": "vaccination", "coverage": 0.1}
    first = geoepi.Scenario(**short, start_from=trunk[1], output={"state_date": "2026-02-14"})
    result = geoepi.run(first.with_settings({"name": "First"}))
    assert result.scenario.start == saved.start and not result.summary["warnings"]
    assert result.summary["interventions"][0]["spells"] == [[DAY + 1, DAY + 1]]
    second = geoepi.run(geoepi.Scenario(**short, start_from=result._contents.state_file))
    assert second.totals.equals(result.totals)


def test_many_runs_can_fan_out_from_one(halves, tmp_path):
    one = scenario_of(halves, model={"counts": "binomial", "beta": 0.45})
    fan = one.with_settings({"start_from": stopped(one, tmp_path / "one"), "runs": 6})
    low, *_, high = geoepi.run(fan).dataset["infected_quantiles"].values
    assert (low == high)[: DAY + 1].all() and (low < high)[DAY + 1 :].all()


def test_a_sweep_branches_each_point(trunk):
    table = geoepi.sweep(branch_of(trunk), {"model.beta": [0, 0.45]})
    so_far = trunk[0].totals["new_infections"][: DAY + 1].sum()
    assert table["infections"].tolist() == pytest.approx(
        [so_far + 100, trunk[0].summary["infections"]]
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"model__kind": "pushdown"},
            "of the model commuter-seir, and this scenario's is pushdown",
        ),
        ({"model__counts": "binomial"}, "saved with model.counts = 'continuous'"),
        ({"region__cell_km": 5}, "another landscape: 'Trunk' has"),
        ({"zones": None, "intervention": None}, r"other \[zones\]: 2, and this scenario has 0"),
        ({"start": "2026-02-04"}, "saved with start = 2026-01-05"),
        ({"output__every_days": 1}, "saved with output.every_days = 7"),
        ({"days": DAY}, "of day 30, and days = 30"),
        ({"start_from": "nowhere"}, "no saved state .*state.nc.*output.state_day"),
        ({"output__state_day": 51}, "saved on day 51, but the run has days 0 to 50"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_by_name(trunk, changes, words):
    with pytest.raises(GeoepiError, match=words):
        geoepi.run(branch_of(trunk, **changes))


def test_what_cannot_change_the_past_is_warned_of(trunk):
    early = {"kind": "isolation", "share": 0.1, "start_day": 10}
    leaky = VACCINE | {"leaky": True}
    changes = {"outbreak": {"infected": 5}, "prior_immunity": 0.3, "intervention": [early, leaky]}
    said = " ".join(geoepi.run(branch_of(trunk, **changes)).summary["warnings"])
    for words in ("outbreak.1 does", "prior_immunity acts", "nothing before day 31", "new way"):
        assert words in said


def test_damaged_newer_and_foreign_files_are_refused(trunk, tmp_path):
    whole = (trunk[1] / "state.nc").read_bytes()
    (tmp_path / "short.nc").write_bytes(whole[: len(whole) // 2])
    for path in (tmp_path / "short.nc", trunk[1] / "result.nc"):
        with pytest.raises(GeoepiError, match="damaged, or is not a saved state"):
            geoepi.run(branch_of(trunk, start_from=path))
    (tmp_path / "state.nc").write_bytes(whole)
    with netCDF4.Dataset(tmp_path / "state.nc", "a") as file:
        assert file["state/people"].dimensions == ("member", "stage", "group", "cell")
        file.geoepi_state_format = 2
    with pytest.raises(GeoepiError, match="has format 2"):
        geoepi.run(branch_of(trunk, start_from=tmp_path))


def test_saving_never_loses_a_state(trunk):
    before = (trunk[1] / "state.nc").read_bytes()
    with pytest.raises(GeoepiError, match="would remove"):
        geoepi.run(branch_of(trunk)).save(trunk[1])
    geoepi.load(trunk[1]).save(trunk[1])
    assert (trunk[1] / "state.nc").read_bytes() == before
