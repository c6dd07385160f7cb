"""Tie results to QGIS's Temporal Controller.

Vector layers follow it by their own style. Before QGIS 3.38 a raster cannot have a date for each
band, so the plugin chooses the band whenever the controller moves.
"""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsRasterLayer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

# A property of a raster layer, which is saved with the project: the date of each band.
_FRAMES = "geoepi/frames"
_ANIMATED = 1
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def mark_frames(layer: Any) -> None:
    """Record the dates that name a raster's bands."""
    names = " ".join(layer.bandName(band + 1) for band in range(layer.bandCount()))
    dates = _DATE.findall(names)
    layer.setCustomProperty(_FRAMES, " ".join(dates))
    layer.setName(f"{layer.name()} on {dates[layer.renderer().usesBands()[0] - 1]}")


def dates_of(layer: Any) -> list[str]:
    """The dates that a layer can show, in order. Most layers have none."""
    if isinstance(layer, QgsRasterLayer):
        return str(layer.customProperty(_FRAMES, "")).split()
    timing = layer.temporalProperties()
    if not timing.isActive():
        return []
    dates = layer.uniqueValues(layer.fields().indexOf(timing.startField()))
    return sorted(date.toString(Qt.DateFormat.ISODate) for date in dates)


def show_frames(layers: Iterable[Any], period: Any) -> None:
    """Turn each of geoepi's rasters to its last band that is not after the period's start."""
    if not period.begin().isValid():
        return
    today = period.begin().date().toString(Qt.DateFormat.ISODate)
    for layer in layers:
        dates = dates_of(layer) if isinstance(layer, QgsRasterLayer) and layer.isValid() else []
        if not dates or layer.renderer().type() != "singlebandpseudocolor":
            continue
        band, renderer = max(bisect.bisect_right(dates, today), 1), layer.renderer()
        if renderer.usesBands() != [band]:
            (renderer.setInputBand if hasattr(renderer, "setInputBand") else renderer.setBand)(band)
            layer.setName(_DATE.sub(dates[band - 1], layer.name()))
            layer.legend().itemsChanged.emit()
            layer.triggerRepaint()


def set_period(project: Any, controller: Any, dates: list[str], shown: str | None) -> None:
    """Set the project's time, and the controller if there is one, to these dates."""
    first, last = _midnight(dates[0]), _midnight(dates[-1])
    step = first.daysTo(_midnight(dates[1])) if dates[1:] else 1
    frames = first.daysTo(last) // step + 1
    period = QgsDateTimeRange(first, first.addDays(frames * step))
    days = QgsUnitTypes.TemporalUnit.TemporalDays
    settings = project.timeSettings()
    settings.setTemporalRange(period)
    settings.setTimeStep(step)
    settings.setTimeStepUnit(days)
    # Without this, the controller is off when the project is opened again.
    project.writeEntry("TemporalControllerWidget", "/NavigationMode", _ANIMATED)
    if isinstance(controller, QgsTemporalNavigationObject):
        controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
        controller.setTemporalExtents(period)
        controller.setFrameDuration(QgsInterval(step, days))
        frame = round(first.daysTo(_midnight(shown or dates[-1])) / step)
        controller.setCurrentFrameNumber(min(frame, frames - 1))


def _midnight(date: str) -> Any:
    return QDateTime.fromString(f"{date}T00:00:00Z", Qt.DateFormat.ISODate)
