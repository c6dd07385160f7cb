"""How much memory and disk a job will take, so that it can be refused before it starts."""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from geoepi import limits
from geoepi.errors import GeoepiError
from geoepi.execution.memory import tightest_cap
from geoepi.models.vaccines import status_count
from geoepi.scenario import Scenario
from geoepi.scenario.interventions import TravelRestriction
from geoepi.simulate.context import RunContext

# Advice aims this far under the limit, since the estimate is rough.
_SPARE = 0.9


@dataclass(frozen=True)
class _Size:
    """What a job's needs grow with. The user can lower each number."""

    scenario: Scenario
    people: float
    cells: int
    zones: int
    days: int
    # The maps of prevalence that are kept, if not those of output.every_days.
    maps: int | None
    interventions: int
    runs: int
    bands: int

    @classmethod
    def of(cls, scenario: Scenario, context: RunContext) -> "_Size":
        space, zones = context.landscape.space, context.landscape.zones
        counts = space.size, len(zones.ids) if zones else 0, scenario.days, None
        people = float(space.population.sum())
        settings = len(scenario.intervention), scenario.runs, len(scenario.bands)
        return cls(scenario, people, *counts, *settings)

    @property
    def map_count(self) -> int:
        return self.maps or math.ceil(self.days / self.scenario.output.every_days) + 1

    @property
    def _frames(self) -> float:
        return 4.0 * self.cells * self.map_count

    @property
    def _state(self) -> float:
        most_groups = self.bands * status_count(len(self.scenario.vaccines))
        return most_groups * self.scenario.model.state_bytes(self.cells, self.people)

    @property
    def _place_days(self) -> float:
        return (self.days + 1.0) * (1 + self.zones)

    def one_run(self) -> float:
        actions = self.scenario.intervention[: self.interventions]
        # Each has a weight for every cell, and a restriction also has its own legs of travel.
        per_cell = sum(60 if isinstance(each, TravelRestriction) else 12 for each in actions)
        more_curves = 60 * bool(self.scenario.burden) + 30 * (
            self.scenario.vaccine_leak is not None
        )
        return (
            self._state
            + (180 + per_cell) * self.cells
            + (250 + more_curves) * self._place_days
            + 20.0 * len(actions) * self.days
        )

    def memory(self) -> float:
        # Zones have shapes and rows in every table and page.
        total = self.one_run() + 6000.0 * self.zones
        if self.runs > 1:
            total += 3 * self._frames + 700 * self._place_days
        if self.scenario.start_from or self.scenario.state_day is not None:
            total += 2 * self._state + self._frames
        return total

    def disk(self) -> float:
        curves = 80 * self._place_days
        # Frames are spooled, and then written, by way of working copies, to the GeoTIFF and cube.
        total = 6 * self._frames + self.runs * curves
        if (day := self.scenario.state_day) is not None:
            total += self.runs * (self._state + (self._frames + curves) * min(day / self.days, 1))
        return total


def run_bytes(scenario: Scenario, context: RunContext) -> float:
    """About how much memory one run takes."""
    return _Size.of(scenario, context).one_run()


def check_size(scenario: Scenario, context: RunContext) -> None:
    """Refuse a scenario that does not fit this machine, and say which changes would make it fit."""
    size, cap, folder = _Size.of(scenario, context), tightest_cap(), tempfile.gettempdir()
    if size.memory() > cap.room:
        raise GeoepiError(
            f"This run needs about {(size.memory() + cap.used) / 1e9:.1f} GB of memory, and {cap}. "
            + _advice(size, _Size.memory, cap.room, context)
        )
    if size.disk() > (free := shutil.disk_usage(folder).free):
        raise GeoepiError(
            f"This run needs about {size.disk() / 1e9:.1f} GB of disk, and {free / 1e9:.1f} GB is "
            f"free in {folder}. {_advice(size, _Size.disk, free, context)} TMPDIR (TEMP on "
            "Windows) names another folder."
        )


def _advice(size: _Size, need: Callable[[_Size], float], room: float, context: RunContext) -> str:
    if changes := list(_enough_alone(size, need, _SPARE * room, context)):
        return ("Any one of these would do. " if len(changes) > 1 else "") + " ".join(changes)
    return (
        f"No one change is enough for {size.cells:,} cells, {size.zones:,} zones and "
        f"{size.days:,} days. Lower several of those, or allow more."
    )


def _enough_alone(
    size: _Size, need: Callable[[_Size], float], room: float, context: RunContext
) -> Iterator[str]:
    def most(smaller: Callable[[int], _Size], least: int, now: int) -> int | None:
        """The largest number that fits, to two significant figures."""
        if least >= now or need(smaller(least)) > room:
            return None
        low, high = least, now
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if need(smaller(middle)) <= room else (low, middle)
        return int(low - low % 10 ** max(len(str(low)) - 2, 0))

    if cells := most(lambda n: replace(size, cells=n), 10, size.cells):
        if size.scenario.cities:
            yield f"Keep at most {cells:,} cities, with cities.min_population."
        elif size.scenario.zones and size.scenario.zones.patches:
            yield f"Use at most {cells:,} patches."
        else:
            yield limits.larger_cells(size.cells / cells, context.landscape.cell_km)
    if zones := most(lambda n: replace(size, zones=n), 1, size.zones):
        yield f"Use at most {zones:,} zones, not {size.zones:,}."
    if days := most(lambda n: replace(size, days=n), 7, size.days):
        yield f"Set days to {days} or fewer."
    if maps := most(lambda n: replace(size, maps=n), 2, size.map_count):
        yield f"Set output.every_days to {math.ceil(size.days / (maps - 1))} or more."
    if actions := most(lambda n: replace(size, interventions=n), 1, size.interventions):
        yield f"Use at most {actions:,} interventions: one can list several zones."
    if bands := most(lambda n: replace(size, bands=n), 1, size.bands):
        yield f"Use at most {bands} of the {size.bands} ages.bands."
    if runs := most(lambda n: replace(size, runs=n), 1, size.runs):
        yield f"Set runs to {runs}{' or fewer' * (runs > 1)}."
