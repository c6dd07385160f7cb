from pathlib import Path
from typing import Annotated, Literal

import typer

from geoepi.cli.terminal import progress_bars, say, table
from geoepi.errors import collect_remarks


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A raster, a vector file, a table or a zip.")
    ],
    layer: Annotated[str | None, typer.Option(help="Show only this layer or sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of its text, such as cp1250.")] = None,
    crs: Annotated[str | None, typer.Option(help="Such as EPSG:2180, if it has none.")] = None,
    units: Annotated[
        Literal["count", "density"] | None, typer.Option(help="What a raster's pixels hold.")
    ] = None,
    land_area: Annotated[Path | None, typer.Option(help="A grid of km² of land.")] = None,
    year: Annotated[int | None, typer.Option(help="Of a raster with several.")] = None,
    band: Annotated[int | None, typer.Option(help="Of a raster with several, from 1.")] = None,
) -> None:
    """Tell what geoepi makes of a file: its kind, CRS, units, total, layers and columns."""
    from geoepi.ingest.describe import describe_file

    with progress_bars(), collect_remarks():
        descriptions = describe_file(
            file,
            layer=layer,
            encoding=encoding,
            crs=crs,
            units=units,
            land_area=land_area,
            year=year,
            band=band,
        )
    for description in descriptions:
        width = max(map(len, description.facts)) + 2
        for label, fact in description.facts.items():
            say(f"{label:<{width}}{fact}")
        if description.columns:
            table(["Column", "Kind", "Contents"], description.columns)
