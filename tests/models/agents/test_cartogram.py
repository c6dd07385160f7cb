import numpy as np
import pytest
from driving import counts, inputs_of, started

from geoepi.errors import GeoepiWarning
from geoepi.models.agents.cartogram import cartogram_of
from geoepi.models.matched_sir.settings import MatchedSir


@pytest.mark.parametrize("seed", range(25))
def test_sites_hold_exactly_each_cells_people(seed):
    rng = np.random.default_rng(seed)
    people = np.floor(rng.lognormal(0, 2, rng.integers(1, 12, 2)))
    people.flat[0] += 1
    inputs, per_site = inputs_of(people), int(rng.choice([1, 3, 50]))
    agents = cartogram_of(inputs, per_site)
    np.testing.assert_array_equal(np.bincount(agents.cell, agents.people), inputs.population)
    assert 1 <= agents.people.min() <= agents.people.max() <= per_site


def test_one_person_in_every_cell_keeps_the_grid():
    agents = cartogram_of(inputs_of(np.ones((3, 20))), 1)
    assert (agents.width, list(agents.cell)) == (20, list(range(60)))


def test_neighbouring_sites_are_near_on_the_ground_with_no_seams():
    rows, cols = np.mgrid[:40, :60]
    towns = sum(300 * np.exp(-np.hypot(rows - r, cols - c) / 2) for r, c in [(8, 10), (30, 42)])
    inputs = inputs_of(np.rint(5 + towns))
    agents = cartogram_of(inputs, 1)
    cell = agents.cell[: agents.cell.size // agents.width * agents.width].reshape(-1, agents.width)
    place = inputs.rows[cell] + 1j * inputs.cols[cell]
    gaps = np.concatenate([np.abs(np.diff(place, axis=axis)).ravel() for axis in (0, 1)])
    assert gaps.mean() < 0.5 and gaps.max() < 5


def test_an_outbreak_takes_exactly_its_people_from_each_cell():
    model = started(MatchedSir(), [[7, 300, 1], [50, 3, 9]], {0: 7, 1: 101, 2: 1, 5: 2})
    assert list(counts(model)[1]) == [7, 101, 1, 0, 0, 2]


def test_cases_scattered_over_shared_sites_keep_their_total():
    model = started(MatchedSir(people_per_site=10), np.full((40, 40), 100), 1000)
    assert counts(model)[1].sum() == pytest.approx(1000, abs=10)


def test_an_outbreak_smaller_than_a_site_is_not_lost():
    with pytest.warns(GeoepiWarning, match="outbreak of 1 infects 50 people.*people_per_site"):
        assert started(MatchedSir(people_per_site=50), [[500]], {0: 1}).count("I")[0] == 50
