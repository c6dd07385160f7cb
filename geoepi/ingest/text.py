"""Read text files in any encoding, and find columns, layers and sheets by loosely typed names."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from geoepi.errors import GeoepiError, note, suggest
from geoepi.ingest.archives import read_bytes
from geoepi.ingest.codepages import guess_code_page
from geoepi.ingest.names import fold

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text with plain line ends. A byte-order mark overrides `encoding`."""
    raw = read_bytes(path)
    chosen = _unicode_form(raw)
    if chosen is None and b"\0" in raw.rstrip(b"\0"):
        raise GeoepiError(f"{path.name} is not a text file. Check that it is the file you meant.")
    chosen = chosen or choose_encoding(raw, encoding, path.name)
    try:
        text = raw.decode(chosen)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise GeoepiError(
            f"{path.name}, line {line}: the text is not in {chosen}. Save the file as UTF-8, or "
            "set `encoding` to the one it has."
        ) from None
    # Joined files carry a mark at each join, and DOS tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\0\x1a"))


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def choose_encoding(raw: bytes, asked: str | None, source: str, declared: str | None = None) -> str:
    """What the user asked for; else UTF-8 if it fits; else the declared or a guessed code page."""
    if asked:
        if known := codec_named(asked):
            return known
        raise GeoepiError(
            f"{source}: there is no encoding '{asked}'. Use a name such as utf-8, cp1252 or cp1250."
        )
    return "utf-8" if is_utf8(raw) else guess_code_page(raw, source, declared)


def is_utf8(raw: bytes) -> bool:
    """Whether bytes are UTF-8. A few bad bytes among many good ones are taken as damage."""
    text = raw.decode("utf-8", "replace")
    broken = text.count("\ufffd") - raw.count("\ufffd".encode())
    return not broken or len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * broken


def codec_named(name: str) -> str | None:
    """Python's name for an encoding, also as a shapefile's .cpg spells it (`ANSI 1250`)."""
    name = re.sub(r"^(ansi|oem)\s*(?=\d)", "", name.strip().lower())
    name = re.sub(r"^8859-?", "iso8859-", name)
    name = {"65001": "utf-8"}.get(name, f"cp{name}" if name.isdigit() else name)
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names quoted for a message, cut short after `most`: `'a', 'b' and 3 more`."""
    every = list(names)
    shown = ", ".join(f"'{name}'" for name in every[:most]) or "none"
    return shown + (f" and {len(every) - most:,} more" if len(every) > most else "")


def find_name(names: Iterable[str], wanted: str, *, source: str, what: str) -> str:
    """The one column, layer or sheet with this name, whatever its case, accents and padding."""
    names = list(names)
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if fold(name) == fold(wanted)]
    if len(found) > 1:
        raise GeoepiError(
            f"{source} has {len(found)} {what}s called '{wanted}': {listed(found)}. "
            "Rename all but one."
        )
    if not found:
        raise GeoepiError(
            f"{source} has no {what} '{wanted}'.{suggest(wanted, names)} "
            f"Its {what}s are {listed(names, 30)}."
        )
    return found[0]


def find_column(columns: Iterable[str], wanted: str, *, source: str) -> str:
    """The column with this name, whatever its case, accents and padding."""
    return find_name(columns, wanted, source=source, what="column")


def columns_like(columns: Iterable[str], usual: Iterable[str]) -> list[str]:
    """The columns that have one of these names, ignoring units in brackets."""
    wanted = {fold(name) for name in usual}
    return [c for c in columns if fold(re.sub(r"[(\[].*[)\]]|[:*]", "", c)) in wanted]


def only_column(found: list[str], columns: Iterable[str], *, source: str, key: str) -> str:
    """The single candidate for a column that the user did not name."""
    if len(found) != 1:
        raise GeoepiError(
            f"{source}: it is not clear which column to use as `{key}`. "
            f"Set `{key}` to one of {listed(found or columns, 30)}."
        )
    if fold(found[0]) != fold(key):
        note(f"{source}: the column '{found[0]}' is used as `{key}`.")
    return found[0]
