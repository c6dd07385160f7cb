import folium
import numpy as np
import pytest
from made_up_forecasts import NOTICE, forecast_of, zones_of
from PIL import ImageColor
from report.browsing import NAMES, numbers_in, shows

from geoepi.export.palettes import FIXED, ZERO
from geoepi.report.forecast import forecast_map


def opened(visit, folder, forecast):
    web_map = forecast_map(forecast)
    assert isinstance(web_map, folium.Map)
    web_map.save(folder / "map.html")
    return visit(folder / "map.html")


def middle(forecast, zone):
    return forecast.zones.geometry[zone].centroid.coords[0]


@pytest.mark.parametrize("points", [False, True])
def test_each_layer_shows_its_zones_values(visit, tmp_path, points):
    forecast = forecast_of(zones_of(9, points=points), past=1100, notice=NOTICE)
    cases, reader = forecast.targets[0], opened(visit, tmp_path, forecast)
    assert reader.page.is_visible(f"text={NOTICE}")
    screen = reader.picture()
    for zone, colour in enumerate([*FIXED["trend"].colours[::-1], ZERO]):
        x, y = map(int, reader.pixel_of(*middle(forecast, zone)))
        assert tuple(screen[y, x]) == ImageColor.getrgb(colour)
    assert reader.hover(*middle(forecast, 5)) == "Too few to tell"
    at, per_100k = middle(forecast, 1), 1e5 / forecast.zones["population"][1]
    expected = {
        "model_rt": forecast.rt[2, -1, 11],
        "model_chance_growing": 80,
        "forecast_cases_chance_over_threshold": 100 * cases.chance_over_threshold[2],
        "forecast_cases_per_100k": per_100k * cases.quantiles[2, 0, 11],
        "observed_cases_per_100k": per_100k * cases.observed[2, -1],
    }
    for name, value in expected.items():
        reader.choose(name)
        assert shows(reader.hover(*at), value), name
    assert reader.text(".caption span") == "Week to 31 Jan 2026 · Observed"
    assert reader.hover(*middle(forecast, 6)) == "No full report"


def test_the_slider_goes_from_reports_to_the_forecast(visit, tmp_path):
    forecast = forecast_of(zones_of(4), past=3)
    cases, reader = forecast.targets[0], opened(visit, tmp_path, forecast)
    reader.choose(day=6)
    assert reader.text(".caption") == "Reported casesWeek to 24 Jan 2026 · Observed"
    assert shows(reader.text("#reading"), cases.observed[0, 1])
    legend = reader.texts("#legend-classes li")
    for _ in range(3):
        reader.page.press("#slider", "ArrowRight")
    assert reader.text(".caption") == "Forecast casesWeek to 14 Feb 2026 · Model forecast, median"
    assert reader.texts("#legend-classes li") == legend
    reader.hover(*middle(forecast, 2))
    for text, place in ((reader.text("#reading span"), 0), (reader.text("#tip small"), 3)):
        median, _, low, high = (number for number, _ in numbers_in(text))
        assert [low, median, high] == cases.quantiles[place, 1, [2, 11, 20]].tolist()


def test_a_click_shows_the_reported_past_and_a_fan(visit, tmp_path):
    forecast = forecast_of(zones_of(12, names=NAMES), targets=["cases", "deaths"], name=NAMES[0])
    cases, reader = forecast.targets[0], opened(visit, tmp_path, forecast)
    cases_of_zone = cases.observed[5]
    reader.click(*middle(forecast, 4))
    assert (reader.text("h1"), reader.text("#place-name")) == (NAMES[0], NAMES[4])
    assert reader.text("#place-value").startswith("Model estimate: falling. Rt is 0.86")
    assert reader.texts("#place-card h3")[:2] == ["Cases a week", "Deaths a week"]
    chart = reader.page.locator("#place-card .fan").first
    top = float(chart.locator("text").nth(2).text_content().replace("K", "e3"))
    dots = chart.locator("circle").evaluate_all("all => all.map(one => one.getAttribute('cy'))")
    np.testing.assert_allclose([top * (1 - float(y[:-1]) / 100) for y in dots], cases_of_zone)
    for band, levels in ((0, [2, 20]), (1, [6, 16])):
        corners = chart.locator("polygon").nth(band).get_attribute("points").split()
        heights = top * (1 - np.array([float(one.split(",")[1]) for one in corners]) / 1000)
        drawn = [heights[1:5], heights[:4:-1][1:]]
        np.testing.assert_allclose(drawn, cases.quantiles[5][:, levels].T)
    reader.click(*middle(forecast, 6))
    assert chart.locator("circle").count() == 11
    assert reader.text("#place-card .reading").endswith("Observed: no full report")
