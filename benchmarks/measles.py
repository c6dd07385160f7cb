"""Measles before vaccination, beside the weekly reports. Redraws docs/images/measles.png."""

import sys

import numpy as np
from common import DATA, ROOT, scratch
from matplotlib.figure import Figure

sys.path.insert(0, str(ROOT / "tests"))
import real_measles as measles

LARGE, DRAWN = ["London", "Birmingham", "Liverpool"], ["London", "Consett"]


def main():
    people = measles.table(DATA, "places").set_index("name")["population"]
    reporting = measles.table(DATA, "published_fit").set_index("town")["rho"]
    figure, rng = Figure(figsize=(9, 4.6), layout="constrained"), np.random.default_rng(1)
    panels = dict(zip(DRAWN, figure.subplots(2, sharex=True), strict=True))
    print("| town | people | main period | model's | weeks faded out | model's |")
    for town in [*LARGE, *people[people < 50_000].sort_values(ascending=False).index]:
        real, model = measles.reported(DATA, town), measles.simulated(DATA, town)
        model[:] = rng.binomial(model.astype(int), reporting[town])
        periods = [f"{measles.main_period(each):.1f}" for each in (real, model)]
        faded = [f"{measles.share_faded(each):.0%}" for each in (real, model)]
        print("|", " | ".join([town, f"{people[town]:,}", *periods, *faded]), "|", flush=True)
        if panel := panels.get(town):
            panel.fill_between(real.index, real, color="#bbb", label="Reported")
            panel.plot(model, color="#0072b2", lw=1, label="geoepi, one run")
            panel.set(title=f"{town}, {people[town]:,} people", ylabel="Cases a week", ylim=0)
    panels["Consett"].legend(frameon=False, loc="upper left")
    figure.supxlabel("Reports: He, Ionides and King (2010).", fontsize=8)
    figure.savefig(ROOT / "docs/images/measles.png", dpi=100)
    period = measles.main_period(measles.simulated(DATA, "London", r0=15))
    print(f"London at the preset's r0: a main period of {period:.1f} years")


if __name__ == "__main__":
    with scratch():
        main()
