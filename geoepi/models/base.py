"""What the run loop knows of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from geoepi.compiled import Flags, Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.measures import Measure
from geoepi.mobility.base import Mobility
from geoepi.settings import Settings

# What a model honours when it has vaccination and reads every control but the quarantine.
MOBILE_CONTROLS = frozenset(
    [
        "vaccination",
        "leaky vaccination",
        "contact-reduction",
        "isolation",
        "travel-restriction",
        "cordon",
    ]
)


@dataclass
class ModelInputs:
    """A landscape as arrays. Rows and columns are None on a city graph."""

    population: Floats
    mobility: Mobility | None
    rows: Ints | None = None
    cols: Ints | None = None
    # The cells that each of the model's `line_layers` crosses.
    marked: dict[str, Flags] = field(default_factory=dict)
    # How susceptible compartment V is, against S. None: nobody is vaccinated, so there is no V.
    vaccine_leak: float | None = None


@dataclass
class Controls:
    """What the season and the interventions do today. None means no effect anywhere.

    Arrays are per cell. They are replaced when they change and never written to, so a model may
    keep what it derives from one for as long as it is handed the same object.
    """

    # Multiplies transmission everywhere.
    season: float = 1.0
    # "contact-reduction": multiplies the transmission that takes place in a cell.
    contact: Floats | None = None
    # "isolation": multiplies how infectious a cell's residents are.
    infectiousness: Floats | None = None
    # "travel-restriction": multiplies how much a cell's residents travel.
    travel: Floats | None = None
    # "cordon": crossing[side[a], side[b]] multiplies transmission and movement from a to b.
    side: Ints | None = None
    crossing: Floats | None = None
    # "quarantine": the escape rate of blocks that are sealed round this cell; NaN where none are.
    quarantine_escape: Floats | None = None


class Model(ABC):
    """The state of one run, and its step.

    After each step, `counts[compartment, cell]` holds the people in each compartment, and the
    other arrays what happened during that day. The first compartment is the susceptible one.
    """

    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    infectious: tuple[str, ...]
    # Whether one person can be infected twice, so that an attack rate has no meaning.
    reinfects: bool = False

    def __init__(self, inputs: ModelInputs, rng: RandomStreams) -> None:
        self.rng = rng
        if inputs.vaccine_leak is not None and "V" not in self.compartments:
            self.compartments = (*self.compartments, "V")
        self.counts = np.zeros((len(self.compartments), inputs.population.size))
        self.counts[0] = inputs.population
        self.new_infections = np.zeros(inputs.population.size)
        self.deaths = np.zeros(inputs.population.size)
        self.births = 0.0
        self.other_deaths = 0.0

    @property
    def susceptible(self) -> Floats:
        return np.asarray(self.counts[0])

    @abstractmethod
    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        """Infect susceptible people from outside the model, and update `counts`.

        Cells are distinct. The loop reads how many were infected from the fall in `susceptible`.
        """

    @abstractmethod
    def immunise(self, share: Floats, into: Literal["R", "V"], day: int, turn: int) -> None:
        """Move a share of each cell's susceptible people, and update `counts`.

        R is for prior immunity and V for vaccination. `turn` tells one day's calls apart.
        """

    @abstractmethod
    def step(self, day: int, controls: Controls) -> None:
        """Go from the day before to this one."""

    def series(self) -> dict[Measure, float]:
        """Today's further totals, the same ones every day. They become columns of totals.csv."""
        return {}

    def layers(self) -> dict[Measure, Floats]:
        """Further per-cell layers, at the end of the run."""
        return {}

    def finish(self) -> dict[str, Any]:
        """Facts for the summary, as JSON values. This is also the time to warn about the run."""
        return {}


class ModelSettings(Settings, ABC):
    """The [model] table of a scenario."""

    kind: str

    spaces: ClassVar[tuple[Literal["lattice", "cities"], ...]] = ("lattice", "cities")
    uses_mobility: ClassVar[bool] = True
    # Kinds of intervention, and "leaky vaccination" and "prior immunity". Others are refused.
    supports: ClassVar[frozenset[str]] = frozenset()
    # For the report: the paper, and what the model is in a sentence.
    source: ClassVar[str]
    description: ClassVar[str]

    @property
    def whole_people(self) -> bool:
        """Whether cells and outbreaks must hold whole numbers of people."""
        return False

    @property
    def is_random(self) -> bool:
        """Whether two runs from the same start differ."""
        return self.whole_people

    @property
    def line_layers(self) -> dict[str, Path]:
        """Files of lines, such as roads, to be marked on the lattice."""
        return {}

    def state_bytes(self, cells: int, people: float) -> float:
        """The size of a run's state, for the estimate made before it starts."""
        return 100.0 * cells

    def derived(self) -> dict[str, float]:
        """Values that follow from the settings, for the summary."""
        return {}

    @abstractmethod
    def start(self, inputs: ModelInputs, rng: RandomStreams) -> Model:
        """A run on day 0, with everybody susceptible."""
