import datetime
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from commanding import invoke
from PIL import Image, ImageColor
from report.browsing import NAMES

from geoepi import Scenario, run
from geoepi.export.palettes import classes
from geoepi.measures import INFECTIONS
from geoepi.report.figures.drawing import check_free
from geoepi.report.figures.fit import plot_fit


def texts_of(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text") if node.text]


@pytest.fixture(scope="module")
def comparison_folder(compared, tmp_path_factory):
    return compared.save(tmp_path_factory.mktemp("comparison"))


def test_each_class_covers_its_share_of_a_png(saved, result, tmp_path):
    invoke("plot", saved, "--measure", "infections", "--out", tmp_path / "map.png", "--dpi", 150)
    pixels = np.asarray(Image.open(tmp_path / "map.png").convert("RGB"))[:, :820]
    values = result._contents.data["infections"].values
    found = classes(values, INFECTIONS)
    areas = np.array([(pixels == ImageColor.getrgb(c)).all(axis=-1).sum() for c in found.colours])
    cells = np.bincount(found.index(values), minlength=len(areas))
    np.testing.assert_allclose(areas / areas.sum(), cells / cells.sum(), atol=0.02)


def test_an_svg_has_its_title_legend_scale_and_credits_as_literal_text(saved, tmp_path):
    title = "$x^$ <b>&amp; {{7*7}} Łódź أبو ظبي"
    path = tmp_path / "new" / "map.svg"
    invoke("plot", saved, "--zones", "--date", "2026-02-20", "--title", title, "--out", path)
    texts = texts_of(path)
    subtitle = "Share infected, by zone · 20 Feb 2026, day 46"
    assert {title, subtitle, "% of residents", "50 km", "Brussels"} <= set(texts)
    assert "GeoNames" in " ".join(texts) and "estimate" in " ".join(texts)


def test_a_day_with_no_map_gets_the_nearest_and_says_so(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "copy")
    assert "nearest: 16 Feb 2026" in invoke("plot", folder, "--day", 44, "--dpi", 50)
    assert Image.open(folder / "prevalence-2026-02-16.png").width == 360


def test_a_gif_of_a_plain_grid_has_a_frame_for_each_date(tmp_path):
    run(Scenario(days=30, region={"grid": [9, 12], "people_per_cell": 100})).save(tmp_path)
    invoke("plot", tmp_path, "--out", tmp_path / "spread.gif", "--dpi", 50)
    assert Image.open(tmp_path / "spread.gif").n_frames == len([0, 7, 14, 21, 28, 30])


def test_a_figure_replaces_only_one_that_geoepi_drew(saved, tmp_path):
    for name in ("curve.pdf", "curve.png", "curve.svg"):
        invoke("plot", saved, "--curve", "--out", tmp_path / name, "--dpi", 50)
        check_free(tmp_path / name)
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "mine.png").write_bytes(b"a photograph")
    assert "in the way" in invoke("plot", saved, "--out", tmp_path / "mine.png", status=2)
    assert (tmp_path / "mine.png").read_bytes() == b"a photograph"


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--measure atack_rate", "Did you mean 'attack_rate'"),
        ("--measure beds", "Add --zones"),
        ("--measure attack_rate --day 3", "These change with time: prevalence"),
        ("--measure attack_rate --out a.gif", "These change with time"),
        ("--date 1/2/2026", "such as 2026-01-05"),
        ("--date 2027-01-01", "to 2026-05-05 (day 120)"),
        ("--day -1", "outside the run"),
        ("--day 7 --date 2026-01-12", "Give one of"),
        ("--out map.jpg", ".png, .svg, .pdf, .gif"),
        ("--curve --zones", "Leave out --zones"),
        ("--curve --measure attack_rate", "new_infections"),
        ("--scenario 2", "1 is "),
    ],
)
def test_a_wrong_request_is_told_its_remedy(saved, words, remedy):
    assert remedy in invoke("plot", saved, *words.split(), status=2)


def test_a_comparison_plots_its_difference_and_both_curves(comparison_folder, scenario, tmp_path):
    invoke("plot", comparison_folder, "--zones", "--out", tmp_path / "map.svg")
    assert any(text.startswith("Infections averted") for text in texts_of(tmp_path / "map.svg"))
    invoke("plot", comparison_folder, "--curve", "--out", tmp_path / "curve.svg")
    assert {"_base", scenario.name} <= set(texts_of(tmp_path / "curve.svg"))


def test_cities_plot_with_a_key_to_circles_and_lines(cities, tmp_path):
    invoke("plot", cities.save(tmp_path), "--out", tmp_path / "cities.svg")
    words = " ".join(texts_of(tmp_path / "cities.svg"))
    assert "Las Palmas" in words and "2,000,000 residents" in words and "travellers" in words


def test_report_redraws_the_same_pages_from_the_saved_result(saved, comparison_folder, tmp_path):
    for number, source in enumerate([saved, comparison_folder]):
        folder = shutil.copytree(source, tmp_path / str(number))
        files = sorted(folder.rglob("*"))
        (folder / "report.html").unlink()
        invoke("report", folder, "--base-map")
        assert (folder / "report.html").read_bytes() == (source / "report.html").read_bytes()
        assert "L.tileLayer(" in (folder / "map.html").read_text("utf-8")
        assert sorted(folder.rglob("*")) == files


@pytest.mark.parametrize("command", ["plot", "report"])
def test_a_folder_with_no_result_is_named(command, tmp_path):
    assert "result.nc" in invoke(command, tmp_path, status=2)
    assert not list(tmp_path.iterdir())


def test_a_fit_names_the_zones_that_it_misses_most(tmp_path):
    days = [datetime.date(2020, 3, 1) + datetime.timedelta(day) for day in range(30)]
    rows = [
        (str(zone), NAMES[zone], day, day, 10.0 * (zone + 1), 40.0)
        for zone in range(6)
        for day in days
    ]
    columns = ["id", "name", "first_date", "last_date", "observed", "fitted"]
    counts = pd.DataFrame(rows, columns=columns).assign(measure="cases", age="", table=1)
    plot_fit(counts, "Fit", tmp_path / "fit.svg")
    assert set(texts_of(tmp_path / "fit.svg")) & set(NAMES) == {NAMES[0], NAMES[5]}
