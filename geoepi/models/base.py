"""What the run loop knows of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from geoepi.compiled import Floats, Ints
from geoepi.draws import Draws
from geoepi.mobility.operator import Mobility
from geoepi.settings import Settings


@dataclass
class World:
    """A landscape as arrays. Rows and columns are None on a city graph."""

    population: Floats
    mobility: Mobility | None
    rows: Ints | None = None
    cols: Ints | None = None


class Model(ABC):
    """The state of one run, and its step.

    After each step, `counts[compartment, cell]` holds the people in each compartment, and the
    other arrays what happened during that day.
    """

    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    infectious: tuple[str, ...]
    # Whether one person can be infected twice, so that an attack rate has no meaning.
    reinfects: bool = False

    def __init__(self, world: World, draws: Draws) -> None:
        self.draws = draws
        self.counts = np.zeros((len(self.compartments), world.population.size))
        self.counts[0] = world.population
        self.new_infections = np.zeros(world.population.size)
        self.deaths = np.zeros(world.population.size)
        self.births = 0.0
        self.other_deaths = 0.0

    @property
    def susceptible(self) -> Floats:
        """The first compartment."""
        return np.asarray(self.counts[0])

    @abstractmethod
    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        """Infect susceptible people from outside the model. Cells are distinct."""

    @abstractmethod
    def step(self, day: int) -> None:
        """Go from the day before to this one."""


class ModelSettings(Settings, ABC):
    """The [model] table of a scenario."""

    kind: str

    spaces: ClassVar[tuple[Literal["lattice", "cities"], ...]] = ("lattice", "cities")
    uses_mobility: ClassVar[bool] = True

    @property
    def whole_people(self) -> bool:
        """Whether cells and outbreaks must hold whole numbers of people."""
        return False

    @property
    def bytes_per_cell(self) -> float:
        """The size of the state, for the estimate made before a run."""
        return 100

    def derived(self) -> dict[str, float]:
        """Values that follow from the settings, for the summary."""
        return {}

    @abstractmethod
    def start(self, world: World, draws: Draws) -> Model:
        """A run on day 0, with everybody susceptible."""
