"""The plugin's files, and the zip that QGIS installs them from."""

import io
import json
import zipfile
from pathlib import Path

from geoepi import __version__
from geoepi.errors import GeoepiError
from geoepi.plugin.catalogue import catalogue

# The plugin's folder in a profile, and its name in QGIS's settings.
NAME = "geoepi_qgis"
_SOURCE = Path(__file__).with_name(NAME)
# QGIS 4 goes by the highest version. Builds of QGIS 3 with Qt 6 go by supportsQt6.
_METADATA = f"""[general]
name=geoepi
description=Simulate, compare and forecast outbreaks on your own layers
about=Processing tools for spatial epidemic scenarios. They need the geoepi program, which is \
installed apart from QGIS.
version={__version__}
author=The geoepi authors
email=
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
category=Analysis
tags=epidemic,outbreak,health,simulation,forecast
icon=icon.svg
"""


def plugin_files() -> dict[str, bytes]:
    """The content of each file in the plugin's folder, by its name."""
    sources = sorted(path for path in _SOURCE.iterdir() if path.suffix in (".py", ".svg"))
    return {path.name: path.read_bytes() for path in sources} | {
        "metadata.txt": _METADATA.encode(),
        "catalogue.json": json.dumps(catalogue(), indent=1).encode(),
    }


def write_zip(path: Path) -> None:
    """Save the plugin as a zip. It replaces an earlier zip of the plugin, and no other file."""
    if path.suffix.lower() != ".zip":
        raise GeoepiError(f"--out {path} must end in .zip, or QGIS will not install it.")
    if path.exists() and not _is_plugin(path):
        raise GeoepiError(f"{path} exists, and is not geoepi's plugin. Give --out another name.")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in plugin_files().items():
            archive.writestr(f"{NAME}/{name}", data)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.getvalue())


def _is_plugin(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {name.partition("/")[0] for name in archive.namelist()} == {NAME}
    except (OSError, zipfile.BadZipFile):
        return False
