"""How infectious one case is against the mean case. Every distribution has a mean of 1."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geoepi.compiled import Floats, kernel
from geoepi.draws import Key, uniform

_LEVELS = 4096


class Infectivity(NamedTuple):
    """Equally likely levels, one of which is multiplied by `superspreader_ratio` or by 1."""

    levels: Floats
    superspreader_share: float = 0.0
    superspreader_ratio: float = 1.0


def normal(spread: float) -> Infectivity:
    """Cut off at 0."""
    from scipy.special import ndtri

    levels = np.maximum(1 + spread * ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS), 0)
    return Infectivity(levels / levels.mean())


def bimodal(spread: float, share: float, ratio: float) -> Infectivity:
    return Infectivity(normal(spread).levels / (1 - share + share * ratio), share, ratio)


@lru_cache(maxsize=1)
def gamma(dispersion: float) -> Infectivity:
    """Each level is the mean of its slice of the distribution, so that the tail is not lost."""
    from scipy.special import gammainc, gammaincinv

    edges = gammaincinv(dispersion, np.linspace(0, 1, _LEVELS + 1))
    return Infectivity(_LEVELS * np.diff(gammainc(dispersion + 1, edges)))


@kernel
def draw_infectivity(infectivity: Infectivity, key: Key) -> float:
    level: float = infectivity.levels[int(uniform(key, 0) * infectivity.levels.size)]
    is_superspreader = uniform(key, 1) < infectivity.superspreader_share
    return level * infectivity.superspreader_ratio if is_superspreader else level
