"""Use the plugin in QGIS's own window, with the mouse, and take the manual's pictures.

Run with the system's Python, after make_plugin_inputs.py: python3 check_window.py FOLDER
It starts QGIS under Xvfb with a clean profile, and QGIS then runs this file again.
"""

# QGIS is imported only once its environment is set.
# ruff: noqa: E402

import os
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

PATIENCE_SECONDS = 300


def launch(root):
    verdict = root / "window.txt"
    verdict.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=root) as profiles:
        qgis = ["qgis", "--nologo", "--profiles-path", profiles, "--code", Path(__file__).resolve()]
        subprocess.run(
            ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24", *qgis],
            env=os.environ
            | {"WINDOW_FOLDER": str(root), "QT_QPA_PLATFORM": "xcb", "TZ": "Asia/Tokyo"},
            timeout=6 * PATIENCE_SECONDS,
        )
    said = verdict.read_text() if verdict.exists() else "QGIS closed before the checks ended."
    print(said or f"The window's checks passed. Pictures are in {root}.")
    return int(bool(said))


if "WINDOW_FOLDER" not in os.environ:
    sys.exit(launch(Path(sys.argv[1]).resolve()))

import pyplugin_installer
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsSettings,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QDate, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QFileDialog,
    QLineEdit,
    QPushButton,
    QTextEdit,
    QToolBar,
    QToolButton,
)

ROOT = Path(os.environ["WINDOW_FOLDER"])
iface, project = qgis.utils.iface, QgsProject.instance()
canvas, window = iface.mapCanvas(), iface.mainWindow()


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"line {condition.__code__.co_firstlineno} never held"
        yield
    yield


def choose(label):
    """Choose an entry of the plugin's menu."""
    (menu,) = [each.menu() for each in iface.pluginMenu().actions() if each.text() == "geoepi"]
    next(each for each in menu.actions() if each.text().startswith(label)).trigger()


def open_dialog():
    widgets = QApplication.topLevelWidgets()
    (dialog,) = [
        w for w in widgets if isinstance(w, QgsProcessingAlgorithmDialogBase) and w.isVisible()
    ]
    return dialog


def fill(dialog, **values):
    dialog.setParameters({"OUTPUT": str(ROOT / "window")} | values)


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def run(dialog):
    dialog.runButton().click()
    yield from until(lambda: dialog.runButton().isEnabled())
    assert "Execution completed" in log_of(dialog), log_of(dialog)


def click(lon, lat, button=Qt.MouseButton.LeftButton):
    settings = canvas.mapSettings()
    pixel = settings.mapToPixel().transform(QgsPointXY(lon, lat))
    QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))


def press(label):
    buttons = iface.messageBar().currentItem().findChildren(QPushButton)
    next(each for each in buttons if each.text() == label).click()


def picture(widget, name):
    yield from until(lambda: not canvas.isDrawing())
    for _ in range(5):
        yield
    yield from until(lambda: not canvas.isDrawing())
    widget.grab().save(str(ROOT / f"{name}.png"))


def export(layout, name):
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 90
    status = QgsLayoutExporter(layout).exportToImage(str(ROOT / f"{name}.png"), settings)
    assert status == QgsLayoutExporter.ExportResult.Success


def tidy_window():
    window.setStyleSheet("* { font-size: 9pt }")
    window.setGeometry(0, 0, 1200, 780)
    window.findChild(QDockWidget, "Browser").hide()
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar"))
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [330], Qt.Orientation.Horizontal)


def lost_program_is_asked_for():
    from geoepi_qgis.catalogue import catalogue

    python, catalogue()["python"], os.environ["PATH"] = catalogue()["python"], "", ""
    choose("Prepare a landscape")
    yield
    fill(dialog := open_dialog(), COUNTRY="Kenya", CELL_KM=20)

    def answer():
        asking = QApplication.activeModalWidget()
        assert isinstance(asking, QFileDialog) and "Locate" in asking.windowTitle()
        (box := asking.findChild(QLineEdit, "fileNameEdit")).setText(python)
        QTest.keyClick(box, Qt.Key.Key_Return)

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTimer.singleShot(500, answer)
    yield from run(dialog)
    assert QgsSettings().value("geoepi/program") == python
    dialog.close()
    yield
    yield from picture(window, "landscape")
    export(project.layoutManager().layoutByName("Landscape in Kenya"), "landscape-layout")


def outbreak_from_a_click():
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    choose("Run an outbreak")
    yield
    fill(dialog := open_dialog(), COUNTRY="Kenya", DISEASE="measles", IMMUNITY=0.85)
    fill(dialog, START=QDate(2026, 3, 2), DAYS=300, CELL_KM=8)
    dialog.mainWidget().wrappers["POINT"].wrappedWidget().findChild(QToolButton).click()
    yield
    click(39.66, -4.03)
    yield
    dialog.resize(900, 640)
    dialog.showNormal()
    fill(dialog, OUTPUT="TEMPORARY_OUTPUT")
    yield from picture(dialog, "qgis-dialog")
    fill(dialog)
    project.layerTreeRoot().removeAllChildren()
    yield from run(dialog)
    yield from picture(dialog, "log")
    zones = Path(dialog.results()["OUTPUT"], "zones.csv").read_text(encoding="utf-8-sig")
    header, *rows = (line.split(",") for line in zones.splitlines())
    assert [row[1] for row in rows if row[header.index("arrival_day")] in ("0", "0.0")] == ["Coast"]
    dialog.close()
    yield
    export(project.layoutManager().layoutByName("Measles in Kenya"), "outbreak-layout")


def controller_moves_the_map():
    controller, (layer,) = (
        canvas.temporalController(),
        [each for each in canvas.layers() if each.name().startswith("Share infected on")],
    )
    assert controller.temporalExtents().begin().date() == QDate(2026, 3, 2)
    assert controller.totalFrameCount() == 300 // 7 + 1
    window.findChild(QDockWidget, "ResultsViewer").hide()
    tidy_window()
    window.resizeDocks(
        [window.findChild(QDockWidget, "Temporal Controller")], [110], Qt.Orientation.Vertical
    )
    yield
    canvas.zoomByFactor(1.15)
    yield from picture(window, "qgis-result")
    controller.setCurrentFrameNumber(2)
    yield
    assert (layer.renderer().usesBands(), layer.name()) == ([3], "Share infected on 2026-03-16")
    node = project.layerTreeRoot().findLayer(layer)
    band = iface.layerTreeView().layerTreeModel().layerLegendNodes(node)[0]
    assert "2026-03-16" in band.data(Qt.ItemDataRole.DisplayRole)
    # The dates are saved with the project.
    identity = layer.id()
    assert project.write(str(ROOT / "window/project.qgz")) and project.read()
    yield
    assert controller.navigationMode() == controller.NavigationMode.Animated
    controller.setCurrentFrameNumber(4)
    yield
    assert project.mapLayer(identity).renderer().usesBands() == [5]


def cancel_stops_a_run():
    choose("Run an outbreak")
    yield
    fill(dialog := open_dialog(), COUNTRY="Malta", RUNS=5000)
    dialog.runButton().click()
    yield from until(lambda: "Running the ensemble" in log_of(dialog))
    dialog.cancelButton().click()
    yield from until(lambda: dialog.runButton().isEnabled())
    assert "Cancelled. Nothing was saved" in log_of(dialog), log_of(dialog)
    assert not list(ROOT.glob("window/*malta*"))
    dialog.close()
    yield


def vaccination_in_a_drawn_area():
    choose("Draw an area")
    yield
    for corner in [(33.9, 1.2), (35.9, 1.2), (35.9, -1.5), (33.9, -1.2)]:
        click(*corner)
        yield
    click(34, 0, Qt.MouseButton.RightButton)
    yield
    press("Compare with an intervention there")
    yield
    fill(dialog := open_dialog(), COUNTRY="Kenya", DISEASE="measles", IMMUNITY=0.85, CELL_KM=25)
    fill(dialog, START=QDate(2026, 3, 2), AGES="0-14", STRENGTH=0.9, FIRST_DAY=20)
    yield from picture(dialog, "comparison-dialog")
    yield from run(dialog)
    assert dialog.results()["INFECTIONS_AVERTED"] > 0
    assert 'polygon = "Drawn-area.gpkg"' in Path(dialog.results()["SCENARIO_FILE"]).read_text()
    dialog.close()
    yield
    window.findChild(QDockWidget, "ResultsViewer").hide()
    tidy_window()
    yield from picture(window, "comparison")
    export(project.layoutManager().layoutByName("Measles in Kenya, vaccination"), "qgis-layout")
    press("Open the layout")
    yield from until(lambda: iface.openLayoutDesigners())
    iface.openLayoutDesigners()[0].close()


def batch_runs_until_it_is_cancelled():
    choose("Prepare a landscape")
    yield
    button = open_dialog().runAsBatchButton

    def fill_and_run():
        (dialog,) = [
            w for w in QApplication.topLevelWidgets() if type(w).__name__.startswith("Batch")
        ]
        table = dialog.mainWidget()
        table.addRow(2)
        for row, country in zip(table.wrappers, ("Malta", "Andorra", "Kenya"), strict=True):
            row[0].setParameterValue(country, QgsProcessingContext())
        for row in (1, 2, 3):
            table.tblParameters.cellWidget(row, table.parameter_to_column["OUTPUT"]).setValue(
                str(ROOT / "window")
            )
        timer = QTimer()
        third = ROOT / "window/landscape-in-kenya-2"
        timer.timeout.connect(lambda: third.exists() and dialog.cancelButton().click())
        timer.start(20)
        dialog.runButton().click()
        timer.stop()
        assert "Cancelled. Nothing was saved" in log_of(dialog), log_of(dialog)
        dialog.close()

    QTimer.singleShot(500, fill_and_run)
    button.click()
    yield
    groups = [node.name() for node in project.layerTreeRoot().children()]
    assert groups[:2] == ["Landscape in Andorra", "Landscape in Malta"], groups


def model_runs_in_the_background():
    model, child = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("geoepi:prepare")
    for name, value in {"COUNTRY": "Monaco", "OUTPUT": str(ROOT / "window")}.items():
        child.addParameterSources(
            name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)]
        )
    model.addChildAlgorithm(child)
    context, feedback, ended = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(model, {}, context, feedback)
    task.executed.connect(lambda is_done, _: ended.append(is_done))
    QgsApplication.taskManager().addTask(task)
    yield from until(lambda: ended)
    assert ended == [True], feedback.textLog()
    group = project.layerTreeRoot().children()[0]
    assert group.name() == "Landscape in Monaco"
    assert {node.layer().thread() for node in group.findLayers()} == {window.thread()}


def steps():
    tidy_window()
    pyplugin_installer.instance().installFromZipFile(str(ROOT / "geoepi.zip"))
    assert "geoepi_qgis" in qgis.utils.active_plugins
    iface.messageBar().clearWidgets()
    yield from lost_program_is_asked_for()
    yield from outbreak_from_a_click()
    yield from controller_moves_the_map()
    yield from cancel_stops_a_run()
    yield from vaccination_in_a_drawn_area()
    yield from batch_runs_until_it_is_cancelled()
    yield from model_runs_in_the_background()
    assert qgis.utils.unloadPlugin("geoepi_qgis")
    assert QgsApplication.processingRegistry().providerById("geoepi") is None


def finish(*error):
    QApplication.primaryScreen().grabWindow(0).save(str(ROOT / "last.png"))
    (ROOT / "window.txt").write_text("".join(traceback.format_exception(*error)) if error else "")
    # QGIS would ask whether to save the project.
    os._exit(0)


def advance(work):
    """Take a step, and let QGIS work before the next."""
    watchdog.start(1000 * PATIENCE_SECONDS)
    try:
        next(work)
    except StopIteration:
        finish()
    QTimer.singleShot(200, lambda: advance(work))


# QGIS would show an error of the plugin's in a dialog, and go on.
sys.excepthook = finish
watchdog = QTimer()
watchdog.timeout.connect(lambda: finish(TimeoutError("QGIS waits for an answer: see last.png.")))
QTimer.singleShot(1000, lambda: advance(steps()))
