"""Save results of every kind, for check_layers.py: python make_results.py FOLDER"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
from shapely import box

import geoepi
from geoepi.export import write_result
from geoepi.export.folder.atomic import staged
from geoepi.export.forecast import write_backtest, write_forecast

SCENARIOS = Path(__file__).parents[2] / "scenarios"


def main(folder):
    zones = folder / "zones.geojson"
    folder.mkdir(parents=True, exist_ok=True)
    poland = geoepi.Scenario(
        days=70,
        region={"country": "Poland", "cell_km": 12},
        output={"shapefiles": True},
    )
    outline = geoepi.run(poland)._contents.region
    boxes = [box(x, y, x + 1.5, y + 1) for x in np.arange(14, 25, 1.5) for y in range(49, 55)]
    parts = [outline & each for each in boxes if outline.intersects(each)]
    names = [f"Łódź {number}" for number in range(len(parts))]
    gpd.GeoDataFrame({"name": names}, geometry=parts, crs=4326).to_file(zones)
    no_action = poland.with_settings({"zones.file": zones})
    cordon = no_action.with_settings(
        {"intervention": [{"kind": "cordon", "place": "Warsaw", "radius_km": 80}]}
    )
    fiji = geoepi.Scenario(
        days=60, runs=4, region={"country": "Fiji", "cell_km": 8}, model={"counts": "binomial"}
    )
    outcomes = {
        "poland": geoepi.compare(no_action, cordon)._comparison.results[1],
        "spain": geoepi.run(SCENARIOS / "spain-sis.toml")._contents,
        "fiji": geoepi.run(fiji, workers=1)._contents,
    }
    for name, result in outcomes.items():
        with staged(folder / name) as temporary:
            write_result(result, temporary)
    geoepi.prepare(SCENARIOS / "poland-influenza.toml", folder / "prepared")
    save_forecasts(folder)


def save_forecasts(folder):
    sys.path.append(str(Path(__file__).parents[1]))
    import made_up_forecasts as made_up

    areas, points = made_up.zones_of(25), made_up.zones_of(25, points=True)
    scores = made_up.scores_of(areas[1:])
    own = scores["model"] == "geoepi"
    scores.loc[own, "wis"] *= 0.8 + scores.loc[own, "location"].astype(int) / 12
    jobs = {
        "forecast": (write_forecast, made_up.forecast_of(areas)),
        "forecast-points": (write_forecast, made_up.forecast_of(points)),
        "backtest": (write_backtest, made_up.backtest_of(areas, scores)),
    }
    for name, (write, data) in jobs.items():
        data.region = areas.union_all()
        data.scenario = data.scenario.with_settings({"output.shapefiles": True})
        with staged(folder / name) as temporary:
            write(data, temporary)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
