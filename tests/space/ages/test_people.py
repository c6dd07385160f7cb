import tomllib
import zipfile

import numpy as np
import pytest
import tomli_w
from making import write_raster
from pydantic import ValidationError

from geoepi.errors import GeoepiError, collect_remarks
from geoepi.ingest import atlas
from geoepi.ingest.table.age_labels import age_groups
from geoepi.scenario.inputs import input_hashes
from geoepi.scenario.messages import explain
from geoepi.scenario.scenario import _for_toml
from geoepi.space.ages.settings import AgeSettings
from geoepi.space.ages.structure import age_structure
from geoepi.space.landscape import Landscape, Source, build_landscape
from geoepi.space.lattice import Lattice
from geoepi.space.settings import RegionSettings, ZoneSettings

WORLDPOP_AGES = [0, 1, *range(5, 85, 5)]


def ages(landscape, whole=False, **keys):
    return age_structure(AgeSettings(**keys), landscape, whole)


def shares(landscape, **keys):
    people = ages(landscape, **keys).people
    assert people.sum(axis=0) == pytest.approx(landscape.space.population)
    return people / landscape.space.population


def pyramid(name):
    return atlas.pyramid_of(atlas.find_country(name))


def test_the_atlas_has_young_and_old_countries_and_stays_small():
    assert pyramid("Niger")[:15].sum() == pytest.approx(0.48, abs=0.01)
    assert pyramid("Japan")[65:].sum() == pytest.approx(0.30, abs=0.01)
    assert all(atlas.has_pyramid(c) for c in atlas.countries() if c.population > 100_000)
    assert min(atlas.pyramid_of(c).min() for c in atlas.countries()) > 0
    assert sum(file.stat().st_size for file in atlas.FOLDER.iterdir()) < 12e6


def test_bands_take_the_country_s_pyramid(strip):
    poland, found = pyramid("Poland"), ages(strip, bands=[0, 0.5, 65])
    expected = [poland[0] / 2, poland[:65].sum() - poland[0] / 2, poland[65:].sum()]
    assert found.people[:, 0] == pytest.approx(1000 * np.array(expected))
    assert found.credits == [atlas.PYRAMIDS_CREDIT]


def test_without_bands_the_pyramid_is_found_in_silence(strip, grid):
    with collect_remarks() as said:
        assert age_structure(None, strip, False).by_year == pytest.approx(pyramid("Poland"))
        assert age_structure(None, grid, False).by_year == pytest.approx(atlas.pyramid_of(None))
        assert not said.notes
        ages(grid)
    assert "world's ages" in said.notes[0]


def test_each_cell_takes_its_own_country_s_pyramid():
    strait = build_landscape(RegionSettings(bbox=(-6.5, 35, -4.5, 37), cell_km=2), None, None)
    young, north = shares(strait, bands=[0, 15])[0], strait.space.lon_lat[1]
    assert np.median(young[north > 36.3]) == pytest.approx(pyramid("Spain")[:15].sum())
    assert young[north < 35.7] == pytest.approx(pyramid("Morocco")[:15].sum())
    overall = np.average(young, weights=strait.space.population)
    assert age_structure(None, strait, False).by_year[:15].sum() == pytest.approx(overall, abs=1e-3)


@pytest.mark.parametrize(
    ("given", "word"),
    [([25, 75], "percentages"), ([500, 1500], "numbers"), ([0.2525, 0.7575], "1.01")],
)
def test_shares_that_do_not_add_up_to_one_are_explained(strip, given, word):
    with collect_remarks() as said:
        found = ages(strip, bands=[0, 20], shares=given)
    assert found.people[:, 0] == pytest.approx([250, 750])
    assert found.by_year[:20].sum() == pytest.approx(0.25)
    assert word in said.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shares": [0.2, 0.6]}, "shares add up to 0.8"),
        ({"shares": [20, 70]}, "shares add up to 90"),
        ({"shares": [1, 0]}, "the band 20+ nobody"),
        ({"shares": [0.5, 0.5], "file": "a.csv"}, "shares or file, not both"),
        ({"age": "group"}, "age needs file"),
        ({"contacts": [[1, 2], [3]]}, "contacts needs 2 rows of 2"),
        ({"contacts": "perm"}, "contacts must be a matrix"),
        ({"contacts": {"scool": "a.csv"}}, "Did you mean 'school'?"),
        ({"contacts": {"home": [[1, -2], [3, 4]]}}, "home must hold numbers of 0 or more, not -2"),
    ],
)
def test_a_mistake_in_the_settings_gets_one_message(keys, message):
    with pytest.raises(ValidationError) as caught:
        AgeSettings(bands=[0, 20], **keys)
    assert caught.value.error_count() == 1 and message in explain(caught.value, {})


@pytest.mark.parametrize("most", [1, 2, 300])
def test_whole_people_keep_each_cell_and_each_band(most):
    people = np.random.default_rng(most).integers(1, most + 1, (60, 60)).astype(float)
    landscape = Landscape(Lattice.from_array(people), Source(""))
    exact, whole = (ages(landscape, each, bands=[0, 1, 5, 20, 65, 85]).people for each in (0, 1))
    assert (whole % 1 == 0).all() and np.abs(whole - exact).max() < 1
    assert (whole.sum(axis=0) == people.ravel()).all()
    assert np.abs(whole.sum(axis=1) - exact.sum(axis=1)).max() < 1


def test_a_band_with_nobody_is_refused():
    hamlet = Landscape(Lattice.from_array(np.full((2, 2), 10.0)), Source(""))
    with pytest.raises(GeoepiError, match=r"age band 100\+"):
        ages(hamlet, True, bands=[0, 20, 100])


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("0-4|5 to 9|10–84 years|85+", [0, 5, 10, 85]),
        ("under 1|1-4|5 and over", [0, 1, 5]),
        ("<5|5-64|>=65", [0, 5, 65]),
        ("0|5|20", [0, 5, 20]),
        ("0-5|5-10|10 or older", [0, 5, 10]),
        ("0-65|over 65", [0, 66]),
        ("0-64|over 65", [0, 65]),
        ("[0,5)|[5,20)|[20,Inf)", [0, 5, 20]),
        ("Y_LT5|Y5-9|Y_GE10", [0, 5, 10]),
        ("age_00_04|age_05_79|age_80plus", [0, 5, 80]),
        ("pop0_14|pop15_64|pop65+", [0, 15, 65]),
        ("0-5 months|6-11 months|12 months to 4 years|5+ years", [0, 0.5, 1, 5]),
        ("0-<0.5|0.5-<5|5-99", [0, 0.5, 5]),
    ],
)
def test_ages_are_read_as_people_write_them(labels, edges):
    order = list(range(len(edges)))
    assert age_groups(labels.split("|")[::-1], "a.csv") == (edges, order[::-1])


@pytest.mark.parametrize(
    "text",
    [
        "zone,age,people\nWest,0-19,10\nWest,20+,90\nEast,20+,5\nEast,under 20,5\n",
        "District;0-4;5 to 19;20+;Total\nwest;4;6;90;100\nEast;1;4;5;10\nElsewhere;1;1;1;3\n",
        "zone,m_0_19,f_0_19,m_20+,f_20+\nWest,9,1,40,50\nEast,1,4,3,2\n",
        "zone,age,n\nWest,0-19,1\nWest,20+,9\nEast,0-9,2\nEast,10-19,3\nEast,20+,5\n",
        "age,West,East\n0,10,5\n20,90,5\n",
        "name,age,men,women\nWest,0,1,9\nWest,20,45,45\nEast,0,5,0\nEast,20,0,5\nEast,unknown,1,1\n",
        "sex,zone,age,n\nf,West,0,1\nm,West,0,9\nf,West,20,90\nf,East,0,5\nf,East,20,5\n",
    ],
)
def test_a_table_gives_each_zone_its_ages(strip, tmp_path, text):
    (file := tmp_path / "ages.csv").write_text(text)
    assert shares(strip, bands=[0, 20], file=file)[0] == pytest.approx([0.1, 0.1, 0.3, 0.5], 1e-4)


def test_a_table_s_groups_are_split_by_the_pyramid(towns, tmp_path):
    (file := tmp_path / "ages.csv").write_text("city,0-19,20+\nAlder,1,9\n")
    poland = pyramid("Poland")
    with collect_remarks() as said:
        infants = shares(towns, bands=[0, 5], file=file)[0]
    assert infants == pytest.approx([0.1 * poland[:5].sum() / poland[:20].sum(), poland[:5].sum()])
    assert "nobody in 'Birch'" in said.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,people\n0-4,1\n5-14,2\n", "no row for ages 15"),
        ("age,people\n0-64,1\n65+,2\n85+,1\n", r"'65\+' and '85\+' overlap"),
        ("age,people\n0-4,1\n05-Sep,2\n10+,1\n", "'05-Sep' is a date"),
        ("age,people\n0-4,1\n5+,-2\n", "line 3.*negative"),
        ("zone,people\nWest,1\nEast,2\n", "no ages"),
        ("zone,0-4,5+\nWets,1,2\nEast,1,2\n", "Did you mean 'West'"),
        ("zone,age,n\nWest,0,1\nWest,5,1\nEast,0,1\n", "no row for ages 5. in 'East'"),
    ],
)
def test_a_bad_table_is_refused(strip, tmp_path, text, message):
    (file := tmp_path / "ages.csv").write_text(text)
    with pytest.raises(GeoepiError, match=message):
        ages(strip, file=file)


def test_a_small_gap_takes_its_share_in_the_pyramid(grid, tmp_path):
    (file := tmp_path / "ages.csv").write_text("age,people\n5-19,1\n20+,3\n")
    young = atlas.pyramid_of(None)[:5].sum()
    with collect_remarks() as said:
        found = shares(grid, bands=[0, 5, 20], file=file)[:, 0]
    assert found == pytest.approx([young, (1 - young) / 4, (1 - young) * 3 / 4])
    assert "no row for ages 0-4" in said.warnings[0]


def test_italy_s_own_table_fits_its_regions(data):
    file = data / "boundaries/italy/limits_IT_regions.geojson"
    zones = ZoneSettings(file=file, name="reg_name", id="reg_istat_code")
    italy = build_landscape(RegionSettings(cell_km=25), zones, None)
    file = data / "observed/italy_covid/popolazione-istat-regione-range.csv"
    with collect_remarks() as said:
        old = ages(italy, bands=[0, 70], file=file, unknown_ids="skip").people[1]
    by_zone = italy.zones.shares @ old / italy.zones.population
    assert [italy.zones.names[at] for at in by_zone.argsort()[[0, -1]]] == ["Campania", "Liguria"]
    # The table splits one region in two, and gives Lombardy other groups that start at 5.
    assert "'Trentino-Alto" in said.warnings[1] and "0-4 in 'Lombardia'" in said.warnings[2]


@pytest.fixture(scope="module")
def worldpop(tmp_path_factory):
    """Pixels of half a cell. Each has 1 of each age and sex, and more girls under 1 to the east."""
    folder = tmp_path_factory.mktemp("worldpop")
    for sex in "fm":
        for age in WORLDPOP_AGES:
            people = np.ones((2, 8)) + (10 * np.arange(8) if (sex, age) == ("f", 0) else 0)
            people[:, 6:] = 0
            write_raster(folder / f"pol_{sex}_{age}_2020.tif", people, size=0.05)
    return folder


def test_rasters_give_each_cell_its_ages(strip, towns, worldpop, tmp_path):
    with collect_remarks() as said:
        infants = shares(strip, bands=[0, 1], rasters=worldpop)[0]
    assert infants == pytest.approx([7 / 41, 27 / 61, 47 / 81, 47 / 81])
    assert "25.0% of the people" in said.warnings[0]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in worldpop.iterdir():
            archive.write(file, file.name)
    infants = shares(towns, bands=[0, 1], rasters=tmp_path / "all.zip")[0]
    assert infants == pytest.approx([7 / 41, 7 / 41])


def test_rasters_of_both_sexes_are_not_counted_twice(strip, worldpop, tmp_path):
    both = [tmp_path / f"pol_t_{age:02}_2020_CN_100m_R2025A_v1.tif" for age in WORLDPOP_AGES]
    for file in both:
        write_raster(file, np.ones((1, 4)))
    found = shares(strip, bands=[0, 1], rasters=[*both, worldpop / "pol_f_0_2020.tif"])
    assert found[0] == pytest.approx(1 / 18)


@pytest.mark.parametrize("left_out", ["m_35_", "_80_", "pol_m_"])
def test_missing_rasters_are_named(strip, worldpop, left_out):
    files = [file for file in worldpop.iterdir() if left_out not in file.name]
    with pytest.raises(GeoepiError, match=f"lacks.*{left_out.strip('_')}"):
        ages(strip, rasters=files)


def test_settings_survive_toml_and_their_files_are_hashed(worldpop):
    contacts = {"home": "pol_f_0_2020.tif", "Work": [[1]], "other": {"file": "pol_f_1_2020.tif"}}
    for keys in ({"contacts": "Prem"}, {"contacts": contacts}, {"contacts": [[2]], "rasters": "."}):
        settings = AgeSettings.model_validate({"bands": [0], **keys}, context={"folder": worldpop})
        text = tomli_w.dumps(_for_toml(settings.model_dump(exclude_none=True)))
        assert AgeSettings(**tomllib.loads(text)) == settings
    assert len(input_hashes(settings)) == 36
