"""What every intervention has: where it acts, and when."""

import datetime
from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.scenario.fields import Date, Day, Days, Spot, day_of
from geoepi.settings import LocalPath, Positive, Share, as_list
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

    def days_from(self, start: datetime.date) -> tuple[int | None, int | None]:
        """The first and last days on which it can act, where they are given."""
        first = day_of(self.start_day, self.start_date, start)
        return first, day_of(self.end_day, self.end_date, start)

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
