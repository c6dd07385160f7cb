"""Run and save every country of the atlas. Each must keep its people, or say why it cannot run."""

from common import scratch

import geoepi
from geoepi.ingest.atlas import countries


def main(folder):
    ran = 0
    for country in countries():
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
    print(f"{ran} of {len(countries())} countries ran.")


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
