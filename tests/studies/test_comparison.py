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
