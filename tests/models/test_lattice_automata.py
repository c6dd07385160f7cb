"""What pushdown, individuals and matched-sir must all do, on plain grids and in real regions."""

import geopandas
import numpy as np
import pytest
import shapely
from driving import counts, infections, started
from making import layer, run, write_raster, write_shapes
from scipy import stats

import geoepi
from geoepi.models.base import Change
from geoepi.models.controls import Controls
from geoepi.models.individuals.settings import Individuals
from geoepi.models.matched_sir.settings import MatchedSir
from geoepi.models.pushdown.settings import Pushdown

RESTLESS = {"beta2": 20, "far_cells": 1, "move_from_full_stacks": True, "movement_trigger": 0}
MORTAL = {"beta": 30, "birth_rate": 0.05, "death_rate": 0.01, "disease_death_rate": 0.2}
MODELS = {
    "pushdown": Pushdown(**RESTLESS),
    "pushdown, whole people": Pushdown(**RESTLESS, counts="binomial"),
    "individuals": Individuals(**MORTAL),
    "individuals, shared sites": Individuals(**MORTAL, people_per_site=3, diagnosis="derived"),
    "matched-sir": MatchedSir(beta=1),
    "matched-sir, shared sites": MatchedSir(beta=1, people_per_site=3, vaccination_rate=0.01),
}
PEOPLE = np.random.default_rng(1).integers(40, 120, (8, 8))
WEST = np.arange(64) % 8 < 4
SWISS = "worldpop/che_ppp_2020_1km_Aggregated_UNadj.tif"


@pytest.fixture(params=MODELS)
def settings(request):
    return MODELS[request.param]


def outbreak(settings, seed=1, **inputs):
    return started(settings, PEOPLE, {27: 30}, seed, **inputs)


def test_every_person_is_accounted_for(settings):
    model, people = outbreak(settings, vaccine_leak=0.3), PEOPLE.sum()
    for day in range(1, 30):
        model.immunise(np.full(64, 0.02), Change("S", "V"), day, 1)
        model.step(day, Controls())
        people += model.births - model.other_deaths - model.deaths.sum()
        assert counts(model).sum() == pytest.approx(people, rel=1e-12)
        assert counts(model).min() >= 0


def test_the_seed_decides_the_run(settings):
    first, again, other = (infections(outbreak(settings, seed), 20) for seed in (1, 1, 2))
    assert list(first) == list(again) != list(other)


def test_a_cordon_with_no_escape_lets_nothing_out(settings):
    for escape in (0, 0.5):
        model, crossing = outbreak(settings), np.array([[1, escape], [escape, 1.0]])
        found = infections(model, 40, side=WEST.astype(np.int64), crossing=crossing)
        assert found[WEST].sum() > 100 and found[~WEST].any() == bool(escape)
        assert escape or not counts(model)[1:3, ~WEST].any()


@pytest.mark.parametrize("control", ["season", "contact", "infectiousness"])
def test_a_complete_cut_stops_transmission(settings, control):
    nothing = 0.0 if control == "season" else np.zeros(64)
    assert not infections(outbreak(settings), 10, **{control: nothing}).any()


def test_a_local_cut_in_contacts_protects_only_its_area(settings):
    found = infections(outbreak(settings), 30, contact=WEST.astype(float))
    assert found[WEST].sum() > 100 and not found[~WEST].any()


@pytest.mark.parametrize(("into", "leak"), [("R", None), ("V", 0.0), ("V", 0.5)])
def test_only_a_leaky_vaccine_lets_the_immune_be_infected(settings, into, leak):
    model = outbreak(settings, vaccine_leak=leak)
    model.immunise(np.ones(64), Change("S", into), 0, 1)
    assert not model.susceptible.any()
    assert infections(model, 1).any() == bool(leak)


@pytest.mark.parametrize(
    "settings",
    [
        Pushdown(immunity_days=50, turnover_rate=0),
        Individuals(immunity_days=50),
        MatchedSir(waning_rate=0.02),
    ],
)
def test_immunity_wanes_at_its_rate(settings):
    model = started(settings, [[20_000]], 0)
    model.immunise(np.ones(1), Change("S", "R"), 0, 0)
    infections(model, 25)
    assert model.reinfects
    assert model.susceptible[0] == pytest.approx(20_000 * (1 - np.exp(-0.5)), rel=0.03)


@pytest.mark.parametrize("people", [[[1]], [[2]], [[1, 0, 1]], [[1], [5], [1]]])
def test_the_smallest_regions_run(settings, people):
    model = started(settings, people, {0: 1})
    infections(model, 5)
    assert counts(model).sum() <= np.sum(people) + 1e-9 and model.finish() is not None


@pytest.mark.parametrize(
    "name", ["abu-dhabi-pushdown", "geneva-individuals", "switzerland-matched-sir"]
)
def test_the_scenarios_run_from_the_atlas(scenarios, name):
    scenario = geoepi.Scenario.from_file(scenarios / f"{name}.toml").with_settings({"days": 4})
    result = geoepi.run(scenario)
    assert result.totals["new_infections"][1:].gt(0).all()
    assert geoepi.Scenario.from_toml(result.scenario.to_toml()).model == scenario.model


def test_pathways_and_barriers_come_from_line_files(tmp_path):
    region = {"population": write_raster(tmp_path / "p.tif", np.full((5, 9), 1000))}
    wall = shapely.LineString([(20.65, 51.4), (20.65, 52.1)])
    road = shapely.LineString([(20.0, 51.75), (20.9, 51.75)])
    model = {"kind": "pushdown", "barriers": write_shapes(tmp_path / "wall.geojson", [wall])}
    still, moving = (
        run(
            days=40,
            region=region | {"aggregate": [1, 1]},
            model=model | more,
            outbreak={"row": 2, "col": 2, "infected": 500},
        )
        for more in ({}, {"pathways": write_shapes(tmp_path / "road.geojson", [road])})
    )
    reached = layer(moving, "infections").reshape(5, 9)
    assert reached[:, :6].all() and not reached[:, 6:].any()
    assert layer(still, "infections")[20] > reached[2, 2]


@pytest.fixture
def geneva(data):
    canton = data / "boundaries/switzerland/geneva.geojson"
    return {"population": data / SWISS, "boundary": canton, "cell_km": 1}


def test_matched_sir_keeps_its_bound_in_a_real_region(geneva):
    rates = {"waning_rate": 0.02, "vaccination_rate": 0.002, "people_per_site": 5}
    result = run(
        days=70,
        region=geneva,
        model={"kind": "matched-sir"} | rates,
        outbreak={"scatter": True, "infected": 4900},
    )
    assert result.totals["ode_error"].max() < 0.01
    assert result.totals[[*"SIRV"]].sum(axis=1).eq(result.summary["population"]).all()


def test_individuals_spread_outward_from_one_town_and_stay_in_the_region(geneva):
    result = run(
        days=90,
        region=geneva,
        model={"kind": "individuals", "people_per_site": 5},
        outbreak={"place": "Geneva", "infected": 200},
    )
    space, arrival = result._contents.space, layer(result, "arrival_day")
    first, reached = np.nanargmin(arrival), np.isfinite(arrival)
    away = np.hypot(space.rows - space.rows[first], space.cols - space.cols[first])
    assert reached.mean() > 0.8 and stats.spearmanr(away[reached], arrival[reached])[0] > 0.6
    centres = shapely.points(*(space.transform * (space.cols + 0.5, space.rows + 0.5)))
    canton = geopandas.read_file(geneva["boundary"]).to_crs(space.crs).union_all()
    assert shapely.distance(centres, canton).max() < 1000 * np.sqrt(0.5)


def test_pushdown_reaches_abu_dhabis_landmarks_in_order(data, scenarios):
    real = {
        "region.population": data / "worldpop/are_ppp_2020_1km_Aggregated_UNadj.tif",
        "days": 90,
    }
    scenario = geoepi.Scenario.from_file(scenarios / "abu-dhabi-pushdown.toml").with_settings(real)
    landmarks = geoepi.run(scenario).tables["landmarks"]
    assert (landmarks[["distance_km", "cell_infected_day"]].diff()[1:] > 0).all(axis=None)
    # The last is on the mainland.
    assert landmarks["attack_rate"].min() > 0.3
    assert (landmarks["cell_infected_day"] >= landmarks["arrival_day"]).all()
