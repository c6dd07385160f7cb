"""MapInfo files: TAB with its .dat, .map and .id, and MIF with its .mid."""

import re
from pathlib import Path

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import read_bytes, sidecars

_CHARSETS = {
    "windowslatin1": "cp1252",
    "windowslatin2": "cp1250",
    "windowscyrillic": "cp1251",
    "windowsgreek": "cp1253",
    "windowsturkish": "cp1254",
    "windowshebrew": "cp1255",
    "windowsarabic": "cp1256",
    "windowsbalticrim": "cp1257",
    "windowsjapanese": "cp932",
    "windowssimpchinese": "gb18030",
    "windowskorean": "cp949",
    "windowstradchinese": "cp950",
}
_CHARSET = re.compile(rb'(?i)(charset\s+"?)([\w-]+)')
_PLAIN_TABLE = re.compile(rb"(?im)^\s*type\s+(native|linked|dbf)\b")
_LINKS = re.compile(rb"(?im)^\s*(open\s+table|create\s+view)\b|isseamless\W+true")


def write_plain_header(path: Path, link: Path) -> str | None:
    """Put a copy of a .tab or .mif file at `link` that names no other table and no encoding.

    Gives the encoding that the file declared. Raises GeoepiError if it has no shapes of its own.
    """
    text = read_bytes(path).removeprefix(b"\xef\xbb\xbf")
    is_tab = link.suffix == ".tab"
    if is_tab and (_LINKS.search(text) or not _PLAIN_TABLE.search(text)):
        raise GeoepiError(
            f"{path.name} is a MapInfo view, seamless, raster, extended or web table, which geoepi "
            "does not read. Save a copy as a plain MapInfo table or a GeoPackage."
        )
    if is_tab and (lacking := {".map", ".id"} - sidecars(path).keys()):
        raise GeoepiError(f"{path.name} needs {path.stem}{max(lacking)} beside it. Copy that too.")
    if is_tab:
        text = re.split(rb"(?i)begin_metadata", text)[0]
    declared = _CHARSET.search(text)
    link.unlink()
    link.write_bytes(_CHARSET.sub(rb"\1Neutral", text, count=2 if is_tab else 1))
    return _CHARSETS.get(declared[2].decode().lower()) if declared else None
