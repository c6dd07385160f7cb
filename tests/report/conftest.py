import pytest
import shapely
from making import write_shapes
from report.browsing import NAMES, Visit

import geoepi
from geoepi.report.pages import write_comparison_pages, write_pages

BURDEN = {"admission_share": 0.01, "admission_delay_days": 7, "stay_days": 6}


@pytest.fixture(scope="session")
def scenario(tmp_path_factory):
    """Belgium in strips with awkward names."""
    folder = tmp_path_factory.mktemp("private-folder")
    strips = [shapely.box(2.5 + 0.4 * n, 49.4, 2.9 + 0.4 * n, 51.6) for n in range(len(NAMES))]
    write_shapes(folder / "strips.geojson", strips, name=NAMES)
    cordon = {
        "kind": "cordon",
        "place": "Brussels",
        "radius_km": 20,
        "start_day": 20,
        "escape": 0.5,
    }
    return geoepi.Scenario(
        name=" ".join(NAMES[:7]),
        start="2026-01-05",
        days=120,
        region={"country": "Belgium", "cell_km": 8},
        zones={"file": folder / "strips.geojson", "name": "name"},
        burden=BURDEN,
        intervention=[cordon | {"name": "".join(NAMES[:7]), "end_day": 50}],
    )


@pytest.fixture(scope="session")
def result(scenario):
    return geoepi.run(scenario)


@pytest.fixture(scope="session")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved"))


@pytest.fixture(scope="session")
def compared(scenario):
    """Ensembles of a baseline, and of a vaccination whose name is awkward too."""
    changes = {"name": "_base", "runs": 4, "intervention": [], "ranges": {"model.beta": [0.5, 0.7]}}
    baseline = scenario.with_settings(changes)
    doses = {"kind": "vaccination", "start_day": 0, "end_day": 0, "coverage": 0.3, "efficacy": 0.9}
    other = baseline.with_settings({"name": scenario.name, "intervention": [doses]})
    return geoepi.compare(baseline, other, workers=1)


@pytest.fixture(scope="session")
def compared_pages(compared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    write_comparison_pages(compared._comparison, folder)
    return folder


@pytest.fixture(scope="session")
def cities(scenarios):
    return geoepi.run(scenarios / "spain-sis.toml")


@pytest.fixture
def pages_of(tmp_path):
    def write(result, **options):
        write_pages(result, tmp_path, **options)
        return tmp_path

    return write


@pytest.fixture(scope="session")
def screens(browser):
    sizes = {"desk": {"width": 1100, "height": 720}, "phone": {"width": 360, "height": 640}}
    contexts = {
        name: browser.new_context(
            viewport=size, has_touch=name == "phone", is_mobile=name == "phone"
        )
        for name, size in sizes.items()
    }
    yield contexts
    for context in contexts.values():
        context.close()


@pytest.fixture
def visit(screens):
    """Opens pages from disk. None may make a request, log an error or open a dialog."""
    visits = []

    def open_page(path, screen="desk"):
        visits.append(Visit(screens[screen].new_page(), path))
        return visits[-1]

    yield open_page
    for each in visits:
        each.page.close()
    assert [trouble for each in visits for trouble in each.troubles] == []
