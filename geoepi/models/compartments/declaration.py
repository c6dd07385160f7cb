"""One compartment as a scenario declares it, and whether a set of them makes sense."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from geoepi.by_age import ByAge, numbers_in
from geoepi.errors import suggest
from geoepi.settings import Settings, Share, plain_key

REST = "rest"
# Results have columns of these names, and GeoPackage ignores case.
_RESERVED = {
    *("age", "cell", "city", "date", "day", "id", "lat", "lon", "name", "quantile", "time", "zone"),
    *("admissions", "beds", "births", "deaths", "doses", "infected", "infections", "population"),
    *("prevalence", "reported", "reservoir", "vaccinated", "x", "y", "fid", "geom", "geometry"),
}
_BY_AGE: TypeAdapter[Any] = TypeAdapter(ByAge)


def _branches(given: Any) -> Any:
    """Checked here, so that a mistake is not reported once for each form that `next` may take."""
    if given is None or isinstance(given, str):
        return given
    if not isinstance(given, Mapping) or not given:
        raise ValueError('must be a name, or shares such as { H = 0.1, R = "rest" }')
    for name, share in given.items():
        try:
            fits = share == REST or max(numbers_in(_BY_AGE.validate_python(share))) <= 1
        except (ValidationError, ValueError):
            fits = False
        if not fits:
            raise ValueError(
                f'must give {name} a share from 0 to 1, shares by age, or "rest", not {share!r}'
            )
    if list(given.values()).count(REST) > 1:
        raise ValueError('must give "rest" to one compartment at most')
    return given


def _shape(given: Any) -> Any:
    if isinstance(given, str) and plain_key(given) == "fixed":
        return "fixed"
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0.01 <= given <= 1e6:
        raise ValueError('must be "fixed", or a number from 0.01 up')
    return given


class Compartment(Settings):
    """One entry of [model.compartments]."""

    title: str | None = Field(default=None, description="Its name in words, for reports.")
    infected: str | None = Field(
        default=None, description="The compartment that its people go to when they are infected."
    )
    susceptibility: ByAge | None = Field(
        default=None, description="How easily its people are infected, against 1."
    )
    days: ByAge | None = Field(
        default=None, description="The mean stay, in days. Left out, people stay for good."
    )
    shape: Annotated[float | str, BeforeValidator(_shape)] | None = Field(
        default=None,
        description="The gamma shape of the stay: 1 if left out, higher for less spread, or "
        '"fixed".',
    )
    next: Annotated[str | dict[str, ByAge | Literal["rest"]] | None, BeforeValidator(_branches)] = (
        Field(
            default=None,
            description="Where people go after their stay: a name, or a share for each of "
            'several, of which one may be "rest".',
        )
    )
    infectiousness: ByAge | None = Field(
        default=None,
        description="How infectious its people are, against those of the other compartments.",
    )
    shedding: ByAge | None = Field(
        default=None,
        description="How much its people add to the reservoir, against others. Left out, as their "
        "infectiousness.",
    )
    travels: Share | None = Field(
        default=None,
        description="How much its people travel, against the healthy. Left out, the infected "
        "travel as [mobility] says.",
    )
    immune: bool = Field(
        default=False, description="Whether it takes the people who have prior immunity."
    )
    severe: bool = Field(
        default=False,
        description="Whether a vaccine's severe_efficacy keeps people out of it, as it does from "
        "death.",
    )
    alive: bool = Field(
        default=True,
        description="Whether its people are alive. The dead are not among the people met.",
    )

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        self.require(
            {"days": "next", "next": "days", "shape": "days", "susceptibility": "infected"}
        )
        if self.days is not None and not min(numbers_in(self.days), default=0) > 0:
            raise ValueError("days must be above 0")
        if self.days is not None and max(numbers_in(self.days)) > 1e6:
            raise ValueError(
                "days must be under a million. Leave days and next out for a lasting stay"
            )
        if self.infected and (self.transmits or not self.alive or self.travels is not None):
            raise ValueError(
                "people who can be infected are alive, are not infectious, and travel as "
                "[mobility] says. Remove `infected` or the other key"
            )
        if self.transmits and self.days is None:
            raise ValueError("its people would be infectious for ever. Give it days and next")
        if not self.alive and (self.immune or self.travels):
            raise ValueError("the dead are not immune, and do not travel")
        return self

    @property
    def branches(self) -> dict[str, ByAge | Literal["rest"]]:
        """Where its people go when their stay ends."""
        return {self.next: "rest"} if isinstance(self.next, str) else self.next or {}

    @property
    def gamma_shape(self) -> float:
        """Infinite for a fixed stay."""
        return math.inf if self.shape == "fixed" else float(self.shape or 1)

    @property
    def transmits(self) -> bool:
        """Whether its people infect others, directly or through the reservoir."""
        return any(max(numbers_in(v)) > 0 for v in (self.infectiousness, self.shedding) if v)


Declared = Mapping[str, Compartment]


def reached(
    compartments: Declared, starts: Iterable[str], *, reinfection: bool = False
) -> set[str]:
    """These compartments and all that follow, up to and including the susceptible ones."""
    found, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            own = compartments[name]
            if reinfection or not own.infected:
                waiting += [*own.branches, *filter(None, [own.infected])]
    return found


def after_infection(compartments: Declared) -> set[str]:
    return reached(compartments, [own.infected for own in compartments.values() if own.infected])


def infected_of(compartments: Declared) -> tuple[str, ...]:
    """The compartments that count as currently infected: living, passing, and not yet immune."""
    later = after_infection(compartments)
    return tuple(
        name
        for name, own in compartments.items()
        if name in later and own.alive and own.days and not (own.immune or own.infected)
    )


def problems_of(compartments: Declared) -> Iterator[str]:
    """What is wrong with a model, the most basic first."""
    names = list(compartments)
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,23}", name):
            yield f"'{name}' cannot name a compartment. Use letters and digits, and a title"
        if name.lower() in _RESERVED or [other.lower() for other in names].count(name.lower()) > 1:
            yield f"'{name}' would clash with another column of the results. Choose another name"
    for name, own in compartments.items():
        for target in [*own.branches, *filter(None, [own.infected])]:
            if target not in compartments:
                hint = suggest(target, names)
                yield f"{name} leads to '{target}', which is not declared.{hint} Add it"
                return
            if target == name:
                yield f"{name} leads to itself. Lengthen its days instead"
            if not own.alive and compartments[target].alive:
                yield f"{name} is dead, and cannot lead to {target}, which is alive"
    first = compartments[names[0]]
    if not first.infected:
        yield f'everybody starts in the first compartment, {names[0]}, so it needs infected = "..."'
        return
    for name, own in compartments.items():
        if own.infected and compartments[own.infected].infected:
            yield f"infection takes {name} to {own.infected}, which must not be susceptible"
    course = reached(compartments, [first.infected])
    if not any(compartments[name].transmits and compartments[name].alive for name in course):
        yield f"no living compartment from {first.infected} on has `infectiousness`. Give one some"
    immune = [name for name, own in compartments.items() if own.immune]
    if len(immune) > 1:
        yield f"only one compartment can take prior immunity, not {' and '.join(immune)}"
    for name in [
        n for n in names if n not in reached(compartments, [names[0], *immune], reinfection=True)
    ]:
        yield f"nothing leads to {name}. Name it in another compartment's `next`, or remove it"
    for name in [name for name, own in compartments.items() if own.days]:
        later = [compartments[each] for each in reached(compartments, [name])]
        if all(own.days and not own.infected for own in later):
            yield f"{name} is in a loop with no way out. Let some go on to a lasting compartment"
