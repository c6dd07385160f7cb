import numpy as np
import pytest
from driving import counts, infections, series, started
from making import CLOSED, run
from pydantic import ValidationError
from scipy import stats

from geoepi.draws import RandomStreams, branch
from geoepi.mobility.base import TravelLimits
from geoepi.models.controls import Controls
from geoepi.models.individuals import infectivity
from geoepi.models.individuals.settings import Individuals

EVERYWHERE = 10**6
GRID = np.ones((200, 200))


def reported_in_geneva(seed, **model):
    return run(
        days=72,
        random_seed=seed,
        region={"grid": [1, 1], "people_per_cell": 174_673},
        model={"kind": "individuals", "radius": EVERYWHERE, "movement": 0} | model,
        outbreak={"scatter": True, "exposed": 207, "infected": 136},
    ).totals["reported"]


def test_fully_mixed_it_approaches_the_ode_as_the_step_shrinks():
    coarse, finer, finest = (
        np.mean([reported_in_geneva(seed, steps_per_day=steps).sum() for seed in range(3)])
        for steps in (1, 4, 16)
    )
    assert coarse == pytest.approx(8500, rel=0.05)
    assert coarse > finer > finest
    assert finest == pytest.approx(6163, rel=0.1)


def test_derived_diagnosis_gives_the_same_cases_with_less_noise():
    explicit, derived = (
        reported_in_geneva(1, diagnosis=kind, diagnosed_infectiousness=0.5, beta=12)
        for kind in ("explicit", "derived")
    )
    assert derived.sum() == pytest.approx(explicit.sum(), rel=0.04)
    assert np.diff(derived[1:], n=2).std() < np.diff(explicit[1:], n=2).std() / 2


def first_generation(seed=1, **model):
    """Nobody leaves the latent stage, so only the first cases infect, and they are seldom met."""
    given = {"latent_days": 1e9, "beta": 1, "diagnosis_rate": 0, "recovery_rate": 0.5} | model
    crowd = started(Individuals(**given | CLOSED, radius=EVERYWHERE), [[250_000]], {0: 4000}, seed)
    caused = infections(crowd, 25).sum()
    facts = crowd.finish()
    assert sum(int(n) * k for n, k in facts["infectors_by_secondary_cases"].items()) == caused
    return facts["secondary_cases_mean"], facts["secondary_cases_variance"]


def test_superspreaders_raise_the_variance_of_secondary_cases_and_not_the_mean():
    found = {
        kind: first_generation(infectivity=kind, infectivity_spread=0.5, movement=0)
        for kind in ("fixed", "normal", "gamma", "bimodal")
    }
    means, variances = np.array([*found.values()]).T
    assert means == pytest.approx([2] * 4, rel=0.12)
    # Poisson contacts over an exponential time are geometric.
    geometric = np.mean([first_generation(seed, movement=0)[1] for seed in range(1, 6)])
    assert geometric == pytest.approx(2 + 2**2, rel=0.1)
    assert variances[0] < variances[1] < min(variances[2:]) / 1.5


def test_a_case_keeps_its_infectivity_and_its_count_when_it_moves():
    still, moving = (first_generation(infectivity="gamma", movement=share) for share in (0, 1))
    assert moving == pytest.approx(still, rel=0.25)


@pytest.mark.parametrize(
    ("distribution", "reference"),
    [
        (infectivity.normal(0.2), stats.norm(1, 0.2).cdf),
        (infectivity.gamma(0.3), stats.gamma(0.3, scale=1 / 0.3).cdf),
        (
            infectivity.bimodal(0.1, 0.25, 5),
            lambda x: 0.75 * stats.norm(0.5, 0.05).cdf(x) + 0.25 * stats.norm(2.5, 0.25).cdf(x),
        ),
    ],
)
def test_infectivity_has_its_distribution(distribution, reference):
    key = RandomStreams(1).key("test")
    keys = (np.uint64(branch(key, case)) for case in range(4000))
    drawn = [infectivity.draw_infectivity(distribution, key) for key in keys]
    assert stats.kstest(drawn, reference).pvalue > 0.01


@pytest.mark.parametrize("dispersion", [0.001, 0.1, 1e6])
def test_the_gamma_keeps_its_mean_however_long_its_tail(dispersion):
    levels = infectivity.gamma(dispersion).levels
    assert levels.min() >= 0 and levels.mean() == pytest.approx(1)


def test_contacts_fill_the_moore_square_and_go_no_further():
    settings = Individuals(beta=1000, radius=2, movement=0, steps_per_day=1)
    reached = infections(started(settings, np.ones((7, 9)), {9 * 1 + 4: 1}), 1).reshape(7, 9)
    expected = np.zeros((7, 9))
    expected[:4, 2:7], expected[1, 4] = 1, 0
    np.testing.assert_array_equal(reached, expected)


def test_movement_spreads_people_out_with_no_drift():
    block = {200 * row + col: 1 for row in range(90, 110) for col in range(90, 110)}
    model = started(Individuals(beta=0, movement_radius=2, **CLOSED), GRID, block)
    infections(model, 20)
    rows, cols = np.nonzero(model.susceptible.reshape(200, 200) == 0)
    assert rows.size == 400
    assert [rows.mean(), cols.mean()] == pytest.approx([99.5, 99.5], abs=1.5)
    # The block's own variance, and two swaps a day that each add 2.
    assert [rows.var(), cols.var()] == pytest.approx([33 + 20 * 4] * 2, rel=0.25)


@pytest.mark.parametrize("trips", [np.zeros(9), 1.0 * (np.arange(9) != 4)], ids=["all", "one"])
def test_with_no_travel_people_stay_in_their_cells(trips):
    model = started(Individuals(beta=0, **CLOSED), np.full((3, 3), 100), {4: 50})
    infections(model, 5, travel=TravelLimits([(trips, None)]))
    assert list(model.susceptible) == [100] * 4 + [50] + [100] * 4


@pytest.mark.parametrize("diagnosis", ["explicit", "derived"])
def test_deaths_follow_the_fatality_ratio(diagnosis):
    rates = {"beta": 0, "birth_rate": 0, "death_rate": 0, "symptomatic_share": 0.5}
    settings = Individuals(**rates, infection_fatality_ratio=0.1, diagnosis=diagnosis, movement=0)
    model = started(settings, [[40_000]], 0)
    model.infect(np.array([0]), np.array([40_000.0]), latent=True)
    dead = reported = 0
    for day in range(1, 50):
        model.step(day, Controls())
        dead, reported = dead + model.deaths.sum(), reported + series(model)["reported"]
    assert dead == pytest.approx(4000, rel=0.05)
    assert reported == pytest.approx(20_000 * 0.465 / (0.465 + 0.246), rel=0.02)


@pytest.mark.parametrize("diagnosis", ["explicit", "derived"])
def test_reported_cases_count_all_the_people_of_an_agent(diagnosis):
    settings = Individuals(beta=0, people_per_site=4, diagnosis=diagnosis, movement=0, **CLOSED)
    model, reported = started(settings, [[40_000]], {0: 40_000}), 0
    for day in range(1, 20):
        model.step(day, Controls())
        reported += series(model)["reported"]
    assert reported == pytest.approx(40_000 * 0.465 / (0.465 + 0.246), rel=0.03)


def test_a_fatality_ratio_beyond_the_diagnosed_is_refused():
    with pytest.raises(ValidationError, match=r"only the diagnosed die, and they are 0\.0569"):
        Individuals(infection_fatality_ratio=0.1)


def test_births_fill_the_sites_that_deaths_empty():
    model = started(Individuals(birth_rate=0.3, death_rate=0.1), GRID, 0)
    infections(model, 30)
    born, dying = 1 - np.exp(-0.3), 1 - np.exp(-0.1)
    assert counts(model).sum() == pytest.approx(GRID.size * born / (born + dying), rel=0.01)


def test_r0_sets_beta():
    assert Individuals(r0=Individuals().derived()["r0"]).derived()["beta"] == pytest.approx(8.3)
