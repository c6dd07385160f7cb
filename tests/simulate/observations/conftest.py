from datetime import date

import pytest

from geoepi.scenario.tables import Observed
from geoepi.simulate.observations import read_reports
from geoepi.space.landscape import build_landscape
from geoepi.space.settings import CitySettings, RegionSettings


@pytest.fixture(scope="session")
def three_towns(tmp_path_factory):
    """Places 1 to 3 are Alder, Birch and Cedar, in Poland."""
    file = tmp_path_factory.mktemp("towns") / "towns.csv"
    file.write_text("name,lon,lat,population\nAlder,20,52,9000\nBirch,21,52,5000\nCedar,22,52,800")
    return build_landscape(RegionSettings(), None, CitySettings(file=file))


@pytest.fixture
def reports(tmp_path, three_towns, remarks):
    """Read a table whose lines are parted by |."""

    def read(text, bands=(0,), near=date(2026, 1, 1), as_of=None, **keys):
        (tmp_path / "cases.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        table = Observed(file=tmp_path / "cases.csv", **keys)
        return read_reports(table, three_towns, bands, near=near, until=as_of)

    return read


@pytest.fixture
def spans(reports):
    """A table's reports as (place, first month and day, last month and day, count)."""

    def read(text, **keys):
        return [
            (row.place, f"{row.first_date:%m-%d}", f"{row.last_date:%m-%d}", row[-1])
            for row in reports(text, **keys).spans().itertuples()
        ]

    return read
