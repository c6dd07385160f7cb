import copy
import datetime
import re

import numpy as np
import pytest
from report.browsing import NAMES, numbers_in, shows

import geoepi
from geoepi.report.document import findings
from geoepi.report.document.findings import comparison_sentences
from geoepi.report.layout import MapLayout
from geoepi.report.pages import write_comparison_pages


def test_key_figures_are_the_summarys(visit, saved, result):
    reader, summary = visit(saved / "report.html"), result.summary
    for name in ("infections", "peak_infected", "deaths", "total_admissions", "peak_beds"):
        assert shows(reader.text(f"[data-figure={name}] strong"), summary[name])
    assert shows(reader.text("[data-figure=attack_rate] strong"), 100 * summary["attack_rate"])
    peak = datetime.date.fromisoformat(summary["peak_date"])
    assert reader.text("[data-figure=peak_day] strong") == f"{peak.day} {peak:%b %Y}"
    assert "not observations" in reader.text("header")
    assert "The population is an estimate" in reader.text("header")


def test_the_curve_can_be_read_off_its_axis(visit, saved, result):
    reader = visit(saved / "report.html")
    top = numbers_in(reader.texts(".wide .chart > svg > text")[-1])[0][0]
    top *= 1e6 if "millions" in reader.text(".wide h3") else 1
    points = reader.page.get_attribute(".wide polyline", "points").split()
    heights = 1 - np.array([point.split(",")[1] for point in points], dtype=float) / 1000
    np.testing.assert_allclose(top * heights, result._contents.data["infected"], atol=top / 1999)


def test_the_table_has_each_zones_rate_and_name_and_sorts(visit, saved, result, scenario):
    reader, zones = visit(saved / "report.html"), result.zones.set_index("name")
    names, rates = reader.texts("tbody th"), reader.texts("tbody td:nth-child(4)")
    assert names == list(zones.sort_values("infections_per_100k", ascending=False).index)
    assert all(map(shows, rates, zones["infections_per_100k"][names]))
    reader.page.click("th:has-text('Residents') button")
    assert reader.texts("tbody th") == list(zones.sort_values("population", ascending=False).index)
    for _ in range(2):
        reader.page.press("th:has-text('Arrival') button", "Enter")
    assert zones["onset_day"][reader.texts("tbody th")].is_monotonic_increasing
    assert sorted(names) == sorted(NAMES)
    assert reader.text("h1") == reader.page.title() == scenario.name
    assert "".join(NAMES[:7]) in reader.text("#assumptions")
    assert reader.page.locator("img").count() == 0


def test_a_zone_with_no_residents_has_no_rate_and_sorts_last(visit, result, pages_of):
    result = copy.copy(result._contents)
    result.data = result.data.copy(deep=True)
    for name, variable in [
        *result.variables("zone").items(),
        *result.variables("zone", "day").items(),
    ]:
        result.data[f"zone_{name}"][0] = 0 if variable.attrs["scale"] == "count" else np.nan
    folder = pages_of(result)
    report, web_map = visit(folder / "report.html"), visit(folder / "map.html")
    for _ in range(2):
        row = report.texts("tbody tr:last-child > *")
        assert (row[0], row[3], row[-1]) == (NAMES[0], "–", "never")
        report.page.click("[aria-sort] button")
    web_map.choose(level="zones")
    assert web_map.hover(*result.zones.geometry[0].representative_point().coords[0]) == "No data"


def test_it_prints_on_a4_and_fits_a_phone(visit, saved):
    page = visit(saved / "report.html", "phone").page
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert 3 <= len(sizes) <= 5
    np.testing.assert_allclose(np.array(sizes, dtype=float) * 25.4 / 72 / [210, 297], 1, atol=0.003)


def test_no_page_gives_away_a_folder(result, pages_of):
    result = copy.copy(result._contents)
    zones = result.scenario.zones.file
    result.summary = result.summary | {"warnings": [f"{zones} has an odd zone."]}
    folder = pages_of(result)
    assert "strips.geojson has an odd zone" in (folder / "report.html").read_text("utf-8")
    for page in folder.iterdir():
        assert "private-folder" not in page.read_text("utf-8")


def test_a_comparison_gives_its_differences_with_intervals(visit, compared, compared_pages):
    reader, averted = visit(compared_pages / "report.html"), compared.table.iloc[0]
    assert reader.text("#differences th") == "Infections averted"
    for at, column in enumerate(["median", "q05", "q95"]):
        cell = reader.page.inner_text("#differences td:last-child")
        assert shows(cell, averted[column], at)
    assert reader.text(".summary strong") == compared.results[1].summary["name"]
    assert shows(reader.text(".summary").partition(" averts ")[2], averted["median"])
    assert reader.page.locator(".wide polyline").count() == 2
    assert reader.page.locator("#changes svg.map").count() == 3
    assert "may only be delayed" in reader.text("#figures .notice")


def test_an_ensemble_has_intervals_and_maps_of_chances(visit, compared, pages_of):
    result = compared.results[0]._contents
    reader = visit(pages_of(result) / "report.html")
    spread, text = result.summary["intervals"]["infections"], reader.text(".figures small")
    assert shows(text, spread["q05"]) and shows(text, spread["q95"], 1)
    assert reader.page.locator(".wide polygon").count() == 2
    assert "commuter-seir; beta 0.5 to 0.7;" in reader.text("#assumptions")
    assert "Chance that the outbreak arrives" in reader.text("#totals")


def test_reinfection_is_counted_per_person_and_a_plateau_is_no_peak(cities):
    figures = findings.key_figures(cities._contents)
    assert "attack_rate" not in figures
    assert shows(figures["infections_per_person"].value, cities.summary["infections_per_person"])
    assert "has not fallen" in findings.summary_text(cities._contents)


def test_far_islands_go_in_an_inset_and_no_city_is_lost(cities):
    graph, layout = cities._contents.space, MapLayout(cities._contents, 500)
    x, y = layout.place(graph.lon, graph.lat)
    assert np.isfinite(x).all()
    np.testing.assert_array_equal(layout.viewports[1].holds(x, y), graph.lat < 30)


@pytest.mark.parametrize(("country", "insets"), [("USA", 2), ("France", 0), ("Portugal", 2)])
def test_only_far_land_with_people_gets_an_inset(country, insets):
    """France's outline has Clipperton, an empty atoll in the Pacific."""
    scenario = geoepi.Scenario(days=1, region={"country": country}, cities={"min_population": 2e4})
    layout = MapLayout(geoepi.run(scenario)._contents, 200)
    assert len(layout.viewports) == 1 + insets
    assert layout.basemap.mainland[2] - layout.basemap.mainland[0] < 60
    assert layout.circles.cities.size == layout.space.size


def test_a_crowded_corner_of_one_landmass_is_not_taken_for_the_mainland(data):
    counties = {"file": data / "observed/ny_commuting/NY_counties_2011.geojson", "id": "tile_id"}
    assert (
        len(
            MapLayout(geoepi.run(geoepi.Scenario(days=1, cities=counties))._contents, 200).viewports
        )
        == 1
    )


def test_the_scale_bar_measures_the_distance_between_two_cities(cities):
    graph, layout = cities._contents.space, MapLayout(cities._contents, 500)
    pair = np.array([graph.names.index("Madrid"), graph.names.index("Barcelona")])
    apart = np.hypot(*np.diff(layout.place(graph.lon[pair], graph.lat[pair])))
    bar = layout.scale_bars[0]
    km = apart / bar.length * numbers_in(bar.text)[0][0]
    assert km == pytest.approx(graph.geodesic_km(pair[:1], pair[1:]), rel=0.005)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"region": {"country": "Monaco"}, "days": 1}, "in 1 day:"),
        ({"region": {"country": "Fiji", "cell_km": 10}, "model": {"r0": 0.2}}, "does not take off"),
        ({"region": {"country": "Malta", "cell_km": 200}, "days": 800}, "peaks at"),
    ],
    ids=["one day", "dies out", "a cell or two"],
)
def test_odd_runs_have_sound_pages(visit, pages_of, settings, words):
    result = geoepi.run(geoepi.Scenario(**settings))._contents
    folder = pages_of(result)
    report, web_map = visit(folder / "report.html"), visit(folder / "map.html")
    assert words in report.text(".summary")
    web_map.choose("arrival_day")
    first = int(np.nanargmin(result.data["arrival_day"].values))
    assert web_map.hover(*(axis[first] for axis in result.space.lon_lat)).endswith("day 0")
    for reader in (report, web_map):
        assert not re.search(r"\b(nan|inf|undefined|null)\b", reader.page.inner_text("body"), re.I)


def test_the_last_day_of_a_rising_epidemic_is_not_called_its_peak(scenario, tmp_path):
    baseline = scenario.with_settings({"name": "None", "days": 14, "intervention": []})
    others = [
        baseline.with_settings({"name": name, "model.beta": beta})
        for name, beta in [("Slower", 0.55), ("Stopped", 0.01)]
    ]
    compared = geoepi.compare(baseline, *others, workers=1)
    said = dict(comparison_sentences(compared._comparison))
    assert "is still rising on the last day" in said["Slower"]
    assert "has peaked while the baseline is still rising" in said["Stopped"]
    write_comparison_pages(compared._comparison, tmp_path)
    assert "Delay of the peak" not in (tmp_path / "report.html").read_text("utf-8")
