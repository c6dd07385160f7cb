"""What a simulation knows of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from geoepi import measures
from geoepi.compiled import NEGLIGIBLE, Flags, Floats, Ints
from geoepi.draws import RandomStreams, draw_shares
from geoepi.measures import Measure
from geoepi.mobility.base import Mobility
from geoepi.models.census import DEAD, INFECTED, Census, CountedRows, empty_census, take_census
from geoepi.models.controls import Controls
from geoepi.models.progression import Progression, whole_parts
from geoepi.models.state import MemberState, Stages, rows_of
from geoepi.models.vaccines import Statuses, Vaccine
from geoepi.settings import Settings

# What a model supports when it has vaccination and reads every control but the quarantine.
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
# What a model also supports when its people travel as [mobility] says.
TRIP_CONTROLS = frozenset(["restrictions on long trips", "restrictions on arrivals"])
# What a model supports when it has age bands and vaccination statuses.
GROUP_CONTROLS = frozenset(
    [
        "age bands",
        "contacts by setting",
        "coverage by age or place",
        "delayed, waning or severe-illness protection",
        "second, routine or independent doses",
    ]
)


class AgeBands(NamedTuple):
    """A run with no [ages] table has one band."""

    edges: tuple[float, ...]
    # [band, cell].
    people: Floats
    # The region's people by year of age, as shares.
    by_year: Floats
    # [band, band] for each setting: the daily contacts of one person of the row's band.
    contacts: dict[str, Floats]
    # How much each band travels, against what the mobility says.
    travel: Floats


class Box(NamedTuple):
    """A compartment in a model's diagram. Pairs are the least and most over all ages."""

    measure: Measure
    days: tuple[float, float] | None
    is_infectious: bool
    infected: str | None
    # The share who go to each next compartment. None is all the rest.
    next: dict[str, tuple[float, float] | None]


class Change(NamedTuple):
    """A move between two compartments that makes people immune."""

    source: str
    target: str

    def purpose(self, turn: int) -> str:
        """The name of its random draws. `turn` tells one day's calls apart."""
        return f"immunise {turn}" + (f" from {self.source}" if self.source != "S" else "")


PRIOR_IMMUNITY = Change("S", "R")
VACCINATION, VACCINATION_OF_RECOVERED = Change("S", "V"), Change("R", "V")


@dataclass
class ModelInputs:
    """A landscape as arrays. Rows and columns are None on a city graph."""

    population: Floats
    mobility: Mobility | None
    rows: Ints | None = None
    cols: Ints | None = None
    # The cells that each of the model's `line_layers` crosses.
    marked: dict[str, Flags] = field(default_factory=dict)
    # How susceptible compartment V is, against S.
    vaccine_leak: float = 0.0
    # For a model with groups.
    ages: AgeBands | None = None
    vaccines: Sequence[Vaccine] = ()


class Model(ABC):
    """The rules by which one member's state goes from one day to the next.

    Whatever must last until tomorrow is in the state: `people`, and arrays that the model declares
    with `state.array`. After each step, the other attributes say what happened during that day.
    The first stage holds the susceptible.
    """

    # The compartments that count as currently infected.
    infected: tuple[str, ...]
    # Those whose people have died.
    dead: tuple[str, ...] = ()
    # Whether one person can be infected twice, so that an attack rate has no meaning.
    reinfects: bool = False
    # The fewest people who can be infected at once, where people are whole.
    unit: int = 1
    # Whether `immunise` draws whole people at random.
    whole_people: bool = False

    def __init__(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> None:
        self.rng, self.state = rng, state
        self.stages, self.people = state.whole.stages, state.people
        self.new_infections = np.zeros(inputs.population.size, self.people.dtype)
        # The mean of `new_infections` given yesterday, where a model of whole people knows it.
        self.expected_infections = self.new_infections
        self.deaths = np.zeros_like(self.new_infections)
        self._census = empty_census(self.people, len(self.stages))
        # The rows of `people` that can hold anybody, and the compartment of each.
        self.rows = np.arange(len(self.people))
        self.compartment_of_row = np.repeat(np.arange(len(self.stages)), [*self.stages.values()])
        self.births = 0.0
        self.other_deaths = 0.0

    @property
    def susceptible(self) -> Floats:
        return np.asarray(self.people[0])

    def row(self, compartment: str) -> int:
        """The stage at which a compartment is entered."""
        return rows_of(self.stages, compartment).start

    def count(self, *compartments: str) -> Floats:
        """Each cell's people in these compartments, or with none named, all who are alive."""
        names = compartments or [name for name in self.stages if name not in self.dead]
        wanted = [name in names for name in self.stages]
        counted = np.zeros(self.people.shape[1])
        for row in self.rows[np.array(wanted)[self.compartment_of_row]]:
            counted += self.people[row]
        return counted

    def census(self) -> Census:
        """Today's. A model overrides this if its step can count people as it goes."""
        take_census(self.people, self.counted_rows, self._census)
        return self._census

    @property
    def health(self) -> dict[str, int]:
        """HEALTHY, INFECTED or DEAD for each of the state's compartments, in the census's order."""
        return {n: DEAD if n in self.dead else INFECTED * (n in self.infected) for n in self.stages}

    @cached_property
    def counted_rows(self) -> CountedRows:
        compartments = self.compartment_of_row
        return CountedRows(self.rows, compartments, np.array([*self.health.values()])[compartments])

    def read_state(self) -> None:  # noqa: B027
        """Called before a stretch of steps, since the state may have been changed from outside."""

    @abstractmethod
    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        """Infect susceptible people from outside the model.

        Cells are distinct. The caller reads how many were infected from the fall in `susceptible`.
        """

    @abstractmethod
    def progression(self) -> Progression:
        """How those who are infected move on through the stages, with no intervention."""

    def infect_in_stages(self, cells: Ints, people: Floats, shares: Floats, whole: bool) -> None:
        """Infect people as `infect` does, and put them in stages by `shares[band, stage, cell]`.

        With `whole`, in whole numbers. A model whose `people` are sums of agents overrides this.
        """
        by_group = self.state.whole.people[self.state.index]
        before = by_group[:, :, cells]
        self.infect(cells, people, latent=False)
        after = np.minimum(by_group[:, :, cells], before)
        rng = self.rng.generator("stages", self.state.whole.day)
        for group, taken in enumerate((before - after).sum(axis=0)):
            own = shares[group % len(shares)]
            after[:, group] += whole_parts(taken, own, rng) if whole else taken * own
        by_group[:, :, cells] = after
        self.read_state()

    def immunise(self, share: Floats, change: Change, day: int, turn: int) -> None:
        """Move a share of each cell's people in one compartment.

        A `GroupedModel` gets prior immunity alone, by band and cell.
        """
        people = self.people[self.row(change.source)]
        if self.whole_people:
            moved = draw_shares(self.rng.key(change.purpose(turn), day), people, share)
        else:
            moved = people * share
        people -= moved
        self.people[self.row(change.target)] += moved

    def protect_recovered(self, dosed: Floats, day: int) -> None:
        """After a step, move to V the recovered among `dosed`, who had a dose while infected."""
        share = np.minimum(dosed / np.maximum(self.count("R"), NEGLIGIBLE), 1)
        self.immunise(share, VACCINATION_OF_RECOVERED, day, 0)

    def begin(self, controls: Controls) -> None:  # noqa: B027
        """Called on day 0, after the outbreaks, prior immunity and that day's interventions."""

    @abstractmethod
    def step(self, day: int, controls: Controls) -> None:
        """Go from the day before to this one."""

    @classmethod
    def step_together(cls, members: Sequence[Self], day: int, controls: Sequence[Controls]) -> None:
        """Step several members. A model overrides this where they can share work."""
        for member, own in zip(members, controls, strict=True):
            member.step(day, own)

    def series(self) -> Mapping[Measure, float | Floats]:
        """Today's further totals, the same ones every day. They become columns of totals.csv.

        A measure with dimensions has an array along them.
        """
        return {}

    def layers(self) -> dict[Measure, Floats]:
        """Further layers at the end of the run, along a measure's dimensions and then cells."""
        return {}

    def finish(self) -> dict[str, Any]:
        """Facts for the summary, as JSON values. This is also the time to warn about the run."""
        return {}


class GroupedModel(Model):
    """A model whose people have an age band and a vaccination status, which make their group."""

    def __init__(
        self, inputs: ModelInputs, rng: RandomStreams, state: MemberState, stages: Stages
    ) -> None:
        super().__init__(inputs, rng, state)
        assert inputs.ages is not None
        # `people` again, as [stage, group, cell].
        self.by_group: Floats = state.whole.people[state.index]
        self.statuses = Statuses(inputs.vaccines, len(inputs.ages.edges))
        # The state may have more stages than this member uses.
        self.own_stages = np.concatenate(
            [self.row(n) + np.arange(count) for n, count in stages.items()]
        )
        self._own_compartments = self.compartment_of_row[self.own_stages]
        groups = self.statuses.groups(self.statuses.in_use)
        self.rows = np.add.outer(self.own_stages * self.by_group.shape[1], groups).ravel()
        self.compartment_of_row = self._own_compartments.repeat(len(groups))
        # Today's, as [band, cell], and today's births in each cell.
        self.infections_by_age, self.deaths_by_age = np.zeros((2, *inputs.ages.people.shape))
        self.newborn = np.zeros(inputs.population.size)

    @property
    def living_stages(self) -> Ints:
        alive = np.array([name not in self.dead for name in self.stages])
        return np.asarray(self.own_stages[alive[self._own_compartments]])


class ModelSettings(Settings, ABC):
    """The [model] table of a scenario."""

    kind: str = Field(description="Which model to run.")

    spaces: ClassVar[tuple[Literal["lattice", "cities"], ...]] = ("lattice", "cities")
    uses_mobility: ClassVar[bool] = True
    # Kinds of intervention, and "leaky vaccination" and "prior immunity". Others are refused.
    supports: ClassVar[frozenset[str]] = frozenset()
    # Whether it builds a `GroupedModel`. If not, the vaccinated are a compartment V.
    has_groups: ClassVar[bool] = False
    # Keys that decide the size of the state's arrays, and so cannot change during a run.
    fixed_keys: ClassVar[tuple[str, ...]] = ()
    # What to do so that an outbreak can die out, where the model counts fractions of people.
    extinction_remedy: ClassVar[str] = 'Set model.counts = "binomial" and several runs'
    # For the report: the paper, and what the model is in a sentence.
    source: ClassVar[str]
    description: ClassVar[str]

    @property
    @abstractmethod
    def stages(self) -> Stages:
        """The compartments and their numbers of stages. Vaccination adds V after them."""

    @property
    def whole_people(self) -> bool:
        """Whether cells and outbreaks must hold whole numbers of people."""
        return False

    @property
    def is_random(self) -> bool:
        """Whether two runs from the same start differ."""
        return self.whole_people

    @property
    def allows_single_precision(self) -> bool:
        """Whether its people may be kept as float32."""
        return False

    @property
    def line_layers(self) -> dict[str, Path]:
        """Files of lines, such as roads, to be marked on the lattice."""
        return {}

    @property
    def has_births(self) -> bool:
        """Whether the newborn are known, so that they can be given routine doses."""
        return False

    def problems(self, bands: Sequence[float], needs: set[str]) -> Iterator[str]:
        """What is wrong with these settings, given the age bands and what the scenario needs."""
        return iter(())

    def measure_of(self, compartment: str) -> Measure:
        return measures.compartment(compartment)

    def diagram(self) -> list[Box]:
        """The compartments for the report to draw, if the model is no more than they are."""
        return []

    def state_bytes(self, cells: int, people: float) -> float:
        """The size of one group's state, for the estimate made before a run starts."""
        return 100.0 * cells

    def derived(self) -> dict[str, float]:
        """Values that follow from the settings, for the summary."""
        return {}

    @abstractmethod
    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        """The model with these settings, acting on one member's state."""
