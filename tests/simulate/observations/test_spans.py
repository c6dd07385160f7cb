"""Each report is held against its own days, and knows nothing of later ones."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from geoepi import GeoepiError

MONDAY_WEEKS = [(0, "01-12", "01-18", 9), (0, "01-19", "01-25", 4)]
SUNDAY_WEEKS = [(0, "01-11", "01-17", 9), (0, "01-18", "01-24", 4)]


@pytest.mark.parametrize(
    ("text", "keys", "weeks"),
    [
        ("date,cases|2026-01-18,9|2026-01-25,4", {}, MONDAY_WEEKS),
        ("date,cases|2026-01-12,9|2026-01-19,4", {}, MONDAY_WEEKS),
        ("week,cases|2026-W03,9|2026-W04,4", {}, MONDAY_WEEKS),
        ("year_week,cases|2026-03,9|2026-04,4", {}, MONDAY_WEEKS),
        ("week,cases|202603,9|202604,4", {}, MONDAY_WEEKS),
        ("year,week,cases|2026,3,9|2026,W4,4", {}, MONDAY_WEEKS),
        ("year,week,cases|2026,3,9|2026,4,4", {"date": "week"}, MONDAY_WEEKS),
        ("disease,2026-W03,2026-W04|flu,9,4", {}, MONDAY_WEEKS),
        ("week_start,cases|2026-01-11,9|2026-01-18,4", {}, SUNDAY_WEEKS),
        ("date,cases|2026-01-11,9|2026-01-18,4", {"dated_by": "first-day"}, SUNDAY_WEEKS),
        ("from,to,cases|2026-01-11,2026-01-17,9|2026-01-18,2026-01-24,4", {}, SUNDAY_WEEKS),
        # The CDC's calendar ends week 1 of 2026 on 10 January, after a week 53.
        ("MMWR Year,MMWR Week,cases|2026,2,9|2026,3,4", {}, SUNDAY_WEEKS),
        ("week,cases|2026-W02,9|2026-W03,4", {"week_system": "mmwr"}, SUNDAY_WEEKS),
    ],
)
def test_weeks_by_number_first_day_or_last(spans, text, keys, weeks):
    assert spans(text, **keys) == weeks


def test_a_week_that_the_year_lacks_names_the_other_system(spans):
    with pytest.raises(GeoepiError, match=r'line 3.*2025 has no ISO week 53.*"mmwr"'):
        spans("year,week,cases|2025,52,1|2025,53,1")


@pytest.mark.parametrize(
    "months",
    [
        ("2024-01", "2024-02"),
        ("Jan 2024", "February 2024"),
        ("Jan-24", "Feb-24"),
        ("2024M01", "2024M02"),
        ("2024-01-01", "2024-02-01"),
        ("2024-01-31", "2024-02-29"),
    ],
)
def test_months(spans, months):
    wanted = [(0, "01-01", "01-31", 9), (0, "02-01", "02-29", 4)]
    assert spans("month,cases|{},9|{},4".format(*months)) == wanted
    assert spans("disease,{},{}|flu,9,4".format(*months)) == wanted


def test_a_late_weekly_report_is_of_its_week_and_a_missing_one_has_no_row(spans):
    text = "date,cases|2026-01-11,9|2026-01-19,4|2026-01-25,7|2026-02-08,2"
    assert [row[1:3] for row in spans(text)] == [
        ("01-05", "01-11"),
        ("01-12", "01-18"),
        ("01-19", "01-25"),
        ("02-02", "02-08"),
    ]
    with pytest.raises(GeoepiError, match="under a week apart"):
        spans("date,cases|2026-01-11,9|2026-01-12,4", counts="weekly")


def test_irregular_reports_are_of_the_days_since_the_one_before(spans):
    text = "date,cases|2026-01-05,9|2026-01-08,4|2026-01-13,|2026-01-15,7"
    assert spans(text) == [(0, "01-06", "01-08", 4), (0, "01-14", "01-15", 7)]


def test_the_first_total_is_a_backlog_and_corrections_go_back(reports, spans):
    text = "date,cumulative|2026-01-05,500|2026-01-06,520|2026-01-08,530|2026-01-09,515"
    assert spans(text) == [
        (0, "01-06", "01-06", 15),
        (0, "01-07", "01-08", 0),
        (0, "01-09", "01-09", 0),
    ]
    assert list(reports(text).backlog()["count"]) == [500]
    assert list(reports(text).spans(date(2026, 1, 8))["count"]) == [20, 10]


def test_a_total_that_slips_for_a_day_does_not_wipe_out_the_past(spans):
    text = "date,cumulative|2026-01-05,500|2026-01-06,520|2026-01-07,0|2026-01-08,530"
    assert spans(text) == [(0, "01-06", "01-06", 20), (0, "01-07", "01-08", 10)]


def series(counts, title="cases", step=1):
    days = (date(2026, 1, 4) + timedelta(step * day) for day in range(len(counts)))
    return f"date,{title}|" + "|".join(map("{},{}".format, days, counts))


def test_totals_are_told_from_new_counts_by_how_seldom_they_fall(reports, remarks):
    new = np.random.default_rng(1).poisson(3 * 1.01 ** np.arange(120))
    assert list(reports(series(new.cumsum())).spans()["count"]) == list(new[1:])
    assert list(reports(series(new, "total")).spans()["count"]) == list(new)
    assert not remarks.warnings
    rising = [47, 68, 103, 155, 234, 352]
    assert list(reports(series(rising, step=7)).spans()["count"]) == rising
    assert "never fall" in remarks.warnings[0]


@pytest.mark.parametrize("growth", [1.03, 1.06, 1.12])
def test_a_models_rising_curve_is_not_taken_for_totals(reports, growth):
    curve = [20, *np.round(3 * growth ** np.arange(100))]
    assert list(reports(series(curve)).spans()["count"]) == curve


def test_absent_rows_are_missing_unless_they_are_said_to_be_zeros(spans, remarks):
    text = "date,cases|" + "|".join(f"2026-01-{day},1" for day in (13, 14, 15, 16, 20))
    assert len(spans(text)) == 5
    assert 'missing = "zero"' in remarks.warnings[0]
    assert [row[-1] for row in spans(text, missing="zero")] == [1, 1, 1, 1, 0, 0, 0, 1]
    late = "date,zone,cumulative|2026-01-13,Alder,8|2026-01-15,Alder,9|2026-01-15,Birch,3"
    assert spans(late, missing="zero") == [(1, "01-14", "01-15", 1), (2, "01-14", "01-15", 3)]


def test_reports_on_working_days_alone_are_a_warning(spans, remarks):
    days = pd.bdate_range("2026-01-05", periods=20)
    text = "date,cases|" + "|".join(f"{day:%F},{30 - day.weekday()}" for day in days)
    spans(text)
    assert '"irregular"' in remarks.warnings[0]
    assert spans(text, counts="irregular")[4] == (0, "01-10", "01-12", 30)


@pytest.mark.parametrize("near", [1950, 2050])
def test_two_digit_years_fall_near_the_start(reports, near):
    found = reports("date,cases|16-Apr-50,4|23-Apr-50,2", near=date(near, 1, 1)).spans()
    assert list(found["last_date"].dt.year) == [near, near]


@pytest.mark.parametrize("kind", ["daily", "mondays", "cumulative", "irregular", "line list"])
def test_later_rows_change_nothing(reports, kind):
    rng = np.random.default_rng(2)
    steps = {"mondays": np.full(40, 7), "irregular": rng.integers(1, 6, 40)}.get(kind, np.ones(40))
    days = [date(2026, 1, 5) + timedelta(int(day)) for day in steps.cumsum()]
    counts = rng.poisson(6, (40, 2, 2)) - 2
    counts = counts.cumsum(axis=0) + 9 if kind == "cumulative" else counts
    rows = [
        (days[day], ["Alder", "Birch"][zone], "FM"[sex], count)
        for (day, zone, sex), count in np.ndenumerate(counts)
        if kind != "line list" or count > 5
    ]
    header = "date,zone,sex," + {"line list": "age", "cumulative": "total"}.get(kind, "cases")

    def text(rows):
        return "|".join([header, *(",".join(map(str, row)) for row in rows)])

    whole = reports(text(rows))
    assert whole.spans(date(2026, 1, 1)).empty
    for until in (days[3], days[12] + timedelta(3), days[30]):
        known = [row for row in rows if row[0] <= until]
        spoilt = [*known, (until + timedelta(1), "Nowhere", "?", "lots"), *rows[len(known) :]]
        found = whole.spans(until)
        assert len(found) and found["last_date"].max().date() <= until
        assert (found["count"] >= 0).all()
        pd.testing.assert_frame_equal(found, reports(text(spoilt), as_of=until).spans())
        pd.testing.assert_frame_equal(found, reports(text(known)).spans(until))
