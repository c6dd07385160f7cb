"""Weekly curves: the reported past, and the fan of a forecast."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.export.forecast.columns import LEVEL_OF
from geoepi.report import charts, theme
from geoepi.results.forecast import ForecastData, Target

COLOURS = {"observed": theme.DARK, "model": "#0072b2"}
# A fan is cut off at so many times the highest report or median, which it would otherwise flatten.
_MOST_ABOVE = 2.5
_QUANTILES = list(LEVEL_OF.values())
_MEDIAN = list(LEVEL_OF).index("median")


@dataclass(frozen=True)
class Weeks:
    """The weeks that a chart shows. A week's day is its last, counted from the first week's."""

    as_of: datetime.date
    past: int
    coming: int

    @classmethod
    def of(cls, data: ForecastData, most_past: int) -> "Weeks":
        target = data.targets[0]
        past = min(target.observed.shape[1], data.rt.shape[1], most_past)
        return cls(data.as_of, past, target.quantiles.shape[1])

    @property
    def start(self) -> datetime.date:
        return self.as_of - datetime.timedelta(weeks=self.past - 1)

    @property
    def past_days(self) -> Ints:
        return 7 * np.arange(self.past)

    @property
    def fan_days(self) -> Ints:
        """The last past week, where the fan opens, and the coming ones."""
        return 7 * np.arange(self.past - 1, self.past + self.coming)


@dataclass(frozen=True)
class Fans:
    """One target's curves in every place."""

    # [place, past week]
    observed: Floats
    # [quantile, place, each of `fan_days`], at the five levels of LEVEL_OF.
    quantiles: Floats

    @classmethod
    def of(cls, target: Target, weeks: Weeks) -> "Fans":
        coming = target.quantiles[..., _QUANTILES].transpose(2, 0, 1)
        last = target.observed[:, -1:].clip(0)
        first = np.where(np.isnan(last), coming[..., :1], last)
        observed = target.observed[:, -weeks.past :].astype(float)
        return cls(observed, np.concatenate([first, coming], axis=-1))

    @property
    def median(self) -> Floats:
        return np.asarray(self.quantiles[_MEDIAN])

    @property
    def reach(self) -> Floats:
        """The highest value that each place's chart must show."""
        lines = np.nan_to_num(np.hstack([self.observed, self.median])).max(axis=1)
        return np.asarray(self.quantiles[-1].max(axis=1).clip(lines, _MOST_ABOVE * lines + 10))


@dataclass(frozen=True)
class FanChart:
    """A report's chart of one place: five quantiles on `band_days`, and perhaps the reports."""

    title: str
    unit: str
    weeks: Weeks
    band_days: Ints
    quantiles: Floats
    highest: float
    observed: Floats | None = None

    @classmethod
    def of_counts(cls, title: str, target: Target, place: int, weeks: Weeks) -> "FanChart":
        fans, unit = Fans.of(target, weeks), f"{target.name} a week"
        # Up to at least three, so that the ticks are whole people.
        highest, quantiles = max(fans.reach[place], 3), fans.quantiles[:, place]
        return cls(title, unit, weeks, weeks.fan_days, quantiles, highest, fans.observed[place])

    @classmethod
    def of_rt(cls, data: ForecastData, weeks: Weeks) -> "FanChart":
        quantiles = data.rt[0, -weeks.past :][:, _QUANTILES].T
        known = np.nan_to_num(quantiles)
        highest = max(min(known.max(), 1.3 * known[_MEDIAN].max()), 1.5)
        return cls("Rt", "model estimate", weeks, weeks.past_days, quantiles, highest)

    @property
    def days(self) -> int:
        return max(int(self.band_days[-1]), 1)

    @cached_property
    def value_ticks(self) -> list[float]:
        return charts.value_ticks(self.highest, 4)

    @property
    def in_millions(self) -> bool:
        return self.value_ticks[-1] >= 1e6

    def date_ticks(self, most: int) -> list[tuple[int, str]]:
        return charts.date_ticks(self.weeks.start, self.days, most)

    def down(self, value: float) -> float:
        """How far below the chart's top a value lies, in percent of its height."""
        return round(100 - 100 * max(value, 0) / self.value_ticks[-1], 2)

    def points(self, quantile: int, *, back: bool = False) -> str:
        """The `points` of an SVG polyline, in a box that is `days` wide and 100 high."""
        pairs = zip(self.band_days, self.quantiles[quantile], strict=True)
        points = [f"{day},{self.down(value)}" for day, value in pairs if np.isfinite(value)]
        return " ".join(points[::-1] if back else points)

    @property
    def dots(self) -> list[tuple[int, float]]:
        """The day and `down` of each week that has a report."""
        values = [] if self.observed is None else self.observed.tolist()
        return [(7 * week, self.down(n)) for week, n in enumerate(values) if np.isfinite(n)]
