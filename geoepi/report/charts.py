"""Curves over time: their lines, axes and shaded interventions, for any way of drawing them."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoepi.report import wording
from geoepi.report.layers import Series, series_of
from geoepi.results.data import ResultData
from geoepi.scenario.fields import date_of

SINGLE_COLOUR = "#b3261e"
# Grey for the baseline, then Okabe and Ito's colours, which colour-blind readers tell apart.
SCENARIO_COLOURS = ("#5f6b78", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


@dataclass(frozen=True)
class Line:
    """One scenario's daily series on a chart."""

    name: str
    colour: str
    series: Series

    @property
    def bands(self) -> list[tuple[NDArray[Any], NDArray[Any]]]:
        """The middle 90% of runs, then the middle 50%."""
        spread = self.series.quantiles
        return [] if spread is None else [(spread[0], spread[4]), (spread[1], spread[3])]


@dataclass(frozen=True)
class InterventionPeriods:
    """An intervention, and the first and last day of each period in which it was in force."""

    description: str
    periods: list[list[int]]


@dataclass
class Chart:
    """One daily measure over a run, with a line for each scenario."""

    start: datetime.date
    days: int
    lines: list[Line]
    interventions: list[InterventionPeriods]

    @property
    def title(self) -> str:
        return self.lines[0].series.measure.title

    @property
    def unit(self) -> str:
        return self.lines[0].series.measure.unit

    @cached_property
    def value_ticks(self) -> list[float]:
        """Round values for the vertical axis, from zero to the top of the chart."""
        tops = [(line.bands[0][1] if line.bands else line.series.values) for line in self.lines]
        # At least one person, so that a trace stays flat.
        return value_ticks(max(float(np.nanmax(tops)), 1.0))

    @property
    def in_millions(self) -> bool:
        return self.value_ticks[-1] >= 1e6

    def date_ticks(self, most: int) -> list[tuple[int, str]]:
        return date_ticks(self.start, self.days, most)

    def points(self, values: NDArray[Any], *, back: bool = False) -> str:
        """The `points` of an SVG polyline, in a box that is `days` wide and 1000 high."""
        heights = 1000 - 1000 * np.nan_to_num(values) / self.value_ticks[-1]
        points = [f"{day},{height:.0f}" for day, height in enumerate(heights.tolist())]
        return " ".join(points[::-1] if back else points)


def chart_of(results: list[ResultData], name: str) -> Chart:
    """The chart of the daily variable `name`, with a line for each result that has it."""
    lines = [
        Line(wording.title_of(result), colour, daily[name])
        for result, colour in zip(results, colours_of(results), strict=True)
        if name in (daily := series_of(result, "day"))
    ]
    scenario = results[0].scenario
    periods = intervention_periods(results[0]) if len(results) == 1 else []
    return Chart(scenario.start, scenario.days, lines, periods)


def value_ticks(highest: float, most: int = 5) -> list[float]:
    """Zero, and at most so many round values, of which the last is at least `highest`."""
    power = 10.0 ** np.floor(np.log10(highest / most))
    step = next(size * power for size in (1, 2, 5, 10, 20) if most * size * power >= highest)
    return [step * count for count in range(int(np.ceil(highest / step)) + 1)]


def date_ticks(start: datetime.date, days: int, most: int) -> list[tuple[int, str]]:
    """Days and their labels: dates in a short run, and otherwise months."""
    if days < 70:
        step = next((step for step in (1, 2, 7, 14) if days / step < most), 28)
        return [
            (day, wording.date_text(start, day, year=False)) for day in range(0, days + 1, step)
        ]
    months = next((n for n in (1, 2, 3, 6, 12, 24, 60, 120) if days / 30.5 / n <= most), 600)
    dates = [(day, date_of(start, day)) for day in range(days + 1)]
    return [
        (day, wording.MONTHS[date.month - 1] if date.month > 1 else str(date.year))
        for day, date in dates
        if date.day == 1 and (12 * date.year + date.month - 1) % months == 0
    ]


def colours_of(results: list[ResultData]) -> list[str]:
    """A line colour for each result. Of several, the first is the baseline and is grey."""
    if len(results) == 1:
        return [SINGLE_COLOUR]
    others = SCENARIO_COLOURS[1:]
    return [SCENARIO_COLOURS[0], *(others[at % len(others)] for at in range(len(results) - 1))]


def intervention_periods(result: ResultData) -> list[InterventionPeriods]:
    """The interventions that came into force, each with its periods."""
    return [
        InterventionPeriods(wording.without_folders(one["description"]), one["spells"])
        for one in result.summary["interventions"]
        if one["spells"]
    ]
