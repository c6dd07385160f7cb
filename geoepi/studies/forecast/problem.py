"""From a scenario to all that a forecast starts with: its landscape, its counts and its date."""

import datetime
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoepi.errors import GeoepiError, note, warn
from geoepi.models.compartments.preset import preset_names
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.interventions import Vaccination
from geoepi.scenario.naming import default_name
from geoepi.simulate.context import R0_OF_CHILDHOOD, RunContext, build_context
from geoepi.simulate.observations import Reports, read_reports
from geoepi.space.zones import Zones
from geoepi.studies.forecast.series import settings_of

# Where nearly all are immune to a disease of childhood, so many are infected by each case.
_ENDEMIC_R = 1.5
_STALE_DAYS = 14
# A large correction that reached further back would wipe out weeks of real cases, and the trend.
_CORRECTED_DAYS = 7


@dataclass(frozen=True)
class Problem:
    """The scenario has no outbreaks, and its interventions have dates."""

    scenario: Scenario
    context: RunContext
    tables: list[Reports]
    # The last day of the last report that is used.
    as_of: datetime.date

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """With the codes by which the first table names them as their ids, if it uses any."""
        zones = self.context.landscape.zones_for("A forecast")
        columns = {
            "id": _codes(zones, self.tables[0]),
            "name": zones.names,
            "population": zones.population,
        }
        return gpd.GeoDataFrame(columns, geometry=zones.shapes, crs=4326)


def _codes(zones: Zones, table: Reports) -> list[str]:
    places, rows = np.unique(table.place, return_index=True)
    labels = [
        [str(text).lstrip("0") for text in own[rows]] for own in table.entries.labels.values()
    ]
    for codes in [zones.ids, *(zones.keys.columns.values() if zones.keys else [])]:
        if places[0] and [codes[place - 1].lstrip("0") for place in places] in labels:
            return codes
    return zones.ids


def problem_of(scenario: Scenario, until: datetime.date | None) -> Problem:
    """Read a scenario's counts, and none after `until`. Raises GeoepiError if it cannot be used."""
    _check(scenario)
    # The year of a two-digit date is the one nearest to this.
    near = until or (scenario.start if "start" in scenario.model_fields_set else None)
    if scenario.name in ("", scenario._origin.stand_in_name):
        name = default_name(scenario, unknown=scenario.name or "Forecast")
        scenario = scenario.with_settings({"name": name})
    scenario, context = build_context(scenario.with_settings(_defaults(scenario)))
    tables = [
        read_reports(
            table,
            context.landscape,
            scenario.bands,
            near=near,
            until=until,
            corrected_days=_CORRECTED_DAYS,
        )
        for table in scenario.observed
    ]
    tables = [table.with_kind_settled() for table in tables]
    spans = pd.concat([table.spans() for table in tables])
    if not spans["count"].any():
        files = " or ".join(dict.fromkeys(table.source for table in tables))
        raise GeoepiError(
            f"{files} has no count above 0{f' up to {until}' if until else ''}, so there is "
            "nothing to follow. Check the date, and the table's `where`, `since` and `until`."
        )
    as_of = spans["last_date"].max().date()
    if until and as_of < until:
        message = f"The last report up to {until} ends on {as_of}, so the forecast starts there."
        (warn if (until - as_of).days > _STALE_DAYS else note)(message)
    return Problem(scenario, context, tables, as_of)


def _check(scenario: Scenario) -> None:
    if not scenario.observed:
        raise GeoepiError(
            'A forecast needs counts. Add an [observed] table, with file = "cases.csv".'
        )
    if not scenario.model.has_groups:
        raise GeoepiError(
            f"A forecast needs a disease, and the model {scenario.model.kind} cannot be used. "
            f"Under [model], set preset to one of {', '.join(preset_names())}, or declare "
            "compartments."
        )
    if scenario.start_from or scenario.region.grid:
        key = "start_from" if scenario.start_from else "region.grid"
        raise GeoepiError(f"A forecast starts from the counts of real zones. Remove {key}.")
    for number, action in enumerate(scenario.intervention, 1):
        if isinstance(action, Vaccination) or action.trigger_prevalence is not None:
            raise GeoepiError(
                f"A forecast cannot follow intervention.{number}, which gives vaccines or has a "
                "trigger. Remove it: what it has done is in the counts already. To see what it "
                "would do from today, compare scenarios that have the forecast as `start_from`."
            )
        by_day = action.start_day is not None or action.end_day is not None
        if by_day and "start" not in scenario.model_fields_set:
            raise GeoepiError(
                f"A forecast picks its own start, so intervention.{number} needs start_date and "
                "end_date in place of days."
            )
        if not by_day and action.start_date is None:
            raise GeoepiError(
                f"Give intervention.{number} a start_date. The counts already show the effect of "
                "whatever has been in force all along."
            )


def _defaults(scenario: Scenario) -> dict[str, Any]:
    changes: dict[str, Any] = {
        "outbreak": [],
        "precision": "double",
        "forecast": settings_of(scenario),
    }
    changes |= {"output.state_day": None, "output.state_date": None, "calibration": None}
    if "outbreak" in scenario.model_fields_set and scenario.outbreak:
        note("A forecast starts from the counts, so [[outbreak]] is not used.")
    if scenario.varied:
        note("A forecast finds its own uncertainty, so no setting is drawn from a range or sample.")
        changes |= {"ranges": {}, "joint_sample": {}}
    region, zones = scenario.region, scenario.zones
    if zones is None and scenario.cities is None:
        note("The scenario has no [zones], so the built-in provinces are used.")
        changes["zones.builtin"] = "provinces"
    if not (region.cell_km or region.aggregate or scenario.cities):
        changes["zones.patches"] = True if zones is None or zones.patches is None else zones.patches
    r0 = scenario.setting("model.r0") or 0
    immune = any(own["immune"] for own in scenario.setting("model.compartments").values())
    if r0 >= R0_OF_CHILDHOOD and immune and "prior_immunity" not in scenario.model_fields_set:
        changes["prior_immunity"] = share = round(1 - _ENDEMIC_R / r0, 3)
        note(f"{share:.0%} of people are taken to be immune. Set prior_immunity if you know it.")
    for number, action in enumerate(scenario.intervention, 1):
        for end, day in [("start", action.start_day), ("end", action.end_day)]:
            if day is not None:
                changes[f"intervention.{number}.{end}_date"] = date_of(scenario.start, day)
        if action.start_day is None and action.start_date is None:
            changes[f"intervention.{number}.start_date"] = scenario.start
    return changes
