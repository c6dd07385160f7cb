"""One outbreak in Warsaw on WorldPop Poland, on cells of 10, 4 and 1 km."""

import numpy as np
from common import scratch, worldpop

import geoepi

SCENARIO = geoepi.Scenario(
    days=230,
    region={"country": "Poland", "population": worldpop("pol")},
    zones={"builtin": "provinces"},
    outbreak={"place": "Warsaw"},
    landmark={"place": "Łódź"},
    output={"every_days": 230},
)


def main():
    peaks = []
    for km in (10, 4, 1):
        result = geoepi.run(SCENARIO.with_settings({"region.cell_km": km}))
        peaks.append(result.zones[["peak_day", "onset_day"]])
        print(
            km,
            "km:",
            {key: result.summary[key] for key in ("peak_day", "attack_rate", "peak_infected")},
            result.tables["landmarks"][["name", "onset_day", "arrival_day"]].values,
        )
    print(
        "A province's peak and onset differ by at most", np.ptp(peaks, axis=0).max(axis=0), "days."
    )
    for km in (10, 1):
        drawn = {"region.cell_km": km, "model.counts": "binomial", "runs": 20, "days": 170}
        print(
            km,
            "km, binomial:",
            geoepi.run(SCENARIO.with_settings(drawn)).summary["intervals"]["peak_day"],
        )


if __name__ == "__main__":
    with scratch():
        main()
