from datetime import date

import pytest

from geoepi.errors import GeoepiError
from geoepi.ingest.dates import parse_date
from geoepi.ingest.text import find_column, read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_forms_need_no_remark(write, remarks, encoding, line_end):
    path = write("a.txt", f'name = "Łódź 東京"{line_end}days = 3{line_end}', encoding)
    assert read_text(path) == 'name = "Łódź 東京"\ndays = 3\n'
    assert remarks.notes + remarks.warnings == []


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Wrocław, Gdańsk", "cp1250"),
        ("Śląsk, Łódź, Elbląg", "iso8859-2"),
        ("Plzeň, Třebíč, České Budějovice", "cp1250"),
        ("Genève, Zürich, Neuchâtel", "cp1252"),
        ("A Coruña, Málaga", "cp1252"),
        ("São Paulo, Brasília, Maceió", "cp1252"),
        ("Århus, Tromsø, Næstved", "cp1252"),
        ("İstanbul, Muğla, Şanlıurfa", "cp1254"),
        ("Šiauliai, Panevėžys, Klaipėda", "cp1257"),
        ("Köln, Düsseldorf, Gießen", "cp850"),
        ("Genève, Orléans, Besançon", "mac-roman"),
        ("Москва, Новосибирск, Екатеринбург, Казань", "cp1251"),
        ("Αθήνα, Θεσσαλονίκη, Πάτρα, Ηράκλειο", "cp1253"),
        ("القاهرة, الإسكندرية, الجيزة, أسوان", "cp1256"),
        ("北京市, 上海市, 广州市, 深圳市, 天津市, 重庆市", "gb18030"),
        ("東京都, 大阪府, 北海道, さいたま市, 神奈川県", "cp932"),
        ("臺北市, 新北市, 桃園市, 臺中市, 臺南市, 高雄市", "cp950"),
        ("表参道, ソウル", "cp932"),
        ("서울특별시, 부산광역시, 경기도, 강원도", "cp949"),
    ],
)
def test_code_pages_are_found_and_named(write, remarks, text, encoding):
    assert read_text(write("a.csv", f"name,n\n{text}", encoding)) == f"name,n\n{text}"
    assert encoding in (remarks.notes + remarks.warnings)[0]


def test_names_of_several_languages_are_not_garbled_silently(write, remarks):
    read_text(write("a.csv", "Łęczna, Zürich, Côte", "cp1250"))
    assert 'encoding = "cp1250"' in remarks.warnings[0]


def test_a_doubtful_code_page_is_a_warning(write, remarks):
    path = write("a.csv", "Gdańsk", "cp1250")
    assert read_text(path, "Windows-1250") == "Gdańsk"
    assert remarks.warnings == []
    read_text(path)
    assert 'encoding = "cp1250"' in remarks.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "message"),
    [("utf-8", "line 2"), ("klingon", "no encoding"), ("hex", "no encoding")],
)
def test_a_wrong_encoding_is_refused(write, encoding, message):
    with pytest.raises(GeoepiError, match=message):
        read_text(write("a.csv", "name\nŁódź", "cp1250"), encoding)


def test_find_column():
    assert find_column(["id", "Ludność "], "LUDNOSC", source="a.csv") == "Ludność "
    assert find_column(["name", "NAME"], "NAME", source="a.csv") == "NAME"
    with pytest.raises(GeoepiError, match="2 columns"):
        find_column(["name", "NAME"], "Name", source="a.csv")
    with pytest.raises(GeoepiError, match="Did you mean 'cases'"):
        find_column(["date", "cases"], "case", source="a.csv")


@pytest.mark.parametrize(
    "text",
    [
        *("2020-03-29", " 2020/3/29", "20200329", "29.03.2020", "29. 3. 2020", "3/29/2020"),
        *("29 March 2020", "Mar 29, 2020", "Sunday, 29th of March 2020", "29-MAR-2020"),
        *("2020-03-29T23:30:00-05:00", "3/29/2020 12:00:00 AM", "2020-W13", "2020-W13-7"),
    ],
)
def test_date_spellings(text):
    assert parse_date(text) == date(2020, 3, 29)


@pytest.mark.parametrize(
    "text", ["01/02/2024", "2024-02-30", "March 2020", "29/03/20", "2021-W53", "soon", "", "12"]
)
def test_unclear_dates_are_refused(text):
    with pytest.raises(GeoepiError, match="year-month-day"):
        parse_date(text)
