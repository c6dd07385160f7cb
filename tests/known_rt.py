"""Outbreaks whose reproduction number is known, from a renewal process that shares no code with
geoepi's models. A benchmark and the tests hold the filter's intervals against them.
"""

import datetime

import numpy as np
import pandas as pd
from scipy import stats

import geoepi

START = datetime.date(2025, 1, 6)
# The mean and standard deviation of the generation time, in days.
GENERATIONS = {"seasonal-influenza": (2.2, 1.2), "covid-19": (5.6, 2.3), "ebola": (16.3, 8.5)}
COURSES = ("waves", "lockdown", "wandering")
QUICK = {
    "model": {"preset": "covid-19", "steps_per_day": 1},
    "forecast": {"members": 50},
    "runs": 2,
}


def daily_shares(mean, deviation, first):
    """A gamma distribution on whole days from `first`."""
    edges = np.append(0, np.arange(first, mean + 6 * deviation) + 0.5)
    shares = np.diff(stats.gamma.cdf(edges, (mean / deviation) ** 2, scale=deviation**2 / mean))
    return np.append(np.zeros(first), shares / shares.sum())


def weekly_growth(course, rng, weeks, zones):
    """[day, zone]: about how much infections grow in a week."""
    week = np.arange(7 * weeks) / 7
    if course == "waves":
        shared = 0.03 + 0.3 * np.sin(2 * np.pi * week / rng.uniform(12, 22) + rng.uniform(0, 1))
    elif course == "lockdown":
        shut, opened = rng.uniform(5, 8), rng.uniform(13, 17)
        shared = np.select([week < shut, week < opened], [0.4, -0.25], 0.1)
    else:
        steps = rng.normal(0, 0.1, weeks + 1)
        walk = np.convolve(steps, 0.8 ** np.arange(weeks + 1))[: weeks + 1]
        shared = np.interp(week, np.arange(weeks + 1), walk)
    phase, period = rng.uniform(0, 2 * np.pi, zones), rng.uniform(8, 30, zones)
    return shared[:, None] + 0.12 * np.sin(2 * np.pi * week[:, None] / period + phase)


def outbreak(preset, course, seed, zones=12, weeks=24, reported=0.3):
    """The places, their daily reports, and their mean Rt as [zone, week]."""
    rng, (mean, deviation) = np.random.default_rng(seed), GENERATIONS[preset]
    generation, people = daily_shares(mean, deviation, 1), 1e6 * rng.lognormal(0, 0.7, zones)
    growth = weekly_growth(course, rng, weeks, zones) / 7
    numbers = 1 / (np.exp(-growth[..., None] * np.arange(generation.size)) @ generation)
    before = 120
    infections = np.zeros((before + 7 * weeks, zones))
    infections[:before] = 3e-5 * people * rng.lognormal(0, 0.5, zones)
    for day in range(before, len(infections)):
        infectious = generation[:0:-1] @ infections[day - generation.size + 1 : day]
        infections[day] = rng.poisson(numbers[day - before] * infectious + 0.01)
    delays = daily_shares(mean + 3, (mean + 3) / 2, 0)
    due = np.array([np.convolve(own, delays)[before : len(own)] for own in infections.T]).T
    weekday = np.tile([1.2, 1.15, 1.1, 1.1, 1.05, 0.8, 0.6], weeks)[:, None]
    reports = rng.poisson(reported * due * weekday * rng.gamma(10, 0.1, due.shape))
    names = [f"Zone {number}" for number in range(1, zones + 1)]
    places = pd.DataFrame({"name": names, "population": people.round()})
    places["lon"], places["lat"] = 15 + 2.0 * (places.index % 4), 45 + 1.5 * (places.index // 4)
    table = pd.DataFrame(reports, pd.date_range(START, periods=7 * weeks, name="date"), names)
    cases = table.rename_axis(columns="zone").stack().rename("cases").reset_index()
    return places, cases, numbers.reshape(weeks, 7, zones).mean(axis=1).T


def scenario_of(folder, preset, places, cases, **tables):
    places.to_csv(folder / "places.csv", index=False)
    cases.to_csv(folder / "cases.csv", index=False)
    given = {"zones": {"file": folder / "places.csv"}, "observed": {"file": folder / "cases.csv"}}
    return geoepi.Scenario(**given | {"model": {"preset": preset}} | tables)


def small_scenario(folder, weeks=8, zones=4, **tables):
    """One that is quick to forecast."""
    places, cases, _ = outbreak("covid-19", "waves", 1, zones, weeks)
    return scenario_of(folder, "covid-19", places, cases, **QUICK | tables)


def coverage(folder, preset, course, seed, **tables):
    """How often 90% intervals hold the truth: at the time, and in hindsight."""
    from geoepi.studies.forecast.forecaster import Forecaster
    from geoepi.studies.forecast.problem import problem_of

    places, cases, truth = outbreak(preset, course, seed)
    problem = problem_of(scenario_of(folder, preset, places, cases, **tables), None)
    forecaster = Forecaster(problem.scenario, problem.context, problem.tables, problem.as_of)
    at_the_time, weeks = [], range(3, truth.shape[1] + 1)
    for week in weeks:
        forecaster.go_to(forecaster.counts.start + datetime.timedelta(weeks=week))
        at_the_time.append(forecaster.filter.log_numbers()[-1].copy())

    def held(logs):
        misses = np.abs(np.log(truth.T[2:]) - logs[:, 0, 1:]) / logs[:, 1, 1:]
        return float((misses < stats.norm.ppf(0.95)).mean())

    return held(np.array(at_the_time)), held(forecaster.filter.log_numbers()[2:])
