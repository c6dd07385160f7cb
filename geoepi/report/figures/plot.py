"""`geoepi plot`: check the options, then draw and save a map or a curve."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from geoepi import measures
from geoepi.errors import GeoepiError, note, suggest
from geoepi.ingest.names import fold
from geoepi.report import wording
from geoepi.report.basemap import Basemap
from geoepi.report.charts import chart_of
from geoepi.report.figures.curve import curve_figure
from geoepi.report.figures.drawing import check_free, figure_style, save
from geoepi.report.figures.map import MapFigure
from geoepi.report.layers import Level, MapLayer, find_layer, layers_of, opening_layer, series_of
from geoepi.results.data import ResultData
from geoepi.scenario.fields import date_of
from geoepi.space.patches import Patches

SUFFIXES = (".png", ".svg", ".pdf", ".gif")
_DPI, _GIF_DPI = 250, 110


@dataclass(frozen=True)
class Request:
    """The options of `geoepi plot`. With no `out`, a PNG named for its content goes in `folder`."""

    folder: Path
    out: Path | None = None
    measure: str | None = None
    date: str | None = None
    day: int | None = None
    zones: bool = False
    curve: bool = False
    scenario: int | None = None
    title: str | None = None
    dpi: int | None = None

    @property
    def suffix(self) -> str:
        return self.out.suffix.lower() if self.out else ".png"

    @property
    def is_dated(self) -> bool:
        return self.date is not None or self.day is not None

    def path(self, *words: str) -> Path:
        path = self.out or self.folder / ("-".join(filter(None, words)) + ".png")
        check_free(path)
        return path


def plot(results: list[ResultData], request: Request) -> Path:
    """Draw and save the figure that is asked for, and return its path.

    Several results are a comparison, with the baseline first. Raises GeoepiError if the options do
    not suit the results, or the file cannot be saved.
    """
    if request.suffix not in SUFFIXES:
        raise GeoepiError(f"--out {request.out} must end in one of {', '.join(SUFFIXES)}.")
    if request.scenario is not None and not 1 <= request.scenario <= len(results):
        known = "; ".join(f"{n} is {wording.title_of(one)}" for n, one in enumerate(results, 1))
        raise GeoepiError(f"There is no --scenario {request.scenario}: {known}.")
    return (_plot_curve if request.curve else _plot_map)(results, request)


def _plot_curve(results: list[ResultData], request: Request) -> Path:
    if request.zones or request.is_dated or request.suffix == ".gif":
        raise GeoepiError(
            "--curve draws the whole region over the whole run. Leave out --zones, --date and "
            "--day, and save it as PNG, SVG or PDF."
        )
    if request.scenario:
        results = [results[request.scenario - 1]]
    names = [name for result in results for name in series_of(result, "day")]
    chart = chart_of(results, _named(request.measure or measures.INFECTED.name, names, "curve"))
    path = request.path("curve", chart.lines[0].series.measure.name, str(request.scenario or ""))
    title = request.title or wording.title_of_all(results)
    texts = [line.name for line in chart.lines] + [
        intervention.description for intervention in chart.interventions
    ]
    with figure_style(title, wording.credit_line(results[0].summary), *texts):
        page = curve_figure(chart, results[0], title)
        return save(page.as_bytes(request.suffix, request.dpi or _DPI), path)


def _plot_map(results: list[ResultData], request: Request) -> Path:
    number = request.scenario or min(len(results), 2)
    layer, is_gif = _layer(layers_of(results)[number - 1], request), request.suffix == ".gif"
    result, frame = layer.result, _frame(layer, request)
    date = date_of(layer.start, layer.days[frame]).isoformat() if layer.days else ""
    words = layer.measure.name, "zones" * request.zones, date, str(number) * (len(results) > 1)
    path = request.path(*words)
    compared = [results[0], result] if layer.is_difference and number > 1 else [result]
    title = request.title or wording.title_of_all(compared)
    basemap = None if result.space.is_plain_grid else Basemap(result)
    texts = [*basemap.towns["name"][:200], *basemap.areas(result)[0]] if basemap else []
    with figure_style(title, wording.credit_line(result.summary), *texts):
        dpi = request.dpi or (_GIF_DPI if is_gif else _DPI)
        figure = MapFigure(layer, basemap, title, dpi)
        content = figure.as_gif() if is_gif else figure.show(frame).as_bytes(request.suffix, dpi)
        return save(content, path)


def _layer(layers: list[MapLayer], request: Request) -> MapLayer:
    level: Level = (
        "zones" if request.zones or isinstance(layers[0].result.space, Patches) else "cells"
    )
    own = [layer for layer in layers if layer.level == level]
    if not own:
        raise GeoepiError("--zones needs a result with zones. Add a [zones] table, and run again.")
    needs_dates = request.is_dated or request.suffix == ".gif"
    if request.measure is None:
        is_compared = len(own[0].compared) > 1
        return opening_layer(own) if is_compared and not needs_dates else own[0]
    names = [layer.measure.name for layer in own]
    if request.measure not in names and request.measure in [one.measure.name for one in layers]:
        remedy = "Leave out" if request.zones else "Add"
        raise GeoepiError(f"'{request.measure}' is not recorded for {level}. {remedy} --zones.")
    layer = find_layer(own, _named(request.measure, names, "map"), level=level)
    assert layer is not None
    if needs_dates and layer.days is None:
        dated = ", ".join(one.measure.name for one in own if one.days)
        raise GeoepiError(
            f"'{layer.measure.name}' is for the whole run, so it has no --date, --day or GIF. "
            f"These change with time: {dated}."
        )
    return layer


def _named(wanted: str, names: list[str], kind: str) -> str:
    for name in [wanted, *names]:
        if name in names and fold(name.replace("_", " ")) == fold(wanted.replace("_", " ")):
            return name
    raise GeoepiError(
        f"This result has no {kind} of '{wanted}'.{suggest(wanted, names)} "
        f"--measure is one of {', '.join(dict.fromkeys(names))}."
    )


def _frame(layer: MapLayer, request: Request) -> int:
    if not request.is_dated:
        return layer.frame_on(layer.result.summary["peak_day"])
    if (request.date is not None and request.day is not None) or request.suffix == ".gif":
        raise GeoepiError("Give one of --date, --day and a GIF file, which shows all the dates.")
    day, last = request.day, layer.result.scenario.days
    if day is None:
        try:
            day = (datetime.date.fromisoformat(request.date or "") - layer.start).days
        except ValueError:
            example = f"such as {layer.start}"
            raise GeoepiError(f"--date {request.date} is not a date. Write it {example}.") from None
    if not 0 <= day <= last:
        raise GeoepiError(
            f"{request.date or f'Day {day}'} is outside the run. Choose from {layer.start} (day 0) "
            f"to {date_of(layer.start, last)} (day {last})."
        )
    frame = layer.frame_on(day)
    if layer.days and layer.days[frame] != day:
        note(
            f"Day {day} has no map, so this is the nearest: {layer.when(frame)}. "
            "output.every_days = 1 records every day."
        )
    return frame
