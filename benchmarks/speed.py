"""geoepi's speed beside its references, and whether each target is met: `make bench`.

With no job named, all are run but `largest`, which takes 4 GB and several minutes.
"""

import argparse
import time

import speed_commands
import speed_loops
import speed_scaling
from common import scratch
from speed_targets import Bench

JOBS = {
    "ensemble": speed_commands.ensemble,
    "country": speed_commands.country,
    "continuous": speed_loops.continuous,
    "binomial": speed_loops.binomial,
    "declared": speed_loops.declared,
    "scaling": speed_scaling.scaling,
    "forecast": speed_commands.forecast,
    "largest": speed_scaling.largest,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--small", action="store_true", help="only try the jobs, at small sizes")
    asked = parser.parse_args()
    if unknown := [name for name in asked.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]}. Choose from {', '.join(JOBS)}.")
    bench = Bench(asked.small)
    for name in asked.jobs or [name for name in JOBS if name != "largest"]:
        print(f"\n{name}: {JOBS[name].__doc__.splitlines()[0]}", flush=True)
        began = time.perf_counter()
        with scratch() as folder:
            JOBS[name](bench, folder)
        print(f"  This job took {time.perf_counter() - began:.0f} s.", flush=True)
    print("\n| figure | measured | target | met |\n|---|---|---|---|", *bench.rows, sep="\n")


if __name__ == "__main__":
    main()
