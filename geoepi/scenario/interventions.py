"""The [[intervention]] tables: what is done, when and where."""

import datetime
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.by_age import age_range, band_labels
from geoepi.models.base import ModelSettings
from geoepi.models.vaccines import Vaccine
from geoepi.scenario.fields import Date, Day, Days, ShareByPlace, Spot, day_of
from geoepi.settings import LocalPath, NotNegative, Positive, Share, as_list
from geoepi.space.by_place import ByPlace, describe
from geoepi.space.settings import VectorFile

Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Area(VectorFile, Spot):
    """Everywhere, unless it is zones, a polygon, or a radius round a point."""

    zones: Annotated[list[Label], BeforeValidator(as_list), Field(min_length=1)] | None = Field(
        default=None, description="The ids or names of the zones or cities in which it acts."
    )
    polygon: LocalPath | None = Field(
        default=None, description="A file of polygons within which it acts."
    )
    radius_km: Annotated[Positive, Field(le=5000)] | None = Field(
        default=None, description="It acts within this many km of the place or point."
    )

    @model_validator(mode="after")
    def _whole_area(self) -> Self:
        self.require(dict.fromkeys(VectorFile.model_fields, "polygon"))
        self.require({"place": "radius_km", "lon": "radius_km", "row": "radius_km"})
        if self.radius_km and not self.spot:
            raise ValueError("radius_km needs a place, lon and lat, or row and col")
        return self

    @property
    def area(self) -> str | None:
        """In words, unless it is everywhere."""
        if self.zones:
            more = f" and {len(self.zones) - 3} more zones" if len(self.zones) > 3 else ""
            return f"in {', '.join(self.zones[:3])}{more}"
        if self.polygon:
            return f"in {self.polygon.name}"
        return f"within {self.radius_km:g} km of {self.spot}" if self.spot else None


class Intervention(Area):
    """What every [[intervention]] has: a name, an area, and when it is in force."""

    exclusive_keys: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("zones", "polygon", "place", "lon", "row"),
        ("start_day", "start_date"),
        ("end_day", "end_date", "duration_days"),
    )

    kind: str = Field(description="What the intervention does.")
    name: str | None = Field(
        default=None,
        description="A label for reports, and for keys such as intervention.NAME.reduction.",
    )
    start_day: Day | None = Field(
        default=None, description="The first day on which it can act. Left out, the run's first."
    )
    start_date: Date | None = Field(
        default=None, description="The first date on which it can act, in place of start_day."
    )
    end_day: Day | None = Field(default=None, description="The last day on which it acts.")
    end_date: Date | None = Field(
        default=None, description="The last date on which it acts, in place of end_day."
    )
    duration_days: Days | None = Field(
        default=None, description="How many days it lasts once it has begun, in place of an end."
    )
    yearly: bool = Field(
        default=False, description="Whether it comes again every year, on the same dates."
    )
    trigger_prevalence: Annotated[Share, Field(gt=0)] | None = Field(
        default=None, description="It waits until this share of the area's people is infected."
    )
    release_prevalence: Share | None = Field(
        default=None, description="It is lifted when the share infected falls below this."
    )

    @model_validator(mode="after")
    def _released_lower(self) -> Self:
        self.require({"release_prevalence": "trigger_prevalence"})
        if self.yearly and not self.has_end:
            raise ValueError("yearly needs an end, or a duration_days")
        if (self.release_prevalence or 0) > (self.trigger_prevalence or 0):
            raise ValueError("release_prevalence cannot be above trigger_prevalence")
        return self

    @property
    def has_end(self) -> bool:
        """Whether it stops by the calendar."""
        return (self.end_day, self.end_date, self.duration_days) != (None, None, None)

    @property
    def needs(self) -> set[str]:
        """What a model must support."""
        return {self.kind}

    @property
    def action(self) -> str:
        raise NotImplementedError

    @property
    def description(self) -> str:
        text = " ".join(filter(None, [self.action, self.area]))
        text += ", every year" * self.yearly
        if self.trigger_prevalence:
            text += f", once {100 * self.trigger_prevalence:g}% are infected"
        if self.release_prevalence is not None:
            text += f" and until under {100 * self.release_prevalence:g}% are"
        return f"{self.name}: {text}" if self.name else text


class Vaccination(Intervention):
    """Doses go to residents who have had none, whether or not they are still susceptible."""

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
        first = day_of(self.start_day, self.start_date, start) or 0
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


class OnContacts(Intervention):
    """Acts on the transmission that takes place in the area."""

    setting: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] | None = Field(
        default=None,
        description="The contacts that it acts on, such as school, work or the reservoir. Left "
        "out, all.",
    )

    @property
    def needs(self) -> set[str]:
        return {self.kind} | ({"contacts by setting"} if self.setting else set())

    @property
    def _where(self) -> str:
        return f" ({', '.join(self.setting)})" if self.setting else ""


class ContactReduction(OnContacts):
    """Fewer contacts for everybody who is in the area, as in a lockdown or a school closure."""

    kind: Literal["contact-reduction"] = Field(
        default="contact-reduction", description="What the intervention does."
    )
    reduction: Annotated[float, Field(ge=-99, le=1)] = Field(
        description="The share by which transmission in the area falls. Below 0, it rises."
    )

    @property
    def needs(self) -> set[str]:
        return super().needs | ({"transmission"} if self.reduction < 0 else set())

    @property
    def action(self) -> str:
        change = "cut" if self.reduction >= 0 else "raised"
        return f"Contacts{self._where} {change} by {100 * abs(self.reduction):.3g}%"


class TransmissionFactor(OnContacts):
    """Transmission that differs by place or date, as with a variant, a gathering or poor water."""

    kind: Literal["transmission"] = Field(
        default="transmission", description="What the intervention does."
    )
    factor: ByPlace = Field(
        description="What transmission is multiplied by: a number, or one for each zone or pixel."
    )

    @property
    def action(self) -> str:
        if isinstance(self.factor, float):
            return f"Transmission{self._where} times {self.factor:.3g}"
        return f"Transmission{self._where} multiplied {describe(self.factor, percent=False)}"


class TravelRestriction(Intervention):
    """Fewer trips. Everyday contact near home goes on."""

    kind: Literal["travel-restriction"] = Field(
        default="travel-restriction", description="What the intervention does."
    )
    reduction: Share = Field(description="The share of trips that are not made.")
    trips: Literal["all", "long"] = Field(
        default="all",
        description="Whether it cuts all trips, or long ones alone and not commuting.",
    )
    direction: Literal["leaving", "arriving", "both"] = Field(
        default="leaving",
        description="Whether it cuts the trips of the area's residents (leaving), of visitors "
        "from outside it and abroad (arriving), or both.",
    )

    @property
    def needs(self) -> set[str]:
        long = {"restrictions on long trips"} if self.trips == "long" else set()
        arriving = set() if self.direction == "leaving" else {"restrictions on arrivals"}
        return {self.kind} | long | arriving

    @property
    def action(self) -> str:
        whose = {
            "leaving": "Residents'",
            "arriving": "Visitors'",
            "both": "Residents' and visitors'",
        }
        what = "long trips" if self.trips == "long" else "travel"
        return f"{whose[self.direction]} {what} cut by {100 * self.reduction:.3g}%"


class Isolation(Intervention):
    """`share` of infectious people are found, and isolation stops `efficacy` of their spread."""

    kind: Literal["isolation"] = Field(
        default="isolation", description="What the intervention does."
    )
    share: Share = Field(description="The share of infectious people who are found and isolated.")
    efficacy: Share = Field(
        default=1.0, description="The share of their transmission that isolation stops."
    )

    @property
    def action(self) -> str:
        return f"Isolation of {100 * self.share:.3g}% of cases"


class Cordon(Intervention):
    """`escape` is the share of transmission that still crosses the area's edge, either way."""

    kind: Literal["cordon"] = Field(default="cordon", description="What the intervention does.")
    escape: Share = Field(
        default=0.0, description="The share of transmission that still crosses the area's edge."
    )

    @model_validator(mode="after")
    def _has_an_edge(self) -> Self:
        if self.area is None:
            raise ValueError("a cordon needs zones, a polygon, or a place and radius_km")
        return self

    @property
    def action(self) -> str:
        return f"A cordon ({100 * self.escape:.3g}% escape) round everyone"


class Quarantine(Intervention):
    """Seals the block of cells round each heavily infected one."""

    kind: Literal["quarantine"] = Field(
        default="quarantine", description="What the intervention does."
    )
    escape: Share = Field(
        default=0.1,
        description="The share of transmission that still crosses a sealed block's edge.",
    )

    @property
    def action(self) -> str:
        return f"Quarantine of hot blocks ({100 * self.escape:.3g}% escape)"


KINDS = (
    Vaccination,
    ContactReduction,
    TransmissionFactor,
    TravelRestriction,
    Isolation,
    Cordon,
    Quarantine,
)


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
