from pathlib import Path
from typing import Annotated

import typer

from geoepi.cli.terminal import progress_bars, say


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="What `run` or `compare` wrote.")
    ],
    out: Annotated[Path | None, typer.Option(help="Another folder for the pages.")] = None,
    base_map: Annotated[
        bool, typer.Option("--base-map", help="Let map.html load a base map from the internet.")
    ] = False,
) -> None:
    """Redraw map.html and report.html from a saved result, without running it again."""
    from geoepi.api.comparison import read_saved
    from geoepi.export.folder.atomic import staged
    from geoepi.export.folder.job import Job
    from geoepi.export.folder.manifest import read_manifests
    from geoepi.report.pages import write_comparison_pages, write_pages
    from geoepi.results.data import Comparison

    saved = read_saved(folder)
    home = folder if folder.is_dir() else folder.parent
    out = out or home
    # Beside their result, the pages are part of it.
    main = read_manifests(home).get(
        "comparison.json" if isinstance(saved, Comparison) else "result.nc"
    )
    command = main.command if main and out.resolve() == home.resolve() else "report"
    saving = staged(out, Job(command), replace_all=False)
    with progress_bars(), saving as fresh:
        if isinstance(saved, Comparison):
            write_comparison_pages(saved, fresh, base_map=base_map)
        else:
            write_pages(saved, fresh, base_map=base_map)
        names = sorted(page.name for page in fresh.iterdir())
    for name in names:
        say(f"Wrote {saving.saved_in / name}")
