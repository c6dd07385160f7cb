import datetime

import folium
import numpy as np
import pytest
from PIL import ImageColor
from report.browsing import LEAFLET_MAP, NAMES, numbers_in, shows

import geoepi
from geoepi.errors import GeoepiError
from geoepi.export.columns import measure_of
from geoepi.export.palettes import classes
from geoepi.report.layers import layers_of
from geoepi.report.web import data as web_data
from geoepi.report.web.tiles import tile_layer

# In the fifth strip, which has the image tag for a name.
BRUSSELS, ZONE = (4.35, 50.85), 4


def some_cells(result, count=5):
    cells = np.random.default_rng(1).choice(result.space.size, count, replace=False)
    return zip(cells, *(axis[cells] for axis in result.space.lon_lat), strict=True)


def test_the_slider_shows_each_cell_and_the_total_on_its_date(visit, saved, result):
    result, reader = result._contents, visit(saved / "map.html")
    legend = reader.texts("#legend-classes li")
    for frame, day, date in [(5, 35, "9 Feb 2026"), (9, 63, "9 Mar 2026"), (18, 120, "5 May 2026")]:
        reader.choose(day=day)
        assert reader.text("#date") == date
        assert shows(reader.text("#reading"), result.data["infected"].values[day])
        for cell, lon, lat in some_cells(result):
            assert shows(reader.hover(lon, lat), 100 * result.frames[frame][cell])
        assert reader.texts("#legend-classes li") == legend


def test_each_measure_has_the_results_values_and_the_colours_of_its_gis_style(visit, saved, result):
    result, reader = result._contents, visit(saved / "map.html")
    reader.page.add_style_tag(content=".leaflet-zones-pane { opacity: 0 }")
    for name, factor, at in [("attack_rate", 100, 0), ("infections", 1, 0), ("arrival_day", 1, -1)]:
        reader.choose(name)
        variable, screen = result.data[name], reader.picture()
        found = classes(variable.values, measure_of(name, variable))
        for cell, lon, lat in some_cells(result):
            value, text = variable.values[cell], reader.hover(lon, lat)
            assert shows(text, factor * value, at)
            x, y = map(int, reader.pixel_of(lon, lat))
            assert tuple(screen[y, x]) == ImageColor.getrgb(found.colours[found.index(value)])
    date = datetime.date(2026, 1, 5) + datetime.timedelta(value)
    assert text.startswith(f"{date.day} {date:%b %Y}")


def test_a_zone_shows_its_rate_and_on_a_click_its_curve(visit, saved, result):
    zone, reader = result._contents.data.isel(zone=ZONE), visit(saved / "map.html")
    reader.choose("admissions", day=45)
    admitted, people = zone["zone_admissions"].values, zone["zone_population"].item()
    assert shows(reader.hover(*BRUSSELS), 1e5 * admitted[45] / people)
    assert shows(reader.text("#tip small"), admitted[45])
    reader.choose("prevalence")
    reader.click(*BRUSSELS)
    infected = zone["zone_infected"].values
    assert reader.text("#place-name") == NAMES[ZONE]
    assert shows(reader.text("#place-value"), 100 * infected[45] / people)
    assert shows(reader.text("#place-reading"), infected[45], -1)
    points = reader.page.get_attribute("#place-curve polyline", "points")
    heights = 1000 - np.array([point.split(",") for point in points.split()], dtype=float)[:, 1]
    np.testing.assert_allclose(heights / heights.max(), infected / infected.max(), atol=1e-4)


def test_names_show_as_they_are_written(visit, saved, result, scenario):
    reader = visit(saved / "map.html")
    assert reader.text("h1") == reader.page.title() == scenario.name
    assert "".join(NAMES[:7]) in reader.text("#legend-symbols")
    reader.choose("attack_rate", "zones")
    for name, shape in zip(NAMES, result.zones.geometry, strict=True):
        reader.hover(*shape.representative_point().coords[0])
        assert reader.text("#tip bdi") == name
        reader.page.fill("#find", name)
        reader.page.press("#find", "Enter")
        assert reader.text("#place-name") == name
    assert reader.page.locator("img").count() == 0
    assert "The population is an estimate" in reader.text("#heading")


def test_the_keyboard_alone_moves_through_time_and_picks_a_place(visit, saved):
    reader = visit(saved / "map.html")
    keys = reader.page.keyboard
    reader.page.focus("#slider")
    for key, day in [("Home", 0), ("ArrowRight", 7), ("End", 120), ("ArrowLeft", 119)]:
        keys.press(key)
        assert reader.text("#day") == f"day {day}"
    reader.page.focus("#measure")
    while not reader.page.locator(".folium-map:focus").count():
        keys.press("Shift+Tab")
    keys.press("Enter")
    assert reader.text("#place-name") == NAMES[4]
    assert reader.page.is_visible("#tip")
    reader.choose(day=119)
    reader.page.press("#play", "Space")
    reader.page.wait_for_selector("#play[aria-pressed=false]")
    assert reader.text("#day") == "day 120"


def test_a_phone_has_the_map_and_slider_on_its_first_screen(visit, saved):
    reader = visit(saved / "map.html", "phone")
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 360
    slider = reader.page.locator("#slider").bounding_box()
    assert slider["y"] + slider["height"] < 640
    reader.page.touchscreen.tap(*reader.pixel_of(*BRUSSELS))
    reader.page.wait_for_selector("#place-card")
    assert reader.text("#place-name") == NAMES[ZONE]


def test_cities_are_circles_in_proportion_joined_by_their_main_flows(visit, cities, pages_of):
    result = cities._contents
    graph, reader = result.space, visit(pages_of(result) / "map.html")
    reader.choose("infections_per_person")
    madrid, zaragoza, valladolid = map(graph.names.index, ["Madrid", "Zaragoza", "Valladolid"])
    screen, widths = reader.picture(), []
    for city in (zaragoza, valladolid):
        text = reader.hover(graph.lon[city], graph.lat[city])
        assert shows(text, result.data["infections_per_person"].values[city])
        assert reader.text("#tip bdi") == graph.names[city]
        x, y = map(int, reader.pixel_of(graph.lon[city], graph.lat[city]))
        filled = (screen[y - 14 : y + 15, x - 14 : x + 15] == screen[y, x]).all(axis=-1).sum()
        # The outline and its blur take about a pixel.
        widths.append(np.sqrt(filled / np.pi) + 0.8)
    people = graph.population[zaragoza] / graph.population[valladolid]
    assert (widths[0] / widths[1]) ** 2 == pytest.approx(people, rel=0.15)
    ends = [reader.pixel_of(graph.lon[city], graph.lat[city]) for city in (madrid, zaragoza)]
    x, y = np.average(ends, axis=0, weights=[1, 2]).astype(int)
    assert screen[y - 1 : y + 2, x - 1 : x + 2].min() < 200
    assert "travellers a day" in reader.text("#legend-symbols")
    reader.page.click("#outlying")
    reader.page.wait_for_function(f"{LEAFLET_MAP}.getBounds().contains([28.1, -15.4])")


def test_a_comparison_opens_on_what_was_averted(visit, compared, compared_pages):
    reader = visit(compared_pages / "map.html")
    baseline, zone = (each._contents.data.isel(zone=ZONE) for each in compared.results)
    assert reader.text(".caption strong") == "Infections averted"
    averted = zone["zone_infections_averted_quantiles"].values
    assert shows(reader.hover(*BRUSSELS), 1e5 * averted[2] / zone["zone_population"].item())
    for at, quantile in [(0, 2), (-2, 0), (-1, 4)]:
        assert shows(reader.text("#tip small"), averted[quantile], at)
    reader.choose("attack_rate")
    legend = reader.texts("#legend-classes li")
    reader.page.select_option("#scenario", "0")
    assert shows(reader.hover(*BRUSSELS), 100 * baseline["zone_attack_rate"].item())
    assert reader.texts("#legend-classes li") == legend
    reader.choose("reach_chance")
    assert reader.hover(*BRUSSELS) == "100% of runs"


def test_a_page_that_shows_less_than_the_result_says_so(visit, result, pages_of, monkeypatch):
    monkeypatch.setattr(web_data, "MOST_CELLS", 200)
    monkeypatch.setattr(web_data, "MOST_BYTES", 3000)
    monkeypatch.setattr(web_data, "_FEW_VALUES", 0)
    result = result._contents
    lattice, reader = result.space, visit(pages_of(result) / "map.html")
    assert "mean of 2 by 2 cells" in reader.text("footer")
    assert "it has 10 of the 19 recorded dates" in reader.text("footer")
    reader.choose(day=60)
    frame = result.frames[int(numbers_in(reader.text("#day"))[0][0]) // 7]
    for cell, lon, lat in some_cells(result, 3):
        block = (lattice.rows // 2 == lattice.rows[cell] // 2) & (
            lattice.cols // 2 == lattice.cols[cell] // 2
        )
        mean = np.average(frame[block], weights=lattice.population[block])
        assert shows(reader.hover(lon, lat), 100 * mean)


def test_the_notebook_map_takes_folium_layers_and_saves_offline(visit, result, tmp_path):
    web_map = result.map()
    assert isinstance(web_map, folium.Map)
    folium.Marker(BRUSSELS[::-1]).add_to(web_map)
    (tmp_path / "notebook.html").write_text(web_map._repr_html_(), encoding="utf-8")
    frame = visit(tmp_path / "notebook.html").page.frame_locator("iframe")
    frame.locator("body[aria-busy=false]").wait_for()
    assert frame.locator("img.leaflet-marker-icon").evaluate("image => image.naturalWidth") > 0
    web_map.save(tmp_path / "map.html")
    assert (tmp_path / "map.html").read_text("utf-8").count('id="geoepi-data"') == 1


def test_tiles_are_named_only_when_asked_for(result, saved):
    assert "L.tileLayer(" in result.map(base_map=True).get_root().render()
    assert "L.tileLayer(" not in (saved / "map.html").read_text("utf-8")


def test_tiles_may_come_from_the_users_own_service(monkeypatch):
    assert "nasa.gov" in tile_layer().tiles
    monkeypatch.setenv("GEOEPI_TILES_URL", "https://tiles.example.org/{z}/{x}/{y}.png?key=1")
    with pytest.raises(geoepi.GeoepiError, match="GEOEPI_TILES_CREDIT"):
        tile_layer()
    monkeypatch.setenv("GEOEPI_TILES_CREDIT", "Ours {{7*7}} </script>")
    page = folium.Map(tiles=tile_layer()).get_root().render()
    assert "tiles.example.org" in page and "Ours 49" not in page and "}} </script>" not in page
    monkeypatch.setenv("GEOEPI_TILES_URL", "tiles.example.org")
    with pytest.raises(geoepi.GeoepiError, match="not an address"):
        tile_layer()


def test_a_map_carries_leaflets_licence(saved):
    assert "Redistributions of source code must retain" in (saved / "map.html").read_text("utf-8")


def test_a_plain_grid_has_no_web_map(pages_of):
    result = geoepi.run(geoepi.Scenario(days=3, region={"grid": [5, 7], "people_per_cell": 100}))
    assert [page.name for page in pages_of(result._contents).iterdir()] == ["report.html"]
    with pytest.raises(GeoepiError, match="plain grid"):
        result.map()


def test_the_map_opens_while_the_epidemic_is_still_spreading(visit, saved, result):
    result, reader = result._contents, visit(saved / "map.html")
    day, peak = int(reader.text("#day").split()[1]), result.data["infected"].values.argmax()
    layer = layers_of([result])[0][0]

    def commonest_share(day):
        frame = layer.frames[np.abs(np.array(layer.days) - day).argmin()]
        return np.bincount(np.digitize(frame, layer.legend.classes.breaks[1:-1])).max() / frame.size

    assert 0 < day < peak
    assert commonest_share(day) < 0.5 < commonest_share(peak)
