"""Flows, cases and places."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from geoepi.errors import GeoepiError
from geoepi.ingest.table.cases import read_cases
from geoepi.ingest.table.flows import read_flows
from geoepi.ingest.vector.places import read_places

NEW_YORK = "observed/ny_commuting/NY_commuting_flows_2011.csv"
ITALY = "observed/italy_covid/dpc-covid19-ita-province-20200224_20200630.csv"


def pairs(flows):
    rows = zip(flows.origins, flows.destinations, flows.people, strict=True)
    return {(origin, destination): people for origin, destination, people in rows if people}


@pytest.mark.parametrize("corner", [None, "origin", "from/to"])
def test_flows_as_rows_and_as_a_matrix(data, tmp_path, corner):
    flows = read_flows(data / NEW_YORK)
    assert flows.people.sum() == 8_831_941
    matrix = pd.read_csv(data / NEW_YORK).pivot_table(
        "flow", "origin", "destination", "sum", margins=True, margins_name="Total"
    )
    matrix.rename_axis(corner).to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    assert pairs(read_flows(tmp_path / "a.csv")) == pairs(flows)


@pytest.mark.parametrize(
    "text",
    [
        "To,Commuters (daily),From\nB,5,A\nA,7,B",
        ",A,B\nA,,5\nB,7,",
        "x,A,B\nA,-,5\nB,7,-",
        "Commuters\n\n,A,B\nA,0,5\nB,7,0",
        "A,B\nA,0,5\nB,7,0",
    ],
)
def test_flow_layouts(write, text):
    assert pairs(read_flows(write("a.csv", text))) == {("A", "B"): 5, ("B", "A"): 7}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\nA,B,5", "Set `origin`"),
        ("from,to,year\nA,B,2020", "Set `flow`"),
        ("to/from,A,B\nA,0,5\nB,7,0", "rows are destinations"),
        ("from,to,car,bus\nA,B,5,6", "Set `flow` to one of 'car', 'bus'"),
        ("from,to,flow\nA,B,5\nB,A,-2", "line 3.*negative"),
        ("from,to,flow\nA,B,5\n,A,2\nB,C,1", "line 3.*empty"),
    ],
)
def test_unclear_flows_are_refused(write, text, message):
    with pytest.raises(GeoepiError, match=message):
        read_flows(write("a.csv", text))


def test_geneva_1918(data):
    cases = read_cases(data / "observed/geneva_1918/Geneva_1918_influenza.csv")
    assert list(cases) == ["date", "cases"]
    assert cases["cases"].sum() == 21_425
    assert cases["date"][cases["cases"].idxmax()] == pd.Timestamp("1918-10-21")


def test_italian_provinces(data):
    cases = read_cases(data / ITALY, cases="totale_casi", zone="codice_provincia")
    assert cases["cases"][cases["date"] == "2020-06-30"].sum() == 240_578
    assert cases["zone"][0] == "066"


@pytest.mark.parametrize(
    "text",
    [
        "week,ili\n2020-W13,\n2020-W14,-3",
        "Year,Week,Cases\n2020,13,NA\n2020,14,-3",
        "year,month,day,n\n2020,March,29,\n2020,Apr,5,-3",
        "day,when,cases\n0,29/03/2020,\n7,05/04/2020,-3",
    ],
)
def test_case_layouts(write, text):
    cases = read_cases(write("a.csv", text))
    assert list(cases["date"].astype(str)) == ["2020-03-29", "2020-04-05"]
    np.testing.assert_array_equal(cases["cases"], [np.nan, -3])


def test_only_a_count_is_guessed_to_be_the_population(write):
    path = write("a.csv", "name,lon,lat,pop_density,Total pop 2020\nA,1.5,2.5,33,900")
    assert read_places(path).population == [900]


def test_cases_without_a_header_lose_no_row_silently(write):
    with pytest.raises(GeoepiError, match="names the columns"):
        read_cases(write("a.csv", "2020-03-01,4\n2020-03-02,5\n2020-03-03,6"))


def test_places_from_polygons_and_points(data):
    counties = read_places(data / "observed/ny_commuting/NY_counties_2011.geojson")
    assert counties.population.sum() == 19_498_514
    assert set(counties.ids) == set(read_flows(data / NEW_YORK).origins)
    towns = read_places(
        data / "places/ne_10m_populated_places_simple.json", where={"adm0_a3": "POL"}
    )
    assert (len(towns.ids), towns.population.sum()) == (24, 12_246_794)
    assert towns.geometry[towns.names.index("Warsaw")].distance(shapely.Point(21, 52.25)) < 0.05


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,lon,lat\nWarszawa,21.012,52.230", {}),
        ("Miasto;Latitude;Longitude\nWarszawa;52,230;21,012", {}),
        ("name,x,y\nWarszawa,637364,486789", {"crs": "EPSG:2180"}),
    ],
)
def test_places_from_a_table(write, text, options):
    places = read_places(write("a.csv", text), **options)
    assert (places.ids, places.population, places.flows) == (["Warszawa"], None, None)
    assert places.geometry[0].distance(shapely.Point(21.012, 52.23)) < 0.002


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,pop\nTokyo,5", "Add lon and lat"),
        ("name,lon,lat\nTokyo,35.7,139.7", "line 2.*swapped"),
        ("name,x,y\nWarszawa,637364,486789", r"cities\.crs"),
        ("name,lon,lat,pop\nA,1.5,2.5,12.500", "ambiguous"),
    ],
)
def test_unclear_places_are_refused(write, text, message):
    with pytest.raises(GeoepiError, match=message):
        read_places(write("a.csv", text))


@pytest.mark.parametrize(("kind", "back"), [(nx.Graph, 12.125), (nx.DiGraph, 0)])
def test_graphml(tmp_path, kind, back):
    graph = kind()
    for at, name in enumerate(["Łódź", "Płock", "Kutno"]):
        graph.add_node(f"0{at}", name=name, population=1000 + at, lon=19.125, lat=51.0 + at)
    graph.add_edge("00", "02", flow=12.125)
    nx.write_graphml(graph, tmp_path / "a.graphml")
    places = read_places(tmp_path / "a.graphml", id="id", where={"name": ["lodz", "kutno"]})
    assert (places.ids, list(places.population)) == (["00", "02"], [1000, 1002])
    assert places.geometry[1] == shapely.Point(19.125, 53)
    assert places.flows.toarray().tolist() == [[0, 12.125], [back, 0]]


@pytest.mark.parametrize("word", ["Week ", "W", "Wk. ", "Epi week ", "S", "SE "])
def test_columns_of_weeks_take_their_year_from_a_key_and_cross_the_new_year(write, word):
    file = write("a.csv", f"Province,{word}51,{word}52,{word}01\nEast,4,,6\nWest,1,2,3")
    with pytest.raises(GeoepiError, match=f"set first_year to the year of '{word}51'"):
        read_cases(file)
    cases = read_cases(file, first_year=2025)
    assert list(cases["date"].astype(str)) == ["2025-12-21", "2025-12-28", "2026-01-04"] * 2
    np.testing.assert_array_equal(cases["cases"], [4, np.nan, 6, 1, 2, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Province,Week 3,Week 2,Week 1\nEast,4,5,6", "Put the weeks in order"),
        ("Week,Cases\n1,4\n2,5", "Add a column called year"),
        ("Week,Cases\nWeek 1,4\nWeek 2,5", "Add a column called year"),
    ],
)
def test_the_year_of_a_week_is_never_guessed(write, text, message):
    with pytest.raises(GeoepiError, match=message):
        read_cases(write("a.csv", text), first_year=2025)
