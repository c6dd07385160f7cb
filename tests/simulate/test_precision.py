import numpy as np
import pytest
from simulating import assert_equal, final

import geoepi
from geoepi.simulate.context import build_context
from geoepi.simulate.simulation import Member

SCENARIO = geoepi.Scenario(
    start="2026-01-05",
    days=200,
    region={"country": "Luxembourg", "cell_km": 4},
    model={"r0": 1.5, "immunity_days": 100},
    intervention={"kind": "vaccination", "coverage": 0.2, "leaky": True, "start_day": 20},
)


def test_single_precision_changes_totals_by_under_a_thousandth(tmp_path):
    single = SCENARIO.with_settings({"precision": "single", "output.state_day": 50})
    exact, rounded = geoepi.run(SCENARIO), geoepi.run(single)
    curves = [each.totals[["S", "I", "R", "V", "new_infections"]] for each in (exact, rounded)]
    assert 0 < np.abs(curves[1] - curves[0]).div(curves[0].max()).max().max() < 1e-3
    later = single.with_settings({"start_from": rounded.save(tmp_path), "output.state_day": None})
    assert geoepi.run(later).totals["I"].tolist() == rounded.totals["I"].tolist()


def test_waves_stay_in_step_for_ten_years():
    changes = {"days": 3650, "model": {"immunity_days": 700}, "intervention": None}
    changes["season"] = {"amplitude": 0.2, "peak_date": "2027-01-15"}
    exact, rounded = (
        geoepi.run(SCENARIO.with_settings(changes | {"precision": each})).totals["R"]
        for each in ("double", "single")
    )
    assert (rounded - exact).abs().max() < 2e-4 * exact.max()


def test_a_member_is_the_same_alone_and_in_a_batch():
    cordon = {"kind": "cordon", "place": "Luxembourg", "radius_km": 9, "escape": 0.3}
    changes = {"precision": "single", "intervention": cordon | {"start_day": 5}}
    scenario, context = build_context(SCENARIO.with_settings(changes))
    members = [Member(scenario), Member(scenario.with_settings({"intervention.start_day": 99}))]
    batch = final(context, members)
    assert (batch.people[0] != batch.people[1]).any()
    for index, member in enumerate(members):
        assert_equal(final(context, [member]), batch.select([index]))


@pytest.mark.parametrize("model", [{"counts": "binomial"}, {"kind": "pushdown"}])
def test_single_precision_is_refused_where_it_would_not_do(model):
    with pytest.raises(geoepi.GeoepiError, match="continuous counts"):
        geoepi.Scenario(precision="single", model=model)
