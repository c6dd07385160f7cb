"""The period that a table's counts are of, and whether they are cumulative."""

import re

import numpy as np
from numpy.typing import NDArray
from scipy import special

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.names import fold
from geoepi.ingest.table.cases.calendar import FIRST_DAY_TITLE, LAST_DAY_TITLE, WEEK_TITLE
from geoepi.ingest.table.cases.entries import Entries

# Days are counted from 1970-01-01, a Thursday.
Ints = NDArray[np.int64]
_MONDAY = 4
_CUMULATIVE_TITLE = re.compile(r"\b[ck]um|acumul|to date|so far|running")
_NEW_TITLE = re.compile(r"\b(new|nuov|nuev|neu|nouv|daily|weekly|monthly|inciden)")
# So many falls would be expected of new counts that their absence is no accident.
_SURE_FALLS, _LIKELY_FALLS = 20, 5
_MOST_RISING_DAYS = 14


def month_bounds(days: Ints) -> tuple[Ints, Ints]:
    """The first and last days of each day's month."""
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    first, after = ((months + on).astype("datetime64[D]").astype(np.int64) for on in (0, 1))
    return first, after - 1


def on_usual_weekday(series: Ints, days: Ints) -> Ints:
    """Each day moved, by up to three, to the weekday on which its series is most often dated."""
    tally = np.bincount(series * 7 + days % 7, minlength=7 * (series.max(initial=0) + 1))
    # The whole table's habit settles a tie.
    by_series = tally.reshape(-1, 7) + tally.reshape(-1, 7).sum(axis=0) / (days.size + 1)
    return np.asarray(days + (by_series.argmax(axis=1)[series] - days + 3) % 7 - 3)


def period_of(entries: Entries, series: Ints, days: Ints) -> str:
    """Daily, weekly, monthly or irregular, from distinct dates sorted by series and day."""
    dates, same = np.unique(days), np.diff(series) == 0
    if entries.period:
        return entries.period
    if dates.size < (5 if entries.is_line_list else 2):
        return "weekly" if WEEK_TITLE.search(fold(entries.date_title)) else "daily"
    first, last = month_bounds(dates)
    is_monthly = (dates == last).all() or np.ptp(dates - first) == 0
    if is_monthly and _usual(np.diff(dates)) <= 31:
        return "monthly"
    if entries.is_line_list:
        return "daily" if (np.diff(dates) % 7).any() else "weekly"
    gaps, moved = np.diff(days)[same], on_usual_weekday(series, days)
    weeks = np.diff(moved)[same] if same.any() else np.diff(dates)
    if (moved == days).mean() >= 0.75 and weeks.all() and _usual(weeks) == 7:
        return "weekly"
    is_daily = _usual(np.diff(dates)) == 1 or (dates.size < 3 and (not gaps.size or gaps.max() < 7))
    return "daily" if is_daily else "irregular"


def _usual(gaps: Ints) -> int:
    return int(np.quantile(gaps, 0.5, method="lower"))


def is_dated_by_first_day(entries: Entries, days: Ints, dated_by: str | None) -> bool:
    """Whether the dates start their spans, by the key, the column's name, or being Mondays."""
    title = fold(entries.date_title)
    if entries.period or dated_by:
        return not entries.period and dated_by == "first-day"
    if FIRST_DAY_TITLE.search(title) or LAST_DAY_TITLE.search(title):
        return not LAST_DAY_TITLE.search(title)
    return bool(days.size) and bool((days % 7 == _MONDAY).all())


def is_cumulative(entries: Entries, series: Ints, counts: NDArray[np.float64], period: str) -> bool:
    """Judged by the column's name, and by counts, in order, that fall less than chance would.

    Raises GeoepiError for daily counts that could well be either.
    """
    source, title = entries.source, fold(entries.count_title)
    if _CUMULATIVE_TITLE.search(title) or _NEW_TITLE.search(title):
        return bool(_CUMULATIVE_TITLE.search(title))
    same = np.diff(series) == 0
    change, both = np.diff(counts)[same], (counts[1:] + counts[:-1])[same]
    falls, rises = np.count_nonzero(change < 0), np.count_nonzero(change > 0)
    # New counts scatter at least as Poisson's do.
    by_chance = special.ndtr(-(np.abs(change[both > 0]) + 0.5) / np.sqrt(both[both > 0])).sum()
    is_noisy = _is_noisy(series, counts)
    if falls > 0.1 * rises or (falls and is_noisy is False):
        return False
    # A curve that was smoothed, or that a model made, does not fall either.
    is_real = not falls if is_noisy is None else is_noisy
    if is_real and rises and by_chance >= _SURE_FALLS and falls <= 0.1 * by_chance:
        return True
    if "total" in title:
        if by_chance < _LIKELY_FALLS:
            warn(
                f"{source}: '{entries.count_title}' is read as cumulative, by its name. If its "
                f'counts are new ones, set counts = "{period}".'
            )
        return True
    longest = np.bincount(series).max(initial=0)
    if period == "daily" and longest > _MOST_RISING_DAYS and rises and not falls:
        raise GeoepiError(
            f'The dates of {source} have counts that never fall. Set counts to "cumulative", or '
            'to "daily" if each count is of one day.'
        )
    if longest > 4 and rises > 3:
        warn(
            f"The counts of {source} {'seldom' if falls else 'never'} fall, but are read as new "
            f'ones. Set counts to "cumulative" if they are totals so far, or else to "{period}".'
        )
    return False


def _is_noisy(series: Ints, counts: NDArray[np.float64]) -> bool | None:
    """Whether the rises scatter as counts of cases would. None if too few are large enough."""
    rises = np.diff(counts)
    both = rises[1:] + rises[:-1]
    usable = (series[2:] == series[:-2]) & (both >= 4)
    if usable.sum() < 5:
        return None
    # For Poisson counts, half of these are above 0.45.
    return bool(np.median(np.diff(rises)[usable] ** 2 / both[usable]) > 0.25)


def warn_of_absent_weekends(source: str, days: Ints) -> None:
    """The report after a day off usually holds that day's cases too."""
    dates = np.unique(days)
    if dates.size > 14 and np.unique(dates % 7).size < 7:
        warn(
            f"{source} never reports on some days of the week, and each count is read as one "
            'day\'s. If the next report includes those days, set counts = "irregular".'
        )


def note_kind(entries: Entries, kind: str) -> None:
    """Say what kind of counts was detected."""
    meaning = {
        "irregular": "each of the days since the report before it",
        "cumulative": "totals so far",
    }
    if kind != "daily":
        words = f", {meaning[kind]}" if kind in meaning else ""
        note(f"The counts of {entries.source} are read as {kind}{words}.")
