"""Pages show the onset as the arrival, or the first infection in results that have no onset."""

import copy

import numpy as np
import pandas as pd
import pytest

from geoepi.measures import Measure
from geoepi.report import wording
from geoepi.report.document import findings, map_rows
from geoepi.report.layers import layers_of
from geoepi.report.layout import MapLayout
from geoepi.results.data import Comparison

ONSET = Measure("onset_day", "Arrival", "day", "day of the run")
DELAY = Measure("onset_delay_days", "Delay of arrival", "difference", "days")


def with_everywhere(result, measure, value):
    result = copy.copy(result)
    result.data = result.data.copy()
    for prefix, dimension in (("", "cell"), ("zone_", "zone")):
        values = np.full(result.data.sizes[dimension], float(value))
        result.data[prefix + measure.name] = dimension, values, measure.attrs
    return result


def test_the_onset_is_the_arrival_in_maps_table_and_sentences(visit, result, pages_of):
    folder = pages_of(with_everywhere(result._contents, ONSET, 100))
    report, web_map = visit(folder / "report.html"), visit(folder / "map.html")
    assert report.text("#totals .legend").strip() == "15 to 16 Apr"
    assert report.texts("tbody tr:first-child td").count("15 Apr") == 1
    assert report.page.locator("thead small", has_text="date").count() == 2
    assert "By 15 Apr 2026 it has arrived" in report.text(".summary")
    web_map.choose("onset_day")
    for text in (report.text(".summary"), report.text("#totals"), web_map.text("#legend")):
        assert "first reach 100 per 100,000 residents." in text


def test_a_result_with_no_onset_shows_the_first_infection(visit, result, pages_of):
    result = copy.copy(result._contents)
    result.data = result.data.drop_vars(["onset_day", "zone_onset_day"], errors="ignore")
    report = visit(pages_of(result) / "report.html")
    first = wording.date_text(result.scenario.start, result.data["zone_arrival_day"][0].item())
    row = report.page.locator("tbody tr", has_text=result.zones["name"][0])
    assert first.removesuffix(" 2026") in row.locator("td").all_text_contents()
    assert "Arrival is the day on which a place's infections so far first reach 1." in report.text(
        "#totals figure"
    )


@pytest.mark.parametrize("name", ["onset_delay_days", "arrival_delay_days"])
def test_a_comparison_gives_one_delay_of_arrival(compared, name):
    results = [with_everywhere(each._contents, ONSET, 9) for each in compared.results]
    results[1] = with_everywhere(results[1], DELAY, 3)
    table = compared.table
    row = table.iloc[:1].assign(title="Delay of arrival", median=3)
    if name != DELAY.name:
        for each in results:
            each.data = each.data.drop_vars([one for one in each.data if "onset" in one])
    rows = map_rows.difference_rows(MapLayout(results[0], 100), layers_of(results))
    assert rows[1].layer.measure.name == name
    table = pd.concat([table.iloc[:1], row.assign(measure="arrival_delay_days")])
    labels = [label for label, _ in findings.differences(Comparison(results, table))]
    assert ("Delay of arrival (days)" in labels) == (name != DELAY.name)
