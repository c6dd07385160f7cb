import numpy as np
import pytest

import geoepi
from geoepi.studies.calibration.fit import _Box


def test_wide_bounds_are_searched_by_ratios_and_narrow_ones_evenly():
    scenario = geoepi.Scenario(region={"grid": [1, 1]})
    box = _Box(scenario, {"model.beta": (0.01, 1), "model.noise": (0.1, 0.5)})
    found = [box.values(np.full(2, along)) for along in (0, 0.5, 1)]
    assert np.array(found) == pytest.approx(np.array([[0.01, 0.1], [0.1, 0.3], [1, 0.5]]))
