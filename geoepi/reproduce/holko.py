"""Holko et al. (2016): influenza on a lattice of Poland, figures 5 to 9."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
from affine import Affine

from geoepi.api.inspection import measure_r0
from geoepi.errors import GeoepiError
from geoepi.ingest.raster.reader import open_population
from geoepi.models import odes
from geoepi.reproduce.study import COLOURS, Study, Trials, draw_maps, needing, prevalence_on
from geoepi.reproduce.table import CASES, DAYS, R0, Row, between, near, rising
from geoepi.scenario import Scenario

MODEL = "commuter-seir"
LATTICE, GPW = "poland_36x36.tif", "polp00ag.asc"
# The paper drew 15 dense cells at random, and does not list them.
FIRST_CELLS = [
    *[(8, 17), (11, 11), (17, 10), (17, 20), (17, 22), (19, 14), (20, 25), (24, 9)],
    *[(24, 12), (25, 14), (28, 27), (29, 22), (29, 29), (30, 22), (31, 26)],
]
NOISES = (0.0, 0.5, 1.0)
BETAS = (0.2, 0.3, 0.35, 0.4, 0.5, 0.6)
SHOWN_BETAS = (0.2, 0.4, 0.6)
# At the threshold, the epidemic lasts for years.
_DAYS = defaultdict(lambda: 400, {0.3: 1500, 0.35: 700})
_ROUNDING = "The published figures need new infections rounded down, which the paper does not say."
_LARGEST = "Ours is a mean of noisy runs. Without noise, beta 0.6 cannot give more than 2.4."
_NOISE = (
    "Noise adds infection only by being clipped at 0: 8% at noise 1, but at 0.5 only 0.4%, which "
    "is less than the scatter between runs."
)


def rows(study: Study) -> list[Row]:
    with TemporaryDirectory() as folder:
        lattice, gpw = study.find(LATTICE), study.find(GPW)
        if gpw and not lattice:
            lattice = lattice_from_gpw(gpw, Path(folder, LATTICE))
        ours = (_measure(study, lattice) if lattice else {}).get
    floor = 'counts = "floor"'
    found = [
        near("R0 at beta 0.2", 0.6, ours("r0 0.2"), R0, floor),
        near("R0 at beta 0.3", 1, ours("r0 0.3"), R0, floor),
        near("Largest R0, at beta 0.6", 2.46, ours("largest r0"), R0, _LARGEST),
        between("Cases at beta 0.2", "under 5,000", ours("cases 0.2"), 0, 5000, floor),
        near(
            "Cases at beta 0.3", 7.9e6, ours("cases 0.3"), CASES, "At the threshold, so sensitive."
        ),
        near("Peak day at beta 0.4", 130, ours("peak 0.4"), DAYS, floor),
        near("Peak day at beta 0.6", 70, ours("peak 0.6"), DAYS, floor),
        rising("R0 at beta 0.6 with noise 0, 0.5, 1", ours("r0 by noise"), _NOISE),
        rising("Cases at beta 0.4 with noise 0, 0.5, 1", ours("cases by noise"), _NOISE),
        near("R0 at beta 0.2, equations as printed", 0.6, ours("printed r0"), R0, _ROUNDING),
        near("Peak day at beta 0.4, as printed", 130, ours("printed peak"), DAYS, _ROUNDING),
    ]
    return needing(f"{GPW} (GPWv3) or {LATTICE}", found)


def lattice_from_gpw(source: Path, target: Path) -> Path:
    """The paper's 36 by 36 cells: blocks of 4 by 8 pixels, less those under 50 people."""
    first_row = 25
    with open_population([source]) as raster:
        if raster.shape != (192, 288):
            raise GeoepiError(f"{source} is not GPWv3's 2.5′ grid of Poland, which is 288 by 192.")
        pixels = raster.read(slice(first_row, first_row + 144), slice(0, 288))
    people = np.floor(pixels.reshape(36, 4, 36, 8).sum(axis=(1, 3)) + 0.5)
    transform = raster.transform * Affine.translation(0, first_row) * Affine.scale(8, 4)
    with rasterio.open(target, "w", "GTiff", 36, 36, 1, raster.crs, transform, "float64") as file:
        file.write(np.where(people < 50, 0, people), 1)
    return target


def _scenario(lattice: Path, beta: float, noise: float = 0, counts: str = "floor") -> Scenario:
    return Scenario(
        days=_DAYS[beta],
        region={"population": lattice, "aggregate": [1, 1]},
        mobility={"kind": "neighbours"},
        model={"beta": beta, "noise": noise, "counts": counts},
        outbreak=[{"row": row, "col": col, "infected": 20} for row, col in FIRST_CELLS],
    )


def _measure(study: Study, lattice: Path) -> dict[str, Any]:
    trials, r0 = {}, {}
    for case in product(BETAS, NOISES):
        scenario = _scenario(lattice, *case)
        trials[case] = study.trials(scenario)
        seeds = range(study.runs if case[1] else 1)
        r0[case] = [measure_r0(scenario.with_settings({"random_seed": seed})) for seed in seeds]
    mean_r0 = {case: float(np.mean(values)) for case, values in r0.items()}
    spreading = [case for case in trials if round(mean_r0[case], 2) >= 1]
    with study.figure("5", "Figure 5: R0 by equation 24", 1, 3, sharey=True) as panels:
        for panel, noise in zip(panels, NOISES, strict=True):
            spread = [np.std(r0[beta, noise]) for beta in BETAS]
            panel.errorbar(BETAS, [mean_r0[beta, noise] for beta in BETAS], spread, fmt="o-")
            panel.set(title=f"noise {noise:g}", xlabel="beta", ylabel="R0")
    _draw_maps(study, lattice)
    _draw_curves(study, trials)
    _draw_by_r0(study, {case: trials[case] for case in spreading}, mean_r0)
    printed = study.trials(_scenario(lattice, 0.4, counts="continuous"))
    ours: dict[str, Any] = {
        "largest r0": max(mean_r0.values()),
        "r0 by noise": [mean_r0[0.6, noise] for noise in NOISES],
        "cases by noise": [trials[0.4, noise].total() for noise in NOISES],
        "printed r0": measure_r0(_scenario(lattice, 0.2, counts="continuous")),
        "printed peak": printed.mean("infected").argmax(),
    }
    for beta in BETAS:
        ours[f"r0 {beta}"], ours[f"cases {beta}"] = mean_r0[beta, 0], trials[beta, 0].total()
        ours[f"peak {beta}"] = trials[beta, 0].mean("infected").argmax()
    return ours


def _draw_maps(study: Study, lattice: Path) -> None:
    days = [40, 80, 120]
    maps = np.array([prevalence_on(_scenario(lattice, 0.6, noise), days) for noise in NOISES])
    with study.figure("6", "Figure 6: the epidemic at beta 0.6", 3, 3) as panels:
        for when, day in enumerate(days):
            titles = [f"day {day}, noise {noise:g}" for noise in NOISES]
            draw_maps(panels[when], maps[:, when], titles, "share infected")


def _draw_curves(study: Study, trials: dict[tuple[float, float], Trials]) -> None:
    with study.figure("7", "Figure 7: mean course", 3, 3, sharex=True, sharey=True) as panels:
        for panel, (beta, noise) in zip(panels.flat, product(SHOWN_BETAS, NOISES), strict=True):
            for name, label in (("S", "S"), ("infected", "E + I"), ("R", "R")):
                people = trials[beta, noise].mean(name) / 1e6
                panel.plot(people, color=COLOURS[label[-1]], label=label)
            panel.set(title=f"beta {beta}, noise {noise:g}", xlabel="day", ylabel="millions")
            panel.label_outer()
    with study.figure("8", "Figure 8: mean number infected", 1, 3) as panels:
        for panel, beta in zip(panels, SHOWN_BETAS, strict=True):
            days = np.arange(301 if beta > 0.2 else 61)
            for noise in NOISES:
                panel.plot(trials[beta, noise].mean("infected")[days], label=f"noise {noise:g}")
            start = [trials[beta, 0].mean(name)[0] for name in "SEIR"]
            vital = {"birth_rate": 2.7e-5, "death_rate": 2.7e-5}
            mixed = odes.seir(
                start, days, beta=beta, onset_rate=1 / 2, recovery_rate=1 / 4, **vital
            )
            panel.plot(mixed[1] + mixed[2], "k:", label="ODE")
            panel.set(title=f"beta {beta}", xlabel="day", ylabel="E + I")


def _draw_by_r0(
    study: Study, trials: dict[tuple[float, float], Trials], r0: dict[tuple[float, float], float]
) -> None:
    with study.figure("9", "Figure 9: the epidemic against R0", 1, 3) as panels:
        for noise in NOISES:
            runs = {r0[case]: trial for case, trial in trials.items() if case[1] == noise}
            curves = [trial.mean("infected") for trial in runs.values()]
            figures = {
                "attack rate": [trial.total() / trial.mean("S")[0] for trial in runs.values()],
                "day of the peak": [curve.argmax() for curve in curves],
                "millions infected at the peak": [curve.max() / 1e6 for curve in curves],
            }
            for panel, (label, values) in zip(panels, figures.items(), strict=True):
                panel.plot(list(runs), values, "o-", label=f"noise {noise:g}")
                panel.set(xlabel="R0", ylabel=label)
