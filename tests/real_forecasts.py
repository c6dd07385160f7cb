"""Five real series, as scenarios that give no more than zones, a preset and a table."""

from typing import NamedTuple

from making import worldpop

import geoepi


class Period(NamedTuple):
    """The dates that a back-test forecasts from."""

    series: str
    since: str
    until: str
    every_weeks: int = 1


# The filter's defaults were chosen on these.
TUNED = {
    "FluSight 2022-23": Period("flusight", "2022-10-08", "2023-04-29"),
    "FluSight 2023-24": Period("flusight", "2023-10-07", "2024-04-27"),
    "Southern Germany 2004-06": Period("germany", "2004-01-01", "2006-12-01", 2),
    "Measles 1949-54": Period("measles", "1949-01-01", "1954-12-31", 4),
    "Italy from 22 March 2020": Period("italy", "2020-03-22", "2020-06-21"),
    "Ebola 2014-15": Period("ebola", "2014-04-01", "2015-11-15"),
}
KEPT_ASIDE = {
    "FluSight 2024-25": Period("flusight", "2024-11-16", "2025-05-24"),
    "Southern Germany 2007-08": Period("germany", "2006-12-31", "2008-12-21"),
    "Measles 1955-64": Period("measles", "1955-01-01", "1964-12-25", 4),
}


def scenario_of(data, series):
    observed = data / "observed"
    if series == "italy":
        return geoepi.Scenario(
            name="COVID-19 in Italy",
            model={"preset": "covid-19"},
            region={"population": worldpop(data, "ita")},
            zones={
                "file": data / "boundaries/italy/limits_IT_provinces.topo.json",
                "id": "prov_istat_code_num",
                "name": "prov_name",
            },
            observed={
                "file": observed / "italy_covid/dpc-covid19-ita-province-20200224_20200630.csv",
                "zone": "codice_provincia",
                "cases": "totale_casi",
                "unknown_ids": "skip",
            },
        )
    folder, zones, preset = {
        "flusight": ("flusight_us", "states.geojson", "seasonal-influenza"),
        "germany": ("flu_bybw", "districts.geojson", "seasonal-influenza"),
        "measles": ("measles_england_wales", "places.csv", "measles"),
        "ebola": ("ebola_west_africa", "places.csv", "ebola"),
    }[series]
    measure = "admissions" if series == "flusight" else "cases"
    return geoepi.Scenario(
        model={"preset": preset},
        zones={"file": observed / folder / zones},
        observed={"file": observed / folder / "cases.csv", "measure": measure},
    )


def backtest(data, period, **settings):
    scenario = scenario_of(data, period.series).with_settings(settings)
    return geoepi.backtest(
        scenario, since=period.since, until=period.until, every_weeks=period.every_weeks
    )
