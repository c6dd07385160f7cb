"""Every model under every intervention that it supports, in a small area and in a large one.

Cases start everywhere. The small area is narrower than the distance over which people mix.
"""

from functools import cache

import numpy as np
import pytest
from declared import seir
from making import CLOSED, layer, run

import geoepi
from geoepi.simulate.context import build_context

SIDE, PEOPLE, MIDDLE = 15, 60, {"row": 7, "col": 7}
FAST = {"rate_days": 1, "beta0": 0.9, "beta1": 0.9, "beta2": 0.9, "recovery_rate": 0.3}
MODELS = {
    "commuter-seir": {"r0": 3} | CLOSED,
    "compartments": seir(r0=3, steps_per_day=1),
    "pushdown": {"kind": "pushdown", "turnover_rate": 0, "cell_recovery_days": 99, "coupling": 1}
    | FAST,
    "individuals": {"kind": "individuals", "r0": 3, "radius": 30, "movement": 0}
    | {"birth_rate": 0, "death_rate": 0, "disease_death_rate": 0, "symptomatic_share": 1},
    "matched-sir": {"kind": "matched-sir", "r0": 3, "recovery_rate": 0.3},
    "graph-sis": {"kind": "graph-sis", "travel": "weighted", "transmission": 0.6, "recovery": 0.2},
}
AREAS = {"small": 1.2, "large": 6}
ACTIONS = {
    "vaccination": {"coverage": 1, "efficacy": 1},
    "contact-reduction": {"reduction": 1},
    "transmission": {"factor": 0},
    "isolation": {"share": 1},
    "travel-restriction": {"reduction": 1},
    "cordon": {},
    "quarantine": {"escape": 0},
}
SUPPORTED = [
    (model, kind)
    for model in MODELS
    for kind in ACTIONS
    if kind in geoepi.Scenario(model=MODELS[model]).model.supports
]


def outcome(model, *actions, changes=None, **tables):
    usual = {"days": 90, "model": MODELS[model] | (changes or {}), "intervention": list(actions)}
    usual["outbreak"] = {"scatter": True, "infected": 5 * SIDE**2}
    if model == "graph-sis":
        usual |= {"region": {"country": "Portugal"}, "cities": {"min_population": 30_000}}
    else:
        usual["region"] = {"grid": [SIDE, SIDE], "people_per_cell": PEOPLE, "cell_km": 1}
    return run(**usual | tables)


@cache
def baseline(model):
    """Each cell's infections with no intervention, and its first cases alone."""
    stopped = outcome(model, {"kind": "contact-reduction", "reduction": 1}, days=1)
    return layer(outcome(model), "infections"), layer(stopped, "infections")


@cache
def area_of(model, size):
    """Its keys, and which cells are in it."""
    if model == "graph-sis":
        area = {"place": "Lisbon", "radius_km": {"small": 2, "large": 150}[size]}
    else:
        area = MIDDLE | {"radius_km": AREAS[size]}
    scenario, context = build_context(outcome(model, area | {"kind": "cordon"}, days=1).scenario)
    return area, context.area(scenario.intervention[0])[0] > 0.5


@pytest.mark.parametrize("size", AREAS)
@pytest.mark.parametrize("model, kind", SUPPORTED)
def test_a_full_intervention_does_what_it_must(model, kind, size):
    (usual, first), (area, inside) = baseline(model), area_of(model, size)
    action = {"kind": kind} | ACTIONS[kind] | area
    assert inside.any() and not inside.all()
    caused, usually = (
        each - first for each in (layer(outcome(model, action), "infections"), usual)
    )
    share = caused[inside].sum() / usually[inside].sum()
    if kind == "vaccination":
        # Those who were infected already cannot be infected again, even in graph-sis.
        assert share == pytest.approx(0, abs=1e-9)
    elif kind in ("contact-reduction", "transmission"):
        # Residents can still be infected outside, if they go there.
        meets_outside = model in ("commuter-seir", "compartments")
        assert share < (1 if meets_outside else 1e-9)
        everywhere = outcome(model, {"kind": kind} | ACTIONS[kind], days=5)
        assert not everywhere.totals["new_infections"][1:].any()
    elif kind == "isolation":
        # Behind a cordon, there is nobody else to infect them.
        sealed = layer(outcome(model, action, {"kind": "cordon"} | area), "infections") - first
        assert sealed[inside].sum() == pytest.approx(0, abs=1e-9) and sealed[~inside].sum() > 0
    elif kind == "quarantine":
        # The paper's quarantine cuts contacts, unless all of them escape.
        assert 0 < share < 0.95
        np.testing.assert_array_equal(
            layer(outcome(model, action | {"escape": 1}), "infections"), usual
        )
    elif model == "matched-sir":
        # One q serves the whole region, so it is the region that keeps to the ODE.
        assert caused.sum() == pytest.approx(usually.sum(), rel=0.02) and share > 0.5
    elif model == "graph-sis":
        # Visitors add to a city's own contacts, which alone keep 1 - recovery / transmission ill.
        sealed = outcome(model, action).dataset["prevalence"].isel(time=-1).values[inside]
        assert sealed.min() > 2 / 3 - 1e-6
        if (kind, size) == ("cordon", "small"):
            assert sealed == pytest.approx(2 / 3, abs=1e-6)
    else:
        # People who cannot leave still meet each other.
        assert share == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("size", AREAS)
@pytest.mark.parametrize("model", MODELS)
def test_nothing_crosses_a_cordon(model, size):
    area, inside = area_of(model, size)
    seed = {key: value for key, value in area.items() if key != "radius_km"} | {"infected": 20}
    cases = layer(outcome(model, {"kind": "cordon"} | area, outbreak=seed, days=30), "infections")
    assert cases[inside].sum() > 40 and not cases[~inside].any()


WANING = {
    "commuter-seir": {"immunity_days": 20},
    "compartments": {
        "compartments": seir()["compartments"] | {"R": {"immune": True, "days": 20, "next": "S"}}
    },
    "pushdown": {"immunity_days": 20},
    "individuals": {"immunity_days": 20, "movement": 1},
    "matched-sir": {"waning_rate": 0.05},
    "graph-sis": {},
}


@pytest.mark.parametrize("model", MODELS)
def test_a_dose_protects_those_who_were_immune_or_ill_when_they_had_it(model):
    dose = {"kind": "vaccination", "start_day": 8} | ACTIONS["vaccination"]
    immune = 0 if model == "graph-sis" else 0.3
    result = outcome(model, dose, changes=WANING[model], days=120, prior_immunity=immune)
    assert result.totals["infected"][7] > 200
    assert result.totals["new_infections"][8:].sum() < 0.002 * result.summary["population"]


def test_doses_protect_no_more_people_than_had_them_where_people_move():
    dose = {"kind": "vaccination", "coverage": 1, "efficacy": 1, "end_day": 40}
    moving = {"movement": 1, "r0": 0}
    totals = outcome("individuals", dose | MIDDLE | {"radius_km": 2}, changes=moving).totals
    assert totals["V"].iloc[-1] == pytest.approx(totals["doses"].sum(), rel=0.15)


def test_in_graph_sis_a_campaign_ends_an_endemic_that_most_were_ill_with():
    dose = {"kind": "vaccination", "start_day": 60} | ACTIONS["vaccination"]
    result = outcome("graph-sis", dose, days=130)
    totals, people = result.totals, result.summary["population"]
    assert totals["infected"][59] > 0.6 * people
    assert totals["V"].iloc[-1] == pytest.approx(people, rel=1e-4)
