"""What QGIS loads: the Processing provider and, in a window, the menu."""

from __future__ import annotations

from functools import partial
from typing import Any

import qgis.processing
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon

from . import dates, window
from .catalogue import ICON
from .tools import TOOLS, Compare, Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._menu = self._iface.pluginMenu().addMenu(QIcon(ICON), "geoepi")
        for tool in TOOLS:
            self._add(f"{tool.title}…", partial(_open_dialog, tool.identity))
        self._menu.addSeparator()
        compare = partial(_open_dialog, Compare.identity)
        self._add("Draw an area", partial(window.draw_area, compare))
        self._add("Locate the geoepi program…", window.locate_program)
        self._iface.mapCanvas().temporalRangeChanged.connect(self._follow_time)

    def unload(self) -> None:
        if self._menu is not None:
            self._iface.mapCanvas().temporalRangeChanged.disconnect(self._follow_time)
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("geoepi")
        self._menu = self._provider = None

    def _add(self, label: str, action: Any) -> None:
        self._menu.addAction(label).triggered.connect(lambda _=False: action())

    def _follow_time(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        dates.show_frames(layers, self._iface.mapCanvas().temporalRange())


def _open_dialog(tool: str, area: Any = None) -> None:
    given = {} if area is None else {"AREA": area.id()}
    # The call lasts until the dialog closes, by when the button that asked for it may have gone.
    QTimer.singleShot(0, lambda: qgis.processing.execAlgorithmDialog(f"geoepi:{tool}", given))
