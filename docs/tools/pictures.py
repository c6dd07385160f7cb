"""Redraw the guide's pictures from its own examples, at full size: `make pictures`.

`python -m docs.tools.pictures risk.png` redraws one.
"""

import contextlib
import os
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from docs.tools import DOCS
from docs.tools.examples import follow, run_command
from geoepi import GeoepiWarning

IMAGES = DOCS / "images"
# Each picture's page, and the figure or interactive map that the page's examples write.
PICTURES = {
    "first-map.png": ("first-map.md", "outputs/kenya/map.html"),
    "arrival.png": ("first-map.md", "arrival.png"),
    "districts.png": ("own-files.md", "districts.png"),
    "risk.png": ("my-disease.md", "risk.png"),
    "curves.png": ("what-if.md", "curves.png"),
    "forecast.png": ("forecasts.md", "outputs/poland-weekly-forecast/map.html"),
}
ANIMATION = [
    "geoepi run --country Poland --set name='Influenza in Poland' --set start=2026-01-05 "
    "--set days=154 --set model.r0=1.8 --set model.counts=binomial",
    "geoepi plot outputs/poland --dpi 70 --out spread.gif",
]
FIGURE_PIXELS, SCREEN_PIXELS = 720, 1100


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore", GeoepiWarning)
    for name in names or [*PICTURES, "spread.gif"]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            _draw(name)
        print(f"Drew {name}", flush=True)


def _draw(name: str) -> None:
    if name == "spread.gif":
        for line in ANIMATION:
            run_command(shlex.split(line))
        shutil.copy(name, IMAGES)
        return
    page, file = PICTURES[name]
    follow(DOCS / page, until=file)
    if file.endswith(".html"):
        _photograph(file, name)
    _keep(name, SCREEN_PIXELS if file.endswith(".html") else FIGURE_PIXELS)


def _photograph(page: str, name: str) -> None:
    program = shutil.which(os.environ.get("GEOEPI_BROWSER", "chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": SCREEN_PIXELS, "height": 720})
        tab.goto(Path(page).resolve().as_uri(), wait_until="networkidle")
        tab.get_by_role("slider").blur()
        tab.screenshot(path=name)


def _keep(name: str, width: int) -> None:
    """Copy a picture to the manual, at a size and with a palette that keep the repository small."""
    with Image.open(name) as picture:
        picture.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
        few = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=3)
        few.save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
