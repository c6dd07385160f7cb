"""Names on maps: which are chosen, and how they look where they are really drawn."""

import io
from itertools import combinations

import numpy as np
import pytest
import shapely
from PIL import Image
from report.browsing import LEAFLET_MAP
from scipy import ndimage

import geoepi
from geoepi.export.palettes import RAMPS
from geoepi.report.basemap import Basemap
from geoepi.report.figures.drawing import figure_style
from geoepi.report.figures.map import MapFigure
from geoepi.report.labels import labels_of
from geoepi.report.layers import layers_of
from geoepi.report.layout import MapLayout
from geoepi.report.pages import write_pages

BOXES = """(nodes) => nodes.map((node) => {
    const {left, top, right, bottom} = node.getBoundingClientRect();
    return [node.textContent, [left, top, right, bottom]];
})"""
SVG_BOXES = """(nodes) => nodes.map((node) => {
    const {x, y, width, height} = node.getBBox();
    return [node.textContent, [x, y, x + width, y + height]];
})"""


def run(country, cell_km, **outbreak):
    region = {"country": country, "cell_km": cell_km}
    return geoepi.run(geoepi.Scenario(days=2, region=region, outbreak=[outbreak]))._contents


@pytest.fixture(scope="module")
def usa():
    return run("USA", 80, place="Moab")


@pytest.fixture(scope="module")
def usa_pages(usa, tmp_path_factory):
    write_pages(usa, folder := tmp_path_factory.mktemp("usa"))
    return folder


def collisions(named_boxes):
    boxes = [(name, shapely.box(*box)) for name, box in named_boxes]
    return [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if (one & other).area > 0]


def names_on(result, most=18):
    return [town.text for town in labels_of(MapLayout(result, 100), 19, most, circles=False).towns]


def contrast_beside_letters(page, selector, paint):
    """Black's contrast with what lies within two pixels of letters, at its darkest tenth."""
    shots = [
        page.screenshot(style=f"{selector} {{ {paint}: {c} !important }}") for c in ("red", "#0000")
    ]
    red, bare = (np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")) / 255 for shot in shots)
    letters = np.abs(red - bare).max(axis=-1) > 0.4
    beside = ndimage.binary_dilation(letters, iterations=2) & ~letters
    assert beside.sum() > 500
    return (np.quantile(bare[beside] ** 2.2 @ [0.2126, 0.7152, 0.0722], 0.1) + 0.05) / 0.05


def test_the_outbreaks_town_and_the_largest_cities_come_first(usa, usa_pages, visit):
    wanted = {"Moab", "New York City", "Los Angeles", "Chicago", "Houston", "San Antonio", "Dallas"}
    reader = visit(usa_pages / "map.html")
    assert wanted <= set(reader.texts(".label"))
    assert "Outbreak starts" in reader.text("#legend")
    names = names_on(usa)
    assert wanted <= set(names)
    assert names[-2:] == ["Anchorage", "Honolulu"]


def test_villages_do_not_take_the_place_of_cities():
    names = names_on(run("Kenya", 40, lon=35.6, lat=3.12))
    assert names[0] == "Lodwar"
    assert {"Nairobi", "Mombasa", "Nakuru", "Eldoret", "Kisumu"} <= set(names)
    assert not {"Ruiru", "Kikuyu"} & set(names)


def test_districts_are_named_only_where_an_outbreak_starts(usa):
    names = set(Basemap(usa).towns["name"])
    assert "Memphis" in names and not {"Brooklyn", "New South Memphis"} & names
    assert names_on(run("Poland", 40, place="Mokotów"))[0] == "Mokotów"


@pytest.mark.parametrize("screen", ["desk", "phone"])
def test_nothing_collides_on_the_web_map_at_any_zoom(usa_pages, visit, screen):
    reader = visit(usa_pages / "map.html", screen)
    for zoom in np.arange(2.5, 11, 0.7):
        view = f"void {LEAFLET_MAP}.setView([40.7, -74.3], {zoom}, {{animate: false}})"
        reader.page.evaluate(view)
        reader.settle()
        assert reader.page.locator(".label").count() > 2
        boxes = reader.page.eval_on_selector_all(".label, .dot, .leaflet-control", BOXES)
        assert collisions(boxes) == []


def test_nothing_collides_on_the_reports_maps(usa_pages, visit):
    page = visit(usa_pages / "report.html").page
    for size in ("large", "small"):
        texts = f"#names-{size}-0 :is(.name, .country)"
        boxes = page.eval_on_selector_all(texts, SVG_BOXES)
        assert len(boxes) > 6 and all(box[2] > box[0] for _, box in boxes)
        assert collisions(boxes) == []


def test_nothing_collides_in_a_figure(usa):
    with figure_style():
        page = MapFigure(layers_of([usa])[0][0], None, "", 150).show(0)
        page.canvas.draw()
        # Each name is drawn a second time as its halo.
        texts = [text for text in page.figure.axes[0].texts if not text.get_path_effects()]
        boxes = [(text.get_text(), text.get_window_extent().extents) for text in texts]
        boxes.append(("legend", page.figure.legends[0].get_window_extent().extents))
    assert len(boxes) > 18
    assert collisions(boxes) == []


def test_names_stand_out_from_the_darkest_class(usa_pages, visit):
    darkest = RAMPS["day"][0]
    page = visit(usa_pages / "map.html").page
    page.add_style_tag(
        content=f".folium-map {{ background: {darkest} !important }} canvas {{ display: none }}"
    )
    assert contrast_beside_letters(page, ".label:not(.country)", "color") > 7
    page = visit(usa_pages / "report.html").page
    page.add_style_tag(
        content=f".map {{ background: {darkest} }} .map > :not([href*=names]) {{ display: none }}"
    )
    page.locator("#totals").scroll_into_view_if_needed()
    assert contrast_beside_letters(page, ".name", "fill") > 7
