import numpy as np
import pytest

import geoepi
from geoepi.mobility import stacked
from geoepi.simulate.context import build_context
from geoepi.simulate.simulation import Member, Simulation
from geoepi.simulate.stacked import StackedRuns

ACTIONS = [
    {
        "kind": "contact-reduction",
        "reduction": 0.3,
        "zones": ["South"],
        "start_day": 3,
        "end_day": 9,
    },
    {"kind": "travel-restriction", "reduction": 0.8, "zones": ["North"], "start_day": 5},
    {"kind": "isolation", "share": 0.3, "start_day": 10},
    {"kind": "cordon", "zones": ["North"], "escape": 0.5, "start_day": 12},
]


def begun(halves, patches, **tables):
    region = {"country": "Luxembourg"} | ({} if patches else {"cell_km": 10})
    given = {"model": {"preset": "covid-19", "steps_per_day": 2}, "outbreak": []} | tables
    zones = {"file": halves, "patches": patches}
    scenario = geoepi.Scenario(start="2026-01-05", days=14, region=region, zones=zones, **given)
    scenario, context = build_context(scenario)
    runs = StackedRuns(scenario, context, 3, 21)
    runs.begin(np.array([[10.0, 1], [5, 20], [1, 1]]))
    return scenario, context, runs


@pytest.mark.parametrize(("patches", "few"), [(True, 500), (False, 500), (False, 0)])
def test_each_run_goes_as_a_simulation_of_its_own_does(halves, monkeypatch, patches, few):
    monkeypatch.setattr(stacked, "_FEW_CELLS", few)
    season, ages = {"amplitude": 0.3, "peak_date": "2026-02-01"}, {"bands": [0, 20, 60]}
    scenario, context, runs = begun(halves, patches, intervention=ACTIONS, season=season, ages=ages)
    transmission = np.array([[1.0, 0.5], [0.7, 1.2], [2.0, 1.0]])
    simulation = Simulation(context, [Member(scenario)] * 3)
    simulation.advance(0)
    simulation.state.people[:] = np.moveaxis(runs.people, 2, 0)
    simulation.state.arrays["transmission"][:] = transmission
    simulation.advance(14)
    for day in (1, 8):
        runs.advance_week(day, transmission, np.zeros((3, 2)))
    assert np.moveaxis(runs.people, 2, 0) == pytest.approx(simulation.state.people, rel=1e-9)
    recorded = simulation.state.arrays["daily_new_infections"][:, 1:, :0:-1]
    assert np.moveaxis(runs.infections[:14].sum(axis=1), 0, 2) == pytest.approx(recorded, rel=1e-9)


@pytest.mark.parametrize("preset", ["ebola", "cholera", "measles"])
def test_a_start_is_steady_at_a_reproduction_number_of_one(halves, preset):
    scenario, context, _ = begun(halves, True, model={"preset": preset})
    runs = StackedRuns(scenario, context, 3, 21)
    runs.begin(np.tile(runs.people_by_age * 1e-6, (3, 1)))
    for day in (1, 8):
        numbers = runs.advance_week(day, np.full((3, 2), 1 / runs.usual_r), np.zeros((3, 2)))
    assert np.average(numbers, 1, runs.people_by_age[0]) == pytest.approx(1, abs=0.002)
    assert runs.infections[:14] / runs.infections[-1] == pytest.approx(1, abs=0.02)


def test_a_zone_whose_infections_grow_from_next_door_has_a_number_over_one(halves):
    scenario, context, _ = begun(halves, True)
    runs = StackedRuns(scenario, context, 1, 21)
    runs.begin(np.array([[20.0, 1.0]]))
    for day in (1, 8):
        numbers = runs.advance_week(day, np.array([[2, 0.5]]) / runs.usual_r, np.zeros((1, 2)))
    assert runs.infections[0, 0, 0, 1] > runs.infections[6, 0, 0, 1]
    assert numbers[0, 1] > 1 and 1.6 < numbers[0, 0] < 2


def test_no_correction_makes_or_loses_anybody(halves):
    rng, (*_, runs) = np.random.default_rng(1), begun(halves, False, ages={"bands": [0, 50]})
    before = runs.people.sum(axis=0)
    for _ in range(20):
        runs.rescale(rng.lognormal(0.3, 2, (3, 3, 2)), rng.lognormal(0.3, 1, (3, 2)))
        runs.renew(0.1)
        assert runs.people.min() >= 0
        assert runs.people.sum(axis=0) == pytest.approx(before, rel=1e-9)
