from pathlib import Path
from typing import Annotated

import typer

from geoepi.cli.terminal import progress_bars, say
from geoepi.progress import report_files


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="What `run` or `compare` wrote.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="A .png, .svg, .pdf or animated .gif. By default, a PNG in the folder."),
    ] = None,
    measure: Annotated[
        str | None, typer.Option(help="Such as prevalence, attack_rate or onset_day.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="As 2026-03-01. By default, the peak.")] = None,
    day: Annotated[int | None, typer.Option(help="Instead of a date, counted from 0.")] = None,
    zones: Annotated[bool, typer.Option("--zones", help="Map zones, not cells or cities.")] = False,
    curve: Annotated[bool, typer.Option("--curve", help="Draw the curve, not a map.")] = False,
    scenario: Annotated[
        int | None, typer.Option(help="In a comparison: 1 is the baseline, 2 the next.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default, the scenario's name.")] = None,
    dpi: Annotated[int | None, typer.Option(min=50, max=600, help="Dots an inch.")] = None,
) -> None:
    """Draw a map, an animation or a curve for publication, from a saved result."""
    from geoepi.api.comparison import read_saved
    from geoepi.report.figures.plot import Request, plot
    from geoepi.results.data import Comparison

    saved = read_saved(folder)
    results = saved.results if isinstance(saved, Comparison) else [saved]
    home = folder if folder.is_dir() else folder.parent
    request = Request(home, out, measure, date, day, zones, curve, scenario, title, dpi)
    with progress_bars():
        figure = plot(results, request)
    report_files(figure.parent, [figure.name])
    say(f"Wrote {figure}")
