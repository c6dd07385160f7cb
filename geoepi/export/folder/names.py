"""File names made from users' text."""

import re
import unicodedata

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)")
_MOST_BYTES = 80


def file_stem(text: str) -> str:
    """A file name for any text, valid on every system: lower-case words joined by hyphens."""
    letters = unicodedata.normalize("NFKC", text).lower()
    kept = (c if c == "_" or unicodedata.category(c)[0] in "LMN" else " " for c in letters)
    stem = "-".join("".join(kept).split())
    stem = stem.encode()[:_MOST_BYTES].decode(errors="ignore").rstrip("-")
    return f"{stem}-file" if _DEVICES.fullmatch(stem) else stem or "unnamed"
