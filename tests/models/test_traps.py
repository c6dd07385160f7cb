"""Results that once looked plausible and were wrong, and the warnings on the papers' own traps."""

import numpy as np
import pytest
from declared import HERE, ONE_PLACE, mixed, seir
from making import CLOSED, layer, run
from scipy import optimize

import geoepi
from geoepi.cli import main
from geoepi.studies.reproduction import measured_r0, offspring

LETHAL = {"latent_days": 10, "infectious_days": 7, "birth_rate": 0, "death_rate": 0}


def warned(result, words):
    return any(words in text for text in result.summary["warnings"])


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
def test_deaths_follow_illness(counts):
    model = LETHAL | {"beta": 0, "infection_fatality_ratio": 0.7, "counts": counts}
    deaths = mixed(model, 30, outbreak=HERE | {"exposed": 100_000}).totals["deaths"]
    assert not deaths[:17].any() and deaths.sum() == pytest.approx(70_000, rel=0.01)


@pytest.mark.parametrize(
    "deaths", [{"infection_fatality_ratio": 0.7}, {"disease_death_rate": 0.07}]
)
def test_a_case_has_r0_offspring_however_lethal_the_disease(deaths):
    seeds = HERE | {"exposed": 1}
    result = mixed(LETHAL | deaths | {"r0": 0.5}, 400, outbreak=seeds, people=1e8)
    assert result.summary["infections"] == pytest.approx(1 / (1 - 0.5), rel=1e-4)
    assert measured_r0(result.scenario, [offspring]) == pytest.approx([0.5], rel=1e-6)


def test_the_command_gives_offspring_beside_equation_24(tmp_path, capsys, monkeypatch):
    model = LETHAL | {"beta": 0.2, "disease_death_rate": 0.1}
    scenario = geoepi.Scenario(model=model, region=ONE_PLACE, outbreak=HERE | {"infected": 1})
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    monkeypatch.setattr("sys.argv", ["geoepi", "r0", str(tmp_path / "s.toml")])
    with pytest.raises(SystemExit):
        main()
    printed = capsys.readouterr().out
    assert f"R0 = {0.2 * 7 * 0.9**6:.4f}" in printed
    assert f"person has {0.2 * (0.9**10 - 0.9**17) / 0.1:.4f}" in printed


def test_r0_is_measured_with_the_ranges():
    scenario = geoepi.Scenario(region=ONE_PLACE, outbreak=HERE, ranges={"model.r0": [1.2, 1.21]})
    assert geoepi.measure_r0(scenario) == pytest.approx(1.205, abs=0.006)


def test_r0_is_measured_from_a_table_of_cases(tmp_path):
    (tmp_path / "cases.csv").write_text("zone,cases\nLisbon,5\nPorto,3\n")
    scenario = geoepi.Scenario(
        region={"country": "Portugal"},
        cities={},
        outbreak={"file": tmp_path / "cases.csv"},
        model={"r0": 1.2},
    )
    assert geoepi.measure_r0(scenario) == pytest.approx(1.2, abs=0.001)


def test_a_range_draws_the_same_however_its_key_is_spelt():
    first, second = (
        mixed({}, 3, runs=3, ranges={key: [1, 3]}).tables["runs"]["infections"]
        for key in ("model.r0", "model.R0")
    )
    assert first.nunique() == 3 and list(first) == list(second)


def test_calibration_holds_a_range_at_its_middle(tmp_path):
    truth = mixed({"r0": 1.4}, 40, 500).totals[1:]
    truth[["date"]].assign(cases=truth["new_infections"].round()).to_csv(
        tmp_path / "cases.csv", index=False
    )
    fit = {"file": tmp_path / "cases.csv", "fit": {"outbreak.infected": [10, 2000]}}
    scenario = geoepi.Scenario(
        start="2026-01-05",
        region=ONE_PLACE,
        outbreak=HERE,
        ranges={"model.r0": [1.3, 1.5]},
        calibration=fit | {"evaluations": 50},
    )
    fitted = geoepi.calibrate(scenario, workers=1).scenario
    assert fitted.outbreak[0].infected == pytest.approx(500, rel=0.02)


@pytest.mark.parametrize("km", [1, 18])
def test_noise_is_the_same_at_any_cell_size(km):
    tables = {"days": 1, "region": {"grid": [50, 50], "people_per_cell": 1e4, "cell_km": km}}
    tables["outbreak"] = {"scatter": True, "infected": 25_000}
    quiet, noisy = (layer(run(model={"noise": cv}, **tables), "infections") - 10 for cv in (0, 0.3))
    assert np.std(noisy / quiet) == pytest.approx(0.3, abs=0.015)


def test_a_cordon_round_a_suburb_leaves_its_epidemic_whole():
    tables = {"days": 150, "region": {"town": "Warsaw", "radius_km": 25, "cell_km": 1}}
    result = run(
        model=CLOSED,
        outbreak={"place": "Pruszków"},
        intervention={"kind": "cordon", "place": "Pruszków", "radius_km": 4},
        **tables,
    )
    rates = layer(result, "attack_rate")
    final = optimize.brentq(lambda z: z - 1 + np.exp(-2.4 * z), 0.1, 1)
    assert np.median(rates[rates > 0]) == pytest.approx(final, abs=0.02)


def test_a_duration_from_day_0_counts_days_of_transmission():
    stop = {"kind": "contact-reduction", "reduction": 1, "duration_days": 2}
    new = mixed({}, 4, intervention=stop).totals["new_infections"]
    assert np.flatnonzero(new == 0).tolist() == [1, 2]


@pytest.mark.parametrize("model", [{"beta": 0} | CLOSED, seir(r0=0)])
@pytest.mark.parametrize("window", [{"end_date": "2026-01-14"}, {}])
def test_a_campaign_that_began_before_the_run_keeps_its_doses(model, window):
    campaign = {"kind": "vaccination", "coverage": 0.6, "start_date": "2025-12-26"} | window
    doses = mixed(model, 15, intervention=campaign).totals["doses"]
    assert doses.sum() == pytest.approx(600_000)
    assert doses[0] == pytest.approx(600_000 * (11 / 20 if window else 1))


def test_inherited_immunity_is_warned_of_when_it_matters():
    measles = {"r0": 17, "latent_days": 8, "infectious_days": 5, "birth_rate": 1e-4}
    assert warned(mixed(measles, 400, prior_immunity=0.97), "newborn inherit")
    assert not warned(mixed({}, 365), "newborn inherit")


@pytest.mark.parametrize("travel", ["printed", "weighted"])
def test_the_printed_form_of_graph_sis_is_warned_of(travel):
    result = run(
        days=2, region={"country": "Poland"}, model={"kind": "graph-sis", "travel": travel}
    )
    assert warned(result, "counts each traveller") == (travel == "printed")


def test_pushdown_says_when_its_r0_is_not_what_it_simulates():
    assert warned(mixed({"kind": "pushdown"}, 2), "A case infects 1.21 others")
    quick = {"kind": "pushdown", "beta0": 5, "beta1": 5, "beta2": 5, "recovery_rate": 10}
    result = mixed(quick | {"cell_recovery_days": 999}, 120, 1, people=1e8)
    caused = result.summary["model_facts"]["offspring"]
    assert result.summary["infections"] == pytest.approx(1 / (1 - caused), rel=1e-4)
    even = {"kind": "pushdown", "beta0": 1.5, "beta1": 1.5, "beta2": 1.5}
    assert not warned(mixed(even, 2), "equation 8")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"least_infectives": 0}, "far ahead of the cases"),
        ({}, "no further cell"),
        ({"rate_days": 1.25}, None),
        ({"least_infectives": 0, "counts": "binomial"}, None),
    ],
)
def test_pushdown_says_when_fractions_of_a_case_decide_its_spread(model, words):
    town = {"grid": [9, 9], "people_per_cell": 100}
    result = mixed({"kind": "pushdown"} | model, 20, 1, region=town)
    for each in ("far ahead of the cases", "no further cell"):
        assert warned(result, each) == (each == words)


def test_a_place_of_a_billion_people_has_an_epidemic():
    assert mixed({}, 100, people=1e9).summary["attack_rate"] > 0.5
