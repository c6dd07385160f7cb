"""The picture of a calibration: observed counts against the model's."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from geoepi.report import wording
from geoepi.report.charts import SINGLE_COLOUR, date_ticks
from geoepi.report.figures.drawing import (
    MARGIN,
    WIDTH,
    TitledFigure,
    figure_style,
    format_count_axis,
    save,
)
from geoepi.report.theme import DARK, MUTED

_LEFT, _HEIGHT, _SQUARE = 0.9, 2.8, 2.1


def plot_fit(counts: pd.DataFrame, title: str, path: Path) -> None:
    """Save a figure of observed against fitted counts, over time and by zone.

    `counts` has the columns id ("" for the region), name, first_date, last_date, observed and
    fitted. The suffix of `path` sets the format.
    """
    columns = ["observed", "fitted"]
    periods = counts.groupby(["first_date", "last_date"])[columns].sum().reset_index()
    first, last = pd.to_datetime(periods["first_date"]), pd.to_datetime(periods["last_date"])
    zones = counts[counts["id"] != ""].groupby(["id", "name"])[columns].sum().reset_index()
    lengths = (last - first).dt.days + 1
    period = {1: "a day", 7: "a week"}.get(lengths.mode()[0], "in each period")
    with figure_style(title, *zones["name"]):
        subtitle = f"Observed and fitted counts {period}" + ", summed over zones" * (len(zones) > 1)
        note = "A close fit does not show that the model, or a projection from it, is right."
        page = TitledFigure(title or "Calibration", subtitle, [note], _HEIGHT + 0.55)
        width = WIDTH - _LEFT - 2 * MARGIN - (_SQUARE + 0.75) * (len(zones) > 1)
        axes, middles = page.axes(_LEFT, 0.1, width, _HEIGHT), first + (last - first) / 2
        axes.plot(middles, periods["observed"], "o", ms=3, color=DARK, mew=0, label="Observed")
        axes.plot(middles, periods["fitted"], color=SINGLE_COLOUR, lw=1.6, label="Fitted")
        format_count_axis(axes)
        start = first.min()
        ticks = date_ticks(start.date(), (last.max() - start).days, round(1.8 * width))
        axes.set_xticks([start + pd.Timedelta(days=day) for day, _ in ticks], [t for _, t in ticks])
        axes.legend()
        if len(zones) > 1:
            left = WIDTH - 1.5 * MARGIN - _SQUARE
            _draw_zones(page.axes(left, 0.1 + _HEIGHT - _SQUARE, _SQUARE, _SQUARE), zones)
        save(page.as_bytes(path.suffix, 200), path)


def _draw_zones(axes: Axes, zones: pd.DataFrame) -> None:
    totals = zones[["observed", "fitted"]].clip(lower=0)
    limits = totals.min(axis=None) / 2, max(2 * totals.max(axis=None), 10)
    axes.plot(limits, limits, color=MUTED, lw=0.6)
    axes.plot(
        totals["observed"], totals["fitted"], "o", ms=3.5, color=SINGLE_COLOUR, alpha=0.7, mew=0
    )
    # Logarithmic but for the first unit, so that a zone with no cases still shows.
    axes.set_xscale("symlog", linthresh=1)
    axes.set_yscale("symlog", linthresh=1)
    axes.set(xlim=limits, ylim=limits, xlabel="Observed", ylabel="Fitted")
    axes.set_title("Each zone's total", loc="left", size=8.5, weight="bold")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.figure(value)))
    axes.tick_params(labelsize=7)
    axes.grid()
    ratios = (totals["fitted"] + 1) / (totals["observed"] + 1)
    for zone, side in ((ratios.idxmax(), "bottom"), (ratios.idxmin(), "top")):
        point = tuple(totals.loc[zone])
        across = (axes.transData + axes.transAxes.inverted()).transform(point)[0]
        align = "right" if across > (0.3 if side == "bottom" else 0.7) else "left"
        shift = (0, 3 if side == "bottom" else -3)
        name = zones["name"][zone][:24]
        axes.annotate(name, point, shift, textcoords="offset points", size=6.5, va=side, ha=align)
