"""Fit individuals, at radius 12, to the first wave of influenza in Geneva in 1918."""

import sys

import numpy as np
from common import DATA, scratch

import geoepi

SCENARIO = geoepi.Scenario(
    name="Geneva, first wave of 1918",
    start="1918-06-30",
    days=72,
    region={"grid": [418, 418]},
    model={"kind": "individuals", "radius": 12},
    outbreak={"scatter": True, "exposed": 207, "infected": 136},
    calibration={
        "file": DATA / "observed/geneva_1918/Geneva_1918_influenza.csv",
        "cases": "num",
        "since": "1918-07-01",
        "likelihood": "poisson",
        "evaluations": 200,
        "runs": 2,
        "fit": {
            "model.beta": [4, 20],
            "model.symptomatic_share": [0.05, 0.15],
            "outbreak.exposed": [50, 1000],
        },
    },
)


def main():
    fit = geoepi.calibrate(SCENARIO)
    print(fit.estimates.to_string(), fit.summary, sep="\n")
    # On runs that the fit never saw.
    best = {"joint_sample": None, "random_seed": 2, "runs": 20}
    fresh = geoepi.run(fit.scenario.with_settings(best))
    observed, median = fit.counts["observed"].to_numpy(), fresh.totals["reported"][1:].to_numpy()
    r_squared = 1 - ((observed - median) ** 2).sum() / (observed.size * np.var(observed))
    print(f"Daily R² of the median of 20 fresh runs: {r_squared:.3f}")
    if len(sys.argv) > 1:
        fit.save(sys.argv[1])


if __name__ == "__main__":
    with scratch():
        main()
