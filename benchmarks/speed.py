"""geoepi beside plain NumPy and SciPy, and laser-measles: `make bench`.

Usage: speed.py [JOB ...]. LASER_PYTHON names a Python that has laser-measles.
Every time is the best of a few runs, after compiling.
"""

import os
import subprocess
import sys
import time
from functools import cache

import numba
import numpy as np
from common import DATA, ROOT, measure, scratch, worldpop

import geoepi
from geoepi.simulate.context import build_context
from geoepi.simulate.frames import FrameFile
from geoepi.simulate.runs import run_once

sys.path.insert(0, str(ROOT / "tests"))
import plain_seir

DENSE = 5000
COMMUTING = {"mobility.long_trip_share": 0}
# Cases start everywhere, so that no work can be skipped ahead of a wave.
POLAND = geoepi.Scenario(
    days=180,
    region={"country": "Poland", "population": worldpop("pol"), "cell_km": 1},
    mobility={"kind": "neighbours", "dense_population": DENSE},
    outbreak={"scatter": True, "infected": 1000},
)


def best(work, tries=5):
    times = []
    for _ in range(tries):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def loop_seconds(scenario):
    """Through the real run loop, with layers and frames recorded."""
    scenario, context = build_context(scenario)
    seconds, record = best(lambda: run_once(scenario, context, 0, FrameFile().append))
    return seconds, {measure.name: values for measure, values in record.layers.items()}


@cache
def plain_seconds(days):
    lattice = build_context(POLAND)[1].landscape.space
    people = lattice.population
    weights = plain_seir.commuting(np.nan_to_num(lattice.to_raster(people)), DENSE)
    seeds = people * 1000 / people.sum()
    return best(lambda: plain_seir.simulate(people, weights, seeds, 0.6, days)[1], 3)


def rate(cells, days, seconds):
    return f"{seconds:.2f} s, {cells * days / seconds / 1e6:.1f} million cell-days a second"


def continuous(folder):
    (ours, layers), (plain, infections) = loop_seconds(POLAND), plain_seconds(180)
    np.testing.assert_allclose(layers["infections"], infections, rtol=1e-8)
    print(f"{infections.size:,} cells. NumPy and SciPy: {rate(infections.size, 180, plain)}")
    print(f"geoepi: {rate(infections.size, 180, ours)}. Ratio {plain / ours:.1f}")
    for megabytes in (16, 48, 1000):
        values = np.ones((2, megabytes * 1_000_000 // 16))
        seconds = best(lambda values=values: _stream(*values), 30)[0]
        print(f"Bandwidth over {megabytes} MB: {1.5 * values.nbytes / seconds / 1e9:.0f} GB/s")


@numba.njit(parallel=True)
def _stream(updated, read):
    for i in numba.prange(updated.size):
        updated[i] += read[i]


def gravity(folder):
    near = loop_seconds(POLAND)[0]
    print(f"Neighbours {near:.2f} s")
    for label, changes in [("commuting alone", COMMUTING), ("with long trips", {})]:
        far = loop_seconds(POLAND.with_settings({"mobility.kind": "gravity"} | changes))[0]
        print(f"Gravity, {label}: {far:.2f} s. Ratio {far / near:.2f}")


def binomial(folder):
    side, people, days, every, seeds = 316, 380, 180, 97, 10
    scenario = geoepi.Scenario(
        days=days,
        region={"grid": [side, side], "people_per_cell": people},
        mobility={"kind": "neighbours"},
        model={"counts": "binomial", "beta": 0.5, "latent_days": 5, "infectious_days": 5},
        outbreak={"random_cells": side * side // every, "infected": seeds},
    )
    ours, layers = loop_seconds(scenario)
    print(f"geoepi: {rate(side**2, days, ours)}, attack rate {layers['attack_rate'].mean():.2f}")
    if python := os.environ.get("LASER_PYTHON"):
        job = [ROOT / "benchmarks/laser_peer.py", side, people, days, every, seeds]
        printed = subprocess.check_output([python, *map(str, job)], text=True)
        theirs, attack = map(float, printed.split()[-2:])
        print(f"laser-measles: {rate(side**2, days, theirs)}, attack rate {attack:.2f}")
        print(f"Ratio {theirs / ours:.1f}")


def command(folder):
    plain = plain_seconds(365)[0]
    print(f"NumPy and SciPy, steps alone: {plain:.1f} s")
    run = ["-m", "geoepi", "run", "--country", "Poland", "--population", worldpop("pol")]
    run += ["--set", "region.cell_km=1", "--out", folder / "out"]
    measure(*run)
    zones = ["--set", f"zones.file={DATA / 'boundaries/poland/powiaty_2180/powiaty.shp'}"]
    commuting = ["--set", "mobility.long_trip_share=0"]
    jobs = {
        "Commuting alone, no zones": [*commuting, "--set", "zones="],
        "Commuting alone, 380 zones": [*commuting, *zones],
        "The default": [],
    }
    for number, (label, extra) in enumerate(jobs.items()):
        os.environ["GEOEPI_CACHE"] = str(folder / f"fresh{number}")
        for turn in ("first run", "landscape cached"):
            seconds, peak, _ = measure(*run, *extra)
            print(f"{label}, {turn}: {seconds:.1f} s, {peak:.0f} MB. Ratio {seconds / plain:.2f}")


def scaling(folder):
    """China on ever finer cells, as whole commands."""
    neighbours, commuting = "mobility.kind=neighbours", "mobility.long_trip_share=0"
    jobs = [(neighbours, 9), (neighbours, 2.85), (neighbours, 0.9), (commuting, 0.9)]
    for kind, km in [*jobs, ("mobility.kind=gravity", 0.9)]:
        run = ["-m", "geoepi", "run", "--country", "China", "--set", f"region.cell_km={km}"]
        run += ["--set", kind, "--set", "zones=", "--out", folder / "out"]
        os.environ["GEOEPI_CACHE"] = str(folder / kind)
        seconds, peak, printed = measure(*run)
        cells = next(line for line in printed.splitlines() if "People" in line).split()[3]
        print(f"{kind}, {cells} cells for a year: {seconds:.1f} s, {peak:.0f} MB", flush=True)


def cores(folder):
    scenario = ROOT / "scenarios/poland-no-action.toml"
    code = f"import geoepi; base = geoepi.Scenario.from_file('{scenario}'); "
    code += "geoepi.run(base.with_settings({'runs': 100, 'zones': None, "
    code += "'mobility.long_distance_share': 0.002}))"
    measure("-c", code.replace("100", "2"))
    pinned = "import os; os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{}]); "
    one, two = (measure("-c", pinned.format(count) + code)[0] for count in (1, 2))
    print(f"100 runs: {one:.1f} s on one core, {two:.1f} s on two. Ratio {one / two:.2f}")


def startup(folder):
    seconds = best(
        lambda: subprocess.run([sys.executable, "-m", "geoepi", "--help"], capture_output=True)
    )[0]
    run = ["-m", "geoepi", "run", ROOT / "scenarios/poland-influenza.toml", "--out", folder / "out"]
    os.environ["NUMBA_DEBUG_CACHE"] = "1"
    compiled = [measure(*run)[2].count("data saved") for _ in range(2)][1]
    del os.environ["NUMBA_DEBUG_CACHE"]
    print(f"--help: {seconds:.2f} s. Functions compiled by a second run: {compiled}")


JOBS = [continuous, gravity, binomial, command, cores, startup, scaling]

if __name__ == "__main__":
    for job in JOBS:
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{job.__name__}", flush=True)
            with scratch() as folder:
                job(folder)
