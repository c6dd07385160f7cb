"""Where downloads and other things worth keeping between runs are stored."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """$GEOEPI_CACHE, or the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("GEOEPI_CACHE", "").strip()
    return Path(chosen or platformdirs.user_cache_dir("geoepi")).expanduser().resolve()
