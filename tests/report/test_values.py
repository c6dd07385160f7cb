"""Rounding, legends and wording, at their edges."""

import datetime
import json
from decimal import Decimal

import numpy as np
import pytest

from geoepi import measures
from geoepi.export.palettes import NEVER_REACHED, ZERO
from geoepi.measures import Measure
from geoepi.report import wording
from geoepi.report.legends import NEAR_ZERO, Legend
from geoepi.report.templating import static
from geoepi.report.web.packing import Precision, pack

START = datetime.date(2026, 1, 5)
AVERTED = Measure("infections_averted", "Infections averted", "difference")


def rounded(value, digits, decimals):
    exact = Decimal(value)
    return float(round(exact, min(max(digits - 1 - exact.adjusted(), 0), decimals)))


def test_the_browser_reads_back_every_value_correctly_rounded(browser):
    rng, page = np.random.default_rng(7), browser.new_page()
    page.add_script_tag(content=static("unpack.js"))
    read = """async (packed) => {
        const table = new PackedTable(JSON.parse(packed));
        return [...await table.row(0)].map((code) => table.read(code)[0]);
    }"""
    for digits, decimals, largest in [(2, 5, 0), (3, 0, 10), (3, 2, 6), (5, 9, 1), (2, 1, 7)]:
        values = 10 ** rng.uniform(-10, largest, 500) * rng.choice([-1, 1], 500)
        values = np.append(values, [0, 0.9996, 9.996, -0.09996, 1, 100])
        precision = Precision(digits, decimals)
        codes = precision.codes(np.append(values, np.nan), edges=(-1, 0, 1))
        table = {"arrays": [pack(codes, 3)], "places": codes.size, **vars(precision)}
        *found, gap = page.evaluate(read, json.dumps(table))
        assert found == [rounded(value, digits, decimals) for value in values]
        assert np.isnan(gap)
    page.close()


@pytest.mark.parametrize("measure", [measures.PREVALENCE, measures.INFECTIONS, AVERTED])
def test_rounding_never_moves_a_value_to_another_class(measure):
    rng = np.random.default_rng(3)
    for _ in range(30):
        low = rng.uniform(-6, 0 if measure.scale == "share" else 6)
        values = 10 ** rng.uniform(low - 10 ** rng.uniform(-2.5, 0.8), low, 2000)
        values *= rng.choice([-1, 1], 2000) if measure is AVERTED else 1
        legend = Legend.of(measure, values, START)
        edges = legend.classes.breaks[1:-1]
        precision = Precision(max(2, legend.break_digits), legend.decimals)
        codes = precision.codes(values, edges, legend.classes.least)
        found = np.searchsorted(precision.codes(np.array(edges)), codes)
        seen = (codes < 0) | (codes > 1)
        np.testing.assert_array_equal(seen, legend.index(values) != NEAR_ZERO)
        np.testing.assert_array_equal(found[seen], legend.classes.index(values)[seen])
        colours = {legend.palette[index] for index in legend.index(values)}
        assert colours <= {colour for colour, _ in legend.entries}


def test_zero_never_reached_and_no_data_are_told_apart():
    days = Legend.of(measures.ARRIVAL_DAY, values := np.array([0, 3, 40, np.nan]), START)
    colours = [days.palette[index] for index in days.index(values)]
    assert colours[0] != ZERO and colours[-1] == NEVER_REACHED
    assert days.entries[0][1].startswith("5 to") and days.entries[-1][1] == "Never reached"
    shares = Legend.of(measures.ATTACK_RATE, values := np.array([0, 0.2, 0.7, np.nan]), START)
    assert (shares.entries[0], shares.entries[-1][1]) == ((ZERO, "0"), "No data")
    assert len({shares.palette[index] for index in shares.index(values)} - {NEVER_REACHED}) == 4


@pytest.mark.parametrize(
    ("values", "labels"), [([0.0, 0.0], ["0"]), ([np.nan], ["No data"]), ([1e-30], 1), ([0.5], 1)]
)
def test_a_legend_lists_nothing_beyond_its_values(values, labels):
    found = [label for _, label in Legend.of(measures.ATTACK_RATE, np.array(values), START).entries]
    assert (found if isinstance(labels, list) else len(found)) == labels


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/ann lee/gis/a.tif is odd.", "a.tif is odd."),
        (r"Read 'C:\Users\Ann Lee\a.shp'.", "Read 'a.shp'."),
        (r"\\server\share\a.shp", "a.shp"),
        ("/data/a.tif and /data/more/b.tif differ", "a.tif and b.tif differ"),
        ("See https://example.org/a/b/c, at 5 km/h and/or 1 / 2 / 3.", None),
        ("</script></b>", None),
    ],
)
def test_folders_are_left_out_of_text(text, shown):
    assert wording.without_folders(text) == (shown or text)


def test_numbers_and_periods_read_naturally():
    amounts = [0, 0.2, 999_999.4, 1_234_567, -2_500_000, 8.1e9]
    texts = ["0", "under 1", "999,999", "1.23 million", "−2.5 million", "8.1 billion"]
    assert [*map(wording.people, amounts)] == texts
    periods = [wording.period_text(START, 0, last) for last in (0, 14, 40, 365)]
    assert periods == [
        "5 Jan 2026",
        "5 to 19 Jan 2026",
        "5 Jan to 14 Feb 2026",
        "5 Jan 2026 to 5 Jan 2027",
    ]


def test_a_legend_of_one_colour_does_not_say_that_it_magnifies():
    legends = [
        Legend.of(measure, scale * np.linspace(0.0605, high, 50), START)
        for measure, scale in [(AVERTED, 1000), (measures.ATTACK_RATE, 1)]
        for high in (0.0606, 0.0615, 0.066)
    ]
    assert {(len(each.classes.colours) > 1, bool(each.caveat)) for each in legends} == {
        (True, True),
        (False, False),
    }
