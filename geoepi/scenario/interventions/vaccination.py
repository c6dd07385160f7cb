"""Vaccination campaigns, and what must hold between those of one scenario."""

import datetime
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.by_age import age_range, band_labels
from geoepi.models.base import ModelSettings
from geoepi.models.vaccines import Vaccine
from geoepi.scenario.fields import Days, ShareByPlace
from geoepi.scenario.interventions.base import Area, Intervention, Label
from geoepi.settings import NotNegative, Share, as_list
from geoepi.space.by_place import describe


class Vaccination(Intervention):
    """Doses go to residents, whether or not they are still susceptible."""

    exclusive_keys = (*Intervention.exclusive_keys, ("coverage", "doses_per_day"))

    kind: Literal["vaccination"] = Field(
        default="vaccination", description="What the intervention does."
    )
    coverage: ShareByPlace | None = Field(
        default=None,
        description="The share of the area's residents who get a dose over the campaign. It may "
        "differ by age and place.",
    )
    doses_per_day: NotNegative | None = Field(
        default=None, description="Doses given each day, in place of coverage."
    )
    efficacy: Share = Field(
        default=0.85,
        description="The share of recipients who are fully protected, or if leaky, the fall in "
        "each one's risk.",
    )
    leaky: bool = Field(
        default=False,
        description="Whether every recipient is partly protected, rather than some fully.",
    )
    every_days: Days = Field(
        default=1, description="Days between sessions. Above 1, doses are given in pulses."
    )
    priority: Literal["uniform", "densest", "hotspots"] = Field(
        default="uniform",
        description="Who is served first: everybody alike, the most populous cells, or those with "
        "the highest prevalence.",
    )
    ages: Annotated[list[Label], BeforeValidator(as_list), Field(min_length=1)] | None = Field(
        default=None,
        description='The ranges of age that get doses, such as "65+" or "5-19", in the order in '
        "which they are served.",
    )
    uptake: Share | None = Field(
        default=None,
        description="With doses_per_day, the largest share of each range of ages who take a dose.",
    )
    delay_days: Annotated[float, Field(ge=1, le=36_500)] | None = Field(
        default=None, description="The mean number of days from a dose to its protection."
    )
    immunity_days: Annotated[float, Field(ge=1)] | None = Field(
        default=None,
        description="The mean number of days for which it protects. Left out, for good.",
    )
    severe_efficacy: Share | None = Field(
        default=None,
        description="The fall in the chance of severe illness or death, for a recipient who is "
        "infected all the same.",
    )
    dose: Annotated[int, Field(ge=1, le=2)] = Field(
        default=1,
        description="2 gives it to those who have had one dose, and efficacy is then that of both "
        "together.",
    )
    routine: bool = Field(
        default=False, description="Whether the doses go to the newborn, day by day."
    )
    independent: bool = Field(
        default=False,
        description="Whether it reaches people whatever doses they have had, as a mass campaign "
        "does.",
    )

    @model_validator(mode="after")
    def _amount(self) -> Self:
        if self.coverage is None and self.doses_per_day is None:
            raise ValueError("give coverage or doses_per_day")
        self.require({"uptake": "doses_per_day"})
        if self.at_once and self.every_days > 1:
            raise ValueError("pulses share out coverage over a window, so give it an end")
        if self.routine + self.independent + (self.dose == 2) > 1:
            raise ValueError("choose one of routine, independent and dose = 2")
        campaign = (
            self.coverage is None or self.ages or self.every_days > 1 or self.priority != "uniform"
        )
        if self.routine and campaign:
            raise ValueError(
                "routine doses go to a `coverage` of the newborn, with no ages, pulses or priority"
            )
        if self.priority != "uniform" and not isinstance(self.coverage, float | None):
            raise ValueError("priority moves doses between places, so coverage must be one number")
        return self

    @property
    def at_once(self) -> bool:
        """Whether all its doses are given on one day."""
        return self.coverage is not None and not (super().has_end or self.routine)

    @property
    def has_end(self) -> bool:
        return super().has_end or self.at_once

    @property
    def needs(self) -> set[str]:
        uses = {
            "leaky vaccination" if self.leaky else self.kind: True,
            "coverage by age or place": self.ages
            or self.uptake is not None
            or not isinstance(self.coverage, float | None),
            "delayed, waning or severe-illness protection": self.delay_days
            or self.immunity_days
            or self.severe_efficacy,
            "second, routine or independent doses": self.dose == 2
            or self.routine
            or self.independent,
        }
        return {need for need, used in uses.items() if used}

    def vaccine(self, start: datetime.date) -> Vaccine:
        """What its doses do. `start` is the run's."""
        # The same campaign must be known again in a branch, where its number may differ.
        first = self.days_from(start)[0] or 0
        identity = f"{first} {self.model_dump_json(include={'name', 'ages', *Area.model_fields})}"
        own = 1 + zlib.crc32(identity.encode()) if self.independent else 0
        values = (
            self.efficacy,
            self.leaky,
            self.severe_efficacy,
            self.delay_days,
            self.immunity_days,
        )
        return Vaccine(*(float(value or 0) for value in (self.dose, *values, own)))

    @property
    def action(self) -> str:
        whom = "the newborn" if self.routine else "residents"
        amount = f"{self.doses_per_day or 0:,.0f} people a day"
        if isinstance(self.coverage, float):
            amount = f"{100 * self.coverage:.3g}% of {whom}"
        elif self.coverage is not None:
            amount = f"{whom}, {describe(self.coverage, percent=True)}"
        amount += f" aged {', then '.join(self.ages)}" if self.ages else ""
        severe = f"a further {100 * (self.severe_efficacy or 0):.3g}% against severe illness"
        details = {
            f"{100 * self.efficacy:.3g}% efficacy": True,
            severe: self.severe_efficacy,
            f"after {self.delay_days or 0:g} days": self.delay_days,
            f"for {self.immunity_days or 0:g} days": self.immunity_days,
            f"{100 * (self.uptake or 0):.3g}% uptake": self.uptake is not None,
            "whatever their earlier doses": self.independent,
            f"{self.priority} first": self.priority != "uniform",
        }
        what = "Second vaccination" if self.dose == 2 else "Vaccination"
        return f"{what} of {amount} ({', '.join(text for text in details if details[text])})"


def problems_of(
    actions: Sequence[Intervention], bands: Sequence[float], model: ModelSettings, is_branch: bool
) -> Iterator[str]:
    """What is wrong with a scenario's vaccination campaigns, taken together."""
    campaigns = {n: each for n, each in enumerate(actions, 1) if isinstance(each, Vaccination)}
    if not model.has_groups:
        if len({each.efficacy if each.leaky else None for each in campaigns.values()}) > 1:
            yield "a leaky vaccine must be the scenario's only one: give all the same efficacy"
        return
    if len({each.leaky for each in campaigns.values()}) > 1:
        yield "either all of a scenario's vaccines are leaky, or none is"
    for number, each in campaigns.items():
        label = f"intervention.{number}"
        if each.independent and each.leaky:
            yield f"{label}: repeated doses of a leaky vaccine are not modelled. Use dose = 2"
        if each.routine and not model.has_births:
            yield f"{label} gives routine doses to the newborn, so set model.birth_rate"
        first_doses = [other.efficacy for other in campaigns.values() if other.dose == 1]
        if each.dose == 2 and not (first_doses or is_branch):
            yield f"{label} gives second doses, so add a campaign of first ones"
        if each.dose == 2 and first_doses and each.efficacy < first_doses[0]:
            yield f"{label}.efficacy is that of both doses, so it cannot be under the first's"
        ranges = [bands_in(text, bands) for text in each.ages or []]
        for text in [
            text for text, found in zip(each.ages or [], ranges, strict=True) if not found
        ]:
            yield (
                f"{label}.ages: '{text}' must be whole bands of [ages], which are "
                f"{', '.join(band_labels(bands))}"
            )
        if sum(map(len, ranges)) > len({band for found in ranges for band in found}):
            yield f"{label}.ages overlap. Name each age once"


def bands_in(text: str, bands: Sequence[float]) -> list[int]:
    """The bands that make up a range such as 5-19, or none if its ends are not their edges."""
    edges, (low, high) = [*bands, math.inf], age_range(text) or (-1, -1)
    return [*range(edges.index(low), edges.index(high))] if {low, high} <= {*edges} else []
