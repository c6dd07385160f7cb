"""credits.txt: the sources of a folder's data, for the formats that have no place for them."""

from collections.abc import Iterable
from pathlib import Path


def write_credits(credits: Iterable[str], folder: Path) -> None:
    """Write a line for each source, if there are any."""
    if lines := "".join(f"{credit}\n" for credit in credits):
        heading = "Credit these sources when you share the files in this folder.\n\n"
        (folder / "credits.txt").write_text(heading + lines, encoding="utf-8")
