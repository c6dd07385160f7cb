"""The site that `make docs` built works from a folder, in a real browser with no network."""

import shutil

import pytest

from docs.tools import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return shutil.copytree(ROOT / "outputs/manual", tmp_path_factory.mktemp("site") / "mój manual")


@pytest.fixture
def tab(browser, site):
    context = browser.new_context(offline=True)
    tab, faults = context.new_page(), []
    tab.on("request", lambda sent: sent.url.startswith(site.as_uri()) or faults.append(sent.url))
    tab.on("requestfailed", lambda sent: faults.append(sent.url))
    tab.on("pageerror", faults.append)
    yield tab
    context.close()
    assert faults == []


def test_every_page_loads_from_the_folder_alone_and_fits_a_laptop(site, tab):
    pages = sorted(site.rglob("*.html"))
    assert len(pages) > 20
    for page in pages:
        tab.goto(page.as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.name


@pytest.mark.parametrize(
    ("typed", "chosen", "found"),
    [
        ("cell_km", "region.cell_km", "cell_km"),
        ("with_settings", "geoepi.Scenario.with_settings", "with_settings"),
        ("cordons", "Interventions", "cordon"),
        ("fetch", "Commands > fetch", "--100m"),
    ],
)
def test_a_search_leads_to_the_answer(typed, chosen, found, site, tab):
    tab.goto((site / "models/compartments.html").as_uri())
    tab.get_by_placeholder("Search").fill(typed)
    tab.keyboard.press("Enter")
    tab.locator("#search-results a", has_text=chosen).first.click()
    tab.wait_for_url(lambda url: "search.html" not in url)
    tab.wait_for_load_state()
    assert found in tab.locator(":target" if "#" in tab.url else "article").inner_text()
