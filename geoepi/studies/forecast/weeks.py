"""Reported counts as the filter takes them: by weeks that end on the forecast's date."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoepi.compiled import Floats, Ints

# A count over more days than this says little about any week.
LONGEST_SPAN = 62
# Weekday effects are taken from this many weeks before, and pulled to none by so many counts.
_WEEKDAY_WEEKS, _WEEKDAY_PRIOR = 8, 5.0
# A last day is incomplete under this share of what the days before imply, and a last week under
# this. Real counts seldom fall so fast.
_LOW_DAY, _LOW_WEEK, _MOST_LOW_DAYS = 0.6, 0.35, 14


class Spans(NamedTuple):
    """Counts over spans of days. Day 1 is the first of the first week, and both ends count."""

    place: Ints
    first: Ints
    last: Ints
    counts: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, start: datetime.date) -> "Spans":
        """From the rows of zones, or of the whole region, which is then place 0."""
        first, last = (
            (table[column].to_numpy("datetime64[D]") - np.datetime64(start)).astype(np.int64)
            for column in ("first_date", "last_date")
        )
        place = np.maximum(table["place"].to_numpy(np.int64) - 1, 0)
        return cls(place, first, last, table["count"].to_numpy(np.float64))

    def until(self, day: int) -> "Spans":
        kept = self.last <= day
        return Spans(self.place[kept], self.first[kept], self.last[kept], self.counts[kept])

    def by_day(self, places: int, days: int) -> tuple[Floats, Floats]:
        """[place, day - 1]: counts spread evenly over their spans, and how many cover each day."""
        first, size = np.maximum(self.first - 1, 0), places * (days + 1)

        def spread(values: Floats) -> Floats:
            begun, ended = (
                np.bincount(self.place * (days + 1) + day, values, size)
                for day in (first, self.last)
            )
            return (begun - ended).reshape(places, -1).cumsum(axis=1)[:, :-1]

        daily = spread(self.counts / (self.last - self.first + 1))
        return np.maximum(daily, 0), spread(np.ones(first.size))


@dataclass(frozen=True)
class WeeklyCounts:
    """One series. A week has the reports whose spans end in it."""

    # [week, place]. NaN where there are none.
    counts: Floats
    # [week, place, days before the week's last]: how much of each day's reports those hold.
    weights: Floats

    @classmethod
    def of(cls, spans: Spans, places: int, weeks: int, width: int) -> "WeeklyCounts":
        """`width` is the most days that a week's reports can reach back over."""
        week = (spans.last - 1) // 7
        row, end = week * places + spans.place, 7 * week + 7
        counts = np.bincount(row, spans.counts, weeks * places).reshape(weeks, places).astype(float)
        latest, earliest = (
            np.bincount(row * (width + 1) + end - day, minlength=counts.size * (width + 1))
            for day in (spans.last, spans.first - 1)
        )
        weights = (latest - earliest).reshape(weeks, places, -1).cumsum(axis=2)[..., :-1] * 1.0
        covered = weights.sum(axis=2)
        counts[covered == 0] = np.nan
        is_daily = np.bincount(week, spans.last - spans.first, weeks) == 0
        partial = np.flatnonzero(is_daily & (covered % 7 > 0).any(axis=1))
        daily = np.bincount(spans.last - 1, spans.counts, 7 * weeks).astype(float)
        for each in partial:
            weights[each, :, :7] *= weekday_effects(daily[: 7 * each])[::-1]
        return cls(counts, weights)

    def first_difference(self, other: "WeeklyCounts") -> int:
        """The first week that differs, or that either lacks."""
        weeks = min(len(self.counts), len(other.counts))
        same = np.nan_to_num(self.counts[:weeks]) == np.nan_to_num(other.counts[:weeks])
        same &= (self.weights[:weeks] == other.weights[:weeks]).all(axis=2)
        return int(np.append(same.all(axis=1), False).argmin())


def weekday_effects(daily: Floats) -> Floats:
    """Each weekday's counts over those of an average day, from the last of some whole weeks."""
    daily = daily[-7 * _WEEKDAY_WEEKS :]
    if daily.size < 14:
        return np.ones(7)
    usual, weekday = np.convolve(daily, np.ones(7) / 7, "valid"), np.arange(3, daily.size - 3) % 7
    effects = (np.bincount(weekday, daily[3:-3]) + _WEEKDAY_PRIOR) / (
        np.bincount(weekday, usual) + _WEEKDAY_PRIOR
    )
    return np.asarray(effects / effects.mean())


def weekly_totals(spans: Spans, places: int, weeks: int) -> Floats:
    """[place, week]: NaN where a day lacks its report, unless that weekday never has one."""
    daily, covered = (each.reshape(places, weeks, 7) for each in spans.by_day(places, 7 * weeks))
    never = ~covered.any(axis=(0, 1)) if spans.last.size > 14 * places else np.zeros(7, bool)
    whole = ((covered > 0) | never).all(axis=2) & covered.any(axis=2)
    return np.where(whole, daily.sum(axis=2).round(6), np.nan)


def last_complete_day(spans: Spans, places: int) -> int:
    """The last day before any final reports that are far below what the earlier ones imply."""
    last = int(spans.last.max(initial=0))
    recent = spans.last > last - 35
    if last < 21:
        return last
    daily, covered = spans.by_day(places, last)
    if (spans.first == spans.last)[recent].all():
        step, least, most = 1, _LOW_DAY, min(_MOST_LOW_DAYS, last - 14)
    else:
        step, least, most = 7, _LOW_WEEK, 7

    def is_low(end: int, good: int) -> bool:
        """Whether the step that ends on a day is low, if all is well up to the day `good`."""
        back = 7 * -((good - end) // 7)
        now, then = slice(end - step, end), slice(end - step - back, end - back)
        both = (covered[:, now] > 0) & (covered[:, then] > 0)
        trend = daily[:, good - 7 : good].sum() / (daily[:, good - 14 : good - 7].sum() + 1)
        implied = daily[:, then][both].sum() * min(trend, 1) ** (back / 7)
        return bool(daily[:, now][both].sum() < least * implied - 2 * np.sqrt(implied))

    for good in range(last - most, last, step):
        if all(is_low(end, good) for end in range(good + step, last + 1, step)):
            return good
    return last
