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

_LEFT, _HEIGHT, _SQUARE, _BETWEEN = 0.9, 2.8, 2.1, 0.8
_COUNTS = ["observed", "fitted"]


def plot_fit(counts: pd.DataFrame, title: str, path: Path) -> None:
    """Save a figure of observed against fitted counts, over time and by zone or age.

    `counts` has the columns id ("" for the region), name, first_date, last_date, observed, fitted,
    measure, age and table. Each table gets a row. The suffix of `path` sets the format.
    """
    tables = [table for _, table in counts.groupby("table")]
    with figure_style(title, *counts["name"].unique()):
        subtitle = f"Observed and fitted {_what(counts) if len(tables) == 1 else 'counts'}"
        note = "A close fit does not show that the model, or a projection from it, is right."
        top = 0.1 if len(tables) == 1 else 0.35
        height = top + len(tables) * (_HEIGHT + _BETWEEN) - _BETWEEN + 0.45
        page = TitledFigure(title or "Calibration", subtitle, [note], height)
        for table in tables:
            parts = _parts(table)
            width = WIDTH - _LEFT - 2 * MARGIN - (_SQUARE + 0.75) * (len(parts) > 1)
            axes = page.axes(_LEFT, top, width, _HEIGHT)
            _draw_curve(axes, table, width)
            if len(tables) > 1:
                axes.set_title(_what(table).capitalize(), loc="left", size=8.5, weight="bold")
            if len(parts) > 1:
                left = WIDTH - 1.5 * MARGIN - _SQUARE
                square = page.axes(left, top + _HEIGHT - _SQUARE, _SQUARE, _SQUARE)
                _draw_totals(square, parts, "zone" if table["id"].any() else "age band")
            top += _HEIGHT + _BETWEEN
        save(page.as_bytes(path.suffix, 200), path)


def _parts(table: pd.DataFrame) -> pd.DataFrame:
    """The total of each zone, or else of each age band, with its `name`."""
    named = table if table["id"].any() else table.assign(name=table["age"])
    return named.groupby(["id", "name"])[_COUNTS].sum().reset_index()


def _lengths(table: pd.DataFrame) -> "pd.Series[int]":
    return (pd.to_datetime(table["last_date"]) - pd.to_datetime(table["first_date"])).dt.days + 1


def _is_uneven(table: pd.DataFrame) -> bool:
    lengths = _lengths(table)
    return bool(lengths.max() > 1.15 * lengths.min())


def _what(table: pd.DataFrame) -> str:
    days = 1 if _is_uneven(table) else _lengths(table).max()
    period = {1: "a day", 7: "a week"}.get(days, "a month" if 28 <= days <= 31 else "a report")
    split = {"zones": table["id"], "ages": table["age"]}
    summed = " and ".join(name for name, column in split.items() if column.nunique() > 1)
    return f"{table['measure'].iloc[0]} {period}" + (f", summed over {summed}" if summed else "")


def _draw_curve(axes: Axes, table: pd.DataFrame, width: float) -> None:
    if _is_uneven(table):
        # Spans of different lengths are compared as counts a day.
        lengths = _lengths(table)
        table = table.assign(**{column: table[column] / lengths for column in _COUNTS})
    spans = {"first_date": "max", **dict.fromkeys(_COUNTS, "sum")}
    periods = table.groupby("last_date").agg(spans).reset_index()
    first, last = pd.to_datetime(periods["first_date"]), pd.to_datetime(periods["last_date"])
    middles = first + (last - first) / 2
    axes.plot(middles, periods["observed"], "o", ms=3, color=DARK, mew=0, label="Observed")
    axes.plot(middles, periods["fitted"], color=SINGLE_COLOUR, lw=1.6, label="Fitted")
    format_count_axis(axes)
    start = first.min()
    ticks = date_ticks(start.date(), (last.max() - start).days, round(1.8 * width))
    axes.set_xticks([start + pd.Timedelta(days=day) for day, _ in ticks], [t for _, t in ticks])
    axes.legend()


def _draw_totals(axes: Axes, zones: pd.DataFrame, each: str) -> None:
    totals = zones[_COUNTS].clip(lower=0)
    limits = totals.min(axis=None) / 2, max(2 * totals.max(axis=None), 10)
    axes.plot(limits, limits, color=MUTED, lw=0.6)
    axes.plot(
        totals["observed"], totals["fitted"], "o", ms=3.5, color=SINGLE_COLOUR, alpha=0.7, mew=0
    )
    # Logarithmic but for the first unit, so that a zone with no cases still shows.
    axes.set_xscale("symlog", linthresh=1)
    axes.set_yscale("symlog", linthresh=1)
    axes.set(xlim=limits, ylim=limits, xlabel="Observed", ylabel="Fitted")
    axes.set_title(f"Each {each}'s total", loc="left", size=8.5, weight="bold")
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
