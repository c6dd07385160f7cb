"""Every example of the manual runs, and so does the notebook. `make test-docs` runs these."""

import json
import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import geoepi
from docs.tools import DOCS, pages
from docs.tools.examples import examples_in, follow
from geoepi.space.gridding import build

PAGES = [
    page
    for page in pages.all_pages()
    if any(not each.needs for each in examples_in(page.read_text(encoding="utf-8")))
]
# The most that an example gets of each setting that makes it slow.
MOST = {"runs": 3, "calibration.evaluations": 20, "forecast.members": 50}
CELLS, GIF_FRAMES = 1000, 3


@pytest.fixture(autouse=True)
def small_jobs_in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    if os.environ.get("GEOEPI_FULL_EXAMPLES"):
        return
    load, cell_km = geoepi.Scenario._load, build._cell_km

    def load_and_shrink(scenario, *arguments):
        load(scenario, *arguments)
        for key, most in MOST.items():
            name, _, last = key.rpartition(".")
            table = getattr(scenario, name) if name else scenario
            if table is not None:
                vars(table)[last] = min(getattr(table, last), most)

    def coarse_km(region, *arguments):
        usual = cell_km(region.model_copy(update={"cell_km": None}), *arguments)
        return max(usual, cell_km(region, *arguments))

    monkeypatch.setattr(geoepi.Scenario, "_load", load_and_shrink)
    monkeypatch.setattr(build, "USUAL_CELLS", CELLS)
    monkeypatch.setattr(build, "_cell_km", coarse_km)
    monkeypatch.setattr("geoepi.report.figures.map._MOST_GIF_FRAMES", GIF_FRAMES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_reader_can_follow_the_page(page):
    follow(page)


def test_the_notebook_runs_and_its_vaccine_saves_lives():
    cells = json.loads((DOCS / "example.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert not cell["outputs"], "clear the notebook's outputs"
            exec("".join(cell["source"]), names)
    assert names["result"].zones.sort_values("onset_day")["name"].iloc[0] == "Porto"
    averted = pd.read_csv(Path("outputs/portugal/comparison.csv")).set_index("measure")["median"]
    assert averted["deaths_averted"] > names["result"].summary["deaths"] / 3
