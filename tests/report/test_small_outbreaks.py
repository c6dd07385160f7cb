"""A few cases in a large country stay visible, and their traces do not."""

import copy
import re

import geopandas as gpd
import pytest
import shapely

import geoepi
from geoepi.report.document import map_rows
from geoepi.report.layers import find_layer, layers_of, opening_layer
from geoepi.report.layout import MapLayout

DELHI, FAR_FROM_DELHI = (77.23, 28.65), (78.5, 27.5)


@pytest.fixture(scope="module")
def dying(tmp_path_factory):
    """India as a single zone."""
    path = tmp_path_factory.mktemp("zones") / "all.geojson"
    gpd.GeoDataFrame({"name": ["All"]}, geometry=[shapely.box(60, 0, 100, 40)], crs=4326).to_file(
        path
    )
    scenario = geoepi.Scenario(
        days=60,
        region={"country": "India", "cell_km": 60},
        zones={"file": path},
        model={"r0": 0.3},
        outbreak=[{"place": "Delhi", "infected": 20}],
    )
    return geoepi.run(scenario)._contents


def test_the_outbreak_shows_and_no_text_has_a_trace(visit, dying, pages_of):
    folder = pages_of(dying)
    report, web_map = visit(folder / "report.html"), visit(folder / "map.html")
    texts = [report.page.inner_text(part) for part in ("#figures", "#curves", "#spread", "#totals")]
    for measure in ("prevalence", "attack_rate", "infections"):
        web_map.choose(measure, day=7)
        assert not web_map.hover(*DELHI).startswith("under")
        assert web_map.hover(*FAR_FROM_DELHI).startswith("under")
        texts.append(web_map.page.inner_text("#legend"))
    assert not re.search(r"0\.000|\de-\d", " ".join(texts))


def test_zones_map_people_where_every_rate_would_vanish(dying):
    layer = find_layer(layers_of([dying])[0], "infections", level="zones")
    assert layer.unit == "people per zone"
    assert layer.frames[0][0] == pytest.approx(dying.summary["infections"])
    assert not layer.legend.entries[-1][1].startswith("under")


def test_the_report_has_no_map_of_a_single_zone(dying):
    rows = map_rows.whole_run_rows(MapLayout(dying, 100), layers_of([dying])[0])
    assert {row.layer.level for row in rows} == {"cells"}


def test_a_comparison_of_few_zones_opens_on_cells(compared):
    results = [copy.copy(each._contents) for each in compared.results]
    assert opening_layer(layers_of(results)[1]).level == "zones"
    for each in results:
        each.data = each.data.isel(zone=[3, 4])
    assert opening_layer(layers_of(results)[1]).level == "cells"
