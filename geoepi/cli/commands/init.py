from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from geoepi.cli.terminal import say
from geoepi.errors import GeoepiError
from geoepi.progress import report_files


def command(
    file: Annotated[Path, Argument(metavar="FILE")] = Path("scenario.toml"),
    country: Annotated[str, Option(metavar="NAME", help="By name or ISO code.")] = "Poland",
) -> None:
    """Write a commented scenario to start from, and the schema by which editors check it."""
    from geoepi.scenario import schema
    from geoepi.scenario.example import example_for

    text, beside = example_for(country), file.with_name(schema.FILE)
    with_schema = schema.may_replace(beside) and beside != file
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(f"#:schema ./{schema.FILE}\n\n" * with_schema + text)
    except FileExistsError:
        raise GeoepiError(
            f"{file} exists already. Give another name: `geoepi init new.toml`."
        ) from None
    if with_schema:
        beside.write_text(schema.schema_text(), encoding="utf-8")
    report_files(file.parent, [file.name] + [schema.FILE] * with_schema)
    say(f"Wrote {file}. Edit it, and then: geoepi run {file}")
