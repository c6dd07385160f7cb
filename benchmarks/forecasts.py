"""Forecasts of five real series against baselines, and Rt against outbreaks where it is known.

Give parts of the periods' names, or "rt", to run only those.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, ROOT, scratch

sys.path.insert(0, str(ROOT / "tests"))
import known_rt
import real_forecasts

from geoepi.results.forecast import FLAT, MODEL, TREND

# None of these was seen while the filter's defaults were chosen.
SEEDS = range(1000, 1003)


def against_the_hub(scores):
    """geoepi's WIS and the hub ensemble's, over that of the hub's own baseline."""
    hub = pd.read_csv(DATA / "observed/flusight_us/hub_wis.csv", dtype={"location": str})
    hub["as_of"] = pd.to_datetime(hub["reference_date"]) - pd.Timedelta(days=7)
    both = scores[scores["model"] == MODEL].merge(hub.dropna(), on=["as_of", "location", "horizon"])
    return both[["wis", "FluSight-ensemble"]].sum() / both["FluSight-baseline"].sum()


def real_series(wanted):
    print("| period | use | dates | relative WIS | trend baseline's | in 90% interval |", end="")
    print(
        " same, for medians of 10 or more | outcomes of 0 | on the hub's baseline (its ensemble) |"
    )
    for use, periods in [("tuned", real_forecasts.TUNED), ("aside", real_forecasts.KEPT_ASIDE)]:
        for name, period in periods.items():
            if wanted and not any(part in name for part in wanted):
                continue
            scores = real_forecasts.backtest(DATA, period).scores
            wis, own = scores.groupby("model")["wis"].mean(), scores[scores["model"] == MODEL]
            row = [name, use, str(own["as_of"].nunique())]
            row += [f"{wis[model] / wis[FLAT]:.2f}" for model in (MODEL, TREND)]
            shares = own["in_90"], own["in_90"][own["median"] >= 10], own["observed"] == 0
            row += [f"{share.mean():.0%}" for share in shares]
            on_hub = period.series == "flusight" and period.since > "2023"
            row.append("{:.2f} ({:.2f})".format(*against_the_hub(scores)) if on_hub else "")
            print("|", " | ".join(row), "|", flush=True)


def known_numbers():
    print("| disease | course | held at the time | held in hindsight |")
    found = []
    for preset in known_rt.GENERATIONS:
        for course in known_rt.COURSES:
            with tempfile.TemporaryDirectory() as folder:
                seeds = [seed + 10 * len(found) for seed in SEEDS]
                held = [known_rt.coverage(Path(folder), preset, course, seed) for seed in seeds]
            found.append(np.mean(held, axis=0))
            print(f"| {preset} | {course} | {found[-1][0]:.0%} | {found[-1][1]:.0%} |", flush=True)
    print("| all | | {:.1%} | {:.1%} |".format(*np.mean(found, axis=0)))


if __name__ == "__main__":
    with scratch():
        if sys.argv[1:] != ["rt"]:
            real_series(sys.argv[1:])
        if not sys.argv[1:] or "rt" in sys.argv[1:]:
            known_numbers()
