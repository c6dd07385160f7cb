"""Simulate the weekly counts that scenarios/poland-weekly.toml follows. They are not real."""

from pathlib import Path

import numpy as np

import geoepi

FILE = Path(__file__).with_name("simulated") / "poland-weekly-cases.csv"
HEADING = "# Simulated by geoepi. These are not real counts.\n"
# The extra variance of a week's count, over its square.
DISPERSION = 0.02


def main() -> None:
    """An autumn wave is held back in November, and the east then opens up again."""
    east = ["PL-LU", "PL-PK", "PL-PD", "PL-SK"]
    scenario = geoepi.Scenario(
        start="2025-08-31",
        days=7 * 20,
        region={"country": "Poland"},
        zones={"builtin": "provinces", "patches": True},
        model={"preset": "covid-19", "r0": 1.35, "counts": "binomial"},
        outbreak={"scatter": True, "infected": 1500, "exposed": 1000},
        burden={"reported_share": 0.15, "report_delay_days": 8},
        intervention=[
            {"kind": "contact-reduction", "reduction": 0.35, "start_date": "2025-11-09"},
            {"kind": "transmission", "factor": 1.6, "zones": east, "start_date": "2025-12-14"},
        ],
    )
    weekly = geoepi.run(scenario).tables["weekly"].query("id != '' and days == 7")
    weekly = weekly[weekly["first_date"] >= "2025-09-15"].sort_values(["first_date", "name"])
    rng = np.random.default_rng(1)
    expected = weekly["reported"] * rng.gamma(1 / DISPERSION, DISPERSION, len(weekly))
    table = weekly[["week", "name"]].rename(columns={"name": "province"})
    text = table.assign(cases=rng.poisson(expected)).to_csv(index=False, lineterminator="\n")
    FILE.write_text(HEADING + text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
