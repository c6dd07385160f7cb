from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from geoepi.cli.terminal import say
from geoepi.errors import GeoepiError


def command(
    file: Annotated[Path, Argument(metavar="[FILE]")] = Path("scenario.toml"),
    country: Annotated[str, Option(metavar="NAME", help="By name or ISO code.")] = "Poland",
) -> None:
    """Write a commented scenario to start from."""
    from geoepi.scenario.example import example_for

    text = example_for(country)
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise GeoepiError(
            f"{file} exists already. Give another name: `geoepi init new.toml`."
        ) from None
    say(f"Wrote {file}. Edit it, and then: geoepi run {file}")
