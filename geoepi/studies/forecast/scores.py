"""The weighted interval score, and the two baselines that forecasts are held against."""

import numpy as np

from geoepi.compiled import Floats
from geoepi.results.forecast import LEVELS

_WALKS = 1000
# The trend baseline's growth keeps this share of itself each week. A zone's own growth counts as
# much as the region's when it has so many cases a week.
_DAMPING, _EQUAL_SAY = 0.6, 50.0
_TREND_WEEKS = 104


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss of `quantiles[..., level]`, at the hubs' 23 levels."""
    miss = np.asarray(observed)[..., None] - quantiles
    return np.asarray(2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=-1))


def quantiles_of(draws: Floats) -> Floats:
    """[..., level] from `draws[..., draw]`. Each is one of the draws, so counts stay whole."""
    size = draws.shape[-1]
    return np.sort(draws)[..., np.clip(np.round(LEVELS * size - 0.5).astype(int), 0, size - 1)]


def flat_baseline(past: Floats, weeks: int, rng: np.random.Generator) -> Floats:
    """[place, week, level]: a random walk from each place's last count in `past[place, week]`.

    Its steps are the place's past weekly differences and their negatives, and it is cut at 0.
    """
    found = np.full((len(past), weeks, LEVELS.size), np.nan)
    for place, counts in enumerate(past):
        if not (known := np.flatnonzero(~np.isnan(counts))).size:
            continue
        steps, gap = np.diff(counts), counts.size - 1 - known[-1]
        steps = steps[~np.isnan(steps)]
        steps = np.concatenate([steps, -steps]) if steps.size else np.zeros(1)
        walks = rng.choice(steps, (gap + weeks, _WALKS)).cumsum(axis=0)[gap:]
        moves = quantiles_of(np.hstack([walks, -walks, np.zeros((weeks, 1))]))
        found[place] = np.maximum(counts[known[-1]] + moves, 0)
    return found


def trend_baseline(past: Floats, weeks: int) -> Floats:
    """[place, week, level]: each place's last growth, pulled to the region's and dying away.

    Its spread is that of the same rule's errors in all places, over the last two years.
    """
    known = ~np.isnan(past)
    latest = np.maximum.accumulate(np.where(known, np.arange(past.shape[1]), 0), axis=1)
    counts = np.take_along_axis(past, latest, axis=1)[:, -_TREND_WEEKS:]
    now, before = counts, np.hstack([counts[:, :1], counts[:, :-1]])
    before = np.where(np.isnan(before), now, before)
    region = np.log((np.nansum(now, axis=0) + 1) / (np.nansum(before, axis=0) + 1))
    own = (now + before) / (now + before + 2 * _EQUAL_SAY)
    growth = own * np.log((now + 1) / (before + 1)) + (1 - own) * region
    found, errors = [], np.zeros(1)
    for ahead in range(1, weeks + 1):
        median = now * np.exp(growth * (_DAMPING ** np.arange(1, ahead + 1)).sum())
        # Roots make the errors of small counts and large ones more alike.
        scale = np.sqrt(1 + median / 20)
        later = past[:, -_TREND_WEEKS:][:, ahead:]
        missed = (np.sqrt(later) - np.sqrt(median[:, :-ahead])) / scale[:, :-ahead]
        missed = missed[later + median[:, :-ahead] > 0]
        errors = missed if missed.size else errors * np.sqrt(ahead / max(ahead - 1, 1))
        spread = quantiles_of(np.concatenate([errors, -errors, [0]]))
        found.append(np.maximum(np.sqrt(median[:, -1:]) + scale[:, -1:] * spread, 0) ** 2)
    return np.stack(found, axis=1)
