"""state.nc: the state of every run on one day, from which a scenario can go on.

It is plain NetCDF with no pickle, so opening one runs no code.
"""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoepi import __version__, netcdf
from geoepi.cache import file_digest
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.models.state import Stages, State
from geoepi.models.vaccines import with_statuses
from geoepi.scenario import Scenario
from geoepi.scenario.saved import with_inputs_found
from geoepi.scenario.scenario import STATE_FILE
from geoepi.space.cities import CityGraph
from geoepi.space.landscape import Landscape

FORMAT = 1
_STORAGE: dict[str, Any] = {"compression": "zlib", "complevel": 1, "fletcher32": True}
_CHUNK_VALUES = 500_000


@dataclass(frozen=True)
class SavedRun:
    """One member's state, and its maps of prevalence so far."""

    state: State
    frames: NDArray[np.float32]


@dataclass(frozen=True)
class LandscapeIdentity:
    """What tells one landscape from another. `positions` has two coordinates for each cell."""

    population: Floats
    positions: Floats
    zones: list[str]

    @classmethod
    def of(cls, landscape: Landscape) -> "LandscapeIdentity":
        space, zones = landscape.space, landscape.zones
        positions = space.lon_lat if isinstance(space, CityGraph) else space.xy
        return cls(space.population, np.array(positions), zones.ids if zones else [])


@dataclass(frozen=True)
class StateHeader:
    """All that a state file says besides its members' arrays."""

    scenario: Scenario
    day: int
    members: int
    stages: Stages
    # The most that any member has statuses for.
    vaccines: int
    landscape: LandscapeIdentity


class StateWriter:
    """Writes a state file to a temporary folder, a member at a time. It goes with this object."""

    def __init__(self, header: StateHeader) -> None:
        folder = tempfile.mkdtemp(prefix="geoepi-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._path, self._header = Path(folder, STATE_FILE), header
        # A map of the last day is kept whatever `every_days` is, but a longer run has no such map.
        self._frames = header.day // header.scenario.output.every_days + 1
        about = {
            "scenario": header.scenario.to_toml(),
            "stages": header.stages,
            "vaccines": header.vaccines,
            "zones": header.landscape.zones,
        }
        with netcdf.created(self._path) as file:
            file.setncatts({"geoepi_state_format": np.int32(FORMAT), "day": np.int32(header.day)})
            file.setncatts({"source": f"geoepi {__version__}", "about": json.dumps(about)})
            file.createDimension("member", header.members)
            landscape = header.landscape
            _declare(file, "population", {"cell": landscape.population.size}, "f8")
            _declare(file, "position", {"axis": 2, "cell": landscape.population.size}, "f8")
            file["population"][:], file["position"][:] = landscape.population, landscape.positions
            sizes = {"member": header.members, "frame": self._frames}
            _declare(file, "prevalence", sizes | {"cell": landscape.population.size}, "f4")
            file.createGroup("state")

    def __fspath__(self) -> str:
        return str(self._path)

    def add(self, member: int, state: State, frames: Iterable[NDArray[np.float32]]) -> None:
        """`state` has this one member. Frames past its day are left out."""
        header = self._header
        state = with_statuses(
            state.with_stages(header.stages), header.vaccines, len(header.scenario.bands)
        )
        with netcdf.created(self._path, "a") as file:
            for index, frame in zip(range(self._frames), frames, strict=False):
                file["prevalence"][member, index] = frame
            group = file["state"]
            for name, values in state.arrays.items():
                if name not in group.variables:
                    sizes = zip(state.dims[name], values.shape[1:], strict=True)
                    stored = "u1" if values.dtype == np.bool_ else values.dtype
                    sizes_in_file = {"member": self._header.members} | dict(sizes)
                    _declare(group, name, sizes_in_file, stored).numpy_type = values.dtype.name
                if values.size:
                    group[name][member] = values[0]


def _declare(group: Any, name: str, sizes: dict[str, int], dtype: Any) -> Any:
    chunk, room = list[int](), _CHUNK_VALUES
    for dim, size in reversed(sizes.items()):
        if dim not in group.dimensions:
            group.createDimension(dim, size)
        chunk.insert(0, 1 if dim in ("member", "frame") else max(min(size, room), 1))
        room //= chunk[0]
    return group.createVariable(name, dtype, tuple(sizes), chunksizes=chunk, **_STORAGE)


def read_header(path: Path) -> StateHeader:
    """Read what a state file is of, or say why it cannot be used."""
    if not path.is_file():
        raise GeoepiError(
            f"There is no saved state {path} (`start_from`). A run saves one when its scenario "
            "sets output.state_day or output.state_date."
        )
    return _read_header(path, file_digest(path))


@lru_cache(maxsize=1)
def _read_header(path: Path, digest: str) -> StateHeader:
    with netcdf.opened(path, _problem(path)) as file:
        if (version := file.geoepi_state_format) > FORMAT:
            raise GeoepiError(
                f"{path} has format {version}, and this geoepi reads up to {FORMAT}. Upgrade it."
            )
        about, members = json.loads(file.about), len(file.dimensions["member"])
        landscape = LandscapeIdentity(file["population"][:], file["position"][:], about["zones"])
        scenario = Scenario.from_toml(with_inputs_found(about["scenario"], path.parent))
        return StateHeader(
            scenario, int(file.day), members, about["stages"], about["vaccines"], landscape
        )


def read_member(path: Path, member: int) -> SavedRun:
    """Read one member of a state file."""
    header = read_header(path)
    state = State(header.day, header.stages)
    with netcdf.opened(path, _problem(path)) as file:
        for name, variable in file["state"].variables.items():
            state.arrays[name] = variable[member : member + 1].astype(variable.numpy_type)
            state.dims[name] = variable.dimensions[1:]
        return SavedRun(state, file["prevalence"][member])


def _problem(path: Path) -> str:
    return (
        f"{path} is damaged, or is not a saved state. Give `start_from` the {STATE_FILE} of a run "
        "that set output.state_day, or its folder."
    )
