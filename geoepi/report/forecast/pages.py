"""Write the pages of a forecast and of a back-test, and word their headlines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoepi import __version__
from geoepi.export.forecast.backtest import score_columns
from geoepi.report import theme, wording
from geoepi.report.document.map_rows import MapRow
from geoepi.report.document.svg_maps import panel_of, paths_of
from geoepi.report.forecast import findings, maps, phrases
from geoepi.report.forecast.fans import COLOURS
from geoepi.report.forecast.layers import ZoneLayer, geography_of, layer_of
from geoepi.report.forecast.record import NO_RECORD, records_of
from geoepi.report.forecast.situation import Situation
from geoepi.report.forecast.web import forecast_map
from geoepi.report.labels import labels_of
from geoepi.report.layout import MapLayout
from geoepi.report.pages import MAP_PIXELS
from geoepi.report.templating import render
from geoepi.results.forecast import BacktestData, ForecastData

_NOTHING_SCORED = "No forecast could be scored."


def write_forecast_pages(data: ForecastData, folder: Path) -> None:
    """Write a forecast's map.html and report.html into a folder that exists."""
    forecast_map(data).save(folder / "map.html")
    geography = geography_of(data)
    layout = MapLayout(geography, MAP_PIXELS)
    observed = maps.last_observed_layer(data, geography)
    _write_report(
        "situation.html",
        data,
        layout,
        folder,
        observed_map=_map_row(layout, observed),
        trend_map=_map_row(layout, maps.trend_layer(data, geography)),
        trend_rule=maps.TREND_RULE,
        situation=Situation(data),
        findings=findings,
        records=records_of(data.record),
        no_record=NO_RECORD,
        colours=COLOURS,
    )


def write_backtest_pages(data: BacktestData, folder: Path) -> None:
    """Write a back-test's report.html into a folder that exists."""
    geography, records = geography_of(data), records_of(data.scores)
    layout = MapLayout(geography, MAP_PIXELS)
    rows = {
        measure.name: _map_row(layout, layer_of(geography, measure, values))
        for measure, values in (score_columns(data) if records else {}).items()
        if measure.scale == "relative" and np.isfinite(values).any()
    }
    names = dict(zip(data.zones["id"], data.zones["name"], strict=True))
    labels = {
        "horizon": lambda horizon: f"Week {horizon + 1}",
        "as_of": lambda date: pd.Timestamp(date).date().isoformat(),
        "location": lambda zone: str(names.get(zone, zone)),
    }
    _write_report(
        "backtest.html",
        data,
        layout,
        folder,
        records=records,
        no_record=_NOTHING_SCORED,
        map_rows=rows,
        labels=labels,
        period=_period(data) if records else "",
    )


def headline(data: ForecastData | BacktestData) -> str:
    """The main findings as a few lines of plain text, after any notice."""
    lines = [data.summary.get("notice") or ""]
    if isinstance(data, BacktestData):
        lines += [str(record.verdict) for record in records_of(data.scores)] or [_NOTHING_SCORED]
        return "\n".join(filter(None, lines))
    lines += [findings.observed_sentence(data), findings.growth_sentence(data)]
    for group in findings.trend_groups(data):
        more = group.count - len(group.names)
        names = phrases.listed([*group.names, *[f"{more:,} more"] * (more > 0)])
        lines.append(
            f"{group.trend.capitalize()} in {wording.counted(group.count, 'zone')}: {names}."
        )
    lines.append(findings.forecast_sentence(data))
    lines += [str(record.verdict) for record in records_of(data.record)] or [NO_RECORD]
    return "\n".join(filter(None, lines))


def _map_row(layout: MapLayout, layer: ZoneLayer) -> MapRow:
    return MapRow([panel_of(layout, layer, 0, "")])


def _period(data: BacktestData) -> str:
    dates = pd.to_datetime(data.scores["as_of"].unique())
    return wording.period_text(dates.min().date(), 0, (dates.max() - dates.min()).days)


def _write_report(
    template: str,
    data: ForecastData | BacktestData,
    layout: MapLayout,
    folder: Path,
    **content: Any,
) -> None:
    text = render(
        f"forecast/{template}",
        **content,
        data=data,
        title=phrases.title_of(data),
        notice=data.summary.get("notice") or "",
        version=__version__,
        phrases=phrases,
        layout=layout,
        theme=theme,
        labels_of=labels_of,
        paths_of=paths_of,
    )
    (folder / "report.html").write_bytes(text.encode())
