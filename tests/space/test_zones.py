"""Gaps, overlaps, zones on several rows, and census totals."""

import numpy as np
import pytest
from cutting import by_zone, changed_zones, landscape
from making import write_raster, write_shapes
from shapely import box

from geoepi import GeoepiError
from geoepi.errors import collect_remarks
from geoepi.ingest.vector.reader import read_features
from geoepi.space.zones import REST

WEST, EAST = box(36, 0, 36.25, 0.5), box(36.25, 0, 36.5, 0.5)
CAPITAL = box(36.23, 0.23, 36.27, 0.27)
BBOX = {"bbox": [36, 0, 36.5, 0.5]}


@pytest.fixture
def raster(tmp_path):
    """100 people in each pixel, and 10,000 in each of the capital's 16."""
    grid = np.full((50, 50), 100)
    grid[23:27, 23:27] = 10_000
    return write_raster(tmp_path / "people.tif", grid, 36, 0.5, 0.01)


@pytest.fixture
def zones(tmp_path):
    def write(shapes, name=("West", "East", "Capital"), **columns):
        path = tmp_path / "zones.geojson"
        return {"file": write_shapes(path, shapes, name=name[: len(shapes)], **columns)}

    return write


@pytest.mark.parametrize("outline", [BBOX, {}])
@pytest.mark.parametrize("how", ["deselected", "missing"])
def test_a_city_that_is_left_out_does_not_go_to_its_neighbours(raster, zones, how, outline):
    file = zones([WEST - CAPITAL, EAST - CAPITAL, CAPITAL][: 3 if how == "deselected" else 2])
    found = by_zone(file | {"where": {"name": ["West", "East"]}}, population=raster, **outline)
    rest = {REST: 160_000} if outline else {}
    assert found == pytest.approx({"West": 124_200, "East": 124_200} | rest)


def test_gaps_can_be_given_to_the_nearest_zones(raster, zones):
    file = zones([WEST - CAPITAL, EAST - CAPITAL]) | {"gaps": "nearest"}
    assert by_zone(file, population=raster, **BBOX) == pytest.approx(
        {"West": 204_200, "East": 204_200}
    )


def test_a_sliver_and_an_empty_lake_are_closed(zones, tmp_path):
    grid = np.full((50, 50), 100)
    grid[23:27, 23:27] = 0
    raster = write_raster(tmp_path / "lake.tif", grid, 36, 0.5, 0.01)
    file = zones(
        [WEST - CAPITAL.buffer(0.003), EAST - CAPITAL.buffer(0.003) - box(36.3, 0, 36.302, 1)]
    )
    assert by_zone(file, population=raster, **BBOX).keys() == {"West", "East"}


def test_a_city_inside_its_districts_has_its_own_people(raster, zones):
    with collect_remarks() as said:
        found = by_zone(zones([WEST, EAST, CAPITAL]), population=raster)
    assert found == pytest.approx({"West": 124_200, "East": 124_200, "Capital": 160_000})
    assert "'Capital' lies inside" in said.warnings[0]


def test_a_small_overlap_of_many_people_is_warned_of(raster, zones):
    with collect_remarks() as said:
        found = by_zone(zones([WEST | CAPITAL, EAST]), population=raster)
    assert found == pytest.approx({"West": 244_200, "East": 164_200})
    assert "takes 40,000 people" in said.warnings[0]


@pytest.mark.parametrize("key", [{"id": "PCODE"}, {}])
@pytest.mark.parametrize("east", [(30, 60), (90, 90)])
def test_rows_that_share_a_code_are_one_zone(raster, zones, key, east):
    shapes = [WEST, box(36.25, 0, 36.5, 0.1), box(36.25, 0.1, 36.5, 0.5)]
    file = zones(shapes, ["West", "East", "East"], PCODE=["X1", "X2", "X2"], pop=[10, *east]) | key
    assert by_zone(file, population=raster) == pytest.approx({"West": 204_200, "East": 204_200})
    assert by_zone(file | {"population": "pop"}) == pytest.approx({"West": 10, "East": 90})


def test_the_zones_own_column_is_used_when_there_is_no_raster(zones):
    file = zones([WEST, EAST], population=[10_000, 90_000])
    found = landscape(file, cell_km=10)
    np.testing.assert_allclose(found.zones.population, [10_000, 90_000])
    assert not found.source.is_estimate and found.space.size > 20
    assert landscape(file | {"population": False}, cell_km=10).source.is_estimate


def test_a_census_needs_no_country(zones):
    file = zones([box(-120, -30, -119.5, -29.5)], POP_2024=[500]) | {"population": "pop 2024"}
    assert by_zone(file) == pytest.approx({"West": 500})


def test_a_raster_is_scaled_to_the_census(raster, zones):
    beyond = box(36.5, 0, 36.6, 0.5)
    file = zones([WEST, EAST, beyond], n=[408_400, None, 70]) | {"population": "n"}
    with collect_remarks() as said:
        found = landscape(file, population=raster, aggregate=[1, 1])
    np.testing.assert_allclose(found.zones.population, [408_400, 204_200, 70])
    assert found.space.population.max() == pytest.approx(20_000)
    assert all(any(words in w for w in said.warnings) for words in ("for 'East'", "in 'Capital'"))


def test_a_zone_that_the_outline_cuts_keeps_a_part_of_its_census(raster, zones):
    file = zones([WEST, EAST], n=[2042, 2042]) | {"population": "n"}
    found = by_zone(file, population=raster, bbox=[36.1, 0, 36.5, 0.5])
    assert found == pytest.approx({"West": 1542, "East": 2042}, rel=1e-6)


def test_a_census_column_that_counts_nobody_is_refused(zones):
    with pytest.raises(GeoepiError, match="'n' counts nobody"):
        by_zone(zones([WEST], n=[0]) | {"population": "n"})


@pytest.mark.parametrize("outline", [{"country": "CH"}, {}])
def test_changing_some_real_zones_leaves_the_others_alone(data, tmp_path, outline):
    path = data / "boundaries/natural_earth/admin1_switzerland.geojson"
    cantons = read_features(path, section="zones")
    region = {"population": data / "worldpop/che_ppp_2020_1km_Aggregated_UNadj.tif"} | outline
    before, rng = by_zone({"file": path, "name": "NAME_1"}, **region), np.random.default_rng(15)
    cantons = cantons[cantons["NAME_1"] != "Basel-Stadt"]
    assert len(cantons) == len(before) - 1
    file, changes = tmp_path / "zones.gpkg", ["remove", "overlap", "split", "remove"]
    untouched = changed_zones(cantons.geometry.values, [*cantons["NAME_1"]], file, rng, changes)
    after = by_zone({"file": file}, **region)
    assert len(untouched) > 12
    assert {n: after[n] for n in untouched} == pytest.approx(
        {n: before[n] for n in untouched}, rel=0.005
    )
