import numpy as np
import pytest

from geoepi.studies.forecast.weeks import Spans, WeeklyCounts, last_complete_day, weekly_totals

WEEKDAYS = np.array([1.4, 1.3, 1.2, 1.1, 1.0, 0.6, 0.4])


def spans_of(first, last, counts):
    return Spans(np.zeros(len(last), int), np.array(first), np.array(last), np.array(counts, float))


def daily(counts):
    days = np.flatnonzero(~np.isnan(counts)) + 1
    return spans_of(days, days, counts[days - 1])


def test_a_report_is_held_against_its_own_days_in_the_week_of_its_end():
    weekly = WeeklyCounts.of(spans_of([1, 6, 17], [5, 16, 18], [50, 110, 20]), 1, 4, 17)
    assert weekly.counts[:, 0] == pytest.approx([50, np.nan, 130, np.nan], nan_ok=True)
    assert (7 - np.flatnonzero(weekly.weights[0, 0])).tolist() == [5, 4, 3, 2, 1]
    assert (21 - np.flatnonzero(weekly.weights[2, 0])).tolist() == [*range(18, 5, -1)]


def test_a_week_that_lacks_days_weighs_the_rest_as_their_weekdays_do():
    counts = 1000 * np.tile(WEEKDAYS, 7)
    counts[-2:] = np.nan
    weekly = WeeklyCounts.of(daily(counts), 1, 7, 7)
    assert weekly.weights[-1, 0, ::-1] == pytest.approx([*WEEKDAYS[:5], 0, 0], abs=0.002)
    assert weekly.counts[-1, 0] / weekly.weights[-1, 0].sum() == pytest.approx(1000, rel=0.002)


def test_a_weeks_total_is_unknown_without_a_day_unless_that_weekday_is_never_reported():
    counts = np.full(35, 10.0)
    counts[9] = np.nan
    assert weekly_totals(daily(counts), 1, 5)[0, :3] == pytest.approx([70, np.nan, 70], nan_ok=True)
    counts[6::7] = np.nan
    assert weekly_totals(daily(counts), 1, 5)[0, :3] == pytest.approx([60, np.nan, 60], nan_ok=True)


@pytest.mark.parametrize("growth", [1.05, 1.0, 0.92])
def test_last_days_that_are_far_too_low_are_found_but_not_a_weekend_or_a_steady_fall(growth):
    counts = 5000 * np.tile(WEEKDAYS, 5) * growth ** np.arange(35)
    assert last_complete_day(daily(counts), 1) == 35
    counts[-3:] *= [0.35, 0.2, 0.05]
    assert last_complete_day(daily(counts), 1) == 32


def test_a_last_week_is_incomplete_only_if_it_falls_far_faster_than_those_before():
    def last(*counts):
        ends = 7 * np.arange(1, 5)
        return last_complete_day(spans_of(ends - 6, ends, counts), 1)

    assert last(400, 500, 600, 100) == 21
    assert last(400, 500, 600, 300) == last(3000, 900, 270, 80) == last(4, 5, 6, 0) == 28
