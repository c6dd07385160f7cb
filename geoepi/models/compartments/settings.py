"""The [model] table of `compartments`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from geoepi import measures
from geoepi.by_age import OLDEST, ByAge, in_bands, numbers_in
from geoepi.compiled import Floats
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError
from geoepi.measures import Measure
from geoepi.models.base import (
    GROUP_CONTROLS,
    MOBILE_CONTROLS,
    TRIP_CONTROLS,
    Box,
    Model,
    ModelInputs,
    ModelSettings,
)
from geoepi.models.compartments.course import Course, growth_rate
from geoepi.models.compartments.declaration import REST, Compartment, problems_of
from geoepi.models.compartments.model import CompartmentsModel
from geoepi.models.compartments.preset import preset_names, with_preset
from geoepi.models.compartments.stays import stay_of
from geoepi.models.state import MemberState, Stages
from geoepi.settings import NotNegative, Settings, Share, plain_key

MOST_STAGES = 500
_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96)
# How far the growth rate of the chosen step may be from that of continuous time.
_GROWTH_ERROR = 0.02
_MOST_DAILY_RATE = 0.1


class Reservoir(Settings):
    """Water or other surroundings in each place, which the infectious fill and which decays."""

    days: Annotated[float, Field(ge=0.05, le=36_500)] = Field(
        description="The mean number of days for which the pathogen lasts in it."
    )
    share: Share = Field(
        description="The share of r0 that goes through it. The rest is from person to person."
    )


class YearTable(Settings):
    """A value that changes with the calendar year."""

    years: Annotated[list[int], Field(min_length=1)] = Field(
        description="The first year in which each value holds. The first value holds before that "
        "too."
    )
    values: list[NotNegative] = Field(description="The value from each of those years on.")

    @model_validator(mode="after")
    def _one_for_each_year(self) -> Self:
        if len(self.years) != len(self.values) or sorted(set(self.years)) != self.years:
            raise ValueError("give rising years, and one value for each")
        return self


def _number_or_years(given: Any) -> Any:
    if isinstance(given, Mapping):
        return YearTable.model_validate(given)
    if not isinstance(given, YearTable) and (not isinstance(given, int | float) or given < 0):
        raise ValueError("must be a number from 0 up, or { years = [...], values = [...] }")
    return given


class Compartments(ModelSettings):
    """The [model] table of a disease whose compartments the scenario, or a preset, declares."""

    exclusive_keys = (("beta", "r0"),)
    supports = MOBILE_CONTROLS | TRIP_CONTROLS | GROUP_CONTROLS | {"prior immunity", "transmission"}
    implied_by = ("preset", "compartments")
    has_groups = True
    source = "the compartments that the scenario declares"
    description = (
        "People in each place pass through the compartments of a disease, and travel carries the "
        "infection between places."
    )

    kind: Literal["compartments"] = Field(default="compartments", description="Which model to run.")
    preset: str | None = Field(
        default=None, description="A built-in disease, which fills in every key that is left out."
    )
    r0: Annotated[NotNegative, Field(le=1000)] | None = Field(
        default=None,
        description="The basic reproduction number, for the region's ages with nobody immune.",
    )
    beta: Annotated[NotNegative, Field(le=1000)] | None = Field(
        default=None,
        description="In place of r0: infections a day by a case of infectiousness 1, or with age "
        "bands, per contact.",
    )
    counts: Literal["continuous", "binomial"] = Field(
        default="continuous",
        description="Whether people are fractions (continuous), or are whole and drawn at random "
        "(binomial).",
    )
    steps_per_day: Annotated[int, Field(ge=1, le=1000)] | None = Field(
        default=None,
        description="Steps in a day. Left out, the fewest that give the right growth rate.",
    )
    birth_rate: Annotated[float | YearTable, BeforeValidator(_number_or_years)] = Field(
        default=0.0,
        description="Births per living person a day, into the first compartment. With births, "
        "people also grow older.",
    )
    death_rate: ByAge = Field(default=0.0, description="Deaths from other causes per person a day.")
    reservoir: Reservoir | None = Field(
        default=None, description="Water or other surroundings that carry the infection too."
    )
    compartments: Annotated[dict[str, Compartment], Field(max_length=50)] = Field(
        default={}, description="The compartments by name. Everybody starts in the first."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _fill_in_preset(cls, given: Any, validate: Any) -> Any:
        named = isinstance(given, Mapping) and any(
            plain_key(key) == "preset" and value is not None for key, value in given.items()
        )
        return validate(with_preset(given) if named else given)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.compartments:
            raise ValueError(f"give [model.compartments], or a preset: {', '.join(preset_names())}")
        if problem := next(problems_of(self.compartments), None):
            raise ValueError(problem)
        if self.r0 is None and (self.beta is None or self.reservoir):
            raise ValueError("give r0" + ("" if self.reservoir else " or beta"))
        births = (
            self.birth_rate.values if isinstance(self.birth_rate, YearTable) else [self.birth_rate]
        )
        if max([*births, *numbers_in(self.death_rate)]) > _MOST_DAILY_RATE:
            raise ValueError(
                "birth_rate and death_rate are per person a day: 20 per 1,000 a year is 5.5e-5"
            )
        if self.reservoir is None and any(own.shedding for own in self.compartments.values()):
            raise ValueError("shedding needs a [model.reservoir]")
        if self.reservoir and self.reservoir.days * (self.steps_per_day or _STEPS[-1]) < 1:
            raise ValueError("the reservoir lasts less than one step. Raise steps_per_day")
        return self

    def problems(self, bands: Sequence[float], needs: set[str]) -> Iterator[str]:
        if "prior immunity" in needs and not any(own.immune for own in self.compartments.values()):
            yield "prior_immunity needs a compartment with immune = true"
        try:
            courses = self.courses(bands, np.ones(OLDEST + 1))
            in_bands(self.death_rate, bands, np.ones(OLDEST + 1), "model.death_rate")
        except GeoepiError as error:
            yield str(error).rstrip(".")
            return
        for course in courses:
            for (name, own), total in zip(
                self.compartments.items(), course.branches.sum(axis=1), strict=True
            ):
                if own.next and abs(total - 1) > 1e-6:
                    hint = f'. Give one of them "{REST}"' if total < 1 else ""
                    yield f"model.compartments.{name}.next adds up to {total:g}, not 1{hint}"
        routes = np.sum([course.exact_exposure_days() for course in courses], axis=0)
        for days, share, key in zip(
            routes, self.route_shares, ("infectiousness", "shedding"), strict=True
        ):
            if share and not days:
                yield f"no infection reaches a compartment with {key}, so r0 cannot be met"
                return
        if (stages := sum(self.stages.values())) > MOST_STAGES:
            longest = max(self.stages, key=self.stages.__getitem__)
            yield (
                f"the stays need {stages:,} stages, most of them for {longest}, and the limit is "
                f"{MOST_STAGES}. Give {longest} a lower shape, or lower model.steps_per_day"
            )

    def courses(self, bands: Sequence[float], by_year: Floats) -> list[Course]:
        """The course of an infection in each age band."""
        resolved: dict[str, Floats] = {}

        def in_band(band: int) -> Course:
            def pick(value: ByAge, key: str) -> float:
                if key not in resolved:
                    resolved[key] = in_bands(value, bands, by_year, key)
                return float(resolved[key][band])

            return Course.of(self.compartments, pick)

        return [in_band(band) for band in range(len(bands))]

    @property
    def route_shares(self) -> Floats:
        """The shares of r0 that go from person to person, and through the reservoir."""
        through = self.reservoir.share if self.reservoir else 0.0
        return np.array([1 - through, through])

    @cached_property
    def steps(self) -> int:
        """Steps a day: the fewest at which an epidemic grows as it would in continuous time."""
        if self.steps_per_day:
            return self.steps_per_day
        course = Course.of(self.compartments, lambda value, _: float(np.mean(numbers_in(value))))
        # Near 1 the growth rate is too small to compare, and later outbreaks may be faster.
        offspring = max(self.r0 or 2.5, 1.5) * self.route_shares
        offspring /= np.maximum(course.exact_exposure_days(), 1e-300)
        lasts = self.reservoir.days if self.reservoir else 1.0

        def exact(rate: float) -> float:
            return float(offspring @ (course.exact_exposure_days(rate) / [1, 1 + rate * lasts]))

        def stepped(steps: int, rate: float) -> float:
            days = course.exposure_days(self._stages_at(steps), steps, rate)
            return float(offspring @ (days / [1, 1 + np.expm1(rate / steps) * steps * lasts]))

        rate = growth_rate(exact)
        for steps in [steps for steps in _STEPS if steps * lasts >= 1]:
            if sum(self._stages_at(steps).values()) > MOST_STAGES:
                return steps
            slower, faster = (rate * (1 + sign * _GROWTH_ERROR) for sign in (-1, 1))
            if stepped(steps, slower) >= 1 >= stepped(steps, faster):
                return steps
        return _STEPS[-1]

    @property
    def stages(self) -> Stages:
        return self._stages_at(self.steps)

    def _stages_at(self, steps: int) -> Stages:
        def count(own: Compartment) -> int:
            longest = max(numbers_in(own.days)) * steps if own.days else 1
            if min(longest, own.gamma_shape) > 1e5:
                return round(longest)
            return len(stay_of(longest, own.gamma_shape, own.transmits).leave)

        return {name: count(own) for name, own in self.compartments.items()}

    @property
    def allows_single_precision(self) -> bool:
        return self.counts == "continuous"

    @property
    def whole_people(self) -> bool:
        return self.counts == "binomial"

    @property
    def has_births(self) -> bool:
        return bool(self.birth_rate)

    def measure_of(self, compartment: str) -> Measure:
        own = self.compartments[compartment]
        usual = measures.compartment(compartment).title if own.alive else "Dead"
        return Measure(compartment, own.title or usual)

    def diagram(self) -> list[Box]:
        def extremes(value: ByAge | str | None) -> tuple[float, float] | None:
            numbers = [] if value is None or isinstance(value, str) else numbers_in(value)
            return (min(numbers), max(numbers)) if numbers else None

        return [
            Box(
                self.measure_of(name),
                extremes(own.days),
                own.transmits,
                own.infected,
                {target: extremes(share) for target, share in own.branches.items()},
            )
            for name, own in self.compartments.items()
        ]

    def state_bytes(self, cells: int, people: float) -> float:
        return 8.0 * cells * (10 + sum(self.stages.values()))

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return CompartmentsModel(self, inputs, rng, state)
