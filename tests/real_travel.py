"""Default travel against real epidemics. The benchmarks run these too."""

import numpy as np
import pandas as pd
from making import worldpop

import geoepi


def italy(data, **mobility):
    """The provinces after 50 days, with the model's cases scaled to those of 20 March 2020."""
    raster = worldpop(data, "ita")
    provinces = data / "boundaries/italy/limits_IT_provinces.topo.json"
    scenario = geoepi.Scenario(
        days=50,
        region={"country": "Italy", "population": raster, "cell_km": 10},
        zones={
            "file": provinces,
            "id": "prov_istat_code_num",
            "name": "prov_name",
            "gaps": "nearest",
        },
        mobility=mobility,
        model={"r0": 3, "latent_days": 3, "infectious_days": 6},
        outbreak=[{"lon": 9.705, "lat": 45.16}, {"lon": 9.77, "lat": 45.74}],
    )
    zones = geoepi.run(scenario).zones
    rows = pd.read_csv(next(data.glob("observed/italy_covid/*-province-*.csv")))
    cases = rows[rows["data"].str.startswith("2020-03-20")].set_index("codice_provincia")
    zones["observed"] = cases["totale_casi"][zones["id"].astype(int)].to_numpy()
    zones["model"] = zones["infections"] * zones["observed"].sum() / zones["infections"].sum()
    return zones


def median_factor(model, observed):
    return float(np.exp(np.median(np.abs(np.log((model + 1) / (observed + 1))))))


def influenza(country, town, days, cell_km=None, **mobility):
    return geoepi.run(
        geoepi.Scenario(
            days=days,
            region={"country": country, "cell_km": cell_km},
            zones={"builtin": "provinces"},
            mobility=mobility,
            model={"r0": 1.8},
            outbreak={"place": town},
        )
    )


def share_reached(result):
    """Of the people, by the cell that they live in."""
    people, onset = result.dataset["population"], result.dataset["onset_day"]
    return float(people.where(onset.notnull()).sum() / people.sum())
