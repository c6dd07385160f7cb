"""Patches are written and drawn as zones: polygons as polygons, and points as circles."""

import geopandas as gpd
import pyogrio
import pytest
import shapely
from making import write_shapes
from report.browsing import Visit, shows

import geoepi
from geoepi.report.pages import write_pages

NAMES = ["West", "Middle", "East"]
POLYGONS = [shapely.box(20 + n, 51, 21 + n, 52) for n in range(3)]


@pytest.fixture(scope="module", params=["Polygon", "Point"])
def case(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("patches")
    shapes = POLYGONS if request.param == "Polygon" else shapely.centroid(POLYGONS)
    file = write_shapes(folder / "z.gpkg", shapes, name=NAMES, population=[3e5, 2e5, 1e5])
    scenario = geoepi.Scenario(
        days=40,
        zones={"file": file, "patches": True},
        intervention={"kind": "cordon", "zones": ["East"], "start_day": 10},
        output={"shapefiles": True},
    )
    result = geoepi.run(scenario)
    return request.param, result, result.save(folder / "run")


def test_the_zones_are_the_only_layer_of_places(case, tmp_path):
    kind, result, folder = case
    geoepi.prepare(result.scenario, tmp_path)
    for saved in (folder, tmp_path):
        layers = dict(pyogrio.list_layers(saved / "layers.gpkg"))
        assert kind in layers["zones"] and "flows" in layers
        assert not {"cities", "city_areas"} & layers.keys()
        assert not (saved / "cities.graphml").exists()
    assert ('type="marker"' in (folder / "zones.qml").read_text()) == (kind == "Point")
    columns = gpd.read_file(folder / "zones.geojson").columns
    assert set(result._contents.variables("cell")) <= set(columns)


def test_a_saved_result_is_drawn_as_its_zones(case, tmp_path):
    kind, _, folder = case
    write_pages(geoepi.load(folder)._contents, tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ('<use href="#z2" fill' in report) == (kind == "Polygon")
    assert ('<use href="#flows"' in report) == (kind == "Point")
    assert "3 zones" in report


def test_the_map_gives_each_zones_value(case, browser):
    kind, result, folder = case
    with browser.new_page() as page:
        visit = Visit(page, folder / "map.html")
        visit.choose(measure="attack_rate")
        # A polygon answers in its corner too.
        text = visit.hover(*((21.1, 51.1) if kind == "Polygon" else (21.5, 51.5)))
        assert shows(text, 100 * result.zones["attack_rate"].iloc[1])
        visit.click(22.5, 51.5)
        assert visit.text("#place-name") == "East"
        assert not page.is_visible("[name=level]")
        assert visit.troubles == []
