"""Time each of the five models, and measure its peak memory.

    python benchmarks/models.py [MODEL ...]

Each case has a fresh process. A one-day run comes first, so that the time leaves out compiling,
reading the region and laying out sites. The memory is that of the whole process, with all of it.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import geoepi

DAYS = 100
CASES = {
    "commuter-seir": {
        "region": {"country": "Poland", "cell_km": 2},
        "mobility": {"long_trip_share": 0},
        "outbreak": [{"place": "Warsaw", "infected": 100}],
    },
    "graph-sis": {
        "region": {"country": "Spain"},
        "mobility": {"long_trip_share": 0},
        "cities": {"min_population": 5000},
        "outbreak": [{"place": "Madrid", "infected": 100}],
    },
    "pushdown": {
        "region": {"grid": [500, 500], "people_per_cell": 100},
        "outbreak": [{"random_cells": 100, "infected": 10}],
    },
    "individuals": {
        "region": {"grid": [200, 200], "people_per_cell": 50},
        "outbreak": [{"scatter": True, "exposed": 2400, "infected": 1600}],
    },
    "matched-sir": {
        "region": {"grid": [200, 200], "people_per_cell": 25},
        "outbreak": [{"scatter": True, "infected": 10_000}],
    },
}


def measure(kind: str) -> str:
    scenario = geoepi.Scenario(days=DAYS, model={"kind": kind}, **CASES[kind])
    geoepi.run(scenario.with_settings({"days": 1}))
    start = time.perf_counter()
    summary = geoepi.run(scenario).summary
    seconds = time.perf_counter() - start
    # In kilobytes on Linux, and bytes on macOS.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    sizes = summary["population"], summary["cells"], summary["infections"]
    return (
        f"| {kind} | {' | '.join(f'{n:,.0f}' for n in sizes)} | {seconds:.2f} | {megabytes:.0f} |"
    )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"There is no model {', '.join(unknown)}. Choose from {', '.join(CASES)}.")
    print(f"| model | people | cells | infections | seconds for {DAYS} days | peak MB |")
    print("|---|---|---|---|---|---|")
    for kind in sys.argv[1:] or CASES:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(measure, kind).result(), flush=True)
