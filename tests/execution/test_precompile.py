import numba
import pytest

import geoepi
from geoepi.execution.precompile import compiling_ahead, first_day

PLACE = {"grid": [2, 2]}


@pytest.mark.parametrize("model", [{}, {"counts": "binomial"}, {"preset": "seasonal-influenza"}])
def test_the_first_day_gets_as_far_as_infecting_people(model):
    scenario = geoepi.Scenario(region=PLACE, model=model)
    assert first_day(scenario.model, scenario.precision).new_infections.sum() > 0


def test_a_second_process_is_started_until_one_has_finished(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOEPI_CACHE", str(tmp_path))
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    scenario = geoepi.Scenario(region=PLACE)
    with compiling_ahead(scenario) as stopped:
        assert stopped.poll() is None
    assert stopped.returncode
    with compiling_ahead(scenario) as finished:
        assert finished.wait() == 0
    with compiling_ahead(scenario) as needless:
        assert needless is None
