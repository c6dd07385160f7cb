from typing import Annotated

import typer

from geoepi.cli.terminal import progress_bars, say
from geoepi.errors import warn
from geoepi.progress import report_files


def command(
    country: Annotated[
        str, typer.Argument(metavar="COUNTRY", help="Its English name or ISO code.")
    ],
    year: Annotated[int, typer.Option(help="Of the population, from 2000 to 2030.")] = 2020,
    level: Annotated[
        int | None,
        typer.Option(min=0, max=5, help="Of the areas: 1 is provinces, 2 districts. [default: 1]"),
    ] = None,
    fine: Annotated[bool, typer.Option("--100m", help="Get 100 m pixels, not 1 km.")] = False,
    areas: Annotated[bool, typer.Option(help="Get administrative areas too.")] = True,
    full: Annotated[
        bool, typer.Option("--full-detail", help="Never take simplified areas.")
    ] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download cached files again.")
    ] = False,
) -> None:
    """Download a country's WorldPop raster and geoBoundaries areas into the cache."""
    import tomli_w

    from geoepi.ingest.atlas import find_country
    from geoepi.ingest.remote.download import AbsentError
    from geoepi.ingest.remote.fetch import Fetched, fetch_areas, fetch_population

    def shown(file: Fetched) -> str:
        report_files(file.path.parent, [file.path.name])
        say(f"{'Already have' if file.was_cached else 'Downloaded'} {file.path}")
        say(f"  Licence: {file.licence}")
        return file.path.as_posix()

    nation = find_country(country)
    with progress_bars():
        population = fetch_population(nation, year=year, fine=fine, refresh=refresh)
    scenario = {"region": {"country": nation.name, "population": shown(population)}}
    try:
        if areas:
            with progress_bars():
                zones = fetch_areas(nation, level=level, full=full, refresh=refresh)
            scenario["zones"] = {"file": shown(zones), "name": "shapeName"}
    except AbsentError:
        if level is not None:
            raise
        warn(f"geoBoundaries has no areas for {nation.name}, so this is the population alone.")
    finally:
        # The raster is of use whatever became of the areas.
        say(f"\nPaste these lines into your scenario:\n\n{tomli_w.dumps(scenario).rstrip()}")
