"""Take members through a simulation, and compare their states."""

import numpy as np

from geoepi.simulate.simulation import Simulation


def final(context, members, day=None):
    simulation = Simulation(context, members)
    simulation.advance(members[0].scenario.days if day is None else day)
    return simulation.snapshot()


def assert_equal(first, second):
    assert (first.day, first.arrays.keys()) == (second.day, second.arrays.keys())
    first = first.with_stages(second.stages)
    for name, values in first.arrays.items():
        np.testing.assert_array_equal(values, second.arrays[name], err_msg=name)
