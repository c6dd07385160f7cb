from pathlib import Path
from typing import Annotated

from typer import Argument

import geoepi
from geoepi.cli import options
from geoepi.cli.caveats import say_caveats
from geoepi.cli.terminal import progress_bars, say, table


def command(
    files: Annotated[list[Path], Argument(metavar="BASELINE.toml OTHER.toml...")],
    population: options.Population = None,
    out: options.Out = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run scenarios on the same random numbers, and show what each averts."""
    scenarios = [options.scenario_from(file, settings, population=population) for file in files]
    folder = options.output_folder(out, files[0], "compare", *scenarios)
    with progress_bars():
        compared = geoepi.compare(*scenarios, workers=workers, scheduler=scheduler)
        folder = compared.save(folder)
    baseline = compared.results[0].summary
    say(f"\nAgainst {baseline['name']}: {baseline['infections']:,.0f} infections", style="bold")
    rows = [
        (
            row.scenario,
            row.title + " (days)" * row.measure.endswith("_days"),
            f"{row.median:z,.0f}",
            f"{row.q05:z,.0f} to {row.q95:z,.0f}",
        )
        for row in compared.table.dropna().itertuples()
    ]
    columns = 4 if baseline["runs"] > 1 else 3
    table(["Scenario", "", "Median", "90% interval"][:columns], [row[:columns] for row in rows])
    say_caveats(compared.results)
    say(f"Wrote {folder}. Open {folder / 'report.html'}.")
