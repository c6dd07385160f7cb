"""The [[intervention]] tables: what is done, when and where."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.scenario.fields import Date, Day, Days, Spot
from geoepi.settings import LocalPath, NotNegative, Positive, Share, as_list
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
    trigger_prevalence: Annotated[Share, Field(gt=0)] | None = Field(
        default=None, description="It waits until this share of the area's people is infected."
    )
    release_prevalence: Share | None = Field(
        default=None, description="It is lifted when the share infected falls below this."
    )

    @model_validator(mode="after")
    def _released_lower(self) -> Self:
        self.require({"release_prevalence": "trigger_prevalence"})
        if (self.release_prevalence or 0) > (self.trigger_prevalence or 0):
            raise ValueError("release_prevalence cannot be above trigger_prevalence")
        return self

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
    coverage: Share | None = Field(
        default=None,
        description="The share of the area's residents who get a dose over the campaign.",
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

    @model_validator(mode="after")
    def _amount(self) -> Self:
        if self.coverage is None and self.doses_per_day is None:
            raise ValueError("give coverage or doses_per_day")
        ends = self.end_day, self.end_date, self.duration_days
        if self.coverage is not None and self.every_days > 1 and ends == (None, None, None):
            raise ValueError("pulses share out coverage over a window, so give it an end")
        return self

    @property
    def needs(self) -> set[str]:
        return {"leaky vaccination" if self.leaky else self.kind}

    @property
    def action(self) -> str:
        amount = f"{self.doses_per_day or 0:,.0f} people a day"
        if self.coverage is not None:
            amount = f"{100 * self.coverage:.3g}% of residents"
        order = "" if self.priority == "uniform" else f", {self.priority} first"
        return f"Vaccination of {amount} ({100 * self.efficacy:.3g}% efficacy{order})"


class ContactReduction(Intervention):
    """Fewer contacts for everybody who is in the area, as in a lockdown."""

    kind: Literal["contact-reduction"] = Field(
        default="contact-reduction", description="What the intervention does."
    )
    reduction: Share = Field(description="The share by which transmission in the area falls.")

    @property
    def action(self) -> str:
        return f"Contacts cut by {100 * self.reduction:.3g}%"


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


KINDS = (Vaccination, ContactReduction, TravelRestriction, Isolation, Cordon, Quarantine)
