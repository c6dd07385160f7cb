from typing import Annotated

from typer import Option

import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say

AsOf = Annotated[
    str | None, Option(metavar="DATE", help="Use no counts after this date. [default: use all]")
]


def command(
    file: options.File,
    as_of: AsOf = None,
    weeks: options.Weeks = None,
    population: options.Population = None,
    out: options.Out = None,
    settings: options.Set = None,
) -> None:
    """Follow the counts in a scenario's [observed] table, and forecast them in each zone.

    It writes the quantiles, layers, a map, a report, and a state that scenarios can start from.
    """
    scenario = options.forecast_scenario(file, settings, population, as_of=as_of, weeks=weeks)
    folder = options.output_folder(out, file, "forecast", scenario)
    with progress_bars():
        found = geoepi.forecast(scenario)
        folder = found.save(folder)
    say(f"\n{found.scenario.name}", style="bold")
    say(str(found))
    say(f"Wrote {folder}. Open {folder / 'map.html'} or {folder / 'report.html'}.")
