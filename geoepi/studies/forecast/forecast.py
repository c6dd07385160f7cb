"""Make a forecast: follow the counts to their last date, and go on for some weeks."""

import datetime

import numpy as np
from scipy import special

from geoepi.compiled import Floats
from geoepi.results.forecast import LEVELS, ForecastData, Target
from geoepi.studies.forecast import caveats
from geoepi.studies.forecast.backtest import past_forecasts, scores_of
from geoepi.studies.forecast.forecaster import Forecaster
from geoepi.studies.forecast.problem import Problem
from geoepi.studies.forecast.scores import quantiles_of
from geoepi.studies.forecast.series import settings_of
from geoepi.studies.forecast.state import saved_state

# A forecast is shown with the scores of those from so many weeks before it.
_RECORD_WEEKS = 8
_SAVED_MEMBERS = 50
# A share is said to be learnt once the spread of its log is under this much of what it was.
_LEARNT = 0.6
# Where fewer of the susceptible have been infected, a slowing says nothing of their number.
_TELLING_DEPLETION = 0.15


def make_forecast(problem: Problem) -> ForecastData:
    """All but the summary."""
    scenario, as_of, zones = problem.scenario, problem.as_of, problem.zones
    forecaster = Forecaster(scenario, problem.context, problem.tables, as_of)
    count = min(_RECORD_WEEKS, (as_of - forecaster.counts.start).days // 7 - 1)
    dates = [as_of - datetime.timedelta(weeks=weeks) for weeks in range(count, 0, -1)]
    earlier = list(past_forecasts(forecaster, dates, scenario.random_seed))
    forecaster.go_to(as_of)
    caveats.warn_of_counts(forecaster, zones["name"].tolist())
    people, settings = zones["population"].to_numpy(), settings_of(scenario)
    targets = [
        _target(forecaster, measure, draws, people, settings.threshold_per_100k)
        for measure, draws in forecaster.predict().items()
    ]
    caveats.warn_of_steady_growth(targets[0])
    mean, spread = np.moveaxis(forecaster.filter.log_numbers(), 0, -1)
    growing = special.ndtr(mean[:, -1] / np.maximum(spread[:, -1], 1e-12))
    caveats.warn_of_contrary_zones(targets[0], growing, zones["name"].tolist())
    runs = scenario.runs if "runs" in scenario.model_fields_set else _SAVED_MEMBERS
    saved = scenario.with_settings(
        {"start": as_of, "runs": min(runs, settings.members), "forecast.as_of": as_of}
    )
    return ForecastData(
        saved,
        as_of,
        targets,
        np.exp(mean[..., None] + spread[..., None] * special.ndtri(LEVELS)),
        growing,
        zones,
        problem.context.landscape.outline,
        scores_of(earlier, forecaster.counts, zones["id"]),
        state_file=saved_state(saved, problem.context, forecaster.filter),
    )


def _target(
    forecaster: Forecaster, measure: str, draws: Floats, people: Floats, threshold: float | None
) -> Target:
    observed, series = forecaster.counts.observed(measure), forecaster.counts.targets[measure]
    people = np.append(people[forecaster.counts.reporting_zones(measure)].sum(), people)
    per_100k = 1e5 / np.maximum(people, 1)[:, None]
    threshold = threshold or _usual_threshold(observed * per_100k)
    followed = forecaster.filter
    priors = [followed.reporting[at] for at in series]
    infected = [followed.runs.infections[:, prior.bands].sum() + 1e-300 for prior in priors]
    logs = np.array([followed.log_shares(at) for at in series])
    shares = np.minimum(np.average(np.exp(logs), axis=0, weights=infected), 1)
    low, middle, high = map(float, np.quantile(shares, [0.05, 0.5, 0.95]))
    depletion = followed.runs.depleted.sum(axis=1).mean() / followed.runs.people_by_age.sum()
    can_be_told = depletion > _TELLING_DEPLETION * followed.runs.susceptible_share
    can_be_told |= any(other.spread < priors[0].spread for other in followed.reporting)
    learnt = can_be_told and np.std(np.log(shares)) < _LEARNT * priors[0].spread and high < 1
    return Target(
        measure,
        observed,
        quantiles_of(draws),
        (draws.max(axis=1) * per_100k > threshold).mean(axis=1),
        threshold,
        (low, middle, high),
        bool(learnt) and not priors[0].is_stated and not followed.assumes_attack_rate,
        float(np.average([prior.delay_days for prior in priors], weights=infected)),
    )


def _usual_threshold(rates: Floats) -> float:
    """What one in ten weeks with any cases have passed, to one significant figure."""
    known = rates[rates > 0]
    return float(f"{np.quantile(known, 0.9):.1g}") if known.size else 1.0
