"""Default travel against real epidemics and travel surveys. Redraws docs/images/italy.png."""

import sys

import numpy as np
import pandas as pd
from common import DATA, ROOT, scratch
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from pyproj import Geod
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

import geoepi
from geoepi.mobility.long_trips import clusters_of, long_trips
from geoepi.simulate.context import build_context

sys.path.insert(0, str(ROOT / "tests"))
import real_travel

COMMUTING = {"long_trip_share": 0}


def italy():
    default, ring = real_travel.italy(DATA), real_travel.italy(DATA, **COMMUTING)
    people, observed = default["population"], default["observed"]
    even = observed.sum() * people / people.sum()
    for name, model in {
        "default": default["model"],
        "commuting": ring["model"],
        "even": even,
    }.items():
        agreement = np.corrcoef(np.log((model + 1) / people), np.log((observed + 1) / people))[0, 1]
        print(
            f"Italy, {name}: factor {real_travel.median_factor(model, observed):.2f}, "
            f"{(model >= 1).sum()} provinces, correlation {agreement:.2f}"
        )
    figure = Figure(figsize=(10, 4.7), layout="constrained")
    panels, breaks = figure.subplots(1, 3), [1, 3, 10, 30, 100, 300]
    shown = {"Reported by 20 March 2020": observed, "geoepi": default["model"]}
    shown["Commuting alone"] = ring["model"]
    for panel, (title, cases) in zip(panels, shown.items(), strict=True):
        look = {"cmap": "YlOrRd", "norm": BoundaryNorm(breaks, 256, extend="both")}
        default.to_crs(32632).plot(1e5 * cases / people, ax=panel, ec="#777", lw=0.2, **look)
        panel.set_title(title, y=1)
        panel.set_axis_off()
    figure.colorbar(panels[0].collections[0], ax=panels, shrink=0.7, label="Cases per 100,000")
    credit = (
        "Cases: Dipartimento della Protezione Civile. Provinces: ISTAT. People: WorldPop. CC BY."
    )
    figure.supxlabel(credit, fontsize=8)
    figure.savefig(ROOT / "docs/images/italy.png", dpi=100)


def influenza():
    for name, mobility in {"default": {}, "commuting": COMMUTING}.items():
        states = real_travel.influenza("United States", "New York", 365, **mobility).zones
        weeks = np.ptp(states["peak_day"].quantile([0.05, 0.95])) / 7
        print(
            f"New York, {name}: {states['onset_day'].count()} of {len(states)} states, the last "
            f"on day {states['onset_day'].max():.0f}; the middle 90% peak within {weeks:.1f} weeks"
        )
        result = real_travel.influenza("Indonesia", "Jakarta", 250, **mobility)
        print(f"Jakarta, {name}: {real_travel.share_reached(result):.1%} of the people")


def ebola():
    """Nothing is fitted. R0 and the periods are the published ones, in whole days."""
    folder = DATA / "observed/ebola_west_africa"
    places = pd.read_csv(folder / "places.csv", index_col="name")
    first = pd.read_csv(folder / "cases.csv").query("cases > 0").groupby("zone")["date"].min()
    real = pd.to_datetime(first.drop("Gueckedou")).rank()
    here, source = places.loc[real.index], places.loc["Gueckedou"]
    ends = np.broadcast_arrays(source["lon"], source["lat"], here["lon"], here["lat"])
    orders = {"distance": Geod(ellps="WGS84").inv(*ends)[2]}
    orders["distance squared over people"] = orders["distance"] ** 2 / here["population"]
    for name, mobility in {"default": {}, "commuting": COMMUTING}.items():
        scenario = geoepi.Scenario(
            days=1000,
            cities={"file": folder / "places.csv"},
            mobility=mobility,
            model={"r0": 1.83, "latent_days": 9, "infectious_days": 9},
            outbreak={"place": "Gueckedou", "infected": 1},
        )
        days = geoepi.run(scenario).dataset[["arrival_day", "onset_day"]].to_dataframe()
        for measure in ("arrival_day", "onset_day"):
            orders[f"{name}, {measure}"] = days[measure][real.index].fillna(1001) // 7
    for name, order in orders.items():
        print(f"Ebola, {name}: {spearmanr(order, real).statistic:.2f} in {len(real)} districts")


def surveys():
    for country in ("United States", "United Kingdom"):
        scenario = geoepi.Scenario(region={"country": country, "cell_km": 20})
        space = build_context(scenario)[1].landscape.space
        points, people = space.points_km, space.population
        trips = long_trips(scenario.mobility, points, people, clusters_of(points, people))
        residents = trips.cell_shares.T @ people
        centres = trips.cell_shares.T @ (people[:, None] * points) / residents[:, None]
        flows, km = residents[:, None] * trips.shares.toarray(), cdist(centres, centres)
        beyond = {miles: flows[km > 1.609 * miles].sum() for miles in (50, 100, 500, 1000)}
        shares = {miles: round(float(away / beyond[50]), 2) for miles, away in beyond.items()}
        print(f"{country}: {beyond[50] / people.sum():.1%} are past 50 miles. Of them: {shares}")


if __name__ == "__main__":
    with scratch():
        for study in (italy, influenza, ebola, surveys):
            if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                study()
