"""Find the figures that `geoepi plot` drew in an output folder."""

import re
from contextlib import suppress
from pathlib import Path

from geoepi.export.folder.manifest import MANIFEST

EARLIER_FIGURES = "earlier-figures"
_SUFFIXES = (".png", ".svg", ".pdf", ".gif")
# Where each of those formats names the program that made the file.
_MAKER = re.compile(rb"(?:Software\0|<dc:title>|/Creator \(|!\xfe.)geoepi \d", re.DOTALL)
_END_BYTES = 1 << 18


def figures_in(folder: Path) -> list[Path]:
    """The figures in a folder itself, whatever they are called."""
    files = sorted(path for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES)
    return [path for path in files if _is_figure(path)]


def figures_below(folder: Path) -> list[Path]:
    """The figures in the subfolders that the user has made."""
    found = []
    for inner in sorted(folder.glob("[!.]*")):
        with suppress(OSError):
            if inner.name != EARLIER_FIGURES and inner.is_dir() and not (inner / MANIFEST).exists():
                found += figures_in(inner)
    return found


def _is_figure(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(_END_BYTES)
            file.seek(max(path.stat().st_size - _END_BYTES, 0))
            return bool(_MAKER.search(start + file.read()))
    except OSError:
        return False
