"""What geoepi said of itself as it wrote the plugin: version, diseases, countries and keys."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

ICON = str(Path(__file__).with_name("icon.svg"))


@cache
def catalogue() -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name("catalogue.json").read_text(encoding="utf-8")))
