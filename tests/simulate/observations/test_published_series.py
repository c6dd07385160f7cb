"""Real series, read with no key but `file`. The totals are the publishers', or pandas' own sums."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from geoepi.scenario.tables import Observed
from geoepi.simulate.observations import read_reports
from geoepi.space.landscape import Landscape, Source, build_landscape
from geoepi.space.lattice import Lattice
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings
from geoepi.space.zone_file import read_zone_file
from geoepi.space.zones import Zones

ITALY = "observed/italy_covid/dpc-covid19-ita-{}-20200224_20200630.csv"


def landscape_of(file):
    """A file's places. Polygons get one made-up cell each, since only their names matter here."""
    if file.suffix == ".csv":
        return build_landscape(RegionSettings(), None, CitySettings(file=file))
    areas = read_zone_file(ZoneSettings(file=file), False)[0]
    zones = Zones.of(areas, sparse.eye_array(len(areas.ids), format="csr"))
    return Landscape(Lattice.from_array(np.ones((1, len(areas.ids))), 1), Source(""), zones=zones)


@pytest.mark.parametrize(
    ("places", "count", "first", "last"),
    [
        ("flusight_us/states.geojson", 52, "2022-01-30", "2025-07-05"),
        ("flu_bybw/districts.geojson", 140, "2001-01-01", "2008-12-28"),
        ("ebola_west_africa/places.csv", 63, "2013-12-30", "2015-11-22"),
        ("measles_england_wales/places.csv", 20, "1944-01-01", "1965-01-01"),
    ],
)
def test_weekly_series(data, remarks, places, count, first, last):
    file = (data / "observed" / places).with_name("cases.csv")
    landscape = landscape_of(data / "observed" / places)
    found = read_reports(Observed(file=file), landscape, [0]).spans()
    assert not remarks.warnings
    assert ((found["last_date"] - found["first_date"]).dt.days == 6).all()
    assert found["first_date"].min() == pd.Timestamp(first)
    assert found["last_date"].max() == pd.Timestamp(last)
    rows = pd.read_csv(file, dtype={"zone": str}).dropna()
    zones = landscape.zones
    codes = np.array(zones.keys.columns["id"] if zones else landscape.space.names)
    totals = found.groupby(codes[found["place"] - 1])["count"].sum()
    assert (len(found), len(totals)) == (len(rows), count)
    assert totals.to_dict() == rows.groupby("zone")["cases"].sum().to_dict()
    if "bybw" in places:
        # The table has 52 rows in every year, and 2004 had 53 weeks.
        assert not (found["first_date"] == "2004-12-27").any()


def test_italys_provinces_are_cumulative_with_corrections_and_unassigned_rows(data, remarks):
    landscape = landscape_of(data / "boundaries/italy/limits_IT_provinces.topo.json")
    reports = read_reports(Observed(file=data / ITALY.format("province")), landscape, [0])
    assert not remarks.warnings
    rows = pd.read_csv(data / ITALY.format("province"), keep_default_na=False)
    codes = np.array(landscape.zones.keys.columns["prov_istat_code_num"], dtype=int)
    for day in (date(2020, 3, 20), date(2020, 6, 30)):
        found = pd.concat([reports.backlog(day), reports.spans(day)])
        published = rows[rows["data"].str.startswith(str(day)) & (rows["codice_provincia"] < 200)]
        totals = found.groupby(codes[found["place"] - 1])["count"].sum()
        assert totals.to_dict() == published.set_index("codice_provincia")["totale_casi"].to_dict()
        assert found["count"].min() == 0


def test_italys_deaths_by_region(data):
    landscape = landscape_of(data / "boundaries/italy/limits_IT_regions.geojson")
    aliases = dict.fromkeys(["P.A. Bolzano", "P.A. Trento"], "Trentino-Alto Adige/Südtirol")
    aliases["Valle d'Aosta"] = "Valle d'Aosta/Vallée d'Aoste"
    for keys, places in (({"aliases": aliases}, 20), ({"by_zone": False}, 1)):
        table = Observed(file=data / ITALY.format("regioni"), measure="deaths", **keys)
        reports = read_reports(table, landscape, [0])
        # The Dipartimento gave 4,032 deaths up to 20 March.
        assert reports.spans(date(2020, 3, 20))["count"].sum() == 4032 - 7
        assert reports.spans()["place"].nunique() == places
        assert (reports.backlog()["count"].sum(), reports.spans()["count"].sum()) == (7, 34_760)
