"""Choose what the situation report shows, so that it fills two printed pages and no more."""

from dataclasses import dataclass

import numpy as np

from geoepi.export.forecast import columns
from geoepi.report import wording
from geoepi.report.forecast import findings, phrases
from geoepi.report.forecast.fans import FanChart, Weeks
from geoepi.report.labels import estimated_width
from geoepi.results.forecast import ForecastData, Target
from geoepi.results.trends import TOO_FEW, trend_names

MOST_WEEKS = 4
_MOST_ZONES, _FEWEST_ZONES = 21, 4
_SMALL_CHARTS = 4
_PAST_WEEKS, _SMALL_PAST_WEEKS = 18, 10
# The width of a line of small print, in units of its height as `estimated_width` has them.
_LINE = 76
_MOST_WARNING_LINES, _MOST_LINES_OF_ONE = 8, 4
_MOST_CREDIT_LINES = 5
# The lines that a further target takes, for its forecast, its record and its reported share.
_LINES_OF_TARGET = 4
_LINES_OF_NOTICE = 3
# A line of small print, in rows of a table.
_ROWS_A_LINE = 0.8


@dataclass(frozen=True)
class Row:
    """A row of a table, with what was observed apart from what the model gives."""

    name: str
    observed: list[str]
    # Each is a value and its 90% interval, if it has one.
    modelled: list[tuple[str, str]]


class Situation:
    """The tables, charts and small print of a forecast's report."""

    def __init__(self, data: ForecastData) -> None:
        self._data = data
        coming = data.targets[0].quantiles.shape[1]
        # The coming weeks in the region's table, and in the zones'. The first is 1.
        self.weeks = [week + 1 for week in phrases.evenly(coming, MOST_WEEKS)]
        self.zone_weeks = [*dict.fromkeys([1, coming])]
        last = columns.last_reports(data.targets[0])[0]
        self.past_weeks = [last - 1, last]
        self.warnings = [*dict.fromkeys(map(wording.without_folders, _warnings(data)))]
        self.credits = wording.credit_line(data.summary)
        self.printed_credits = phrases.shortened(self.credits, _MOST_CREDIT_LINES * _LINE)
        self.printed_warnings: list[str] = []
        lines = 0
        for warning in self.warnings:
            text = phrases.shortened(warning, _MOST_LINES_OF_ONE * _LINE)
            if lines + _lines(text) > _MOST_WARNING_LINES:
                break
            self.printed_warnings.append(text)
            lines += _lines(text)
        lines += _lines(self.printed_credits) + _LINES_OF_TARGET * (len(data.targets) - 1)
        lines += _LINES_OF_NOTICE * bool(data.summary.get("notice"))
        rows = _MOST_ZONES - int(_ROWS_A_LINE * lines)
        self.zones = findings.zones_to_watch(data, max(rows, _FEWEST_ZONES))

    @property
    def region_charts(self) -> list[FanChart]:
        data = self._data
        weeks = Weeks.of(data, _PAST_WEEKS)
        counts = FanChart.of_counts("Whole region", data.targets[0], 0, weeks)
        return [counts, FanChart.of_rt(data, weeks)]

    @property
    def small_charts(self) -> list[FanChart]:
        """The first zones to watch, and the region's other targets."""
        data = self._data
        (first, *others), weeks = data.targets, Weeks.of(data, _SMALL_PAST_WEEKS)
        zones = self.zones[: _SMALL_CHARTS - len(others)]
        return [
            *(FanChart.of_counts(self._name(zone), first, zone + 1, weeks) for zone in zones),
            *(FanChart.of_counts("Whole region", target, 0, weeks) for target in others),
        ]

    @property
    def region_rows(self) -> list[Row]:
        """A row for each target."""
        return [
            Row(
                target.name.capitalize(),
                self._observed(target, 0),
                [phrases.forecast(target.quantiles[0, week - 1]) for week in self.weeks],
            )
            for target in self._data.targets
        ]

    @property
    def zone_rows(self) -> list[Row]:
        """A row of the first target for each zone to watch."""
        data, rows = self._data, []
        target, trends = data.targets[0], trend_names(data)
        rates = columns.per_100k(data, target, columns.last_reports(target)[1][:, -1])
        for place in np.add(self.zones, 1):
            is_known = trends[place] != TOO_FEW
            modelled = [
                (trends[place] if is_known else "too few", ""),
                phrases.rt(data.rt[place, -1]) if is_known else ("–", ""),
                *(phrases.forecast(target.quantiles[place, week - 1]) for week in self.zone_weeks),
                (phrases.chance(target.chance_over_threshold[place]), ""),
            ]
            observed = [*self._observed(target, place), wording.figure(rates[place], 2)]
            rows.append(Row(self._name(place - 1), observed, modelled))
        return rows

    def _observed(self, target: Target, place: int) -> list[str]:
        counts = np.append(np.nan, target.observed[place])[np.subtract(self.past_weeks, 1)]
        return [wording.figure(count) for count in counts.round()]

    def _name(self, zone: int) -> str:
        return phrases.shortened(self._data.zones["name"].iloc[zone])


def _warnings(data: ForecastData) -> list[str]:
    estimate = data.summary.get("estimate_notice") or ""
    return [*filter(None, [*data.summary.get("warnings", ()), estimate.replace("`", "")])]


def _lines(text: str) -> int:
    return int(np.ceil(estimated_width(text, False) / _LINE))
