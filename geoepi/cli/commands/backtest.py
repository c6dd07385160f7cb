from typing import Annotated

from typer import Option

import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say, table

Since = Annotated[
    str | None,
    Option(metavar="DATE", help="The first date to forecast from. [default: 52 weeks back]"),
]
Until = Annotated[str | None, Option(metavar="DATE", help="The last date to forecast from.")]
Every = Annotated[int, Option(metavar="N", help="The weeks from one date to the next.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. [default: one]")]


def command(
    file: options.File,
    since: Since = None,
    until: Until = None,
    every_weeks: Every = 1,
    weeks: options.Weeks = None,
    population: options.Population = None,
    out: options.Out = None,
    settings: options.Set = None,
    workers: Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast from past dates with no sight of later counts, and score that against baselines."""
    scenario = options.forecast_scenario(file, settings, population, weeks=weeks)
    folder = options.output_folder(out, file, "backtest", scenario)
    with progress_bars():
        found = geoepi.backtest(
            scenario,
            since=since,
            until=until,
            every_weeks=every_weeks,
            workers=workers,
            scheduler=scheduler,
        )
        folder = found.save(folder)
    rows = [
        (
            row.target,
            row.model,
            f"{row.wis:.3g}",
            f"{row.relative_wis:.2f}",
            f"{row.coverage_90:.0%}",
        )
        for row in found.table.itertuples()
    ]
    table(["Counts", "Forecaster", "WIS", "Against flat", "In 90% interval"], rows)
    say(str(found))
    say(f"Wrote {folder}. Open {folder / 'report.html'}.")
