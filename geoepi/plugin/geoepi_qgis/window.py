"""What the plugin does in QGIS's window: showing results, drawing an area, asking for geoepi."""

from __future__ import annotations

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsFillSymbol,
    QgsProject,
    QgsSettings,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QThread, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMessageBox, QPushButton

from . import dates, program
from .catalogue import catalogue
from .contents import Contents
from .errors import ToolError
from .layout import add_layout, view_of
from .loading import add_group

_PROGRAM = "geoepi/program"


class _Relay(QObject):
    """Does work in the thread that made it, which is QGIS's main one."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.asked.connect(self._do)

    def _do(self, work: Callable[[], None]) -> None:
        work()


_RELAY = _Relay()


def is_main_thread() -> bool:
    return bool(QThread.currentThread() == QgsApplication.instance().thread())


def in_main_thread(work: Callable[[], None]) -> None:
    """Do it now if this is the main thread, and otherwise soon. A model runs in another."""
    if is_main_thread():
        work()
    else:
        _RELAY.asked.emit(work)


def is_cancelled(feedback: Any) -> bool:
    """Whether Cancel was pressed. A batch runs in the main thread, which must get to notice it."""
    if qgis.utils.iface and is_main_thread():
        QgsApplication.processEvents()
    return bool(feedback.isCanceled())


def find_program() -> Path:
    """The geoepi program. If it is not found and there is a window, the user is asked for it."""
    try:
        chosen = QgsSettings().value(_PROGRAM, "")
        return program.find_program(chosen, catalogue()["python"], os.environ)
    except ToolError:
        can_ask = qgis.utils.iface and is_main_thread() and not os.environ.get("GEOEPI_PROGRAM")
        if can_ask and (located := locate_program()):
            return located
        raise


def locate_program() -> Path | None:
    """Ask where geoepi is, check it, and remember it."""
    window = qgis.utils.iface.mainWindow()
    title = "Locate the geoepi program, in the Scripts or bin folder of its Python"
    names = "geoepi (geoepi geoepi.exe python*);;All files (*)"
    # The Python of a virtual environment is a link to one that lacks geoepi.
    as_given, earlier = QFileDialog.Option.DontResolveSymlinks, QgsSettings().value(_PROGRAM, "")
    name, _ = QFileDialog.getOpenFileName(window, title, earlier, names, options=as_given)
    if not name:
        return None
    try:
        version = program.checked_version(Path(name), catalogue()["version"])
    except ToolError as error:
        QMessageBox.warning(window, "geoepi", f"<p>{html.escape(str(error))}</p>")
        return None
    QgsSettings().setValue(_PROGRAM, name)
    _tell(f"The tools now use geoepi {version}, at {name}.", {})
    return Path(name)


def show_results(contents: Contents, project: Any) -> None:
    """Add the layers and the layout to a project, and if it is on screen, bring them into view."""
    iface = qgis.utils.iface if project is QgsProject.instance() else None
    layers = add_group(contents, project) if contents.maps else {}
    layout = add_layout(contents, layers, project)
    if frames := next(filter(None, map(dates.dates_of, layers.values())), None):
        controller = iface and iface.mapCanvas().temporalController()
        dates.set_period(project, controller, frames, contents.opening_date)
    if iface is None:
        return
    if frames and (panel := iface.mainWindow().findChild(QDockWidget, "Temporal Controller")):
        panel.show()
    if region := layers.get("region") or layers.get("zones"):
        _zoom_to(iface.mapCanvas(), region, project)
    buttons: dict[str, Callable[[], object]] = {}
    if report := contents.file("report.html"):
        buttons["Open the report"] = lambda: _open(report)
    if layout is not None:
        name = layout.name()
        buttons["Open the layout"] = lambda: _open_layout(name)
    buttons["Open the folder"] = lambda: _open(contents.folder)
    # QGIS is about to say that a task is complete, which would cover this.
    QTimer.singleShot(300, lambda: _tell(f"{contents.title} is ready.", buttons))


def draw_area(use: Callable[[Any], object]) -> Any:
    """Start drawing on a new scratch layer. `use` is given it when the user is done."""
    iface, project = qgis.utils.iface, QgsProject.instance()
    layer = QgsVectorLayer("Polygon?crs=EPSG:4326", "Drawn area", "memory")
    layer.setCrs(project.crs() if project.crs().isValid() else layer.crs())
    look = {"color": "11,111,184,50", "outline_color": "#0b6fb8", "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    iface.setActiveLayer(layer)
    layer.startEditing()
    iface.actionAddFeature().trigger()
    identity = layer.id()

    def finish() -> None:
        if (drawn := project.mapLayer(identity)) is not None:
            drawn.commitChanges()
            use(drawn)

    words = "Click the area's corners on the map, and right-click to close it."
    _tell(words, {"Compare with an intervention there": finish}, Qgis.MessageLevel.Info)
    return layer


def _zoom_to(canvas: Any, region: Any, project: Any) -> None:
    if not project.crs().isValid():
        project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    try:
        canvas.setExtent(view_of(region, project.crs(), project))
    except QgsCsException:
        # The project's projection cannot show this part of the world.
        return
    canvas.refresh()


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _open_layout(name: str) -> None:
    if (layout := QgsProject.instance().layoutManager().layoutByName(name)) is not None:
        qgis.utils.iface.openLayoutDesigner(layout)


def _tell(text: str, buttons: dict[str, Callable[[], object]], level: Any = None) -> None:
    """Show a message above the map. One with buttons stays until it is closed, or the next."""
    bar = qgis.utils.iface.messageBar()
    for earlier in [item for item in bar.items() if item.title() == "geoepi"]:
        bar.popWidget(earlier)
    message = bar.createMessage("geoepi", html.escape(text))
    for label, action in buttons.items():
        button = QPushButton(label, message)
        button.clicked.connect(lambda _=False, action=action: action())
        message.layout().addWidget(button)
    level = Qgis.MessageLevel.Success if level is None else level
    bar.pushWidget(message, level, 0 if buttons else 10)
