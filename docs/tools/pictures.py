"""Redraw the guide's pictures from its own examples, at full size: `make pictures`."""

import contextlib
import os
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from docs.tools import DOCS
from docs.tools.examples import follow, run_command
from geoepi import GeoepiWarning

IMAGES = DOCS / "images"
# The figures that each page's examples draw.
FIGURES = {
    "first-map.md": "arrival.png",
    "own-files.md": "districts.png",
    "my-disease.md": "risk.png",
    "what-if.md": "curves.png",
}
# The interactive maps to photograph, by the page whose examples write them.
SCREENSHOTS = {"first-map.md": ("outputs/kenya/map.html", "first-map.png")}
ANIMATION = [
    "geoepi run --country Poland --set name='Influenza in Poland' --set start=2026-01-05 "
    "--set days=154 --set model.r0=1.8 --set model.counts=binomial",
    "geoepi plot outputs/poland --dpi 70 --out spread.gif",
]
FIGURE_PIXELS, SCREEN_PIXELS = 720, 1100


def main() -> None:
    warnings.simplefilter("ignore", GeoepiWarning)
    for page, figure in FIGURES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            follow(DOCS / page)
            _keep(figure, FIGURE_PIXELS)
            if page in SCREENSHOTS:
                _photograph(*SCREENSHOTS[page])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for line in ANIMATION:
            run_command(shlex.split(line))
        shutil.copy("spread.gif", IMAGES)


def _photograph(page: str, name: str) -> None:
    program = shutil.which(os.environ.get("GEOEPI_BROWSER", "chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": SCREEN_PIXELS, "height": 720})
        tab.goto(Path(page).resolve().as_uri(), wait_until="networkidle")
        # The map opens at the peak. Some weeks earlier, it shows the spread.
        for _ in range(5):
            tab.get_by_role("slider").press("ArrowLeft", delay=100)
        tab.get_by_role("slider").blur()
        tab.screenshot(path=name)
    _keep(name, SCREEN_PIXELS)


def _keep(name: str, width: int) -> None:
    """Copy a picture to the manual, at a size and with a palette that keep the repository small."""
    with Image.open(name) as picture:
        picture.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
        few = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=3)
        few.save(IMAGES / name, optimize=True)
    print(f"Drew {name}", flush=True)


if __name__ == "__main__":
    main()
