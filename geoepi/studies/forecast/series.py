"""The series of counts that a forecast follows, and what is assumed of how each is reported."""

import datetime
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, warn
from geoepi.models.compartments.course import Course
from geoepi.models.compartments.preset import preset_text
from geoepi.models.compartments.settings import Compartments
from geoepi.models.compartments.timing import Outcome, first_entry, generation_days
from geoepi.scenario import Scenario
from geoepi.scenario.forecast import ForecastSettings
from geoepi.scenario.tables import Burden
from geoepi.simulate.burden import delay_shares
from geoepi.simulate.observations import Reports
from geoepi.space.ages.structure import AgeStructure
from geoepi.studies.forecast.weeks import LONGEST_SPAN, Spans

ALL_AGES = -1
_USUAL_SHARE = 0.2
# Days from illness, admission or death to its report.
_REPORTING_DAYS = 3.0
# The spread of the log of a share that is stated, that follows from the model, or that is guessed.
_STATED, _MODELLED, _GUESSED = 0.02, 0.4, 1.3


class Kind(NamedTuple):
    """What a series counts."""

    measure: str
    by_zone: bool
    band: int


@dataclass(frozen=True)
class Reporting:
    """Which infections a series counts, and when."""

    kind: Kind
    # The median of the share of infections that are counted, and the spread of its log.
    share: float
    spread: float
    delay_days: float
    # The share of the reports that come 0, 1, 2 and more days after infection.
    delays: Floats

    @property
    def is_stated(self) -> bool:
        return self.spread == _STATED

    @property
    def bands(self) -> slice:
        band = self.kind.band
        return slice(None) if band == ALL_AGES else slice(band, band + 1)


def spans_by_kind(
    tables: Sequence[Reports], start: datetime.date, until: datetime.date | None
) -> dict[Kind, Spans]:
    """The tables' reports as they stood on a date. Tables of one kind are joined."""
    found: dict[Kind, list[pd.DataFrame]] = {}
    for table in tables:
        rows = table.spans(until)
        if (long := (rows["last_date"] - rows["first_date"]).dt.days >= LONGEST_SPAN).any():
            warn(
                f"Some reports of {table.measure} cover more than {LONGEST_SPAN} days each. They "
                "say little about any week, so the forecast does not use them."
            )
            rows = rows[~long]
        for (by_zone, band), own in rows.groupby([rows["place"] > 0, "band"]):
            found.setdefault(Kind(table.measure, bool(by_zone), int(band)), []).append(own)
    return {kind: Spans.of(pd.concat(parts), start) for kind, parts in found.items()}


def check_no_overlap(kind: Kind, spans: Spans) -> None:
    covered = spans.by_day(int(spans.place.max()) + 1, int(spans.last.max()))[1]
    if covered.max() > 1.5:
        raise GeoepiError(
            f"Two [[observed]] tables both give {kind.measure} for the same place and day. Give "
            "one of them another `measure`, or keep them apart with `since`, `until` or `where`."
        )


def settings_of(scenario: Scenario) -> ForecastSettings:
    """The scenario's [forecast] table, with its preset's values wherever it has none."""
    preset = scenario.setting("model.preset")
    usual = tomllib.loads(preset_text(preset)).get("forecast", {}) if preset else {}
    given = scenario.forecast.model_dump(exclude_none=True) if scenario.forecast else {}
    return ForecastSettings.model_validate(usual | given)


def mean_generation_days(courses: Sequence[Course], people: Floats) -> float:
    return float(np.average([generation_days(course) for course in courses], weights=people))


def reporting_of(kind: Kind, scenario: Scenario, ages: AgeStructure) -> Reporting:
    """From [burden] if it says, or else from the disease's course."""
    assert isinstance(scenario.model, Compartments)
    courses, people = scenario.model.courses(scenario.bands, ages.by_year), ages.people.sum(axis=1)
    burden = scenario.burden or Burden()
    stated, days = {
        "cases": (burden.reported_share, burden.report_delay_days),
        "admissions": (burden.admission_share, burden.admission_delay_days),
    }.get(kind.measure, (None, None))
    weights = people if kind.band == ALL_AGES else np.eye(len(people))[kind.band]
    outcome = outcome_of(kind.measure, courses, weights)
    if stated and days is not None:
        share, spread = stated, _STATED if kind.band == ALL_AGES else _MODELLED
    elif outcome.share:
        share, spread, days = outcome.share, _MODELLED, outcome.days + _REPORTING_DAYS
    else:
        share, spread = settings_of(scenario).reported_share_guess or _USUAL_SHARE, _GUESSED
        days = mean_generation_days(courses, people) + _REPORTING_DAYS
    delays = delay_shares(
        days, burden.delay_spread, int(days * (1 + 2.5 * burden.delay_spread)) + 2
    )
    return Reporting(kind, share, spread, days, delays / delays.sum())


def outcome_of(measure: str, courses: Sequence[Course], weights: Floats) -> Outcome:
    """The admissions or deaths of an infection, with these weights on the age bands."""
    declared = courses[0].declared.values()
    counted = {
        "admissions": [bool(own.severe) and own.alive for own in declared],
        "deaths": [not own.alive for own in declared],
    }.get(measure, [False] * len(declared))
    shares, days = np.array([first_entry(course, np.array(counted)) for course in courses]).T
    if not (share := float(np.average(shares, weights=weights))):
        return Outcome(0.0, 0.0)
    return Outcome(share, float(np.average(days, weights=weights * shares)))
