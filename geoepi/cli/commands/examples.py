from pathlib import Path
from typing import Annotated

from typer import Argument

from geoepi.cli.terminal import say
from geoepi.progress import report_files


def command(folder: Annotated[Path, Argument(metavar="DIR")] = Path()) -> None:
    """Copy the manual's example scenarios and their data into a folder. No file is replaced."""
    from geoepi.scenario.shipped import copy_examples

    if copied := copy_examples(folder):
        report_files(folder, copied)
        say(f"The examples are in {folder / 'scenarios'}, and their data in {folder / 'data'}.")
    else:
        say(f"The examples are in {folder / 'scenarios'} already, and were left as they are.")
