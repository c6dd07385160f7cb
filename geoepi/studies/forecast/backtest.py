"""Forecast from past dates, and score that and two baselines against what was reported later."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, collect_remarks, note
from geoepi.execution.workers import Compute, Workers
from geoepi.progress import reporting_to, track
from geoepi.results.forecast import FLAT, LEVELS, MEDIAN, MODEL, REGION, TREND
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.observations import Reports
from geoepi.studies.forecast import scores
from geoepi.studies.forecast.counts import Counts
from geoepi.studies.forecast.forecaster import Forecaster
from geoepi.studies.forecast.problem import Problem

# A forecast and its baselines need counts of this many weeks.
FEWEST_WEEKS = 3
_USUAL_DATES, _PARTS_ON_A_CLUSTER = 52, 8
_Q05, _Q25, _Q75, _Q95 = np.searchsorted(LEVELS, np.array([0.05, 0.25, 0.75, 0.95]) - 1e-9)


@dataclass(frozen=True)
class PastForecast:
    """For each measure and forecaster, the quantiles as [place, week, level]."""

    as_of: datetime.date
    quantiles: dict[tuple[str, str], Floats]


def past_forecasts(
    forecaster: Forecaster, dates: Sequence[datetime.date], seed: int
) -> Iterator[PastForecast]:
    """Those of the dates, in order, by which there were enough counts."""
    for number, date in enumerate(track("Forecasting from past dates", dates)):
        # What is said of the counts is said once, of them all.
        with collect_remarks(silent=True):
            if number:
                with reporting_to(None):
                    forecaster.go_to(date)
            else:
                forecaster.go_to(date)
        if forecaster.filter.weeks_followed < FEWEST_WEEKS:
            continue
        rng, found = RandomStreams(seed).generator("baseline", date.toordinal()), {}
        for measure, draws in forecaster.predict().items():
            past, weeks = forecaster.counts.observed(measure), draws.shape[1]
            found[measure, MODEL] = scores.quantiles_of(draws)
            found[measure, FLAT] = scores.flat_baseline(past, weeks, rng)
            trends = [scores.trend_baseline(part, weeks) for part in (past[:1], past[1:])]
            found[measure, TREND] = np.concatenate(trends)
        yield PastForecast(date, found)


def scores_of(forecasts: Sequence[PastForecast], today: Counts, ids: Sequence[str]) -> pd.DataFrame:
    """The rows of `BacktestData.scores`, against the counts as they stand on `today`'s date."""
    tables, locations = [], np.array([REGION, *ids], dtype=object)
    for measure in today.targets:
        outcomes = today.observed(measure)
        outcomes[0 if today.is_by_zone(measure) else slice(1, None)] = np.nan
        for forecast in forecasts:
            own = {m: q for (name, m), q in forecast.quantiles.items() if name == measure}
            if not own:
                continue
            first = (forecast.as_of - today.start).days // 7
            later = outcomes[:, first : first + own[MODEL].shape[1]]
            # All forecasters are scored on the same outcomes.
            made = np.sum([each[:, : later.shape[1], 0] for each in own.values()], axis=0)
            place, week = np.nonzero(~np.isnan(later + made))
            as_of, observed = np.datetime64(forecast.as_of, "s"), later[place, week]
            for model, quantiles in own.items():
                found = quantiles[place, week]
                row = {"model": model, "target": measure, "as_of": as_of, "horizon": week}
                row["target_end_date"] = as_of + (week + 1) * np.timedelta64(7, "D")
                row |= {"location": locations[place], "observed": observed}
                row |= {"q05": found[:, _Q05], "median": found[:, MEDIAN], "q95": found[:, _Q95]}
                row["wis"] = scores.weighted_interval_score(found, observed)
                row["in_50"] = (found[:, _Q25] <= observed) & (observed <= found[:, _Q75])
                row["in_90"] = (found[:, _Q05] <= observed) & (observed <= found[:, _Q95])
                tables.append(pd.DataFrame(row))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


@dataclass(frozen=True)
class _Part:
    scenario: Scenario
    tables: list[Reports]
    dates: list[datetime.date]


def backtest_scores(
    problem: Problem,
    since: datetime.date | None,
    until: datetime.date | None,
    every_weeks: int,
    compute: Compute,
) -> pd.DataFrame:
    """Forecast from dates between two, and score them. Raises GeoepiError if none can be."""
    scenario, tables = problem.scenario, problem.tables
    last = _last_week_end(problem, since or until)
    today = Counts(scenario, problem.context.landscape, tables, last)
    today.read(last)
    dates = [last - datetime.timedelta(weeks=n) for n in range(1, (last - today.start).days // 7)]
    dates = [date for date in dates if (since or date) <= date <= (until or date)][::-1]
    if since is None and len(dates) > _USUAL_DATES:
        dates = dates[-_USUAL_DATES:]
        note(f"The back-test forecasts from {dates[0]} on. --since sets another first date.")
    earliest = min(table.spans().query("count > 0")["last_date"].min() for table in tables)
    dates = [date for date in dates if date >= earliest.date()][::every_weeks]
    count = min(_PARTS_ON_A_CLUSTER if compute.scheduler else compute.workers or 1, len(dates))
    parts = [
        _Part(scenario, tables, dates[len(dates) * at // count : len(dates) * (at + 1) // count])
        for at in range(count)
    ]
    if count == 1 and not compute.scheduler:
        forecasts = _forecast_part(problem.context, parts[0])
    else:
        with Workers(problem.context, compute, count, 0) as workers:
            done = workers.map(_forecast_part, parts)
            forecasts = [each for _ in track("Back-testing", parts) for each in next(done)]
    if (found := scores_of(forecasts, today, problem.zones["id"])).empty:
        first = today.start + datetime.timedelta(weeks=FEWEST_WEEKS)
        raise GeoepiError(
            f"No forecast can be scored. Each needs {FEWEST_WEEKS} weeks of counts before it and "
            f"one after it, which leaves at most the dates from {first} to "
            f"{last - datetime.timedelta(weeks=1)}. Check --since and --until."
        )
    return found


def _last_week_end(problem: Problem, wanted: datetime.date | None) -> datetime.date:
    """Daily counts can be cut into weeks that end on the weekday of any date that is asked for."""
    spans = pd.concat([table.spans() for table in problem.tables])
    if wanted is None or (spans["first_date"] == spans["last_date"]).mean() < 0.5:
        return problem.as_of
    return problem.as_of - datetime.timedelta(days=(problem.as_of - wanted).days % 7)


def _forecast_part(context: RunContext, part: _Part) -> list[PastForecast]:
    forecaster = Forecaster(part.scenario, context, part.tables, part.dates[-1])
    return list(past_forecasts(forecaster, part.dates, part.scenario.random_seed))
