import tomllib
from dataclasses import replace

import numpy as np
import pytest
import small_places
import tomli_w
from making import write_raster
from pydantic import Field, ValidationError

from geoepi.errors import GeoepiError, collect_remarks
from geoepi.scenario.inputs import input_hashes
from geoepi.scenario.messages import explain
from geoepi.scenario.scenario import _for_toml
from geoepi.settings import Settings
from geoepi.space.by_place import ByPlace, describe, in_cells
from geoepi.space.landscape import build_landscape
from geoepi.space.settings import RegionSettings

grid, strip, towns = small_places.grid, small_places.strip, small_places.towns
NAN = np.nan


class Holder(Settings):
    cover: ByPlace | None = Field(default=None, description="A value by place.")


def cells(given, landscape, bands=(0,), most=1, **options):
    value = Holder(cover=given).cover
    found = in_cells(value, landscape, bands, np.full(101, 1 / 101), "cover", most, **options)
    return np.broadcast_to(found, (len(bands), landscape.space.size))


def near(values):
    return pytest.approx(np.array(values), abs=1e-4)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (0.4, "40%"),
        ([0.2, "90%"], "20% to 90% by age"),
        ({"ages": [0, 5], "values": [0.2, 0.9]}, "20% to 90% by age"),
        ({"West": 0.95, "others": 0.5}, "50% to 95% by place"),
        ({"West": {"0-4": 0.1, "5+": 0.2}, "East": [1, 1]}, "10% to 100% by place and age"),
        ("in/t.csv", "as in t.csv"),
        ({"file": "in/t.csv", "zone": "a", "others": "5%", "percent": True}, "as in t.csv"),
    ],
)
def test_every_form_survives_toml_and_has_words(tmp_path, given, words):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/t.csv").touch()
    holder = Holder.model_validate({"cover": given}, context={"folder": tmp_path})
    text = tomli_w.dumps(_for_toml(holder.model_dump(exclude_none=True, warnings="error")))
    assert Holder(**tomllib.loads(text)) == holder
    assert describe(holder.cover, True) == words
    assert len(input_hashes(holder)) == ("csv" in words)
    assert type(Holder(cover=1).cover) is float


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (-1, "cover must be a number of 0 or more, not -1."),
        ("high", "cover must be a number, a list"),
        ({}, "cover must be a number, a list"),
        ({"West": -1}, "cover: the value for 'West' must be a number of 0 or more"),
        (
            {"West": {"ages": [5], "values": [1]}},
            "cover: the table by age for 'West' is wrong: ages",
        ),
        ({"file": "t.csv", "zones": "a"}, "Unknown key 'cover.zones'. Did you mean 'zone'?"),
    ],
)
def test_a_mistake_gets_one_message(given, message):
    with pytest.raises(ValidationError) as caught:
        Holder(cover=given)
    assert caught.value.error_count() == 1
    assert explain(caught.value, {}).startswith(message)


def test_inline_tables_name_zones_or_cities(strip, towns):
    assert cells({"west": 0.9, "East": 0.5}, strip) == near([[0.9, 0.9, 0.7, 0.5]])
    assert cells({"Birch": [0.1, 0.2], "others": 1}, towns, [0, 5]) == near([[1, 0.1], [1, 0.2]])
    assert cells({"Birch": 3}, towns, most=np.inf, otherwise=1) == near([[1, 3]])
    assert cells({"Birch": 0, "others": 0.5}, towns, otherwise=1) == near([[0.5, 0]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (95, 'write 0.95 or "95%"'),
        ({"West": 95, "East": 0.5}, "cover for 'West' must be at most 1"),
        ({"West": 0.9}, "no value for 'East'"),
        ({"Wets": 0.9, "others": 0}, "Did you mean 'West'"),
        ({"West": 0.9, "WEST": 0.1, "others": 0}, "one place"),
        ({"West": [0.1, 0.2], "others": 0}, "cover for 'West' has 2 values"),
    ],
)
def test_a_bad_inline_value_is_refused(strip, given, message):
    with pytest.raises(GeoepiError, match=message):
        cells(given, strip)


def test_a_plain_grid_has_no_zones_and_no_place_for_a_raster(grid, tmp_path):
    with pytest.raises(GeoepiError, match=r"needs a \[zones\] table"):
        cells({"West": 1}, grid)
    with pytest.raises(GeoepiError, match="plain grid"):
        cells(write_raster(tmp_path / "r.tif", [[1]]), grid)


@pytest.mark.parametrize(
    "text",
    [
        "zone,value\nWest,0.9\nEast,0.5\nElsewhere,0.1\n",
        "year;ADM1;mcv1\n2024;West;90\n2024;East;50\n",
        "zone,coverage\nWest,90%\nEast,0.5\n",
        "district,population,Coverage (%)\nWest,1200,90.000\nEast,800,50.000\n",
    ],
)
def test_a_table_by_zone(strip, table, text):
    assert cells(table(text), strip) == near([[0.9, 0.9, 0.7, 0.5]])


@pytest.mark.parametrize(
    "text",
    [
        "town,age,v\nAlder,0-4,0.2\nAlder,5+,0.8\nBirch,under 5,0\nBirch,5+,0.4\n",
        "town,0-4,5+\nBirch,0%,40%\nAlder,20%,80%\n",
        "age,Alder,Birch\n0,20,0\n5,80,40\n",
    ],
)
def test_a_table_by_place_and_age_is_averaged_over_each_band(towns, table, text):
    assert cells(table(text), towns, [0, 10]) == near([[0.5, 0.2], [0.8, 0.4]])


def test_ages_and_zones_that_a_table_lacks_take_others(strip, grid, table):
    file = table("age,coverage\n1-4,0.8\n")
    assert cells({"file": file, "others": 0.1}, grid, [0, 1, 5])[:, 0] == near([0.1, 0.8, 0.1])
    file = table("zone,factor\nWest,3\nEast,NA\n")
    assert cells(file, strip, most=np.inf, otherwise=1) == near([[3, 3, 2, 1]])


def test_row_numbers_do_not_stand_in_for_a_misspelt_name(towns, table):
    numbered = replace(towns, space=replace(towns.space, ids=["1", "2"]))
    with pytest.raises(GeoepiError, match="Did you mean 'Birch'"):
        cells(table("id,town,value\n1,Brich,0.5\n2,Alder,0.9\n"), numbered)


def test_small_percentages_can_be_declared(strip, table):
    file = table("zone,immune %\nWest,0.8\nEast,0.4\n")
    assert cells({"file": file, "percent": True}, strip)[0, 0] == pytest.approx(0.008)
    assert cells({"file": file, "percent": False}, strip)[0, 0] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone,v\nWest,90\nEast,0.5\n", "fractions or percentages"),
        ("zone,immune %\nWest,0.8\nEast,0.4\n", "fractions or percentages"),
        ("zone,v\nWest,1.03\nEast,1.1\n", "103% for 'West'"),
        ("zone,v\nWest,103\nEast,90\n", "103% for 'West'"),
        ("zone,coverage,n\nWest,high,1\nEast,0.5,1\n", "line 2.*'high' is not a number"),
        ("zone,v\nWest,0.9\n", "no value for 'East'"),
        ("age,v\n0-4,0.9\n", r"no value for ages 5\+"),
        ("zone,v\nWest,0.9\nEast,0.5\nWest,0.8\n", "more than one value for 'West'"),
        ("zone,dose 1,dose 2\nWest,0.9,0.8\nEast,0.5,0.4\n", "Set `value`"),
        ("area,v\nNorth,0.9\nSouth,0.5\n", "no place has the id or name 'North'"),
    ],
)
def test_a_bad_table_is_refused(strip, table, text, message):
    with pytest.raises(GeoepiError, match=message):
        cells(table(text), strip)


def test_a_raster_is_averaged_and_its_gaps_are_filled(strip, towns, tmp_path):
    pixels = [[0, 40, 0, 0, 80, NAN, -9999, NAN], [20, 60, 0, 0, 60, 100, NAN, NAN]]
    file = write_raster(tmp_path / "r.tif", pixels, north=52.0, size=0.05)
    with collect_remarks() as said:
        assert cells(file, strip) == near([[0.3, 0, 0.8, 0.8]])
    assert "25.0% of the people" in said.warnings[0] and "percentages" in said.notes[0]
    assert cells({"file": file, "others": 0.1}, strip) == near([[0.3, 0, 0.8, 0.1]])
    file = write_raster(tmp_path / "c.tif", [[0.2, 0.4, 0.6, NAN]])
    assert cells(file, towns) == near([[0.2, 0.6]])
    with pytest.raises(GeoepiError, match="no values in the region"):
        cells(write_raster(tmp_path / "far.tif", [[1]], west=-70), strip)


@pytest.mark.parametrize(
    ("bbox", "size"), [((5.8, 49.5, 6.4, 50.1), 0.01), ((177.5, -18.5, -179, -16), 0.05)]
)
def test_a_raster_in_another_crs_lands_on_the_right_cells(tmp_path, bbox, size):
    landscape = build_landscape(RegionSettings(bbox=bbox, cell_km=200 * size), None, None)
    west, north = bbox[0] - 0.2, bbox[3] + 0.2
    down, right = np.mgrid[:120, :120] + 0.5
    file = write_raster(tmp_path / "r.tif", down + 2 * right, west, north, size)
    lon, lat = landscape.space.lon_lat
    expected = (north - lat + 2 * ((lon - west) % 360)) / size
    assert cells(file, landscape, most=np.inf)[0] == pytest.approx(expected, abs=0.15)
