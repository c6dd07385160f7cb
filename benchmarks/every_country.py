"""Run every country of the atlas as `geoepi run --country` does, for a few days.

Each must keep its people, with provinces that add up to it, or say why it cannot run. Every tenth
is also saved, with its pages, or every one with `--save-all`. With the arguments K N, only every
Nth country from the Kth is run, so that N processes can share them.
"""

import argparse

from common import scratch

import geoepi
from geoepi.cli.options import scenario_from
from geoepi.ingest.atlas import countries, provinces_of


def faults(country, result):
    summary, zones = result.summary, result.zones
    totals = {
        "people": (summary["population"], country.population),
        "people in provinces": (zones["population"].sum(), country.population),
        "infections in provinces": (zones["infections"].sum(), summary["infections"]),
    }
    for name, (found, expected) in totals.items():
        if not abs(found / expected - 1) <= 1e-6:
            yield f"{found:,.2f} {name}, not {expected:,.2f}"
    if len(zones) != len(provinces_of(country)):
        yield f"{len(zones)} zones for {len(provinces_of(country))} provinces"
    yield from summary["warnings"]


def main(folder):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", metavar="K", nargs="?", type=int, default=0)
    parser.add_argument("step", metavar="N", nargs="?", type=int, default=1)
    parser.add_argument("--save-all", action="store_true")
    given = parser.parse_args()
    ran, faulty, chosen = 0, 0, countries()[given.first :: given.step]
    for number, country in enumerate(chosen):
        try:
            result = geoepi.run(scenario_from(None, ["days=7"], country.name))
            if given.save_all or number % 10 == 0:
                result.save(folder / "out")
        except geoepi.GeoepiError as error:
            print(f"{country.name}: {error}", flush=True)
            faulty += country.population > 0
            continue
        ran += 1
        if found := list(faults(country, result)):
            print(f"{country.name}: {'; '.join(found)}", flush=True)
            faulty += 1
    print(f"{ran} of {len(chosen)} countries ran, and {faulty} had faults.")
    return faulty


if __name__ == "__main__":
    with scratch() as folder:
        raise SystemExit(bool(main(folder)))
