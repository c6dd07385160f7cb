import numpy as np
import pytest
from making import layer

import geoepi
from geoepi import GeoepiError


def test_a_comparison_pairs_its_runs(small):
    base = small.with_settings({"outbreak.infected": 30, "days": 300})
    late = base.with_settings({"intervention": {"kind": "isolation", "share": 1, "start_day": 300}})
    vaccine = base.with_settings(
        {"intervention": {"kind": "vaccination", "coverage": 0.1}, "runs": 3}
    )
    compared = geoepi.compare(base, vaccine.with_settings({"name": "Vaccine"}), late, workers=1)
    table = compared.table.set_index(["scenario", "measure"])
    averted = (
        compared.results[0].tables["runs"]["infections"]
        - compared.results[1].tables["runs"]["infections"]
    )
    row = table.loc["Vaccine", "infections_averted"]
    assert (row["q05"], row["median"]) == pytest.approx((averted.quantile(0.05), averted.median()))
    assert row["q05"] > 0 and table.loc["Vaccine", "peak_delay_days"]["median"] > 0
    assert layer(compared.results[1], "infections_averted").sum() == pytest.approx(averted.mean())
    # Until a measure acts, the paired runs are the same run.
    assert table.loc["Scenario 3", "peak_lowered"][["q05", "q95"]].tolist() == [0, 0]
    with pytest.raises(GeoepiError, match="other cells"):
        geoepi.compare(base, base.with_settings({"region.cell_km": 5}))


def test_a_delay_of_the_peak_is_given_only_where_both_scenarios_have_peaked(small):
    changes = {"runs": 1, "days": 120, "ranges": None, "model": {"r0": 2}}
    base = small.with_settings(changes).with_settings({"region.cell_km": 8})
    others = [base.with_settings({"model.r0": r0}) for r0 in (3, 1.2)]
    compared = geoepi.compare(base, *others, workers=1)
    before, faster, slower = (each.summary["peak_day"] for each in compared.results)
    assert faster < before < slower == base.days
    delays = compared.table.query("measure == 'peak_delay_days'")["median"]
    np.testing.assert_array_equal(delays, [faster - before, np.nan])
    for result in compared.results[1:]:
        for level in ("", "zone_"):
            days = [layer(each, f"{level}peak_day") for each in (compared.results[0], result)]
            delay = np.where(np.max(days, axis=0) < base.days, days[1] - days[0], np.nan)
            np.testing.assert_array_equal(layer(result, f"{level}peak_delay_days"), delay)
