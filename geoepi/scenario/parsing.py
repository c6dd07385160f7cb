"""TOML as people save it: in any encoding, with Windows paths and a word processor's quotes."""

import re
import tomllib
from typing import Any

from geoepi.errors import GeoepiError

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("\u00a0\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", None)
    | {"‘": "'", "’": "'", "−": "-"}
)
# A quoted file name with backslashes. TOML would read the \t of "data\towns.csv" as a tab.
_WINDOWS_PATH = re.compile(r'(?<=[=\[,\s])"([^"\n]*\\[^"\n]*\.[A-Za-z]\w{1,7})"')
_FREE_TEXT = re.compile(r"\s*(name|place|zones|where)\b", re.IGNORECASE)
_DEEPEST = 20
_HINTS = {
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no separators: 0.6, 50000.",
    r"=\s*[\d.]+\s*%": "Write a share as a fraction: 0.4 for 40%.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*\d+[./-]\d+[./-]\d+": "Write a date like 2026-01-05.",
    r"=\s*-?\.\d": "Write a 0 before the decimal point.",
    r"=\s*[^\W\d]": 'Put text in double quotes: country = "Poland".',
    r"^\s*[\w.]+\s*:": "Write key = value, with an equals sign.",
    r"^\s*\[(outbreak|intervention|landmark|trips)\]": "Use double brackets: [[outbreak]].",
}


def parse(text: str, source: str) -> dict[str, Any]:
    try:
        return _loads(_with_plain_paths(text), source)
    except tomllib.TOMLDecodeError:
        text = _with_plain_paths(text.translate(_TYPOGRAPHY))
    try:
        return _loads(text, source)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[
            min(int(number[1]), text.rstrip().count("\n") + 1) - 1 if number else -1
        ]
        hint = next((hint for mistake, hint in _HINTS.items() if re.search(mistake, line)), "")
        raise GeoepiError(
            f"{source} is not valid TOML: {error}: `{line.strip()[:80]}`. "
            + (hint or "`geoepi init` writes an example.")
        ) from None


def _loads(text: str, source: str) -> dict[str, Any]:
    too_deep = GeoepiError(
        f"{source} has lists or tables more than {_DEEPEST} deep, and no setting takes those. "
        "Check its brackets and dots."
    )
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise GeoepiError(f"{source} has a number with thousands of digits. Shorten it.") from None
    level: list[Any] = [tables]
    for _ in range(_DEEPEST):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return tables


def _with_plain_paths(text: str) -> str:
    def slashes(path: re.Match[str]) -> str:
        share = "/" if path[1].startswith("\\\\") else ""
        return '"' + share + re.sub(r"\\+", "/", path[1]) + '"'

    lines = re.split(r"\r\n?|\n", text)
    return "\n".join(
        line if _FREE_TEXT.match(line) else _WINDOWS_PATH.sub(slashes, line) for line in lines
    )


def parse_value(text: str) -> Any:
    """A value typed on the command line, where text needs no quotes."""
    try:
        return _loads(_with_plain_paths(f"value = {text}"), f"`{text[:20]}...`")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
