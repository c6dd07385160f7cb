"""The folder of one use of a tool, and the names of the files in it."""

from __future__ import annotations

import re
import unicodedata
from itertools import chain, count
from pathlib import Path

from .errors import ToolError

_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
# Windows allows 260 letters in a whole path.
_MOST_LETTERS = 40


def safe_name(text: str) -> str:
    """A user's text as a file name that every system allows."""
    kept = (c if c == "_" or unicodedata.category(c)[0] in "LMN" else " " for c in text)
    name = "-".join("".join(kept).split())[:_MOST_LETTERS].rstrip("-") or "unnamed"
    return f"{name}-file" if _DEVICES.fullmatch(name) else name


def new_folder(parent: Path, title: str) -> Path:
    """Make a folder that did not exist, so that no result on the map is ever replaced."""
    name = safe_name(title).lower()
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for each in chain([name], (f"{name}-{number}" for number in count(2))):
            try:
                (parent / each).mkdir()
                break
            except FileExistsError:
                continue
    except OSError as error:
        raise ToolError(
            f"Cannot save in {parent}: {error.strerror}. Choose another folder for results."
        ) from None
    return parent.absolute() / each
