"""One outbreak in Warsaw on WorldPop Poland, on cells of 4, 2 and 1 km."""

import numpy as np
from common import DATA, scratch, worldpop

import geoepi

SCENARIO = geoepi.Scenario(
    days=230,
    region={"country": "Poland", "population": worldpop("pol")},
    zones={"file": DATA / "boundaries/poland/wojewodztwa-medium.geojson"},
    outbreak={"place": "Warsaw"},
    output={"every_days": 230},
)


def main():
    peaks = []
    for km in (4, 2, 1):
        result = geoepi.run(SCENARIO.with_settings({"region.cell_km": km}))
        peaks.append(result.zones["peak_day"])
        print(
            km,
            "km:",
            {key: result.summary[key] for key in ("peak_day", "attack_rate", "peak_infected")},
        )
    print(f"A voivodeship's peak day differs by at most {np.ptp(peaks, axis=0).max():g} days.")
    for km in (4, 1):
        drawn = {"region.cell_km": km, "model.counts": "binomial", "runs": 20, "days": 170}
        print(
            km,
            "km, binomial:",
            geoepi.run(SCENARIO.with_settings(drawn)).summary["intervals"]["peak_day"],
        )


if __name__ == "__main__":
    with scratch():
        main()
