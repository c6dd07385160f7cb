"""Forecast reported counts, and score forecasts from past dates."""

import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoepi.api.failures import explained
from geoepi.api.jobs import job_of
from geoepi.api.result import as_scenario
from geoepi.api.saving import PathLike, Savable
from geoepi.errors import GeoepiError, Remarks, collect_remarks
from geoepi.execution.workers import Compute
from geoepi.export.folder.job import Job
from geoepi.results.forecast import BacktestData, ForecastData, score_table
from geoepi.results.summary import population_facts, provenance
from geoepi.scenario import Scenario
from geoepi.scenario.fields import as_date
from geoepi.scenario.forecast import with_forecast_keys
from geoepi.studies.forecast.backtest import backtest_scores
from geoepi.studies.forecast.forecast import make_forecast
from geoepi.studies.forecast.problem import Problem, problem_of
from geoepi.studies.forecast.series import settings_of

if TYPE_CHECKING:
    import folium

DateLike = datetime.date | str


class Forecast(Savable):
    """What `forecast` gives. `save` writes the quantiles, layers, map, report and state."""

    def __init__(self, contents: ForecastData, job: Job) -> None:
        self._contents, self._job = contents, job

    @property
    def scenario(self) -> Scenario:
        """With every choice filled in. It starts on the last day of the counts."""
        return self._contents.scenario

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        from geoepi.export.forecast.files import forecast_summary

        return forecast_summary(self._contents)

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The content of forecast.csv: each zone's coming weeks, in the hubverse format."""
        from geoepi.export.forecast.hubverse import hubverse_table

        return hubverse_table(self._contents, slice(1, None), self._contents.zones["id"])

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """Each zone's last report, Rt, chances and forecast."""
        from geoepi.export.forecast.files import zones_of

        return zones_of(self._contents).features()

    def map(self, *, base_map: bool = False) -> "folium.Map":
        """Draw the interactive map.

        Parameters
        ----------
        base_map
            Whether to add map tiles, which need a network. Without them it works offline.

        Returns
        -------
        folium.Map
            It shows in a notebook, and has a `save` method.

        Raises
        ------
        GeoepiError
            If the map cannot be drawn, as when memory runs out.

        Examples
        --------
        >>> geoepi.forecast("forecast.toml").map().save("forecast.html")
        """
        from geoepi.report.forecast import forecast_map

        with explained():
            return forecast_map(self._contents, base_map)

    def _write(self, folder: Path, home: Path) -> None:
        from geoepi.export.forecast import write_forecast
        from geoepi.report.forecast import write_forecast_pages

        write_forecast(self._contents, folder, home)
        write_forecast_pages(self._contents, folder)

    def __str__(self) -> str:
        from geoepi.report.forecast import headline

        return headline(self._contents)


class Backtest(Savable):
    """What `backtest` gives. `save` writes the scores, their layer and the report."""

    def __init__(self, contents: BacktestData, job: Job) -> None:
        self._contents, self._job = contents, job

    @property
    def scores(self) -> pd.DataFrame:
        """The content of scores.csv: a row for each forecaster, date, zone and week ahead."""
        return self._contents.scores

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each forecaster's mean WIS, its ratio to the flat baseline's, and its coverage."""
        return score_table(self.scores)

    def _write(self, folder: Path, home: Path) -> None:
        from geoepi.export.forecast import write_backtest
        from geoepi.report.forecast import write_backtest_pages

        write_backtest(self._contents, folder, home)
        write_backtest_pages(self._contents, folder)

    def __str__(self) -> str:
        from geoepi.report.forecast import headline

        return headline(self._contents)


def forecast(
    scenario: Scenario | PathLike, *, as_of: DateLike | None = None, weeks: int | None = None
) -> Forecast:
    """Follow the counts of a scenario's [observed] tables, and forecast them in each zone.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.
    as_of
        No counts after this date are read. Left out, forecast.as_of, or else all are.
    weeks
        How many weeks to forecast. Left out, forecast.weeks, which is 4 by default.

    Returns
    -------
    Forecast
        The quantiles of the coming weeks, and each zone's Rt. Print it for the main findings.

    Raises
    ------
    GeoepiError
        If the scenario lacks a disease or counts, or a table cannot be read.

    Examples
    --------
    >>> geoepi.forecast("forecast.toml", weeks=2).quantiles["horizon"].unique().tolist()
    [0, 1]
    """
    asked = with_forecast_keys(as_scenario(scenario), as_of=as_of, weeks=weeks)
    with collect_remarks() as remarks, explained(asked):
        problem = problem_of(asked, settings_of(asked).as_of)
        contents = make_forecast(problem)
    contents.summary = _summary(problem, remarks)
    return Forecast(contents, job_of("forecast", asked))


def backtest(
    scenario: Scenario | PathLike,
    *,
    since: DateLike | None = None,
    until: DateLike | None = None,
    every_weeks: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Backtest:
    """Forecast from past dates, each with no later counts, and score that beside two baselines.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.
    since
        The first date to forecast from. Left out, there are at most 52 dates.
    until
        The last date to forecast from. Left out, a week before the counts end.
    every_weeks
        The weeks from one date to the next.
    workers
        How many local processes share the dates. Left out, this one does them all.
    scheduler
        The address of a Dask scheduler to use instead. The result is the same with either.

    Returns
    -------
    Backtest
        Every score, and their means. Print it for the verdict.

    Raises
    ------
    GeoepiError
        If the scenario cannot be forecast, or no date has counts both before and after it.

    Examples
    --------
    >>> geoepi.backtest("forecast.toml").table["model"].tolist()
    ['geoepi', 'flat baseline', 'trend baseline']
    """
    asked, compute = as_scenario(scenario), Compute(workers, scheduler)
    first, last = _date("since", since), _date("until", until)
    if every_weeks < 1:
        raise GeoepiError(f"every_weeks is {every_weeks}. Give 1 or more.")
    with collect_remarks() as remarks, explained(asked):
        problem = problem_of(asked, settings_of(asked).as_of)
        scores = backtest_scores(problem, first, last, every_weeks, compute)
    outline, summary = problem.context.landscape.outline, _summary(problem, remarks)
    contents = BacktestData(problem.scenario, scores, problem.zones, outline, summary)
    return Backtest(contents, job_of("backtest", asked))


def _date(name: str, value: DateLike | None) -> datetime.date | None:
    try:
        return None if value is None else as_date(value)
    except ValueError as error:
        raise GeoepiError(f"{name}: {error}.") from None


def _summary(problem: Problem, remarks: Remarks) -> dict[str, Any]:
    scenario, settings = problem.scenario, settings_of(problem.scenario)
    found = {"name": scenario.name, "notice": settings.notice, "members": settings.members}
    return found | population_facts(scenario, problem.context) | provenance(scenario, remarks)
