"""What a result's variables mean, so that writers and maps need not know their names."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

# count: people, which add up over cells. share: 0 to 1. day: a day of the run, NaN if it never
# came. ratio: any other amount from 0 up. difference: between two scenarios, of either sign.
# relative: a ratio that is read against 1. chance: 0 to 1, read against evens. trend: from -2
# (falling) to 2 (rising).
Scale = Literal["count", "share", "day", "ratio", "difference", "relative", "chance", "trend"]


@dataclass(frozen=True)
class Dimension:
    """A way to split a measure other than by place or time, such as by age."""

    name: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Measure:
    """A quantity in a result. Its arrays have an axis for each of `dims`, before the day's."""

    name: str
    title: str
    scale: Scale = "count"
    # In words, for legends.
    unit: str = "people"
    dims: tuple[Dimension, ...] = ()
    # Whether a zone's value is the mean of its cells', weighted by their people.
    averaged: bool = False
    # What NaN means, where legends should say so, such as "No report".
    gap: str = ""

    def by(self, dim: Dimension) -> "Measure":
        """The same measure, split along a dimension."""
        return replace(self, name=f"{self.name}_by_{dim.name}", dims=(dim,))

    @property
    def counts_people(self) -> bool:
        """Whether it adds up over places, so that only its rate can be compared."""
        is_difference = self.scale == "difference" and self.unit in ("people", "beds")
        return self.scale == "count" or is_difference

    @property
    def sizes(self) -> dict[str, int]:
        return {dim.name: len(dim.labels) for dim in self.dims}

    def parts(self) -> dict[tuple[int, ...], "Measure"]:
        """A measure with no dimensions for each combination of labels, by its index.

        These are what tables, layers and pages show.
        """
        parts, stem = {}, self.name.removesuffix("_by_" + "_".join(self.sizes))
        for index in itertools.product(*map(range, self.sizes.values())):
            labels = [f"{d.name} {d.labels[at]}" for d, at in zip(self.dims, index, strict=True)]
            words = re.findall(r"\w+", " ".join(labels).replace("+", " plus"))
            name, title = "_".join([stem, *words]), ", ".join([self.title, *labels])
            parts[index] = replace(self, name=name, title=title, dims=())
        return parts

    @property
    def attrs(self) -> dict[str, str]:
        """The attributes of a variable that holds this measure. `units` is for CF readers."""
        return {"long_name": self.title, "scale": self.scale, "unit": self.unit, "units": "1"}


def in_parts(arrays: Mapping[Measure, Any], axis: int = 0) -> dict[Measure, Any]:
    """The same values for measures with no dimensions. Those axes begin at `axis`."""
    return {
        part: values[(slice(None),) * axis + index] if index else values
        for measure, values in arrays.items()
        for index, part in measure.parts().items()
    }


POPULATION = Measure("population", "Population")
INFECTIONS = Measure("infections", "Infections")
ATTACK_RATE = Measure("attack_rate", "Share ever infected", "share", "of residents")
INFECTIONS_PER_PERSON = Measure(
    "infections_per_person", "Infections per person", "ratio", "per resident"
)
ONSET_DAY = Measure("onset_day", "Arrival", "day", "day of the run")
ARRIVAL_DAY = Measure("arrival_day", "First infection", "day", "day of the run")
PEAK_DAY = Measure("peak_day", "Peak", "day", "day of the run")
PEAK_PREVALENCE = Measure("peak_prevalence", "Share infected at the peak", "share", "of residents")
PEAK_INFECTED = Measure("peak_infected", "Infected at the peak")
PREVALENCE = Measure("prevalence", "Share infected", "share", "of residents")
TOTAL_DEATHS = Measure("total_deaths", "Deaths from the disease")
R_EFFECTIVE = Measure(
    "r_effective",
    "Effective reproduction number on day 0",
    "ratio",
    "cases per case",
    averaged=True,
)

INFECTED = Measure("infected", "Currently infected")
NEW_INFECTIONS = Measure("new_infections", "New infections", unit="people a day")
DEATHS = Measure("deaths", "Deaths from the disease", unit="people a day")
BIRTHS = Measure("births", "Births", unit="people a day")
OTHER_DEATHS = Measure("other_deaths", "Other deaths", unit="people a day")
DOSES = Measure("doses", "Vaccine doses", unit="doses a day")
VACCINATED = Measure("vaccinated", "People who have had a dose")
REPORTED = Measure("reported", "Reported cases", unit="people a day")
ADMISSIONS = Measure("admissions", "Hospital admissions", unit="people a day")
BEDS = Measure("beds", "Hospital beds occupied", unit="beds")

_COMPARTMENTS = {
    "S": "Susceptible",
    "E": "Exposed",
    "I": "Infectious",
    "A": "Infectious without symptoms",
    "J": "Diagnosed",
    "R": "Recovered or immune",
    "V": "Vaccinated",
}


def compartment(name: str) -> Measure:
    return Measure(name, _COMPARTMENTS.get(name, name))
