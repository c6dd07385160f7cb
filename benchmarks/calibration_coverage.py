"""How often calibration's 90% interval holds the true beta, over 20 synthetic outbreaks.

Each is one binomial run with its own beta, seen through negative binomial reporting noise.
"""

import numpy as np
import pandas as pd
from common import scratch

import geoepi

OUTBREAKS = 20
SCENARIO = geoepi.Scenario(
    start="2026-01-05",
    days=70,
    region={"country": "Belgium", "cell_km": 15},
    model={"counts": "binomial"},
    burden={"reported_share": 0.2, "report_delay_days": 4},
)


def main(folder):
    held = 0
    for number in range(OUTBREAKS):
        rng = np.random.default_rng(number)
        beta = rng.uniform(0.4, 0.7)
        truth = SCENARIO.with_settings({"model.beta": beta, "random_seed": 1000 + number})
        totals = geoepi.run(truth).totals
        cases = rng.negative_binomial(20, 20 / (20 + totals["reported"]))
        pd.DataFrame({"date": totals["date"], "cases": cases}).to_csv(
            folder / "cases.csv", index=False
        )
        fit = {"file": folder / "cases.csv", "fit": {"model.beta": [0.25, 1]}, "evaluations": 80}
        found = geoepi.calibrate(
            SCENARIO.with_settings({"calibration": fit, "random_seed": number})
        )
        row = found.estimates.iloc[0]
        held += row["q05"] <= beta <= row["q95"]
        print(f"true {beta:.4f}:", row[["q05", "estimate", "q95"]].astype(float).round(4).to_dict())
    print(f"The interval held the true beta {held} times in {OUTBREAKS}.")


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
