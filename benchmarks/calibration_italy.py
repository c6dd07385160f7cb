"""Fit COVID-19 in Italy's provinces up to 15 April 2020, and forecast to 31 May."""

import sys

import numpy as np
import pandas as pd
from common import DATA, scratch, worldpop

import geoepi

CASES = DATA / "observed/italy_covid/dpc-covid19-ita-province-20200224_20200630.csv"
SEEN, END = pd.Timestamp("2020-04-15"), pd.Timestamp("2020-05-31")


def scenario(seeds):
    """The delays and the reported share are assumed. Only the four keys of `fit` are fitted."""
    lockdown = {"kind": "contact-reduction", "reduction": 0.5}
    return geoepi.Scenario(
        name="COVID-19 in Italy",
        start="2020-02-20",
        days=101,
        region={"country": "Italy", "population": worldpop("ita"), "cell_km": 10},
        zones={
            "file": DATA / "boundaries/italy/limits_IT_provinces.topo.json",
            "id": "prov_istat_code_num",
            "name": "prov_name",
        },
        mobility={"long_distance_share": 0.002},
        model={"latent_days": 3, "infectious_days": 6},
        outbreak={"file": seeds, "zone": "province", "cases": "cases"},
        intervention=[
            lockdown | {"name": "lockdown", "start_date": "2020-03-10"},
            lockdown | {"name": "closures", "start_date": "2020-03-23"},
            {"kind": "travel-restriction", "reduction": 0.7, "start_date": "2020-03-10"},
        ],
        burden={"reported_share": 0.1, "report_delay_days": 10},
        calibration={
            "file": CASES,
            "date": "data",
            "zone": "codice_provincia",
            "cases": "totale_casi",
            "counts": "cumulative",
            "unknown_ids": "skip",
            "since": "2020-03-01",
            "until": SEEN.date(),
            "fit": {
                "model.beta": [0.15, 0.8],
                "outbreak.infections_per_case": [0.05, 5],
                "intervention.lockdown.reduction": [0, 0.9],
                "intervention.closures.reduction": [0, 0.9],
            },
        },
    )


def main(folder):
    rows = pd.read_csv(CASES).query("codice_provincia < 200")
    rows["date"] = pd.to_datetime(rows["data"]).dt.normalize()
    so_far = rows.pivot(index="date", columns="codice_provincia", values="totale_casi")
    # The outbreak is laid out as the cases of its first three weeks were.
    so_far.loc["2020-03-15"].rename("cases").rename_axis("province").to_csv(folder / "seeds.csv")
    fit = geoepi.calibrate(scenario(folder / "seeds.csv"))
    print(fit.estimates.to_string(), fit.summary, sep="\n")

    data = geoepi.run(fit.scenario.with_settings({"runs": 1})).dataset
    data = data.drop_sel(zone="Outside the zones", errors="ignore")
    provinces, later = data["zone"].values.astype(int), data["date"] > SEEN.to_datetime64()
    observed = (so_far.loc[END] - so_far.loc[SEEN])[provinces].to_numpy().clip(0)
    last_week = (so_far.loc[SEEN] - so_far.loc[SEEN - pd.Timedelta(days=7)])[provinces].to_numpy()
    weeks = so_far.loc[[SEEN - pd.Timedelta(days=days) for days in (14, 7, 0)]].diff().clip(0)
    trend = weeks.iloc[2].sum() / weeks.iloc[1].sum()
    # Counted from the middle of the last week.
    ahead = (np.arange((END - SEEN).days) + 4) / 7
    people = data["zone_population"].values
    forecasts = {
        "geoepi": data["zone_reported"].where(later).sum("day").values,
        "last week carried forward": last_week.clip(0) * (END - SEEN).days / 7,
        "last week times the national trend": last_week.clip(0) * (trend**ahead).sum() / 7,
        "the true total, spread by population": observed.sum() * people / people.sum(),
    }
    print(
        f"Observed from 16 April to 31 May: {observed.sum():,} cases in {observed.size} provinces"
    )
    for name, forecast in forecasts.items():
        factor = np.exp(np.median(abs(np.log((forecast + 1) / (observed + 1)))))
        error = abs(forecast - observed).mean()
        print(f"{name}: total {forecast.sum():,.0f}, mean error {error:.0f}, factor {factor:.2f}")
    errors = pd.DataFrame(forecasts, index=data["zone_name"].values).sub(observed, axis=0).round()
    print("Closest in so many provinces:", errors.abs().idxmin(axis=1).value_counts().to_dict())
    print(errors.iloc[np.argsort(-observed)].to_string())
    if len(sys.argv) > 1:
        fit.save(sys.argv[1])


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
