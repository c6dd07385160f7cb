import numpy as np
import pytest
from ensembles import at_run, counting, interrupt

import geoepi
from geoepi.studies import sweep as sweeping


def test_a_sweep_is_a_tidy_table_of_plain_runs_and_resumes(small, monkeypatch):
    base = small.with_settings({"ranges": None, "runs": 2, "outbreak.infected": 30})
    values = {"model.beta": np.array([0.4, 0.6]), "region.cell_km": [4, 8]}
    with pytest.raises(KeyboardInterrupt), at_run(3, interrupt):
        geoepi.sweep(base, values, workers=1)
    runs = counting(monkeypatch, sweeping)
    table = geoepi.sweep(base, values, workers=1).set_index([*values, "run"])
    assert len(table) == 8 and len(runs) == 5
    alone = geoepi.run(base.with_settings({"model.beta": 0.4, "region.cell_km": 8, "runs": 1}))
    assert table.loc[0.4, 8, 0]["infections"] == alone.summary["infections"]
