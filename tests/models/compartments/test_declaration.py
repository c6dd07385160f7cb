"""Models that make no sense are refused, and every number can be reached."""

import pytest
from declared import HERE, ONE_PLACE, mixed, seir

import geoepi


def changed(**changes):
    keys = {f"model.{key.replace('__', '.')}": value for key, value in changes.items()}
    return geoepi.Scenario(model=seir()).with_settings(keys)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"compartments__E__next": "Inf"}, "E leads to 'Inf', which is not declared"),
        ({"compartments__E__next": "E"}, "E leads to itself"),
        ({"compartments__I__next": "E", "compartments__R": None}, "loop with no way out"),
        ({"compartments__I__infectiousness": 0}, "no living compartment from E on"),
        ({"compartments__I__days": None, "compartments__I__next": None}, "infectious for ever"),
        ({"compartments__I__days": 0}, "days must be above 0"),
        ({"compartments__I__days": [1, 2]}, "2 values"),
        ({"compartments__I__shape": "wide"}, '"fixed", or a number'),
        ({"compartments__I__next": {"R": 0.5, "S": 0.3}}, "adds up to 0.8, not 1"),
        ({"compartments__I__next": {"R": 0.9, "S": 0.3}}, "adds up to 1.2, not 1"),
        ({"compartments__I__next": {"R": 70, "S": "rest"}}, "a share from 0 to 1"),
        ({"compartments__S__infected": None}, "needs infected"),
        ({"compartments__H": {"days": 3, "next": "R"}}, "nothing leads to H"),
        ({"compartments__day": {}}, "clash with another column"),
        ({"compartments__I__alive": False}, "I is dead, and cannot lead to R"),
        ({"compartments__I__shedding": 1}, "needs a .model.reservoir."),
        ({"compartments__I__dayz": 1}, "dayz.*days"),
        ({"compartments__E__days": 900, "compartments__E__shape": "fixed"}, "lower shape"),
        ({"birth_rate": 20}, "per person a day"),
        ({"r0": None}, "give r0 or beta"),
        ({"preset": "measels"}, "measles"),
    ],
)
def test_a_senseless_model_is_refused_with_the_cause(changes, cause):
    with pytest.raises(geoepi.GeoepiError, match=cause):
        changed(**changes)


@pytest.mark.parametrize(
    "tables, cause",
    [
        ({"ages": {}}, "cannot honour age bands. Use kind"),
        ({"model": {"latent_days": 5.2}}, 'kind = "compartments" takes any mean'),
        ({"intervention": {"kind": "vaccination", "coverage": 1, "dose": 2}}, "Use kind"),
    ],
)
def test_the_papers_model_points_to_this_one(tables, cause):
    with pytest.raises(geoepi.GeoepiError, match=cause):
        geoepi.Scenario(**tables)


def test_one_number_of_a_preset_changes_and_the_rest_stay():
    usual = geoepi.Scenario(model={"preset": "covid-19"})
    key = "model.compartments.H.next.D.values.10"
    ours = usual.with_settings({"model.compartments.e.days": 4, key: 0.5})
    assert (ours.setting("model.compartments.E.days"), ours.setting(key)) == (4, 0.5)
    assert ours.with_settings({"model.compartments.E.days": 2.5, key: 0.659}) == usual
    in_a_file = geoepi.Scenario(model={"preset": "covid-19", "compartments": {"E": {"days": 4}}})
    assert in_a_file.model == ours.with_settings({key: 0.659}).model


def test_a_new_preset_leaves_nothing_of_the_last():
    cholera = geoepi.Scenario(model={"preset": "cholera"})
    measles = cholera.with_settings({"model.preset": "measles"})
    assert measles.model == geoepi.Scenario(model={"preset": "measles"}).model


def test_a_number_within_a_compartment_can_have_a_range():
    key = "model.compartments.I.next.F"
    result = mixed({"preset": "ebola", "r0": 0}, 150, runs=4, ranges={key: [0.2, 0.9]})
    runs = result.tables["runs"]
    assert runs[key].nunique() == 4
    assert (runs["total_deaths"] / runs["infections"]).tolist() == pytest.approx(
        runs[key].tolist(), abs=1e-3
    )


def test_a_number_within_a_compartment_can_be_swept():
    scenario = geoepi.Scenario(
        days=150, model=seir(steps_per_day=1), region=ONE_PLACE, outbreak=HERE
    )
    table = geoepi.sweep(scenario, {"model.compartments.E.days": [1, 2.5, 4]}, workers=1)
    assert table["peak_day"].diff().dropna().gt(10).all()


def test_a_number_within_a_compartment_can_be_fitted(tmp_path):
    truth = mixed(seir(3.3, steps_per_day=1), 50).totals[1:]
    cases = truth[["date"]].assign(cases=truth["new_infections"].round())
    cases.to_csv(tmp_path / "cases.csv", index=False)
    fit = {"fit": {"model.compartments.E.days": [1, 6]}, "evaluations": 50}
    scenario = geoepi.Scenario(
        start="2026-01-05",
        days=50,
        model=seir(steps_per_day=1),
        region=ONE_PLACE,
        outbreak=HERE | {"infected": 100},
        calibration={"file": tmp_path / "cases.csv"} | fit,
    )
    fitted = geoepi.calibrate(scenario, workers=1).scenario
    assert fitted.setting("model.compartments.E.days") == pytest.approx(3.3, rel=0.02)
