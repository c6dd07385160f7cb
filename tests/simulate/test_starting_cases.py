"""Tables find their places by a shared column, a real code, a name or coordinates."""

import numpy as np
import pytest
from making import run, write_raster, write_shapes
from shapely import box

import geoepi
from geoepi import GeoepiError
from geoepi.ingest.keys import Keys
from geoepi.simulate.context import build_context
from geoepi.space.by_place.places import Places

COLUMNS = {
    "OBJECTID": [1, 2, 3],
    "NAME": ["Newton", "Newton", "Eastfield"],
    "id": [1, 2, 3],
    "DISTNR": [3, 2, 1],
    "ADM1_PCODE": ["XX07", "XX08", "XX09"],
}


@pytest.fixture
def start(tmp_path):
    def cases(text, columns=tuple(COLUMNS), zones=None, **outbreak):
        (tmp_path / "cases.csv").write_text(text)
        raster = write_raster(tmp_path / "people.tif", [[100, 100, 100]], -120, -30)
        shapes = [box(-120 + at / 10, -30.1, -119.9 + at / 10, -30) for at in range(3)]
        file = write_shapes(tmp_path / "z.geojson", shapes, **{c: COLUMNS[c] for c in columns})
        scenario, context = build_context(
            geoepi.Scenario(
                region={"population": raster, "aggregate": [1, 1]},
                zones={"file": file} | (zones or {}) if columns else None,
                outbreak={"file": tmp_path / "cases.csv"} | outbreak,
            )
        )
        return list(np.round(context.cases(scenario.outbreak[0]), 3))

    return cases


@pytest.mark.parametrize(
    "text",
    [
        "DISTNR,cases\n1,50\n2,0\n3,0",
        "ADM1_PCODE,cases\n#adm1+code,#affected\nXX07,0\nXX09,50",
        "NAME,ADM1_PCODE,cases\nNewton,XX07,0\nEastfield,XX09,50",
        "where,cases\nXX09,50",
        "where,cases\neastfield,50",
        "OBJECTID,cases\n3,50",
    ],
)
def test_cases_start_in_the_zone_that_is_meant(start, text):
    assert start(text) == [0, 0, 50]


@pytest.mark.parametrize("columns", [["NAME", "DISTNR"], ["OBJECTID", "NAME", "DISTNR"]])
def test_numbers_that_fit_by_chance_are_refused(start, columns):
    assert start("DISTNR,cases\n1,50", columns) == [0, 0, 50]
    with pytest.raises(GeoepiError, match='set id = "DISTNR"'):
        start("district,cases\n1,50", columns)
    assert start("district,cases\n1,50", columns, {"id": "DISTNR"}) == [0, 0, 50]


def test_a_shared_id_is_doubted_if_another_numbering_fits(start):
    assert start("id,cases\n3,50", ["id", "NAME"]) == [0, 0, 50]
    with pytest.raises(GeoepiError, match='set id = "DISTNR"'):
        start("id,cases\n3,50")


def test_row_numbers_match_nothing(start):
    with pytest.raises(GeoepiError, match="no place has the id or name '1'"):
        start("district,cases\n1,50", ["NAME"])


@pytest.mark.parametrize("columns", [(), ["NAME"]])
def test_cases_start_at_their_coordinates(start, columns):
    text = "site,lat,lon,cases\nA,-30.05,-119.95,10\nB,-30.05,-119.75,120"
    assert start(text, columns) == [10, 20, 100]
    with pytest.raises(GeoepiError, match=r"line 4: the point is .* km from anybody"):
        start(text + "\nC,-35,-119,1", columns)
    assert sum(start(text + "\nC,-35,-119,1", columns, unknown_ids="skip")) == 130


def test_codes_that_no_row_counter_would_have_need_no_id():
    for codes in (["01", "02", "04", "06", "09"], ["08111", "08115"]):
        keys = Keys({"id": codes}, ids_are_own=False)
        places = Places(codes, codes, None, np.ones(len(codes)), keys)
        assert list(places.find(codes[::-1], "a.csv", None, "zone")) == [*range(len(codes))][::-1]


def test_flows_use_the_column_called_id(tmp_path):
    towns, flows = tmp_path / "towns.csv", tmp_path / "flows.csv"
    towns.write_text("id,name,lon,lat,population\n2,A,20,52,1000\n1,B,20.5,52,50")
    flows.write_text("origin,destination,flow\n2,1,100\n1,2,5")
    tables = {"days": 1, "cities": {"file": towns}, "mobility": {"kind": "observed", "file": flows}}
    assert run(**tables).summary["population"] == 1050
    flows.write_text("origin,destination,flow\n1,2,100\n2,1,5")
    with pytest.raises(GeoepiError, match="100 people a day leave B"):
        run(**tables)


def test_tables_of_values_by_zone_are_not_matched_with_row_numbers():
    keys = Keys({"DISTNR": ["2", "1"]}, ids_are_own=False)
    places = Places(["1", "2"], ["Newton", "Newton"], None, np.ones(2), keys)
    assert list(places.find(["1", "2"], "cover.csv", None, "DISTNR")) == [1, 0]
