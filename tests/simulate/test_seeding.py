"""Cases that are imported day by day."""

import numpy as np
import pytest
from making import CLOSED, layer, run

GRID = {"grid": [1, 3], "people_per_cell": 20_000, "cell_km": 10}
IMPORTS = {"row": 0, "col": 2, "imported_per_day": 0.5, "day": 3, "end_day": 22}
NO_SPREAD = {"beta": 0} | CLOSED


def test_imports_come_at_their_rate_place_and_days():
    result = run(days=30, region=GRID, model=NO_SPREAD, outbreak=IMPORTS)
    assert result.totals["new_infections"].tolist() == [0] * 3 + [0.5] * 20 + [0] * 8
    assert layer(result, "infections").tolist() == [0, 0, 10]


def test_whole_imports_are_poisson():
    imports = IMPORTS | {"imported_per_day": 2, "end_day": None}
    model = NO_SPREAD | {"counts": "binomial"}
    daily = run(days=2000, region=GRID, model=model, outbreak=imports).totals["new_infections"][3:]
    assert (daily.mean(), daily.var()) == pytest.approx((2, 2), rel=0.08)
    assert (daily == 0).mean() == pytest.approx(np.exp(-2), abs=0.025)


def test_agents_of_many_people_keep_the_rate():
    model = {"kind": "matched-sir", "beta": 0, "people_per_site": 20, "steps_per_day": 1}
    imports = {"scatter": True, "imported_per_day": 10}
    assert run(days=300, region=GRID, model=model, outbreak=imports).summary[
        "infections"
    ] == pytest.approx(3000, rel=0.25)


@pytest.mark.parametrize(("direction", "cases"), [("leaving", 10), ("arriving", 6), ("both", 6)])
def test_a_restriction_on_arrivals_turns_imports_away(direction, cases):
    ban = {"kind": "travel-restriction", "reduction": 0.8, "direction": direction, "start_day": 13}
    result = run(days=30, region=GRID, model=NO_SPREAD, outbreak=IMPORTS, intervention=ban)
    assert result.summary["infections"] == pytest.approx(cases)
