"""A stay in a compartment, as a chain of stages that are left with some chance in each step."""

import math
from typing import NamedTuple

_ROUNDING = 1e-9


class Stay(NamedTuple):
    """`leave` and `onward` have a value for each stage."""

    # The chance of leaving a stage in one step.
    leave: list[float]
    # The share of its leavers who go to the next stage. The others leave the compartment.
    onward: list[float]
    # The share of arrivals who stay at all. It is under 1 only for a mean of under one step.
    stays: float = 1.0


def stay_of(steps: float, shape: float, infectious: bool) -> Stay:
    """A stay whose mean is exactly `steps`, with a gamma's variance as nearly as steps allow.

    `shape` is infinite for a fixed stay. A step makes transmission half a step late, and taking
    `steps` off the variance of an infectious stay makes up for just that.
    """
    if steps < 1 - _ROUNDING:
        return Stay([1.0], [0.0], steps)
    if shape < 1 and steps >= 2:
        # Most leave after a short stage, and a few go on to a long one.
        return Stay([2 / steps, shape / steps], [shape / 2, 0.0])
    if shape <= 1:
        return _chain([steps])
    # A stage with a mean of m steps has a variance of m^2 - m.
    squares = steps**2 / shape + (0 if infectious else steps)
    whole = math.floor(steps + _ROUNDING)
    count = math.ceil(steps**2 / squares - _ROUNDING) if squares else whole + 1
    if count > whole:
        extra = steps - whole
        onward = [1.0] * (whole - 1) + ([extra, 0.0] if extra > _ROUNDING else [0.0])
        return Stay([1.0] * len(onward), onward)
    longest = (steps + math.sqrt(max((count - 1) * (count * squares - steps**2), 0))) / count
    others = (steps - longest) / max(count - 1, 1)
    return _chain([others] * (count - 1) + [longest] if others >= 1 else [steps / count] * count)


def _chain(means: list[float]) -> Stay:
    return Stay([min(1 / mean, 1.0) for mean in means], [1.0] * (len(means) - 1) + [0.0])
