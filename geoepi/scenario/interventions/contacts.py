"""The interventions that change who meets whom, or how often a meeting infects."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.scenario.interventions.base import Intervention
from geoepi.settings import Share, as_list
from geoepi.space.by_place import ByPlace, describe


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
