"""How the tables of a scenario must agree with each other."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from geoepi.mobility import settings as mobility_kinds
from geoepi.models.base import GROUP_CONTROLS
from geoepi.scenario import interventions
from geoepi.scenario.interventions import TravelRestriction
from geoepi.settings import plain_key

if TYPE_CHECKING:
    from geoepi.scenario.scenario import Scenario

_LANDSCAPE = ("region", "zones", "cities", "ages")


def disagreements(scenario: "Scenario") -> Iterator[str]:
    """What is wrong, the most basic first."""
    for check in (_of_model, _of_interventions, _of_dates, _of_varied_settings):
        yield from check(scenario)


def _of_model(scenario: "Scenario") -> Iterator[str]:
    kind = scenario.model.kind
    patches = scenario.zones and scenario.zones.patches
    if patches and scenario.cities:
        yield "the places are either patches or cities. Remove zones.patches or [cities]"
    if patches and "cities" not in scenario.model.spaces:
        yield f"{kind} runs on a lattice, not on patches. Give polygons without zones.patches"
    if ("cities" if scenario.cities or patches else "lattice") not in scenario.model.spaces:
        yield f"{kind} runs on a lattice. Remove [cities], or choose another model"
    if scenario.region.grid and (scenario.zones or scenario.cities):
        yield "a plain grid has no geography, so it cannot have [zones] or a city graph"
    if scenario.precision == "single" and not scenario.model.allows_single_precision:
        yield 'precision = "single" is for continuous counts of commuter-seir or compartments'


def _of_interventions(scenario: "Scenario") -> Iterator[str]:
    kind = scenario.model.kind
    wanted = [need for action in scenario.intervention for need in sorted(action.needs)]
    wanted += ["prior immunity"] * bool(scenario.prior_immunity) + ["age bands"] * bool(
        scenario.ages
    )
    for need in [need for need in wanted if need not in scenario.model.supports]:
        if need in GROUP_CONTROLS:
            yield f'{kind} cannot honour {need}. Use kind = "compartments" or a preset for that'
        offered = ", ".join(sorted(scenario.model.supports))
        yield f"{kind} cannot honour {need}. It supports {offered}"
    yield from scenario.model.problems(scenario.bands, set(wanted))
    yield from interventions.problems_of(
        scenario.intervention, scenario.bands, scenario.model, bool(scenario.start_from)
    )
    if scenario.trips and isinstance(scenario.mobility, mobility_kinds.Neighbours):
        yield '[[trips]] cannot be added to neighbours. Set mobility.kind = "gravity"'
    imports = any(outbreak.imported_per_day for outbreak in scenario.outbreak)
    for number, action in enumerate(scenario.intervention, 1):
        only_arrivals = isinstance(action, TravelRestriction) and action.direction == "arriving"
        if only_arrivals and not (action.area or imports):
            yield f"intervention.{number} needs an area to arrive in, or imported cases to stop"


def _of_dates(scenario: "Scenario") -> Iterator[str]:
    for number, action in enumerate(scenario.intervention, 1):
        first, last = action.days_from(scenario.start)
        first = first or 0
        # A forecast starts where its counts do, whatever `start` is.
        may_be_past = action.yearly or scenario.observed
        if last is not None and last < (first if may_be_past else max(first, 0)):
            yield f"intervention.{number} ends before it, or the run, starts"
    for number, outbreak in enumerate(scenario.outbreak, 1):
        first, last = outbreak.days_from(scenario.start)
        if first < 0:
            yield f"outbreak.{number}.date is before the start, {scenario.start}"
        if last is not None and last < first:
            yield f"outbreak.{number} ends before it starts"


def _of_varied_settings(scenario: "Scenario") -> Iterator[str]:
    for key in sorted(scenario.ranges.keys() & scenario.joint_sample.keys()):
        yield f"'{key}' is in both [ranges] and [joint_sample]. Keep one"
    for key in [*scenario.varied, *(scenario.calibration.fit if scenario.calibration else [])]:
        if "." not in key and plain_key(key) != "prior_immunity":
            yield f"'{key}' cannot vary. Name a setting in full, such as model.beta"
        if plain_key(key.split(".")[0]) in (*_LANDSCAPE, "output"):
            yield f"'{key}' cannot vary within one job. Use `geoepi sweep` for it"
        fixed = plain_key(key.rpartition(".")[2]) in scenario.model.fixed_keys
        if fixed and (scenario.start_from or scenario.state_day is not None):
            yield f"'{key}' cannot vary in a run that saves a state, or starts from one"
