"""The cost of map.html and report.html: CPU, memory, size, and the slider's delay in Chromium.

`python pages.py huge` splits each cell of Poland into 36, which makes 11 million.
"""

import shutil
import sys
import time
import tracemalloc

import numpy as np
import xarray as xr
from common import DATA, scratch, worldpop
from playwright.sync_api import sync_playwright

import geoepi
from geoepi.space.lattice import Lattice

POLAND = geoepi.Scenario(
    region={"country": "Poland", "population": worldpop("pol"), "cell_km": 1},
    zones={"file": DATA / "boundaries/poland/powiaty_2180/powiaty.shp", "name": "jpt_nazwa_"},
    burden={"admission_share": 0.01, "admission_delay_days": 7, "stay_days": 6},
)
# From a move of the slider until the map is drawn, for each week.
SLIDE = """async () => {
    const slider = document.getElementById("slider"), delays = [];
    for (let day = 0; day <= 364; day += 7) {
        await new Promise(requestAnimationFrame);
        const began = performance.now();
        slider.value = day;
        slider.dispatchEvent(new Event("input"));
        await new Promise((done) => {
            const watch = () => document.body.ariaBusy === "false" && done();
            new MutationObserver(watch).observe(document.body, {attributes: true});
        });
        await new Promise(requestAnimationFrame);
        delays.push(performance.now() - began);
    }
    return delays;
}"""


class Split:
    """Frames in which each cell's value is repeated over its parts."""

    def __init__(self, frames, parents):
        self.frames, self.parents = frames, parents

    def __len__(self):
        return len(self.frames)

    def __getitem__(self, index):
        return self.frames[index][self.parents]


def split_cells(outcome, side):
    old = outcome.space
    parent = np.full(old.shape, -1)
    parent[old.rows, old.cols] = np.arange(old.size)
    parent = parent.repeat(side, axis=0).repeat(side, axis=1)
    rows, cols = np.nonzero(parent >= 0)
    parents, transform = parent[rows, cols], old.transform * old.transform.scale(1 / side)
    people = old.population[parents] / side**2
    outcome.space = Lattice(people, rows, cols, parent.shape, transform, old.crs)
    outcome.data = outcome.data.isel(cell=xr.DataArray(parents, dims="cell"))
    outcome.frames = Split(outcome.frames, parents)


def measure_pages(label, outcome, folder):
    began = time.process_time()
    from geoepi.report.pages import write_pages

    write_pages(outcome, folder)
    seconds = time.process_time() - began
    tracemalloc.start()
    write_pages(outcome, folder)
    memory = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    sizes = ", ".join(f"{p.name} {p.stat().st_size / 1e6:.1f} MB" for p in folder.glob("*.html"))
    print(
        f"{label}, {outcome.space.size:,} cells: {seconds:.1f} s of CPU, {memory:.0f} MB; {sizes}"
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto((folder / "map.html").as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        for level in ("cells", "zones"):
            page.check(f"[name=level][value={level}]")
            page.wait_for_selector("body[aria-busy=false]")
            delays = page.evaluate(SLIDE)
            print(
                f"  slider on {level}: median {np.median(delays):.0f} ms, worst {max(delays):.0f}"
            )
        for note in page.locator("footer .notice").all_text_contents():
            print(f"  {note}")


if __name__ == "__main__":
    with scratch() as folder:
        outcome = geoepi.run(POLAND)._contents
        if "huge" in sys.argv:
            split_cells(outcome, 6)
            measure_pages("Poland split", outcome, folder)
        else:
            measure_pages("Poland", outcome, folder)
            noisy = geoepi.run(POLAND.with_settings({"model.counts": "binomial"}))._contents
            measure_pages("Poland with binomial counts", noisy, folder)
