import pandas as pd
import pytest
from commanding import invoke


def inspect(*arguments):
    return " ".join(invoke("inspect", *arguments).split())


@pytest.mark.parametrize(
    ("file", "facts"),
    [
        ("gpw/polp00ag.asc", ["ASCII grid", "EPSG:4326", "0.0416667", "per pixel", "38,604,206"]),
        ("other_grids/ghs_pop_belgium_POP.tif", ["Mollweide", "1000 by 1000 metres", "GHS-POP"]),
        ("worldpop/che_pd_2020_1km.tif", ["Units density", "Total 8,8"]),
        ("gpw/sao_miguel/gpw_v411_2020_density_2020.tif", ["48 rows", "Not usable", "land_area"]),
        ("boundaries/poland/powiaty-min.geojson", ["380", "Invalid 79", "nazwa text"]),
        (
            "boundaries/uae/are_adm_fcsc_20230515_shp_ab.zip",
            ["Layer are_admbnda_adm1_fcsc_20230515 Features 7", "ADM1_EN", "416 (LineString)"],
        ),
        ("observed/ny_commuting/NY_commuting_flows_2011.csv", ["Rows 1,954", "total 8,831,941"]),
    ],
)
def test_real_files(data, file, facts):
    shown = inspect(data / file)
    assert [fact for fact in facts if fact not in shown] == []


def test_options_make_a_density_usable(data):
    density, land = (
        data / f"gpw/sao_miguel/gpw_v411_2020_{name}_2020.tif" for name in ("density", "land_area")
    )
    assert "Total 145,603" in inspect(density, "--land-area", land, "--units", "density")


def test_every_sheet_is_shown_with_its_doubts(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"day": ["01/02/2024"], "n": [1]}).to_excel(
            book, sheet_name="One", index=False
        )
        pd.DataFrame({"[red]id": ["01"], "n": [2]}).to_excel(book, sheet_name="Two", index=False)
    shown = inspect(tmp_path / "a.xlsx")
    assert all(fact in shown for fact in ("Sheet One", "ambiguous", "[red]id text '01'"))
    assert "Sheet One" not in inspect(tmp_path / "a.xlsx", "--layer", "two")
