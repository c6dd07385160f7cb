import re

import numpy as np
import pandas as pd
import pytest
from made_up_forecasts import NOTICE, backtest_of, forecast_of, scores_of, zones_of
from report.browsing import NAMES

from geoepi.export.forecast import write_backtest
from geoepi.report.forecast import headline, write_backtest_pages, write_forecast_pages
from geoepi.results.forecast import FLAT, MODEL, REGION

THREE = ["admissions", "cases", "deaths"]


def crowded():
    """The most that can be asked of two pages."""
    long = [f"{number} Westminster and Hammersmith " * 5 for number in range(390)]
    zones = zones_of(400, names=[*NAMES, *long])
    zones["population"] *= 3000
    record = scores_of(zones[:5], wis=(30, 10, 8), held=0.5, targets=THREE, weeks=8, dates=1)
    words = {
        "name": " ".join(NAMES * 6),
        "notice": f"{NOTICE} " * 12,
        "warnings": [f"Warning {number} is long, and goes on. " * 9 for number in range(20)],
        "credits": [f"Source {number}: An Institute, CC BY 4.0" for number in range(30)],
    }
    return forecast_of(zones, past=60, weeks=8, targets=THREE, record=record, **words)


FORECASTS = {
    "one": lambda: forecast_of(zones_of(1, points=True), past=3, weeks=1, record=pd.DataFrame()),
    "twenty": lambda: forecast_of(zones_of(20), past=1100, notice=NOTICE, warnings=["Odd. " * 50]),
    "crowded": crowded,
}


@pytest.mark.parametrize("name", FORECASTS)
def test_the_situation_report_is_two_pages_with_nothing_cut_off(visit, tmp_path, name):
    write_forecast_pages(FORECASTS[name](), tmp_path)
    page = visit(tmp_path / "report.html").page
    page.emulate_media(media="print")
    for paper, width_mm in (("A4", 210), ("Letter", 215.9)):
        sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ", page.pdf(format=paper))
        np.testing.assert_allclose(np.array(sizes, float) * 25.4 / 72, [width_mm] * 2, atol=0.5)
        page.set_viewport_size({"width": round((width_mm - 24) * 96 / 25.4), "height": 900})
        excess = page.locator(".sheet").evaluate_all(
            "all => all.flatMap(s => "
            "[s.scrollHeight - s.clientHeight, s.scrollWidth - s.clientWidth])"
        )
        assert excess == [0] * 4
    if name == "crowded":
        assert page.is_visible("text=summary.json has all 20")
        assert page.locator(".sheet .notice:visible").count() == 2


def test_the_report_keeps_what_was_observed_apart_from_the_model(visit, tmp_path):
    warning = f"{tmp_path}/cases.csv has <b>gaps</b>."
    forecast = forecast_of(zones_of(10, names=NAMES), targets=THREE[1:], warnings=[warning])
    forecast.targets[1].share_is_learned = True
    write_forecast_pages(forecast, tmp_path)
    cases, reader = forecast.targets[0], visit(tmp_path / "report.html", "phone")
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 360
    trends = [" ".join(text.split()) for text in reader.texts("#trends dt")]
    assert trends[::5] == ["Rising 1", "Too few to tell 1"]
    assert reader.texts("#trends dd")[::5] == [NAMES[0], NAMES[5]]
    rows = reader.page.locator("#zones-to-watch tbody tr")
    assert sorted(rows.locator("th").all_text_contents()) == sorted(NAMES)
    row = rows.filter(has_text=NAMES[1])
    before, last = (f"{count:.0f}" for count in cases.observed[2, -2:])
    assert row.locator("td:not(.model)").all_text_contents() == [before, last, last]
    weeks = [
        "{1:.0f} ({0:.0f} to {2:.0f})".format(*cases.quantiles[2, n, [2, 11, 20]]) for n in (0, 3)
    ]
    modelled = ["likely rising", "1.07 (0.94 to 1.22)", *weeks, "20%"]
    assert row.locator("td.model").all_text_contents() == modelled
    assumed, learned = reader.texts(".share")
    assert "cases was assumed: 30% (20% to 45%)" in assumed
    assert "deaths was learned from the counts" in learned
    assert reader.text("#limits li") == "Warning: cases.csv has <b>gaps</b>."
    assert "Counts: made up" in reader.text("#credits")
    assert reader.texts("#record tbody tr")[0] == "geoepi" + "0.60" * 5 + "50%90%"
    assert all(tmp_path.name not in page.read_text("utf-8") for page in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("wis", "held", "opening", "words"),
    [
        ((6, 10, 8), 0.9, "In 5 past", "40% lower than the flat baseline's and 25% lower than"),
        ((9, 10, 8), 0.9, "The trend baseline did better than geoepi. In", "12% higher than the"),
        ((11, 10, 12), 0.85, "The flat baseline did better than geoepi. In", "held 85% of"),
        ((30, 10, 0), 0.9, "Both baselines did better", "3 times the flat baseline's and higher"),
        ((6, 10, 6), 0.8, "The intervals were too narrow. The trend", "the same as the trend"),
        ((0, 0, 0), 1, "Both baselines did about as well", "100% of outcomes, so they were wider"),
        ((10.1, 20, 10), 0.9, "The trend baseline did about as well as geoepi. In", "1% higher"),
        ((9.8, 10, 20), 0.9, "The flat baseline did about as well as geoepi. In", "2% lower"),
        ((10.3, 20, 10), 0.9, "The trend baseline did better than geoepi. In", "3% higher"),
    ],
)
def test_the_record_is_given_plainly(wis, held, opening, words):
    zones = zones_of(4)
    scores = scores_of(zones, wis=wis, held=held)
    verdict = headline(backtest_of(zones, scores))
    assert verdict.startswith(opening) and words in verdict
    assert headline(forecast_of(zones, record=scores)).endswith(verdict)


def test_zeros_do_not_hide_misses_of_large_counts():
    zones = zones_of(10)
    scores = scores_of(zones, held=1)
    is_large = scores["location"].isin(["01", "02"])
    scores.loc[~is_large, ["observed", "median"]] = 0
    assert headline(backtest_of(zones, scores)).endswith("as is usual where most counts are zero.")
    scores.loc[scores["location"] == "01", "in_90"] = False
    verdict = headline(backtest_of(zones, scores))
    assert verdict.startswith("The intervals were too narrow for larger counts.")
    assert verdict.endswith("held 90% of outcomes, but 50% where 10 or more were expected.")


def test_the_headline_says_what_the_counts_cannot_tell():
    forecast = forecast_of(zones_of(7), record=pd.DataFrame(), notice=NOTICE)
    counts = forecast.targets[0].observed
    counts[1:7, -2:] = [50, 60]
    notice, observed, *_, record = headline(forecast).splitlines()
    assert notice == NOTICE
    assert observed == (
        "360 cases were reported in the week to 31 Jan 2026, in the 6 of 7 zones that have a full "
        "report, up 20% from 300 the week before."
    )
    assert record.startswith("No past forecast could be scored")
    counts[:] = 0
    _, observed, growth, zones, *_ = headline(forecast).splitlines()
    assert (
        observed == "0 cases were reported in the week to 31 Jan 2026, against 0 the week before."
    )
    assert growth.startswith("Counts are too few to tell") and "Rt" not in growth
    assert zones.startswith("Too few to tell in 7 zones")
    counts[:] = np.nan
    assert "There is no full report of cases" in headline(forecast)


def test_an_incomplete_last_week_gives_way_to_the_one_before(visit, tmp_path):
    forecast = forecast_of(zones_of(3))
    counts = forecast.targets[0].observed
    counts[:, -3:] = [[200, 150, np.nan], [100, 50, np.nan], [100, 100, np.nan], [np.nan] * 3]
    counts[3] = np.nan
    write_forecast_pages(forecast, tmp_path)
    reader = visit(tmp_path / "report.html")
    # The third zone never reports, so its residents are not in the rate.
    assert reader.text("#observed dd") == (
        "150 cases were reported in the week to 24 Jan 2026 (100 per 100,000), down 25% from 200 "
        "the week before. There is no full report of cases for the week to 31 Jan 2026."
    )
    assert reader.text("#growth dd").endswith("can move the other way.")
    assert reader.text("#maps h3").endswith("week to 24 Jan")
    assert reader.texts("#weeks th[scope=col]")[1:3] == ["17 Jan", "24 Jan"]
    assert reader.texts("#weeks tbody td")[:2] == ["200", "150"]


def test_counts_for_the_whole_region_say_nothing_of_zones(tmp_path):
    zones = zones_of(3)
    scores = scores_of(zones[:1], dates=2).assign(location=REGION)
    forecast = forecast_of(zones, record=scores)
    forecast.targets[0].observed[1:] = np.nan
    write_forecast_pages(forecast, tmp_path)
    words = headline(forecast)
    assert "infections are rising" in words and "Too few to tell in 3 zones" in words
    assert words.endswith("That rests on only 8 outcomes.")
    write_backtest(backtest := backtest_of(zones, scores), tmp_path)
    write_backtest_pages(backtest, tmp_path)
    headings = re.findall("<h2>Cases, (.*)</h2>", (tmp_path / "report.html").read_text("utf-8"))
    assert headings == ["by weeks ahead", "by date of forecast"]


def test_empty_zones_and_missing_values_leave_no_nan_on_a_page(visit, tmp_path):
    zones = zones_of(3)
    zones.loc[1, "population"] = 0
    forecast = forecast_of(zones, past=1)
    forecast.targets[0].observed[[0, 1]] = forecast.rt[2] = forecast.chance_growing[2] = np.nan
    forecast.targets[0].chance_over_threshold[2] = np.nan
    write_forecast_pages(forecast, tmp_path)
    web_map, report = (visit(tmp_path / name) for name in ("map.html", "report.html"))
    web_map.click(*zones.geometry[1].centroid.coords[0])
    for reader, part in ((web_map, "#side"), (web_map, "#timeline"), (report, ".sheet")):
        for each in reader.page.locator(part).all():
            assert not re.search(r"\b(nan|inf|null|undefined)\b", each.inner_html(), re.IGNORECASE)


def test_the_backtest_gives_each_horizon_and_zone_beside_the_baselines(visit, tmp_path):
    zones = zones_of(5, points=True, names=NAMES[:5])
    scores = scores_of(zones)
    scores.loc[(scores["model"] == MODEL) & (scores["horizon"] == 3), ["wis", "in_90"]] = 36, False
    scores.loc[(scores["model"] == FLAT) & (scores["location"] == "05"), "wis"] /= 2
    notice = f'{NOTICE} "</style>'
    write_backtest_pages(backtest_of(zones, scores, notice=notice), tmp_path)
    reader = visit(tmp_path / "report.html")
    assert reader.text("header .notice") == notice
    assert reader.text(".by-week p") == (
        "The trend baseline did better at 4 weeks ahead. The intervals were too narrow at 4 weeks "
        "ahead."
    )
    weeks = reader.page.locator(".by-week tbody tr")
    fourth, whole = (weeks.nth(row).locator("> *").all_text_contents() for row in (3, 4))
    assert fourth[:8] == ["Week 4", "25", "36.0", "36.0", "32.0", "1.00", "1.12", "0%"]
    assert whole[:7] == ["All weeks", "100", "18.0", "22.5", "20.0", "0.80", "0.90"]
    assert reader.text(".by-zone p") == (
        "The flat baseline did better than geoepi for 1 of 5 zones, and the trend baseline for 0."
    )
    reader.page.click(".by-zone button:has-text('to flat')")
    first = reader.texts(".by-zone tbody tr:first-child > *")
    assert (first[0], first[5]) == (NAMES[4], "1.44")
    assert reader.page.locator(".by-zone .map").first.locator("> g > circle").count() == 5
