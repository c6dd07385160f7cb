import codecs
import csv
import datetime
import json

import numpy as np
import pandas as pd
import pytest

from geoepi import Scenario
from geoepi.export import columns
from geoepi.export.csv import write_csv
from geoepi.export.folder.names import file_stem


def cells(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def read(path):
    return pd.read_csv(path, dtype={"id": str}, keep_default_na=False, na_values="")


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1+1", "a\n=1", '"=1']
)
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula(tmp_path, text, delimiter):
    write_csv(pd.DataFrame({"n": [1], text: [text]}), tmp_path / "t.csv")
    found = [cell for row in cells(tmp_path / "t.csv", delimiter) for cell in row]
    assert not [cell for cell in found if cell.lstrip().startswith(tuple("=+-@"))]
    assert cells(tmp_path / "t.csv")[1][1].replace("'", "") == text


def test_numbers_are_exact(tmp_path):
    random = np.random.default_rng(1)
    values = random.normal(size=45_000) * 10.0 ** random.integers(-30, 30, 45_000)
    values[::7] = np.nan
    table = pd.DataFrame({"x": values, "n": np.arange(45_000) - 9, "y": -values, "z": values})
    write_csv(table, tmp_path / "t.csv")
    found = [[float(cell or "nan") for cell in row] for row in cells(tmp_path / "t.csv")[1:]]
    np.testing.assert_array_equal(found, table)


def test_every_kind_of_column(tmp_path):
    table = pd.DataFrame(
        {
            "date": pd.to_datetime(["2026-01-05", None]),
            "day": [datetime.date(2026, 1, 5), None],
            "mixed": [-0.5, [1, 2]],
            "flag": [True, False],
            "far": [-np.inf, -1.5],
            "some": pd.array([-3, None], dtype="Int64"),
            "text": ["Bielsko-Biała", None],
        }
    )
    write_csv(table, tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv")[1:] == [
        ["2026-01-05", "2026-01-05", "-0.5", "True", "-inf", "-3", "Bielsko-Biała"],
        ["", "", "[1, 2]", "False", "-1.5", "", ""],
    ]
    write_csv(table[:0], tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv") == [list(table)]


def test_excel_is_told_of_utf8_where_it_matters(saved, names):
    assert (saved["poland"] / "zones.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert (saved["poland"] / "totals.csv").read_bytes().startswith(b"day,date,S,E,I,R,")
    assert list(read(saved["poland"] / "zones.csv")["name"]) == [*names[:2], "'=1+1", *names[3:]]


def test_zone_tables_add_up_to_the_totals(saved):
    zones, daily, totals = (
        read(saved["poland"] / f"{n}.csv") for n in ("zones", "zones_daily", "totals")
    )
    assert list(zones["id"]) == ["01", "02", "NA", "04", "05"]
    assert zones["infections"].sum() == pytest.approx(totals["new_infections"].sum())
    rate = 1e5 * zones["infections"] / zones["population"]
    np.testing.assert_allclose(zones["infections_per_100k"], rate)
    assert not {"population_per_100k", "attack_rate_per_100k"} & set(zones)
    summed = daily.groupby("date")[["S", "infected"]].sum()
    np.testing.assert_allclose(summed, totals[["S", "infected"]], atol=1e-5, rtol=1e-9)
    people = daily["id"].map(zones.set_index("id")["population"])
    np.testing.assert_allclose(
        daily["infected_per_100k"], 1e5 * daily["infected"] / people, atol=1e-5
    )


@pytest.mark.parametrize("name", ["poland", "ensemble"])
def test_zones_daily_is_the_same_when_written_a_zone_at_a_time(
    name, saved, results, tmp_path, monkeypatch
):
    monkeypatch.setattr(columns, "_ROWS_AT_ONCE", 1)
    write_csv(columns.zones_daily(results[name]), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == (saved[name] / "zones_daily.csv").read_bytes()


def test_letters_that_only_a_later_part_has_get_the_mark(tmp_path):
    table = pd.DataFrame({"name": pd.Categorical(["Opole", "Łódź"])})
    write_csv([table[:1], table[1:]], tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == codecs.BOM_UTF8 + "name\nOpole\nŁódź\n".encode()


def test_an_ensemble_has_intervals(saved, results):
    zones, spread = (read(saved["ensemble"] / f"{n}.csv") for n in ("zones", "totals_quantiles"))
    for name in ("infections", "infections_per_100k", "infections_averted_per_100k"):
        ordered = zones[[f"{name}_q05", f"{name}_q25", name, f"{name}_q75", f"{name}_q95"]]
        assert (np.diff(ordered) >= 0).all() and np.diff(ordered).any()
    infected = spread[spread["measure"] == "infected"]
    expected = results["ensemble"].data["infected_quantiles"].T
    np.testing.assert_array_equal(infected[["q05", "q25", "median", "q75", "q95"]], expected)


def test_a_plain_grid_has_tables_and_the_cube_only(saved, results):
    folder, result = saved["grid"], results["grid"]
    files = {"summary.json", "scenario.toml", "totals.csv", "weekly.csv", "result.nc"}
    assert {path.name for path in folder.iterdir()} == files
    assert json.loads((folder / "summary.json").read_text()) == result.summary
    assert Scenario.from_file(folder / "scenario.toml").model_dump() == result.scenario.model_dump()


@pytest.mark.parametrize(
    ("text", "stem"),
    [
        ("Grypa w Łodzi!", "grypa-w-łodzi"),
        ("../../etc", "etc"),
        ('a<b>:"c"|?*\\\0', "a-b-c"),
        ("NUL", "nul-file"),
        (" . ", "unnamed"),
        ("ظ" * 300, "ظ" * 40),
    ],
)
def test_file_stems(text, stem):
    assert file_stem(text) == stem
