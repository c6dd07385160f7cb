"""The measles preset in English and Welsh towns before vaccination. A benchmark draws it."""

import datetime

import numpy as np
import pandas as pd

import geoepi

FIRST, LAST = 1950, 1964
# The days of the year without school in He, Ionides and King (2010).
HOLIDAYS = [(101, 114), (200, 251), (301, 307), (357, 371)]
START = datetime.date(1940, 1, 1)
# Chosen on London alone. R0 is that of term time.
R0, HOLIDAY_CUT = 28, 0.3


def table(data, name):
    return pd.read_csv(data / "observed/measles_england_wales" / f"{name}.csv")


def reported(data, town):
    rows = table(data, "cases").query("zone == @town")
    return rows.set_index(pd.to_datetime(rows["date"]))["cases"][str(FIRST) : str(LAST)]


def simulated(data, town, r0=R0, counts="binomial"):
    """Weekly infections. The years before 1944 have that year's births."""
    years = table(data, "demography").query("town == @town and year >= 1944")
    people = int(years.set_index("year")["pop"][FIRST])
    births = years["births"] / people / 365.25
    holidays = [
        {"kind": "contact-reduction", "reduction": HOLIDAY_CUT, "yearly": True}
        | {"start_day": first - 1, "end_day": last - 1}
        for first, last in HOLIDAYS
    ]
    scenario = geoepi.Scenario(
        start=START,
        days=(datetime.date(LAST, 12, 31) - START).days,
        region={"grid": [1, 1], "people_per_cell": people},
        prior_immunity=1 - 1 / (r0 * (1 - 0.24 * HOLIDAY_CUT)),
        model={
            "preset": "measles",
            "r0": r0,
            "counts": counts,
            "compartments": {"I": {"next": "R"}, "D": None},
            "birth_rate": {"years": years["year"].tolist(), "values": births.tolist()},
            "death_rate": births.mean(),
        },
        outbreak={"row": 0, "col": 0, "imported_per_day": 0.01 * (people / 1e5) ** 0.5},
        intervention=holidays,
        output={"every_days": 3650},
    )
    totals = geoepi.run(scenario).totals.set_index("date")
    return totals["new_infections"][str(FIRST) :].resample("W").sum()


def main_period(weekly):
    """In years, from the periodogram of the square roots."""
    roots = np.sqrt(weekly.to_numpy(float))
    power = np.abs(np.fft.rfft(roots - roots.mean(), 16384))
    return 1 / np.fft.rfftfreq(16384, 7 / 365.25)[power.argmax()]


def share_faded(weekly):
    """The share of weeks that end three with no case, which is longer than a generation."""
    return float((weekly.rolling(3).sum() == 0).mean())
