"""On a model's first use, compile its step in a second process, on another core.

The first process meanwhile builds the landscape and compiles the kernels of mobility and the
recorder. It never waits for the second: it takes from Numba's cache whatever is there in time.
"""

import datetime
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numba
import numpy as np

from geoepi.by_age import OLDEST
from geoepi.cache import cache_folder, key_of, trim
from geoepi.compiled import Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.mobility.base import Mobility, TravelLimits
from geoepi.models.base import AgeBands, Model, ModelInputs, ModelSettings
from geoepi.models.controls import Controls
from geoepi.models.state import MemberState, State

if TYPE_CHECKING:
    from geoepi.scenario import Scenario

_CELLS = 4
_YEARS = OLDEST + 1


@contextmanager
def compiling_ahead(scenario: "Scenario") -> Iterator[subprocess.Popen[bytes] | None]:
    """Let the second process work during a block, if there is need of one and a core for it."""
    helper, done = None, _mark_of(scenario)
    # A model with its own rules of movement leaves the first process nothing to do meanwhile.
    if numba.config.NUMBA_NUM_THREADS > 1 and scenario.model.uses_mobility:
        with suppress(OSError):
            helper = None if done.exists() else _start(scenario, done.parent)
    try:
        yield helper
    finally:
        if helper is not None:
            # One that failed would only fail again, and the first process has done its work.
            if helper.poll() is not None:
                with suppress(OSError):
                    done.write_bytes(b"done")
                trim(done.parent, 1000)
            helper.kill()
            helper.wait()


def _mark_of(scenario: "Scenario") -> Path:
    """A file that is there once this kind of step has been compiled."""
    kind = scenario.model.kind, scenario.model.whole_people, scenario.precision
    return cache_folder() / "compiled" / key_of(f"{kind} {numba.config.CACHE_DIR}")


def _start(scenario: "Scenario", marks: Path) -> subprocess.Popen[bytes]:
    marks.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile() as job:
        pickle.dump((scenario.model, scenario.precision), job)
        job.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=job,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )


class _NoTravel(Mobility):
    """A mobility that has no kernels to compile."""

    sites, sick_ratio = _CELLS, 1.0

    def to_sites(self, residents: Floats, travelling: Floats, out: Floats | None = None) -> Floats:
        return residents.astype(np.float64)

    def to_cells(self, at_sites: Floats, out: Floats | None = None) -> Floats:
        return at_sites.astype(np.float64)

    def on(self, date: datetime.date | None, limits: TravelLimits | None) -> Self:
        return self

    def links(self) -> tuple[Ints, Ints, Floats]:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)


def first_day(settings: ModelSettings, precision: str) -> Model:
    """Take a model through one day on a few cells, which calls all the kernels of its step."""
    people = np.full(_CELLS, 1000.0)
    inputs = ModelInputs(people, _NoTravel())
    by_year, contacts = np.full(_YEARS, 1 / _YEARS), {"all": np.ones((1, 1))}
    inputs.ages = AgeBands((0.0,), people[None], by_year, contacts, np.ones(1))
    state = State.all_susceptible(1, settings.stages, people, precision)
    model = settings.build(inputs, RandomStreams(0, 0), MemberState(state, 0))
    state.day = 0
    model.read_state()
    model.infect(np.arange(_CELLS), people / 10, latent=False)
    model.begin(Controls())
    state.day = 1
    model.step(1, Controls())
    return model


if __name__ == "__main__":
    first_day(*pickle.load(sys.stdin.buffer))
