"""The jobs of speed.py that time the run loop, with layers and frames recorded.

Every time is the best of a few runs, after compiling.
"""

import sys
import time

import numba
import numpy as np
from common import ROOT, measure, worldpop
from speed_targets import python_of

import geoepi
from geoepi.cores import threads
from geoepi.simulate.context import build_context
from geoepi.simulate.frames import FrameFile
from geoepi.simulate.runs import run_once

sys.path.insert(0, str(ROOT / "tests"))
import plain_seir
from declared import seir

DENSE = 5000
BETA = 0.6
FIRST_CASES = 1000


def best(works, rounds=5):
    """The least seconds and the result of each. They take turns, since a machine's speed drifts."""
    seconds, results = {name: [] for name in works}, {}
    for _ in range(rounds):
        for name, work in works.items():
            began = time.perf_counter()
            results[name] = work()
            seconds[name].append(time.perf_counter() - began)
    return {name: min(own) for name, own in seconds.items()}, results


def loop_of(scenario, cores=None):
    """A function that makes a run, for which all is built and compiled."""
    scenario, context = build_context(scenario)

    def run(scenario=scenario):
        with threads(cores or numba.get_num_threads()):
            return run_once(scenario, context, 0, FrameFile().append)

    run(scenario.with_settings({"days": 2}))
    return run


def named(by_measure):
    return {measure.name: values for measure, values in by_measure.items()}


def rate(cell_days, seconds):
    return f"{seconds:.2f} s, {cell_days / seconds / 1e6:.1f} million cell-days a second"


def poland(bench, **tables):
    """Cases start everywhere, so that no work can be skipped ahead of a wave."""
    return geoepi.Scenario(
        days=180,
        region={"country": "Poland", "population": worldpop("pol"), "cell_km": bench.size(1, 10)},
        outbreak={"scatter": True, "infected": FIRST_CASES},
        **{"model": {"beta": BETA}} | tables,
    )


def continuous(bench, folder):
    """Continuous counts and neighbour commuting on Poland at 1 km, beside NumPy and SciPy."""
    scenario = poland(bench, mobility={"kind": "neighbours", "dense_population": DENSE})
    lattice = build_context(scenario)[1].landscape.space
    people, days = lattice.population, scenario.days
    weights = plain_seir.commuting(np.nan_to_num(lattice.to_raster(people)), DENSE)
    seeds = people * FIRST_CASES / people.sum()
    every_core = numba.get_num_threads()
    works = {
        (precision, cores): loop_of(scenario.with_settings({"precision": precision}), cores)
        for precision in ("double", "single")
        for cores in (every_core, 1)
    }
    works["plain"] = lambda: plain_seir.simulate(people, weights, seeds, BETA, days)
    times, results = best(works)
    plain, (_, infections) = times.pop("plain"), results["plain"]
    bench.show(f"NumPy and SciPy, {people.size:,} cells", rate(people.size * days, plain))
    for (precision, cores), seconds in times.items():
        label = f"{precision} precision on {cores} core{'s' * (cores > 1)}"
        bench.show(label, rate(people.size * days, seconds))
        least = 8 if (precision, cores) == ("single", every_core) else None
        bench.judge(f"{label}, times as fast as NumPy", plain / seconds, least=least)
    single, double = results["single", 1], results["double", 1]
    np.testing.assert_allclose(named(double.layers)["infections"], infections, rtol=1e-8)
    bench.show("NumPy's infections in each cell", "the same as those of double precision")
    bench.judge(
        "single precision's error on totals", 100 * _error(single, double), most=0.1, unit="%"
    )


def _error(single, double):
    """The worst of the region's daily totals on any day, as a share of that curve's peak."""
    return max(
        abs(single.daily[measure][0] - curves[0]).max() / curves[0].max()
        for measure, curves in double.daily.items()
        if curves[0].any()
    )


def binomial(bench, folder):
    """Binomial counts on 316 by 316 cells, beside laser-measles.

    Both sides mix between neighbours, since laser-measles cannot hold gravity on so many cells.
    """
    side, people, days, every, seeds = bench.size(316, 40), 380, 180, 97, 10
    scenario = geoepi.Scenario(
        days=days,
        region={"grid": [side, side], "people_per_cell": people},
        mobility={"kind": "neighbours"},
        model={"counts": "binomial", "beta": 0.5, "latent_days": 5, "infectious_days": 5},
        outbreak={"random_cells": side * side // every, "infected": seeds},
    )
    ours, output = (each["ours"] for each in best({"ours": loop_of(scenario)}))
    attack = named(output.layers)["attack_rate"].mean()
    bench.show("geoepi", f"{rate(side**2 * days, ours)}, attack rate {attack:.2f}")
    job = ROOT / "benchmarks/laser_peer.py", side, people, days, every, seeds
    theirs, attack = map(float, measure(*job, python=python_of("laser")).printed.split()[-2:])
    bench.show("laser-measles", f"{rate(side**2 * days, theirs)}, attack rate {attack:.2f}")
    bench.judge("binomial counts, times as fast as laser-measles", theirs / ours, least=15)


def declared(bench, folder):
    """A declared SEIR beside commuter-seir, and five age bands beside one, on Poland at 1 km."""
    same = seir(2, 4, "fixed", beta=BETA, steps_per_day=1)
    scenarios = {
        "commuter-seir": poland(bench),
        "declared SEIR": poland(bench, model=same),
        "five age bands": poland(bench, model=same, ages={"bands": [0, 5, 18, 40, 65]}),
    }
    times, outputs = best({label: loop_of(scenario) for label, scenario in scenarios.items()})
    for label, seconds in times.items():
        infections = named(outputs[label].layers)["infections"]
        speed = rate(infections.size * scenarios[label].days, seconds)
        bench.show(label, f"{speed}, {infections.sum():,.0f} infections")
    papers, one_band, five_bands = times.values()
    bench.judge("declared SEIR, times the cost of commuter-seir", one_band / papers, most=1.3)
    bench.judge("five age bands, times the cost of one", five_bands / one_band, most=4)
