"""An epidemic curve for publication."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from geoepi.report import wording
from geoepi.report.charts import Chart
from geoepi.report.figures.drawing import MARGIN, WIDTH, TitledFigure, format_count_axis
from geoepi.report.theme import AREA
from geoepi.results.data import ResultData

_LEFT, _HEIGHT = 0.9, 3.0


def curve_figure(chart: Chart, result: ResultData, title: str) -> TitledFigure:
    """Draw a chart, with its bands and interventions. `result` gives the credits."""
    runs, alone = result.summary["runs"], len(chart.lines) == 1
    notes = [wording.DISCLAIMER]
    if runs > 1:
        inner = ", and darker shading the middle 50%" if alone else ""
        notes.append(f"Each day's median of {runs:,} runs. Shading holds the middle 90%{inner}.")
    names = [] if alone else [line.name for line in chart.lines]
    for intervention in chart.interventions:
        period = wording.periods_text(chart.start, intervention.periods)
        names.append(
            f"{intervention.description[:1].upper()}{intervention.description[1:]}, {period}"
        )
    names = [textwrap.fill(name, 95, max_lines=2, placeholder=" …") for name in names]
    body = _HEIGHT + 0.4 + 0.18 * sum(name.count("\n") + 1 for name in names)
    footnotes = [" ".join(notes), wording.credit_line(result.summary)]
    page = TitledFigure(title, f"{chart.title} · {chart.unit}", footnotes, body)
    axes = page.axes(_LEFT, 0.05, WIDTH - _LEFT - 2 * MARGIN, _HEIGHT)
    dates = np.datetime64(chart.start) + np.arange(chart.days + 1)
    handles: list[Artist] = []
    for line in chart.lines:
        for low, high in line.bands[: 2 if alone else 1]:
            axes.fill_between(dates, low, high, color=line.colour, alpha=0.17, lw=0)
        drawn = axes.plot(dates, line.series.values, color=line.colour, lw=1.6, clip_on=False)
        handles += [] if alone else drawn
    for number, intervention in enumerate(chart.interventions):
        hatch = "\\/|-"[(number - 1) % 4] * 3 if number else None
        look: dict[str, Any] = {"fc": (AREA, 0.07), "ec": (AREA, 0.25), "lw": 0.5, "hatch": hatch}
        for first, last in intervention.periods:
            axes.axvspan(dates[first], dates[last], zorder=0, **look)
        handles.append(Patch(**look))
    format_count_axis(axes)
    axes.set_yticks(chart.value_ticks)
    axes.set(xlim=(dates[0], dates[-1]), ylim=(0, chart.value_ticks[-1]))
    ticks = chart.date_ticks(13)
    axes.set_xticks([dates[day] for day, _ in ticks], [label for _, label in ticks])
    if handles:
        below: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (0, -0.11),
            "borderaxespad": 0,
        }
        legend = axes.legend(handles, ["."] * len(names), borderpad=0, **below)
        # Given at the start, a name such as "_base" would be left out.
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
    return page
