import pytest
from making import run

TOWN = {"days": 400, "region": {"grid": [1, 1], "people_per_cell": 1e6}}
LOCKDOWN = {"kind": "contact-reduction", "reduction": 0.9, "start_day": 10, "end_day": 70}


def warnings(model=None, **tables):
    return run(**TOWN | tables, model={"r0": 2.4} | (model or {})).summary["warnings"]


def test_a_rebound_from_a_fraction_of_a_person_is_warned_of_and_the_remedy_works():
    (warning,) = warnings(intervention=LOCKDOWN)
    assert "of one person" in warning and 'model.counts = "binomial"' in warning
    drawn = run(**TOWN, model={"r0": 2.4, "counts": "binomial"}, intervention=LOCKDOWN).summary
    assert drawn["infections"] < 1000 and not drawn["warnings"]


def test_ensembles_and_rare_imports_are_warned_of_once():
    assert len(warnings(intervention=LOCKDOWN, runs=3, ranges={"model.r0": [2.3, 2.5]})) == 1
    assert len(warnings(outbreak={"imported_per_day": 0.01})) == 1


@pytest.mark.parametrize(
    "tables",
    [
        {"outbreak": {"exposed": 1}},
        {"outbreak": {"infected": 5, "day": 50}},
        {"outbreak": {"imported_per_day": 0.6}},
        {"intervention": LOCKDOWN | {"end_day": 20}},
        {"intervention": LOCKDOWN | {"end_day": None}},
        {"intervention": LOCKDOWN, "outbreak": [{}, {"day": 70, "infected": 3}]},
    ],
)
def test_growth_from_real_people_is_not(tables):
    assert warnings(**tables) == []
