"""What one run's daily counts come to, for the region (row 0) and each zone."""

from functools import reduce

import numpy as np

from geoepi import measures
from geoepi.compiled import Floats, Ints
from geoepi.measures import Measure
from geoepi.scenario import Scenario
from geoepi.simulate.attack_rates import attack
from geoepi.simulate.recorder import RunOutput

# Keyed by what the last axis holds ("day", "week", or "" for no axis) and the measure.
Statistics = dict[tuple[str, Measure], Floats]

TOTAL_ADMISSIONS = Measure("total_admissions", "Hospital admissions")
_SUMMED = {
    measures.DEATHS: measures.TOTAL_DEATHS,
    measures.REPORTED: Measure("total_reported", "Reported cases"),
    measures.ADMISSIONS: TOTAL_ADMISSIONS,
}
PEAK_BEDS = Measure("peak_beds", "Hospital beds occupied at the peak", unit="beds")


def statistics_of(output: RunOutput, scenario: Scenario) -> Statistics:
    daily = output.daily | {measure: values[None] for measure, values in output.series.items()}
    people = reduce(np.add, (daily[measure] for measure in output.living))
    infected = daily[measures.INFECTED]
    so_far = (daily[measures.NEW_INFECTIONS] + output.carried).cumsum(axis=1)
    arrived = so_far >= scenario.output.arrival_infections - 1e-9
    share = scenario.output.onset_share * (1 - 1e-6)
    begun = (so_far >= share * people[:, :1]) & (so_far > 0)
    prevalence = np.divide(infected, people, out=np.zeros(people.shape), where=people > 0)
    whole = {
        measures.POPULATION: people[:, 0],
        measures.INFECTIONS: so_far[:, -1],
        **attack(so_far[:, -1], people[:, 0], output.reinfects),
        measures.ONSET_DAY: np.where(begun[:, -1], begun.argmax(axis=1), np.nan),
        measures.ARRIVAL_DAY: np.where(arrived[:, -1], arrived.argmax(axis=1), np.nan),
        measures.PEAK_DAY: np.where((arrived | begun)[:, -1], infected.argmax(axis=1), np.nan),
        measures.PEAK_PREVALENCE: prevalence.max(axis=1),
        measures.PEAK_INFECTED: infected.max(axis=1),
    }
    whole[measures.PEAK_DAY][0] = infected[0].argmax()
    whole |= {summed: daily[each].sum(axis=1) for each, summed in _SUMMED.items() if each in daily}
    whole |= output.totals
    starts = week_starts(scenario)
    weekly = {
        measure: np.add.reduceat(daily[measure], starts, axis=1)
        for measure in (measures.NEW_INFECTIONS, *_SUMMED)
        if measure in daily
    }
    if measures.BEDS in daily:
        whole[PEAK_BEDS] = daily[measures.BEDS].max(axis=1)
        weekly[PEAK_BEDS] = np.maximum.reduceat(daily[measures.BEDS], starts, axis=1)
    groups = {"day": daily, "": whole, "week": weekly}
    return {(axis, m): values for axis, group in groups.items() for m, values in group.items()}


def week_starts(scenario: Scenario) -> Ints:
    """The first day of the run in each ISO week."""
    return np.unique([0, *range(-scenario.start.weekday() % 7, scenario.days + 1, 7)])
