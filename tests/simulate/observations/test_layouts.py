"""Long and wide tables, line lists, totals, places and ages."""

import pytest

from geoepi import GeoepiError

DAYS = [
    (1, "01-13", "01-13", 40),
    (1, "01-14", "01-14", 30),
    (2, "01-13", "01-13", 25),
    (2, "01-14", "01-14", 0),
]
LONG = "2026-01-13,Alder,40|2026-01-13,Birch,25|2026-01-14,Alder,30|2026-01-14,Birch,0"


@pytest.mark.parametrize(
    "text",
    [
        f"date,zone,cases|{LONG}",
        f"Datum,Kreis,Fälle|{LONG}",
        f"when,whereabouts,ili|{LONG}",
        f"date,town,covid|{LONG}",
        f"date,town,cases in 1 days|{LONG}",
        "onset,Alder,Birch|46035,40,25|46036,30,0",
        "date,Alder,Birch|2026-01-13,40,25|2026-01-14,30,0",
        "date,Alder,Birch,Cedar,Total|2026-01-13,40,25,,65|2026-01-14,30,0,,30|Total,70,25,,95",
        "date,Polska,alder,BIRCH|2026-01-13,65,40,25|2026-01-14,30,30,0",
        "Province/State,Country/Region,Lat,Long,1/13/26,1/14/26"
        "|Alder,Poland,52,20,40,30|Birch,Poland,52,21,25,0",
        "town,13 Jan 2026,14 Jan 2026,Total|Alder,40,30,70|Birch,25,0,25|Total,65,30,95",
        "date,lon,lat,cases|2026-01-13,20,52,40|2026-01-13,21,52.1,25|2026-01-14,20,52,30"
        "|2026-01-14,21,52.1,0",
        "date,zone,indicator,value|2026-01-13,Alder,deaths,1|2026-01-13,Alder,cases,40"
        "|2026-01-13,Birch,cases,25|2026-01-14,Alder,cases,30|2026-01-14,Birch,cases,0",
        "date,zone,sex,cases|2026-01-13,Alder,F,15|2026-01-13,Alder,M,25|2026-01-13,Alder,Both,40"
        "|2026-01-13,Birch,Both,25|2026-01-14,Alder,Both,30|2026-01-14,Birch,Both,0",
    ],
)
def test_every_layout_gives_the_same_reports(spans, remarks, text):
    assert spans(text) == DAYS
    assert not remarks.warnings


@pytest.mark.parametrize("total", ["Total", "All areas", "PL", "Polska", "XX", ""])
@pytest.mark.parametrize("by_zone", [True, False])
def test_a_total_is_never_added_to_its_parts(spans, total, by_zone):
    text = f"date,location,cases|{LONG}|2026-01-13,{total},65|2026-01-14,{total},30"
    whole = [(0, "01-13", "01-13", 65), (0, "01-14", "01-14", 30)]
    assert spans(text, by_zone=by_zone) == (DAYS if by_zone else whole)
    assert spans(text, where={"location": total}, by_zone=False) == whole


def test_a_zone_that_happens_to_equal_the_others_is_no_total(spans):
    text = "date,zone,cases|2026-01-13,Alder,60|2026-01-13,Birch,40|2026-01-13,Cedar,20"
    assert spans(text, by_zone=False) == [(0, "01-13", "01-13", 120)]
    with pytest.raises(GeoepiError, match="Aldr"):
        spans("date,zone,cases|2026-01-13,Aldr,5|2026-01-13,Birch,3|2026-01-13,Cedar,2")


def test_subtotals_among_the_rows_are_a_warning(spans, remarks):
    rows = ["Total,10", "North,10", "N1,7", "N2,3"]
    spans("date,group,cases|" + "|".join(f"2026-01-13,{row}" for row in rows))
    assert "2.0 times their total" in remarks.warnings[0]


def test_where_chooses_rows_before_anything_else_is_read(spans):
    text = "date,zone,cases,disease|2026-01-13,Alder,4,Flu|someday,Elm,many,RSV"
    assert spans(text, where={"Disease": "flu"}) == [(1, "01-13", "01-13", 4)]
    with pytest.raises(GeoepiError, match=r"'Flux'.*Did you mean 'Flu'"):
        spans(text, where={"disease": "Flux"})


def test_unknown_unassigned_and_renamed_zones(spans, remarks):
    text = f"date,zone,cases|{LONG}|2026-01-13,Unknown,90"
    assert spans(text) == DAYS
    assert "assigned to no zone" in remarks.warnings[0]
    text = f"date,zone,cases|{LONG}|2026-01-13,Old Birch,2"
    with pytest.raises(GeoepiError, match=r"'Old Birch'.*aliases"):
        spans(text)
    assert spans(text, unknown_ids="skip") == DAYS
    assert spans(text, aliases={"old birch": "Birch"})[2] == (2, "01-13", "01-13", 27)


def test_areas_that_are_not_the_zones_are_not_placed_by_their_middles(spans, remarks):
    text = "date,region,lon,lat,cases|2026-01-13,West,20,52,4|2026-01-13,East,22,52,1"
    assert spans(text) == [(0, "01-13", "01-13", 5)]
    assert "nothing in 'region' names a zone" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("header", "rows", "keys"),
    [
        ("date,zone,age", ["Alder,56", "Alder,7", "Birch,31"], {}),
        ("date,record,zone,age", ["1,Alder,56", "2,Alder,7", "3,Birch,31"], {}),
        ("date,district,confirmed", ["Alder,yes", "Alder,no", "Birch,yes"], {}),
        ("date,zone,weight", ["Alder,70", "Alder,61", "Birch,80"], {}),
        ("date,zone", ["Alder", "Alder", "Birch"], {}),
        ("onset,POINT_X,POINT_Y", ["20.1,52", "19.9,52", "21,52.1"], {}),
        ("date,zone,contacts", ["Alder,9", "Alder,4", "Birch,3"], {"counts": "line-list"}),
        (
            "date,E,N",
            ["568600,459800", "569000,460000", "637200,461200"],
            {"coordinates": ["E", "N"], "crs": 2180},
        ),
    ],
)
def test_a_line_list_counts_its_rows_and_has_zeros_between(spans, header, rows, keys):
    days = ["2026-01-13", "2026-01-13", "2026-01-15"]
    found = spans("|".join([header, *map(",".join, zip(days, rows, strict=True))]), **keys)
    assert [count for *_, count in found] == [2, 0, 0, 0, 0, 1, 0, 0, 0]
    assert found[5] == (2, "01-15", "01-15", 1)


@pytest.mark.parametrize(
    "text",
    [
        "date,zone,contacts|2026-01-13,Alder,9|2026-01-13,Alder,4|2026-01-15,Alder,3",
        "date,age,positive contacts|2026-01-13,50,9|2026-01-14,31,4|2026-01-15,8,3",
        "patient,date,value|a,2026-01-13,9|b,2026-01-14,4|c,2026-01-15,3",
    ],
)
def test_another_column_of_a_line_list_is_never_summed(spans, text):
    with pytest.raises(GeoepiError, match='counts = "line-list"'):
        spans(text)


def test_codes_in_a_sparse_line_list_are_no_counts(spans):
    found = spans("date,district|2026-01-13,1201|2026-01-14,1305", by_zone=False)
    assert [count for *_, count in found] == [1, 1]


def test_cases_with_no_date_or_in_unchosen_zones_are_not_zeros(spans, remarks):
    text = "date,zone|2026-01-13,Alder|,Alder|2026-01-13,Birch"
    assert spans(text, where={"zone": "Alder"}) == [(1, "01-13", "01-13", 1)]
    assert "1 rows have no date" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "date,age group,cases|2026-01-13,0-4,1|2026-01-13,5-19,1|2026-01-13,20+,1"
            "|2026-01-13,All ages,3",
            {},
        ),
        ("date,0-4,5-19,20+,Total|2026-01-13,1,1,1,3", {}),
        ("date,years|2026-01-13,0.5|2026-01-13,19|2026-01-13,20", {"age": "years"}),
    ],
)
def test_ages_fall_in_the_scenarios_bands(reports, text, keys):
    found = reports(text, bands=(0, 20), **keys).spans()
    assert found[["band", "count"]].to_numpy().tolist() == [[0, 2], [1, 1]]
    assert reports(text, **keys).spans()[["band", "count"]].to_numpy().tolist() == [[-1, 3]]


@pytest.mark.parametrize("groups", [("0-14", "15+"), ("0-4", "20+")])
def test_age_groups_must_add_up_to_the_bands(reports, groups):
    text = "date,age,cases|" + "|".join(f"2026-01-13,{group},4" for group in groups)
    assert list(reports(text, bands=(0, 20)).spans()["band"]) == [-1]
    with pytest.raises(GeoepiError, match=r"do not add up to the band 0-19.*ages\.bands"):
        reports(text, bands=(0, 20), age="age")


def test_the_measure_chooses_its_column(spans, remarks):
    text = "date,new_cases,hospital admissions,total_cases,deaths|2026-01-13,50,7,900,<5"
    found = [spans(text, measure=each)[0][-1] for each in ("cases", "admissions", "deaths")]
    assert found == [50, 7, 2]
    assert remarks.warnings == ["cases.csv withholds small counts. '<5' is taken as 2."]


@pytest.mark.parametrize(("title", "warning"), [("deaths", "`measure`"), ("rate", "like a rate")])
def test_a_lone_column_of_something_else_is_a_warning(spans, remarks, title, warning):
    spans(f"date,{title}|2026-01-13,5")
    assert warning in remarks.warnings[0]
