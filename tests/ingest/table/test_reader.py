from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from geoepi.errors import GeoepiError
from geoepi.ingest.table.reader import read_table

CLEAN = "id,name,people\n01,Łódź,1250.5\nNA,Napoli,7\n"
SPELLINGS = {
    "clean": CLEAN,
    "semicolons": "id;name;people\n01;Łódź;1250,5\nNA;Napoli;7",
    "grouped": "id;name;people\n01;Łódź;1.250,5\nNA;Napoli;7",
    "spaces in numbers": "id\tname\tpeople\n01\tŁódź\t1\u202f250,5\nNA\tNapoli\t7",
    "quoted": '"id", "name", "people"\n"01", "Łódź", "1,250.5"\n"NA", "Napoli", "7"',
    "aligned": "id  name    people\n01  Łódź    1250.5\nNA  Napoli  7\n",
    "padded capitals": " ID , Name ,PEOPLE \n 01 ,\xa0Łódź ,1.2505E+03\nNA,Napoli,+7.",
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "People by place\n" + CLEAN,
    "padded title": "People by place,,\nExported:,2024-01-05,\n,,\n" + CLEAN,
    "title with commas": "People, by place, 2024\n\n" + CLEAN,
    "comments": '# Source: a, "b, c\n' + CLEAN.replace("NA,", "# checked\nNA,") + "# end",
    "commented header": "# " + CLEAN,
    "tag row": CLEAN.replace("01,", "#code,#name,#population\n01,"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "total and footnote": CLEAN + "Total,,1257.5\n\nSource: census, 2021\n",
    "joined files": CLEAN.replace("NA,", "\ufeffid,name,people\nNA,"),
    "protected zeros": CLEAN.replace("01", '="01"'),
}


@pytest.fixture
def column(write):
    def table_of(*cells, **options):
        rows = "".join(f"a;{cell}\n" for cell in cells)
        return read_table(write("a.csv", f"key;value\n{rows}"), **options)

    return table_of


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_table(write, spelling):
    table = read_table(write("a.csv", SPELLINGS[spelling]))
    assert table.text("id") == ["01", "NA"]
    assert table.text("name") == ["Łódź", "Napoli"]
    assert list(table.numbers("people")) == [1250.5, 7]


def test_what_is_left_out_is_said(write, remarks):
    read_table(write("a.csv", SPELLINGS["total and footnote"]))
    assert "line 4 ('Total 1257.5') is left out as a total" in " ".join(remarks.notes)


def test_totals_in_any_column_are_left_out(write):
    text = "day,zone,sex,n\n1,Suma,Total,2\n1,B,Total,3\n1,Total,Total,5\n2,B,Total,4"
    assert list(read_table(write("a.csv", text)).numbers("n")) == [2, 3, 4]


def test_a_comment_that_looks_like_data_is_a_warning(write, remarks):
    assert len(read_table(write("a.csv", "ward,cases\n#1,4\n2,5"))) == 1
    assert "line 2" in remarks.warnings[0]


def test_a_last_row_with_a_gap_is_data(write):
    table = read_table(write("a.csv", "zone,cases\nA,1\nB,2\n\nSanta Cruz de la Sierra,\n"))
    assert len(table) == 3


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "2.345.678"], [1234, 2345678]),
        (["1,234", "12,34,567"], [1234, 1234567]),
        (["1'234", "−5"], [1234, -5]),
        (["0,123", "NA", ""], [0.123, np.nan, np.nan]),
    ],
)
def test_a_column_settles_its_decimal_mark(column, cells, values):
    np.testing.assert_array_equal(column(*cells).numbers("value", blank_ok=True), values)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5", "1.234"], r"line 3, column 'value': '1\.234' is ambiguous.*decimal"),
        (["1,234"], "ambiguous"),
        (["1.5", "2.5", "3,5"], "line 4.*decimal mark"),
        (["1", "<5"], "line 3.*'<5' is not a number"),
        (["1", "1e999"], "not a number"),
        (["1", "#DIV/0!"], "not a number"),
        (["1", "", "2"], "line 3.*empty"),
    ],
)
def test_unclear_numbers_are_refused(column, cells, message):
    with pytest.raises(GeoepiError, match=message):
        column(*cells).numbers("value")


def test_decimal_settles_the_doubt(column):
    assert column("1.234", decimal=",").numbers("value") == [1234]
    assert column("1.234", decimal=".").numbers("value") == [1.234]


def test_a_column_settles_its_date_order(column):
    assert column("01/02/2024", "13/02/2024").dates("value")[0] == date(2024, 2, 1)
    assert column("01/02/2024", "01/13/2024").dates("value")[0] == date(2024, 1, 2)
    assert column("01/02/2024").dates("value", day_first=True)[0] == date(2024, 2, 1)
    assert column("1/22/20", "1/23/20").dates("value")[0] == date(2020, 1, 22)
    assert column("45323").dates("value")[0] == date(2024, 2, 1)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "line 3.*day_first"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4.*other way round"),
        (["2024-02-28", "2024-02-30"], "line 3.*not a date"),
        (["20-03-15", "20-03-16"], "four digits"),
    ],
)
def test_unclear_dates_are_refused(column, cells, message):
    with pytest.raises(GeoepiError, match=message):
        column(*cells).dates("value")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\nx,1\ny,1,250\nz,3", "line 3.*beyond the 2 columns"),
        ("a,b\nx,1,5\ny,2,5\nz,3,5", "line 2.*beyond the 2 columns"),
        ('a,b\nx,1\n"y,2\nz,3\n', "line 3.*quote"),
        ("a,b\n", "no data"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_broken_tables_are_refused(write, text, message):
    with pytest.raises(GeoepiError, match=message):
        read_table(write("a.csv", text))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    rows = [
        ["Cases"],
        [],
        ["id", "day", "n"],
        ["01", datetime(2024, 2, 1), 1.234],
        [7, "2024-02-02", 5],
    ]
    table = read_table(workbook(tmp_path / "a.xlsx", Notes=[["Read me"], ["first"]], Data=rows))
    assert table.text("id") == ["01", "7"]
    assert list(table.numbers("n")) == [1.234, 5]
    assert list(table.dates("day")) == [date(2024, 2, 1), date(2024, 2, 2)]
    path = workbook(tmp_path / "b.xlsx", One=rows, Two=rows[:-1])
    assert len(read_table(path, sheet="two")) == 1
    with pytest.raises(GeoepiError, match="`sheet` to one of 'One', 'Two'"):
        read_table(path)


def test_a_formula_without_a_result_is_not_a_blank(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["id", "n"], ["a", 1], ["b", "=B2+1"], ["c", 3]])
    with pytest.raises(GeoepiError, match=r"line 3.*=B2\+1"):
        read_table(path).numbers("n", blank_ok=True)


@pytest.mark.parametrize("name", ['"#1 District"', "#1 District", '"#North"'])
def test_a_name_may_start_with_a_hash(write, name):
    text = f'<name>,people\n"#adm1","#population"\nAlder,1\n{name},2\n#Birch,3\nCedar,4'
    assert read_table(write("a.csv", text)).text("<name>") == ["Alder", name.strip('"'), "Cedar"]


@pytest.mark.parametrize(
    ("units", "is_warned"),
    [
        (",deg,persons", False),
        ("text,(°),-", False),
        (",-,-", False),
        (",degrees_east,thousands", True),
    ],
)
def test_a_row_of_units_is_left_out(write, remarks, units, is_warned):
    table = read_table(write("a.csv", f"name,lon,people\n{units}\nAlder,19,1\nCedar,20,4"))
    assert list(table.numbers("people")) == [1, 4] and bool(remarks.warnings) == is_warned


def test_a_slip_in_the_first_row_is_not_taken_for_units(write):
    with pytest.raises(GeoepiError, match="'l2' is not a number"):
        read_table(write("a.csv", "name,people\nAlder,l2\nBirch,3\nCedar,4")).numbers("people")
