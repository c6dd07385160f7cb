"""Run and save every country of the atlas. Each must keep its people, or say why it cannot run.

With the arguments K N, only every Nth country from the Kth, so that N processes can share them.
"""

import sys

from common import scratch

import geoepi
from geoepi.ingest.atlas import countries


def main(folder):
    first, step = map(int, sys.argv[1:] or [0, 1])
    ran, chosen = 0, countries()[first::step]
    for country in chosen:
        try:
            result = geoepi.run(geoepi.Scenario(days=14, region={"country": country.name}))
            result.save(folder / "out")
        except geoepi.GeoepiError as error:
            print(f"{country.name}: {error}", flush=True)
            continue
        ran += 1
        summary = result.summary
        if abs(summary["population"] / country.population - 1) > 1e-6 or summary["warnings"]:
            print(
                f"{country.name}: {summary['population']:,.0f} of {country.population:,}",
                summary["warnings"],
                flush=True,
            )
    print(f"{ran} of {len(chosen)} countries ran.")


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
