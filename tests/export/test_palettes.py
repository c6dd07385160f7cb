from itertools import pairwise

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

from geoepi.export.palettes import FIXED, NEVER_REACHED, RAMPS, ZERO, classes
from geoepi.measures import Measure

UNITS = {"share": "of residents", "ratio": "per resident", "day": "day of the run"}
MEASURES = {scale: Measure("x", "X", scale, UNITS.get(scale, "people")) for scale in RAMPS}


@pytest.mark.parametrize("scale", RAMPS)
def test_classes_cover_any_values(scale):
    random = np.random.default_rng(2)
    samples = [[], [np.nan], [0, 0], [1], [5, 5], [0.79, 0.790001], [1e-40, 1e-30], [0, 1e9]]
    for size in random.integers(1, 300, 300):
        values = random.lognormal(random.normal(0, 4), random.choice([0.001, 0.1, 1, 4]), size)
        samples.append(values.round() if size % 2 else values)
    for values in map(np.array, samples):
        if scale == "difference":
            values = values * random.choice([-1, 1], random.choice([1, values.size]))
        values = np.minimum(values, 36_500) if scale == "day" else values
        found = classes(values, MEASURES[scale])
        edges, finite = np.array(found.breaks), values[np.isfinite(values)]
        assert len(set(found.colours)) == len(found.labels) == len(edges) - 1 <= 8
        assert (np.diff(edges) > 0).all(), values
        finite = finite if scale == "day" else finite[np.abs(finite) >= found.least]
        slack = 1e-6 * np.abs(finite)
        assert (finite + slack >= edges[found.index(finite)]).all()
        assert (finite - slack <= edges[found.index(finite) + 1]).all()
        if scale == "difference":
            shorter, longer = sorted(
                [list(-edges[edges <= 0][::-1]), list(edges[edges >= 0])], key=len
            )
            assert shorter == longer[: len(shorter)]


def test_breaks_are_round_and_suit_the_values():
    assert classes(np.geomspace(1, 900, 500), MEASURES["count"]).breaks == (
        0,
        3,
        10,
        30,
        100,
        300,
        900,
    )
    assert classes(np.linspace(0, 1, 99), MEASURES["share"]).labels[:2] == ["0 to 20%", "20 to 40%"]
    assert classes(np.linspace(0.873, 0.886, 99), MEASURES["share"]).labels == [
        "87 to 88%",
        "88 to 89%",
    ]
    assert classes(np.arange(57), MEASURES["day"]).labels[:2] == ["0 to 7", "8 to 14"]
    assert classes([-2, 1, 3], MEASURES["difference"]).breaks == (-3, -2, -1, 0, 1, 2, 3)
    assert classes(np.arange(-1, 7), MEASURES["difference"]).breaks == (-1, 0, 1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize("scale", RAMPS)
def test_ramps_read_by_lightness_alone(scale):
    ramp = RAMPS[scale]
    for arm in (ramp[:4], ramp[4:]) if scale == "difference" else (ramp,):
        light = [np.dot(np.power(to_rgb(colour), 2.2), [0.2126, 0.7152, 0.0722]) for colour in arm]
        assert len({a > b for a, b in pairwise(light)}) == 1
    for colour in (*ramp, NEVER_REACHED, "#ffffff"):
        assert np.linalg.norm(np.subtract(to_rgb(colour), to_rgb(ZERO))) > 0.15


# Linear RGB as seen without red cones, and without green ones (Viénot, Brettel and Mollon, 1999).
DICHROMATS = [
    [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
]


@pytest.mark.parametrize("scale", FIXED)
def test_diverging_classes_stay_apart_for_colour_blind_readers(scale):
    found = classes([], Measure("x", "X", scale))
    assert len(found.colours) == len(found.labels) == len(found.breaks) - 1
    linear = np.power([to_rgb(colour) for colour in (*found.colours, found.gap_colour)], 2.2)
    for eye in (np.eye(3), *DICHROMATS):
        seen = (linear @ np.transpose(eye)).clip(0) ** (1 / 2.2)
        assert pdist(seen).min() > 0.12
    light, half = linear[:-1] @ [0.2126, 0.7152, 0.0722], len(found.colours) // 2
    assert (np.diff(light[:half]) > 0).all() and (np.diff(light[half:]) < 0).all()
