"""The onset day means the same in cells of any size."""

import numpy as np
import pytest
from making import layer, run


def test_a_sparse_cell_with_an_epidemic_has_an_onset():
    tables = {"region": {"grid": [5, 5], "people_per_cell": 1}, "days": 200}
    result = run(**tables, outbreak={"row": 2, "col": 2, "infected": 1})
    assert layer(result, "attack_rate").min() > 0.5
    assert np.isnan(layer(result, "arrival_day")).sum() == 24
    assert np.isfinite([layer(result, "onset_day"), layer(result, "peak_day")]).all()


@pytest.mark.parametrize("share", [0.001, 0.2, 0.95])
def test_onset_is_when_infections_so_far_reach_the_share(share):
    result = run(region={"grid": [1, 1], "people_per_cell": 1e6}, output={"onset_share": share})
    passed = np.flatnonzero(result.totals["new_infections"].cumsum() >= share * 1e6)
    np.testing.assert_array_equal(layer(result, "onset_day"), passed[:1] if share < 0.9 else np.nan)


def test_with_whole_people_tiny_cells_have_the_onset_of_large_ones():
    def days(side):
        region = {"grid": [side, side], "people_per_cell": 1e5 / side**2, "cell_km": 2 / side}
        tables = {"model": {"counts": "binomial"}, "output": {"onset_share": 0.01}, "days": 60}
        result = run(region=region, outbreak={"scatter": True, "infected": 200}, **tables)
        return [np.nanmedian(layer(result, name)) for name in ("onset_day", "arrival_day")]

    (coarse, first), (fine, first_in_fine) = days(2), days(100)
    assert abs(fine - coarse) <= 1 and first_in_fine - first > 10
