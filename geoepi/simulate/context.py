"""A landscape with everything that has been read or worked out on it, ready for many runs."""

import ctypes
import datetime
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from shapely.geometry.base import BaseGeometry

from geoepi.cache import cached
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note, warn
from geoepi.mobility import settings as kinds
from geoepi.mobility.base import Mobility
from geoepi.mobility.cities import city_mobility
from geoepi.mobility.flow_tables import READING_KEYS, as_added, read_trips
from geoepi.mobility.lattice import lattice_mobility
from geoepi.mobility.neighbours import PAPER_CELL_KM
from geoepi.mobility.patches import patch_mobility
from geoepi.mobility.trips import Trips
from geoepi.models.base import AgeBands, ModelInputs
from geoepi.models.compartments.next_generation import RESERVOIR
from geoepi.scenario import Scenario
from geoepi.scenario.fields import CaseTable, Spot, date_of
from geoepi.scenario.inputs import content_of
from geoepi.scenario.interventions import (
    Area,
    OnContacts,
    TransmissionFactor,
    TravelRestriction,
    Vaccination,
)
from geoepi.scenario.naming import default_name
from geoepi.scenario.saved import warn_of_changed_inputs
from geoepi.scenario.tables import Outbreak
from geoepi.settings import Settings
from geoepi.simulate import branching, places
from geoepi.space.ages.structure import AgeStructure, age_structure
from geoepi.space.by_place import ByPlace, in_cells
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape, build_landscape
from geoepi.space.patches import Patches

if TYPE_CHECKING:
    from geoepi.simulate.starting_cases import CaseHistory

_Found = TypeVar("_Found")
R0_OF_CHILDHOOD = 8
_AGEING_DAYS = 3 * 365
_MANY_CELLS = 1_000_000


@dataclass
class RunContext:
    """Whatever comes from a file is remembered, so after `preload` a worker needs no disk."""

    landscape: Landscape
    _found: dict[str, Any] = field(default_factory=dict)
    _mobility: tuple[object, Mobility] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Quicker to build again than to send.
        return vars(self) | {"_mobility": None}

    def _once(self, table: Settings, keys: set[str], find: Callable[[], _Found]) -> _Found:
        key = table.model_dump_json(include=keys)
        if key not in self._found:
            self._found[key] = find()
        return cast(_Found, self._found[key])

    def cell(self, spot: Spot) -> int:
        return self._once(spot, {*Spot.model_fields}, partial(places.cell_of, spot, self.landscape))

    def area(self, area: Area) -> tuple[Floats | None, BaseGeometry | None]:
        return self._once(area, {*Area.model_fields}, partial(places.area_of, area, self.landscape))

    def cases(self, outbreak: Outbreak) -> Floats:
        """A table's cases in each cell, spread over their zone as its people are."""
        from geoepi.simulate.starting_cases import cases_in_cells

        find = partial(cases_in_cells, outbreak, self.landscape)
        return self._once(outbreak, {*CaseTable.model_fields}, find)

    def case_history(self, outbreak: Outbreak, start: datetime.date) -> "CaseHistory | None":
        """A dated table's reports up to the outbreak's day. None for a table of current cases."""
        from geoepi.simulate.starting_cases import case_history

        date = date_of(start, outbreak.days_from(start)[0])
        find = partial(case_history, outbreak, self.landscape, date)
        dated = outbreak.model_copy(update={"date": date})
        return self._once(dated, {*CaseTable.model_fields, "date", "date_column"}, find)

    def mobility(self, scenario: Scenario) -> Mobility:
        """The latest is kept, since building one can take as long as a run."""
        latest, settings = self._mobility, (scenario.mobility, scenario.trips)
        if latest is None or latest[0] != settings:
            latest = self._mobility = settings, self._build_mobility(scenario)
        return latest[1]

    def _build_mobility(self, scenario: Scenario) -> Mobility:
        settings, space, observed = scenario.mobility, self.landscape.space, None
        if isinstance(settings, kinds.Observed) and settings.file:
            observed = self._trips(settings)
        added = [as_added(self._trips(table), table) for table in scenario.trips]
        if isinstance(space, Patches):
            return patch_mobility(settings, space, self.landscape.towns, observed, added)
        if isinstance(space, CityGraph):
            return city_mobility(settings, space, observed, added)
        # Only the first is worth a file: a fit may try hundreds, each once.
        towns, is_first = self.landscape.towns, self._mobility is None
        return lattice_mobility(settings, space, towns, observed, added, use_cache=is_first)

    def _trips(self, table: kinds.FlowTable) -> Trips:
        return self._once(table, READING_KEYS, partial(read_trips, table, self.landscape))

    def ages(self, scenario: Scenario) -> AgeStructure:
        whole = scenario.model.whole_people
        key = f"ages {scenario.ages and scenario.ages.model_dump_json()}"
        if key not in self._found:
            self._found[key] = age_structure(scenario.ages, self.landscape, whole)
        return cast(AgeStructure, self._found[key])

    def by_place(
        self,
        scenario: Scenario,
        value: ByPlace,
        key: str,
        most: float = 1,
        otherwise: float | None = None,
    ) -> Floats:
        """A setting as an array that broadcasts to [band, cell]."""
        if isinstance(value, float):
            return np.full((1, 1), value)
        name = f"{value!r} {scenario.bands} {most} {otherwise}"
        if name not in self._found:
            by_year = self.ages(scenario).by_year
            self._found[name] = in_cells(
                value, self.landscape, scenario.bands, by_year, key, most, otherwise=otherwise
            )
        return cast(Floats, self._found[name])

    def prior_immunity(self, scenario: Scenario) -> Floats:
        return self.by_place(scenario, scenario.prior_immunity, "prior_immunity")

    def coverage(self, scenario: Scenario, action: Vaccination) -> Floats:
        return self.by_place(scenario, action.coverage or 0.0, "intervention.coverage")

    def factor(self, scenario: Scenario, action: TransmissionFactor) -> Floats:
        """By cell. It is 1 in the zones that it does not name."""
        found = self.by_place(scenario, action.factor, "intervention.factor", math.inf, 1.0)
        if np.ptp(found, axis=0).any():
            raise GeoepiError(
                "intervention.factor cannot differ by age. A compartment's susceptibility can."
            )
        return np.asarray(found[0])

    def model_inputs(self, scenario: Scenario) -> ModelInputs:
        space, model = self.landscape.space, scenario.model
        inputs = ModelInputs(
            space.population, self.mobility(scenario) if model.uses_mobility else None
        )
        if not isinstance(space, CityGraph):
            inputs.rows, inputs.cols = space.rows, space.cols
        if model.has_groups:
            ages, bands = self.ages(scenario), scenario.bands
            travel = np.array((scenario.ages and scenario.ages.travel) or [1.0] * len(bands))
            inputs.ages = AgeBands(bands, ages.people, ages.by_year, ages.contacts, travel)
        for name, path in model.line_layers.items():
            if str(path) not in self._found:
                self._found[str(path)] = places.crossed_by(path, self.landscape)
            inputs.marked[name] = self._found[str(path)]
        return inputs

    def preload(self, scenario: Scenario) -> None:
        """Find all that a scenario names, so that its mistakes show before any run."""
        for spot in [*scenario.outbreak, *scenario.landmark]:
            if spot.spot:
                self.cell(spot)
        for outbreak in scenario.outbreak:
            if outbreak.file and not self.case_history(outbreak, scenario.start):
                self.cases(outbreak)
        for action in scenario.intervention:
            self.area(action)
            if isinstance(action, Vaccination):
                self.coverage(scenario, action)
            if isinstance(action, TransmissionFactor):
                self.factor(scenario, action)
        self.prior_immunity(scenario)
        if scenario.model.has_groups:
            _check_groups(scenario, self.ages(scenario))
        if mobility := self.model_inputs(scenario).mobility:
            _check_travel(scenario, mobility)
        self.landscape.space.forget_positions()
        if self.landscape.space.size > _MANY_CELLS:
            _give_back_freed_memory()


def _give_back_freed_memory() -> None:
    """GNU's C library keeps small freed pieces, which a run's large arrays cannot use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _check_groups(scenario: Scenario, ages: AgeStructure) -> None:
    known = [name for name in ages.contacts if name != "all"]
    known += [RESERVOIR] * bool(scenario.setting("model.reservoir"))
    for number, action in enumerate(scenario.intervention, 1):
        for name in (isinstance(action, OnContacts) and action.setting) or []:
            if name not in known:
                raise GeoepiError(
                    f"intervention.{number}.setting is '{name}', and this scenario's settings are "
                    f"{', '.join(known) or 'none'}. Add an [ages] table with contacts by setting."
                )
    if ages.notice:
        note(ages.notice)
    if (scenario.setting("model.r0") or 0) >= R0_OF_CHILDHOOD and not scenario.prior_immunity:
        warn(
            "Nobody is immune at the start, so nearly everybody is infected. For a disease as "
            "catching as measles that is true almost nowhere. Set prior_immunity, by age and zone."
        )
    if scenario.ages and scenario.days > _AGEING_DAYS and not scenario.model.has_births:
        warn("Nobody is born or grows older in this long run. Set model.birth_rate and death_rate.")


def _check_travel(scenario: Scenario, mobility: Mobility) -> None:
    start, end, changes = scenario.start, date_of(scenario.start, scenario.days), mobility.changes
    if changes and (end < changes[0] or start >= changes[-1]):
        warn(
            f"The dated flows begin on {changes[0]}, and have no date in this run ({start} to "
            f"{end}). One week's mean is used throughout. Check `start`."
        )
    imports = any(outbreak.imported_per_day for outbreak in scenario.outbreak)
    for number, action in enumerate(scenario.intervention, 1):
        if isinstance(action, TravelRestriction) and action.trips == "long":
            stops_imports = imports and action.direction != "leaving"
            if not (mobility.has_long_trips or stops_imports):
                warn(
                    f"intervention.{number} does nothing, since this scenario has no long trips. "
                    'Set trips = "all", or add some with mobility.long_trip_share.'
                )


def landscape_key(scenario: Scenario) -> str:
    """Equal for scenarios that have the same cells and zones."""
    return f"{content_of(scenario.region, scenario.zones, scenario.cities)} {_usual_km(scenario)}"


def _usual_km(scenario: Scenario) -> float | None:
    chosen = scenario.region.cell_km or scenario.region.aggregate
    return PAPER_CELL_KM if isinstance(scenario.mobility, kinds.Neighbours) and not chosen else None


def build_context(scenario: Scenario) -> tuple[Scenario, RunContext]:
    """The scenario with the choices that were made for it filled in, and its context."""
    branching.check_model(scenario)
    warn_of_changed_inputs(scenario)
    scenario = branching.with_saved_defaults(scenario)
    region = scenario.region
    by_index = any(spot.row is not None for spot in [*scenario.outbreak, *scenario.intervention])
    is_graph = scenario.cities or (scenario.zones and scenario.zones.patches)
    if by_index and not (region.cell_km or region.aggregate or region.grid or is_graph):
        raise GeoepiError(
            "Row and col depend on the cells, so set region.cell_km, or region.aggregate = [1, 1] "
            "for the raster's own pixels."
        )
    build = partial(build_landscape, region, scenario.zones, scenario.cities, _usual_km(scenario))
    landscape = build() if region.grid else cached("landscapes", landscape_key(scenario), build)
    context = RunContext(
        landscape.with_whole_people() if scenario.model.whole_people else landscape
    )
    return resolve_defaults(scenario, context), context


def resolve_defaults(scenario: Scenario, context: RunContext) -> Scenario:
    """Settle the name, cell size and outbreak, and preload all that the scenario names."""
    scenario = branching.resolve_branch(scenario, context.landscape)
    landscape, chosen = context.landscape, dict[str, Any]()
    if landscape.cell_km:
        chosen["region.cell_km"] = landscape.cell_km
    if isinstance(landscape.space, Patches):
        chosen["zones.patches"] = True
    if not scenario.name:
        chosen["name"] = default_name(scenario)
    for number, outbreak in enumerate(scenario.outbreak, 1):
        if not outbreak.is_placed:
            spot, words = places.largest_place(landscape)
            note(f"The outbreak starts in {words}. Set outbreak.place for another.")
            keys = spot.model_dump(exclude_none=True)
            chosen |= {f"outbreak.{number}.{key}": value for key, value in keys.items()}
    if "mobility" in scenario.model_fields_set and not scenario.model.uses_mobility:
        note(f"{scenario.model.kind} has its own rules of movement, so [mobility] is not used.")
    if scenario.trips and not scenario.model.uses_mobility:
        warn(f"{scenario.model.kind} has its own rules of movement, so [[trips]] is not used.")
    scenario = scenario.with_settings(chosen)
    context.preload(scenario)
    return scenario
