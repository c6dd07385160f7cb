"""geoepi's tools for QGIS.

This package runs in QGIS's own Python, from 3.9 on. It imports only the standard library and qgis,
and calls geoepi as another program. Enums are spelt with their class, as Qt 6 needs.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load a plugin. Without a window, `iface` is None."""
    from .plugin import Plugin

    return Plugin(iface)
