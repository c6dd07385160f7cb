from pathlib import Path
from typing import Annotated

from typer import Option

from geoepi.cli.terminal import say
from geoepi.errors import GeoepiError
from geoepi.progress import report_files


def command(
    out: Annotated[Path | None, Option(metavar="FILE", help="Save it in this file.")] = None,
) -> None:
    """Print the JSON Schema of scenario files, by which editors complete and check them."""
    from geoepi.scenario.schema import may_replace, schema_text

    if out is None:
        print(schema_text(), end="")
        return
    if not may_replace(out):
        raise GeoepiError(f"{out} exists, and is not geoepi's schema. Give --out another name.")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(schema_text(), encoding="utf-8")
    report_files(out.parent, [out.name])
    say(f"Wrote {out}.")
