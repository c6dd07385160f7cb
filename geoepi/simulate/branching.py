"""`start_from`: what a scenario takes from a saved state, and what it may change.

A branch keeps the saved run's calendar and history, so its days count from that run's start.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geoepi.errors import GeoepiError, note, warn
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.interventions import Area
from geoepi.scenario.ranges import scenario_of_run
from geoepi.simulate import state_file
from geoepi.simulate.interventions import STATUS
from geoepi.simulate.state_file import LandscapeIdentity, SavedRun, StateHeader
from geoepi.space.landscape import Landscape

# The history so far was recorded with these.
_RECORDING_KEYS = ("output.every_days", "output.onset_share", "output.arrival_infections")


def with_saved_defaults(scenario: Scenario) -> Scenario:
    """The scenario with the saved run's start, seed, recording and patches, where it gives none."""
    if scenario.start_from is None:
        return scenario
    saved = state_file.read_header(scenario.start_from).scenario
    keys = ["start", "random_seed", "runs", "prior_immunity", *_RECORDING_KEYS]
    given = {*scenario.model_fields_set, *(f"output.{k}" for k in scenario.output.model_fields_set)}
    changes = {key: saved.setting(key) for key in keys if key not in given}
    has_cities = scenario.cities and "cities" in given
    if scenario.zones and scenario.zones.patches is None and saved.zones and not has_cities:
        changes["zones.patches"] = saved.zones.patches
    return scenario.with_settings(changes)


def check_model(scenario: Scenario) -> None:
    """Refuse a state of another model, before any landscape is built."""
    if scenario.start_from is None:
        return
    saved, ours = state_file.read_header(scenario.start_from).scenario.model, scenario.model
    problem = None
    if saved.kind != ours.kind:
        problem = f"is of the model {saved.kind}, and this scenario's is {ours.kind}"
    elif ours.has_groups and [*saved.stages] != [*ours.stages]:
        problem = f"has the compartments {', '.join(saved.stages)}, in that order"
    elif saved.whole_people != ours.whole_people:
        problem = f"was saved with model.counts = {getattr(saved, 'counts', None)!r}"
    elif not {"region", "zones", "cities"} & scenario.model_fields_set:
        problem = "needs the [region] that it was saved on"
    if problem:
        raise _refusal(scenario, problem)


def resolve_branch(scenario: Scenario, landscape: Landscape) -> Scenario:
    """Check a scenario against its saved state, and settle what follows from that state."""
    if scenario.start_from is None:
        return scenario
    check_model(scenario)
    header, scenario = state_file.read_header(scenario.start_from), with_saved_defaults(scenario)
    saved, day = header.scenario, header.day
    if problem := next(_mismatches(scenario, header, LandscapeIdentity.of(landscape)), None):
        raise _refusal(scenario, problem)
    if scenario.days <= day:
        raise GeoepiError(
            f"The saved state is of day {day}, and days = {scenario.days}. Days count from the "
            f"saved run's start, {saved.start}, so raise `days`."
        )
    earlier = "; ".join(action.description for action in saved.intervention) or "none"
    note(
        f"Up to day {day} ({date_of(saved.start, day)}) this is the saved run '{saved.name}'. "
        f"Its interventions: {earlier}."
    )
    if scenario.runs > header.members:
        note(f"The {scenario.runs:,} runs take turns to start from the {header.members:,} saved.")
    changes = _intervention_starts(scenario, header)
    if "outbreak" not in scenario.model_fields_set:
        changes["outbreak"] = saved.outbreak
    if scenario.state_day is not None and scenario.state_day <= day:
        changes |= {"output.state_day": None, "output.state_date": None}
    _warn_of_the_past(scenario, header)
    return scenario.with_settings(changes)


def start_of(scenario: Scenario, run: int) -> SavedRun:
    """The saved member that a run goes on from, with the scenario's own interventions."""
    assert scenario.start_from is not None
    header = state_file.read_header(scenario.start_from)
    saved = state_file.read_member(scenario.start_from, run % header.members)
    state = saved.state.along("intervention", _counterparts(scenario, header.scenario))
    # Without a trigger, the calendar alone decides. So such an intervention may be prolonged.
    by_calendar = [action.trigger_prevalence is None for action in scenario.intervention]
    state.arrays[STATUS][:, by_calendar] = 0
    return SavedRun(state, saved.frames)


def _refusal(scenario: Scenario, problem: str) -> GeoepiError:
    return GeoepiError(
        f"The state {scenario.start_from} {problem}. Keep that the same, as `extends` with the "
        "saved run's scenario.toml does, or remove `start_from`."
    )


def _mismatches(scenario: Scenario, header: StateHeader, ours: LandscapeIdentity) -> Iterator[str]:
    saved, theirs = header.scenario, header.landscape
    same_cells = theirs.population.shape == ours.population.shape and (
        np.allclose(theirs.positions, ours.positions, rtol=1e-9)
        and np.allclose(theirs.population, ours.population, rtol=1e-6)
    )
    if not same_cells:
        yield (
            f"is of another landscape: '{saved.name}' has {_in_words(theirs)}, and this "
            f"scenario has {_in_words(ours)}, from its [region], [cities] and zones.patches"
        )
    if theirs.zones != ours.zones:
        yield f"has other [zones]: {len(theirs.zones):,}, and this scenario has {len(ours.zones):,}"
    fixed = [f"model.{key}" for key in scenario.model.fixed_keys]
    for key in ["start", "ages.bands", *_RECORDING_KEYS, *fixed]:
        if (value := saved.setting(key)) != scenario.setting(key):
            yield f"was saved with {key} {'left out' if value is None else f'= {value}'}"


def _in_words(landscape: LandscapeIdentity) -> str:
    return f"{landscape.population.sum():,.0f} people in {landscape.population.size:,} cells"


def _counterparts(scenario: Scenario, saved: Scenario) -> list[int]:
    """For each intervention, the saved one that it carries on, or -1.

    That has the same kind, name and area, and the same start if one is given. Its strength and its
    end may differ.
    """
    keys = {"kind", "name", *Area.model_fields}
    free, found = dict(enumerate(saved.intervention)), []
    for action in scenario.intervention:
        alike = (
            index
            for index, other in free.items()
            if other.model_dump(include=keys) == action.model_dump(include=keys)
            and (other.trigger_prevalence is None) == (action.trigger_prevalence is None)
            and action.days_from(saved.start)[0] in (None, other.days_from(saved.start)[0] or 0)
        )
        found.append(next(alike, -1))
        free.pop(found[-1], None)
    return found


def _intervention_starts(scenario: Scenario, header: StateHeader) -> dict[str, Any]:
    """An intervention with no start takes its counterpart's, or else the branch's first day."""
    saved, tomorrow, changes = header.scenario, header.day + 1, dict[str, Any]()
    drawn = scenario_of_run(scenario, 0).intervention
    for index, other in enumerate(_counterparts(scenario, saved)):
        action, label = drawn[index], f"intervention.{index + 1}"
        first, last = action.days_from(scenario.start)
        if other >= 0:
            if first is None and (theirs := saved.intervention[other].days_from(saved.start)[0]):
                changes[f"{label}.start_date"] = date_of(saved.start, theirs)
        elif first is None and (last is None or last >= tomorrow):
            changes[f"{label}.start_day"] = tomorrow
        elif (first or 0) < tomorrow:
            warn(
                f"{label} ({action.description}) is not in the saved run, so it does nothing "
                f"before day {tomorrow}. Days count from {saved.start}."
            )
    return changes


def _warn_of_the_past(scenario: Scenario, header: StateHeader) -> None:
    saved, late = header.scenario, f"the saved state is of day {header.day}"
    for number, outbreak in enumerate(scenario.outbreak, 1):
        last = outbreak.days_from(scenario.start)[1]
        past = last is not None and last <= header.day
        keys = outbreak.model_fields_set
        known = [other.model_dump(include=keys) for other in saved.outbreak]
        if past and outbreak.model_dump(include=keys) not in known:
            warn(f"outbreak.{number} does nothing, since {late}. Give it a later day.")
    if scenario.prior_immunity != saved.prior_immunity:
        warn(f"prior_immunity acts on day 0 and {late}, so changing it does nothing.")
    if saved.forecast and scenario.burden and scenario.burden != saved.burden:
        warn(
            "The forecast was made without this [burden], so these reports and admissions will not "
            "line up with its counts. Forecast again with the same [burden]."
        )
    before, after = saved.vaccine_leak, scenario.vaccine_leak
    if None not in (before, after) and before != after:
        warn(
            "This vaccine's `leaky` or its leaky efficacy differs from the saved run's. People "
            "whom earlier doses protected are now protected in the new way."
        )
