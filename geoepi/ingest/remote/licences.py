"""The record of a download's source and licence, and the credit that outputs give from it."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def record_path(file: Path) -> Path:
    """Where a downloaded file's record is kept."""
    return file.with_name(f"{file.name}.licence.json")


def read_record(file: Path) -> dict[str, Any]:
    """A downloaded file's record. Empty if it has none that can be read."""
    try:
        return dict(json.loads(record_path(file).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def boundary_credits(files: Iterable[Path]) -> list[str]:
    """A credit for each of these files that came from geoBoundaries, whose terms require one."""
    credits = []
    for file in files:
        record = read_record(file)
        if str(record.get("producer")).startswith("geoBoundaries"):
            credits.append(f"Boundaries: {record['producer']} ({record.get('licence')})")
        elif re.match(r"geoBoundaries(-[A-Z]{3}-|CGAZ_)ADM\d", file.name):
            credits.append("Boundaries: geoBoundaries (the licence varies by file)")
    return list(dict.fromkeys(credits))
