"""The files that come with a population product: age and sex groups, land, water and pictures."""

import shutil

import numpy as np
import pytest
from making import write_raster
from raster_forms import total

from geoepi.errors import GeoepiError
from geoepi.ingest.raster.products import recognise

GPW_GROUP = "gpw_v4_basic_demographic_characteristics_rev11_{}_2010_cntm_30_sec"
GPW_AREA = "gpw_v4_land_water_area_rev11_{}areakm_30_sec"


@pytest.fixture
def grids(tmp_path):
    def write(values):
        (tmp_path / "in").mkdir(exist_ok=True)
        return [
            write_raster(tmp_path / f"in/{name}.tif", np.full((10, 10), value), 36, 0, 0.01)
            for name, value in values.items()
        ]

    return write


def zipped(files):
    folder = files[0].parent
    return folder.parent / shutil.make_archive(folder, "zip", folder)


def test_women_and_men_add_up_even_where_they_are_equal(grids, remarks):
    assert total(*grids({"ken_f_20_2020": 5, "ken_m_20_2020": 5})) == 1000
    assert "only people aged 20 to 24" in remarks.warnings[0]


def test_a_whole_download_counts_everybody_once(grids, remarks):
    ages = ["00", "01", *(f"{age:02}" for age in range(5, 95, 5))]
    groups = {f"{sex}_{age}": n for sex, n in (("f", 1), ("m", 1), ("t", 2)) for age in ages}
    for names in (groups, groups | {"T_F": 20, "T_M": 20}):
        files = grids({f"ken_{name}_2025_CN_1km_R2025A_UA_v1": n for name, n in names.items()})
        assert total(zipped(files)) == 4000
    assert remarks.warnings == []


@pytest.mark.parametrize(
    ("name", "who"),
    [
        ("ken_f_0_2020", "females aged 0 to 0"),
        ("ken_t_01_2025_CN_100m_R2025A_v1", "people aged 1 to 4"),
        ("ken_T_M_2025_CN_100m_R2025A_v1", "males aged 0 and over"),
        (GPW_GROUP.format("a000_004bt"), "people aged 0 to 4"),
        (GPW_GROUP.format("a065plusft"), "females aged 65 and over"),
        ("ken_women_of_reproductive_age_15_49_2020", "females aged 15 to 49"),
        (GPW_GROUP.format("atotpopbt"), None),
        ("ken_general_2020", None),
    ],
)
def test_one_group_does_not_pass_for_everybody(grids, remarks, name, who):
    total(*grids({name: 1}))
    assert [f"only {who}," in warning for warning in remarks.warnings] == ([True] if who else [])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["ken_f_0_2020", "ken_m_0_2019"], "several years"),
        ([GPW_GROUP.format(g) for g in ("a000_014bt", "atotpopft")], "same people"),
    ],
)
def test_groups_that_do_not_add_up_are_refused(grids, names, message):
    with pytest.raises(GeoepiError, match=message):
        total(*grids(dict.fromkeys(names, 1)))


def test_water_is_not_taken_for_land(grids, remarks):
    land, water = grids({GPW_AREA.format("land"): 1.1, GPW_AREA.format("water"): 0.1})
    both = zipped([land, water])
    density, renamed = grids({"gpw_v4_population_density_rev11_2020_30_sec": 10, "areas": 0.1})
    assert total(density, land_area=both) == pytest.approx(1100) and not remarks.warnings
    with pytest.raises(GeoepiError, match="grid of water"):
        total(density, land_area=water)
    total(density, land_area=renamed)
    assert "not of water" in remarks.warnings[0]


def test_landscans_picture_is_passed_over(grids):
    files = grids({"landscan-global-2022": 3, "landscan-global-2022-colorized": 200})
    assert total(zipped(files)) == 300


@pytest.mark.parametrize(
    ("name", "credit"),
    [
        ("GHS_POP_GPW42015_GLOBE_R2015A_54009_1k_v1_0.tif", "GHS-POP"),
        ("GHS_WUP_POP_E2030_GLOBE_R2025A_54009_1000_V1_0.tif", "GHS-POP"),
        ("lspop2019.tif", "LandScan"),
        ("ken_f_0_2020.tif", "WorldPop"),
    ],
)
def test_products_are_known_by_their_names(name, credit):
    product = recognise(name, "")
    assert product.credit.startswith(credit) and product.units == "count"
