import json
from dataclasses import replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from affine import Affine
from pyproj import Geod
from scipy import sparse

from geoepi.errors import collect_remarks
from geoepi.export import write_result
from geoepi.export.landscape import write_landscape
from geoepi.export.vector import features
from geoepi.export.vector.geojson import write_geojson
from geoepi.export.vector.geometry import cell_polygons
from geoepi.export.vector.shapefiles import short_names, write_shapefiles
from geoepi.measures import POPULATION, Measure
from geoepi.space.cities import CityGraph


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def assert_rfc_7946(path):
    collection = json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)
    assert collection["type"] == "FeatureCollection" and "crs" not in collection
    assert collection["features"]
    for feature in collection["features"]:
        assert set(feature) == {"type", "properties", "geometry"}
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid and shapely.box(-180, -90, 180, 90).covers(shape)
        for part in shapely.get_parts(shape):
            assert part.bounds[2] - part.bounds[0] < 180
            if part.geom_type == "Polygon":
                assert part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors)


@pytest.mark.parametrize("kind", ["poland", "ensemble", "fiji", "cities"])
def test_geojson_follows_rfc_7946_and_matches_the_geopackage(saved, kind):
    paths = list(saved[kind].glob("*.geojson"))
    assert paths
    for path in paths:
        assert_rfc_7946(path)
        alone, packed = (
            gpd.read_file(path),
            gpd.read_file(path.parent / "layers.gpkg", layer=path.stem),
        )
        numbers = packed.select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_array_equal(alone[list(numbers)], numbers)
        np.testing.assert_allclose(alone.bounds, packed.bounds, atol=1e-7, rtol=0)


def test_cells_on_the_antimeridian_keep_their_area(saved, results):
    cells, ground = gpd.read_file(saved["fiji"] / "cells.geojson"), Geod(ellps="WGS84")
    assert (cells.geom_type == "MultiPolygon").any()
    km2 = [ground.geometry_area_perimeter(shape)[0] / 1e6 for shape in cells.geometry]
    np.testing.assert_allclose(km2, 15**2, rtol=1e-3)
    assert shapely.intersects_xy(cells.geometry.values, *results["fiji"].space.lon_lat).all()


def test_degrees_past_180_come_back(on_grid):
    lattice = on_grid(np.ones((1, 3)), Affine(0.1, 0, 179.9, 0, -0.1, 60), 4326).space
    spans = shapely.bounds(cell_polygons(lattice, np.arange(3)))[:, [0, 2]]
    np.testing.assert_array_equal(spans, [[179.9, 180], [-180, -179.9], [-179.9, -179.8]])


def test_the_dated_layer_joins_each_zone_to_its_own_values(saved, results, names):
    result, package = results["poland"], saved["poland"] / "layers.gpkg"
    assert {"region", "intervention_areas", "cells_by_date"} < set(
        pyogrio.list_layers(package)[:, 0]
    )
    dated = gpd.read_file(package, layer="zones_by_date")
    assert len(dated) == len(names) * len(result.frames)
    day = dated[dated["date"] == "2026-02-02"]
    assert list(day["name"]) == names and (day["next_date"] == "2026-02-09").all()
    np.testing.assert_array_equal(day["infected"], result.data["zone_infected"].sel(day=28))
    assert shapely.equals(day.geometry.values, result.zones.geometry.values).all()


@pytest.mark.parametrize(("wanted", "written"), [(None, False), (True, True), (False, False)])
def test_many_cells_are_polygons_only_on_request(results, tmp_path, monkeypatch, wanted, written):
    monkeypatch.setattr(features, "MOST_CELLS", 10)
    scenario = results["fiji"].scenario.with_settings(
        {"output.cell_layers": wanted} if wanted is not None else {}
    )
    with collect_remarks() as remarks:
        write_result(replace(results["fiji"], scenario=scenario), tmp_path)
    assert (tmp_path / "cells.geojson").exists() == written
    assert any("output.cell_layers" in note for note in remarks.notes) == (wanted is None)


def test_shapefiles_keep_every_column_and_letter(saved, results, names):
    folder = saved["ensemble"] / "shapefiles"
    key = pd.read_csv(folder / "columns.csv").query("layer == 'zones'").set_index("column")
    found = gpd.read_file(folder / "zones.shp").rename(columns=key["full_name"].to_dict())
    expected = features.zone_features(results["ensemble"])
    assert list(found) == list(expected) and list(found["name"]) == names
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(found[list(numbers)].astype(float), numbers, atol=1e-12)
    assert len(set(short_names(f"a_b_c_d_e_f_g{n}x" for n in range(30)).values())) == 30


@pytest.mark.filterwarnings("error")
def test_shapefiles_take_large_numbers_and_long_names(tmp_path):
    labels, people = {"name": ["ż" * 200]}, {POPULATION: np.array([1_412_345_678.25])}
    layer = features.VectorLayer("zones", "", np.array([shapely.box(0, 0, 1, 1)]), labels, people)
    write_shapefiles([layer], tmp_path / "out")
    found = gpd.read_file(tmp_path / "out/zones.shp")
    assert (found["population"][0], found["name"][0]) == (1_412_345_678.25, "ż" * 127)


def test_a_graph_across_the_antimeridian(tmp_path, names):
    flows = sparse.csr_array(([30.0, 20.0, 9.0], ([0, 1, 2], [1, 2, 2])), shape=(3, 3))
    lon, lat = np.array([179.0, -179.0, 180.0]), np.array([-16.0, -18.0, -17.0])
    graph = CityGraph(np.array([5.0, 6, 7]), ["01", 'a"<', "NA"], names[1:4], lon, lat, flows)
    write_landscape(graph, tmp_path, region=None, zones=None, links=None, cell_values={})
    assert_rfc_7946(tmp_path / "flows.geojson")
    lines = gpd.read_file(tmp_path / "flows.geojson").set_index("origin")
    assert list(lines["flow"]) == [20, 30]
    assert lines.geometry["01"].wkt == "MULTILINESTRING ((179 -16, 180 -17), (-180 -17, -179 -18))"
    back, expected = nx.read_graphml(tmp_path / "cities.graphml"), graph.to_networkx()
    assert back.is_directed() and (back.nodes, back.adj) == (expected.nodes, expected.adj)


def test_a_landscape_keeps_dense_cells_and_the_strongest_links(results, tmp_path, monkeypatch):
    monkeypatch.setattr(features, "MOST_LINKS", 3)
    result = results["poland"]
    space, dense = result.space, result.space.population > 400_000
    links = np.arange(5), np.arange(5) + 40, np.array([5.0, 1, 4, 2, 8])
    values = {Measure("dense", "Dense", "share", "1 if so"): dense.astype(float)}
    with collect_remarks() as remarks:
        write_landscape(
            space,
            tmp_path,
            region=result.region,
            zones=result.zones,
            links=links,
            cell_values=values,
        )
    assert "3 strongest of 5 links, which carry 85%" in remarks.notes[0]
    lines = gpd.read_file(tmp_path / "links.geojson")
    assert list(lines["flow"]) == [4, 5, 8]
    ends = np.transpose(space.lon_lat)[[4, 44]]
    np.testing.assert_allclose(lines.geometry[2].coords, ends, atol=1e-7)
    found = gpd.read_file(tmp_path / "layers.gpkg", layer="dense_cells")
    assert list(found["population"]) == list(space.population[dense]) != []
    assert (tmp_path / "rasters/population.tif").is_file()


@pytest.mark.parametrize(("anticlockwise", "side"), [(True, 0.5), (False, 0.5), (True, 1 / 3)])
def test_squares_in_geojson_are_rounded_and_anticlockwise(tmp_path, anticlockwise, side):
    west = np.arange(-1.0, 2)
    squares = shapely.box(west, 0, west + side, side, ccw=anticlockwise)
    write_geojson(features.VectorLayer("squares", "Squares", squares), tmp_path / "squares.geojson")
    found = pyogrio.read_dataframe(tmp_path / "squares.geojson").geometry.to_numpy()
    assert shapely.is_ccw(shapely.get_exterior_ring(found)).all()
    np.testing.assert_array_equal(shapely.bounds(found), shapely.bounds(squares).round(7))
