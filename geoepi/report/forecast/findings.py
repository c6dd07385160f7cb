"""What a forecast found, in plain sentences."""

from dataclasses import dataclass

import numpy as np

from geoepi.compiled import Ints
from geoepi.export.forecast import columns
from geoepi.export.palettes import FIXED
from geoepi.report import wording
from geoepi.report.forecast import phrases
from geoepi.results.forecast import MEDIAN, ForecastData, Target
from geoepi.results.trends import (
    LEAST_COUNT,
    RECENT_WEEKS,
    TOO_FEW,
    TRENDS,
    trend_classes,
    trend_names,
)

# The room for each trend's names, in units of the text's height. A printed line holds about 60.
_ROOM = {"rising": 105, "likely rising": 105}
_USUAL_ROOM = 50
# A change from fewer reports than this is not given in percent.
_LEAST_FOR_PERCENT = 20


@dataclass(frozen=True)
class TrendGroup:
    """The zones that share a trend. `names` has those with the highest rates, as many as fit."""

    trend: str
    colour: str
    count: int
    names: list[str]


def by_rate(data: ForecastData) -> Ints:
    """The zones' indices, from the highest forecast rate in the coming week to the lowest."""
    target = data.targets[0]
    rates = columns.per_100k(data, target, target.quantiles[:, 0])[1:]
    return np.lexsort([-rates.mean(axis=1), -rates[:, MEDIAN]])


def trend_groups(data: ForecastData) -> list[TrendGroup]:
    """The trends that any zone has, from rising to falling, and then too few to tell."""
    trends, names, classes = trend_names(data)[1:], [*data.zones["name"]], FIXED["trend"]
    colours = dict(zip(reversed(TRENDS.values()), reversed(classes.colours), strict=True))
    groups, order = [], by_rate(data)
    for trend, colour in (colours | {TOO_FEW: classes.gap_colour}).items():
        if own := [phrases.shortened(names[zone]) for zone in order if trends[zone] == trend]:
            shown = phrases.fitting(own, _ROOM.get(trend, _USUAL_ROOM))
            groups.append(TrendGroup(trend, colour, len(own), shown))
    return groups


def observed_sentence(data: ForecastData) -> str:
    """The first target's last full reports, and their change from the week before."""
    target = data.targets[0]
    week, counts = columns.last_reports(target)
    lacking = f"There is no full report of {target.name} for the week to {phrases.week_end(data)}."
    known, (before, now), scope = np.isfinite(counts[1:, -1]), counts[0], ""
    if np.isnan(now):
        if not known.any():
            return lacking
        before, now = counts[1:][known].sum(axis=0)
        scope = f", in the {known.sum():,} of {known.size:,} zones that have a full report"
    elif (rate := columns.per_100k(data, target, counts)[0, -1]) > 0:
        scope = f" ({wording.figure(rate, 2)} per 100,000)"
    text = (
        f"{phrases.count(now, target.name)} {'was' if round(now) == 1 else 'were'} reported in "
        f"the week to {phrases.week_end(data, week)}{scope}{_change(before, now)}."
    )
    return f"{text} {lacking}" if week else text


def growth_sentence(data: ForecastData) -> str:
    """Whether infections are rising in the region as a whole."""
    trend = trend_names(data)[0]
    if trend == TOO_FEW:
        return (
            "Counts are too few to tell whether infections are rising or falling: fewer than "
            f"{LEAST_COUNT} were reported in the last {RECENT_WEEKS} weeks."
        )
    state = f"infections are {trend}"
    if trend == TRENDS[0]:
        state = "it is unclear whether infections are rising or falling"
    text = f"In the region as a whole, {state}. {_rt_sentence(data, 0)}"
    before, now = columns.last_reports(data.targets[0])[1][0]
    if (now - before) * trend_classes(data)[0] < 0:
        text += " Reports lag infections, and can move the other way."
    return text


def zone_sentences(data: ForecastData) -> list[str]:
    """Each zone's trend, Rt and chance of passing the threshold."""
    target, found = data.targets[0], []
    for place, trend in list(enumerate(trend_names(data)))[1:]:
        rt = "" if trend == TOO_FEW else f" {_rt_sentence(data, place)}"
        over = phrases.chance(target.chance_over_threshold[place])
        passing = f"The chance of passing {phrases.threshold(target)} in a week is {over}."
        found.append(f"Model estimate: {trend}.{rt} {passing}")
    return found


def forecast_sentence(data: ForecastData) -> str:
    """The first target's forecast for the first and the last coming week."""
    target = data.targets[0]
    parts: list[str] = []
    for week in dict.fromkeys([1, target.quantiles.shape[1]]):
        levels = target.quantiles[0, week - 1]
        median, interval = phrases.forecast(levels, " million")
        end = phrases.week_end(data, week, year=False)
        if not parts:
            median += f" {target.name.removesuffix('s') if median == '1' else target.name}"
            interval = f"90% interval {interval}"
        parts.append(f"{median} ({interval}) in the week to {end}")
    return f"The model expects about {', and '.join(parts)}."


def threshold_sentence(data: ForecastData) -> str:
    """How many zones are likely to pass the first target's threshold."""
    target = data.targets[0]
    likely = int((target.chance_over_threshold[1:] > 0.5).sum())
    zones = wording.counted(likely, "zone") if likely else "No zone"
    return (
        f"{zones} {'are' if likely > 1 else 'is'} more likely than not to have over "
        f"{phrases.threshold(target)} in a coming week."
    )


def share_sentence(target: Target) -> str:
    """The share of infections that a target counts, where it came from, and the delay."""
    low, middle, high = (f"{wording.figure(100 * share, 2)}%" for share in target.reported_share)
    interval = "" if low == high else f" ({low} to {high})"
    origin = "was learned from the counts" if target.share_is_learned else "was assumed"
    return (
        f"The share of infections reported as {target.name} {origin}: {middle}{interval}. "
        f"Reports lag by about {wording.counted(target.delay_days, 'day')}."
    )


def zones_to_watch(data: ForecastData, most: int) -> list[int]:
    """Zones' indices: those that are rising, and then the others with the highest rates."""
    order, trends = by_rate(data).tolist(), trend_classes(data)[1:]
    rising = [zone for zone in order if trends[zone] > 0]
    # A few rows are kept for the worst-hit zones, whatever their trend.
    chosen = [*dict.fromkeys([*order[: most // 4], *rising, *order])][:most]
    return sorted(chosen, key=lambda zone: (not trends[zone] > 0, order.index(zone)))


def _change(before: float, now: float) -> str:
    if np.isnan(before):
        return ""
    change = now / before - 1 if before >= _LEAST_FOR_PERCENT else 0
    way = f"{'up' if change > 0 else 'down'} {wording.number(100 * abs(change))}% from"
    return f", {way if abs(change) > 0.005 else 'against'} {wording.number(before)} the week before"


def _rt_sentence(data: ForecastData, place: int) -> str:
    median, interval = phrases.rt(data.rt[place, -1])
    chance = phrases.chance(data.chance_growing[place])
    return (
        f"Rt is {median} (90% interval {interval}), and the chance that it is above 1 is {chance}."
    )
