import gc
import os
import shutil
from pathlib import Path

import pytest

import geoepi
from geoepi.errors import collect_remarks

ROOT = Path(__file__).parent.parent
# With so many libraries loaded, Python's usual searches for cycles take a tenth of the time.
gc.set_threshold(100_000)


def unavailable(reason):
    """Skip on a user's machine; under CI nothing may be left untested."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real reference files."""
    folder = Path(os.environ.get("GEOEPI_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        unavailable("no reference data: set GEOEPI_REFERENCE_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def scenarios():
    return ROOT / "scenarios"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOEPI_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def remarks():
    with collect_remarks() as said:
        yield said


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("GEOEPI_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable("no Chromium on PATH: install it or set GEOEPI_BROWSER")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def halves(tmp_path_factory):
    """A file with the zones South and North, which cover Luxembourg."""
    from making import write_shapes
    from shapely import box

    shapes = [box(5.5, 49, 7, 49.75), box(5.5, 49.75, 7, 50.5)]
    return write_shapes(
        tmp_path_factory.mktemp("zones") / "z.gpkg", shapes, name=["South", "North"]
    )


@pytest.fixture(scope="session")
def small(halves):
    """The scenario of a quick ensemble."""
    return geoepi.Scenario(
        start="2026-01-05",
        days=90,
        runs=12,
        region={"country": "Luxembourg", "cell_km": 4},
        zones={"file": halves},
        model={"counts": "binomial"},
        outbreak={"infected": 1},
        ranges={"model": {"r0": [1.2, 2.5]}, "model.latent_days": [1, 3]},
    )


@pytest.fixture(scope="session")
def small_result(small):
    return geoepi.run(small, workers=1)
